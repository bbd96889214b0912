"""Which of a model's stages only Python can run, and the nearest that the core has."""

from collections.abc import Iterator

from edge_emg.errors import EdgeEmgError
from edge_emg.features.columns import all_families, family_of
from edge_emg.model import Model
from edge_emg.model.stages import CORE_CLASSIFIERS, CORE_REDUCERS

_NEAREST_FEATURES = {
    "profile": "thirds and modulation",
    "peak_count": "ssc",
    "spike_count": "wamp",
    "mean_power_density": "mnp",
    "cw_variance": "vcf",
}
_NEAREST_CLASSIFIERS = {"cnn": "mlp", "lstm": "mlp", "som": "fuzzy", "lvq": "fuzzy"}


def check_exportable(model: Model) -> None:
    if obstacles := list(_obstacles(model)):
        lines = "".join(f"\n  {stage}; the nearest that can: {nearest}" for stage, nearest in obstacles)
        raise EdgeEmgError(
            f"{model.path} has stages that cannot be exported:{lines}\nChange these in the recipe, and train again."
        )


def _obstacles(model: Model) -> Iterator[tuple[str, str]]:
    recipe = model.plan.recipe
    if model.plan.segmenter().kind == "callers_segments":
        yield f"the segment kind {recipe.segment.kind}", "burst, or window"
    lacking: dict[str, list[str]] = {}
    for name in dict.fromkeys(column.feature for column in model.plan.columns):
        if family_of(name):  # the rest of the family are measures of the spectrum's shift
            lacking.setdefault(_NEAREST_FEATURES.get(name.removeprefix("log_"), "mnf or mdf"), []).append(name)
    for nearest, names in lacking.items():
        yield f"the {'features' if len(names) > 1 else 'feature'} {', '.join(names)}", nearest
    for family in recipe.features.families:
        if not all_families()[family].NAMES:
            yield f"features.{family}", "the band-pass of [filter]"
    if model.runtime == "core":
        return
    graph = [
        (f"the reducer {kind}", "none, since a gap is bridged or withheld" if kind == "em-impute" else "pca")
        for kind in (step.get("kind") for step in recipe.reduce)
        if kind not in CORE_REDUCERS
    ]
    if not model.targets and (kind := str(recipe.classifier.get("kind", "lda"))) not in CORE_CLASSIFIERS:
        graph.append((f"the classifier {kind}", _NEAREST_CLASSIFIERS.get(kind, "svm")))
    unusual = "its graph, which is in double precision or from an earlier version"
    yield from graph or [(unusual, "the same kind, with the default scale and regularisation")]
