"""Scoring a model on a data set, or one or several recipes by cross-validation."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from edge_emg.datasets.dataset import Channels, Dataset, Source, load_dataset, predicts
from edge_emg.datasets.feature_rows import FRONT_STAGES, FeatureTable, feature_table
from edge_emg.datasets.labelling import label_settings
from edge_emg.datasets.progress import Progress, counted, silent
from edge_emg.datasets.signals import Signals
from edge_emg.datasets.targets import Wanted
from edge_emg.dsp.rest import rest_class
from edge_emg.errors import EdgeEmgError
from edge_emg.model import Model, load_model
from edge_emg.recipes.changes import override_table
from edge_emg.recipes.recipe import Recipe
from edge_emg.text import listing, quantity
from edge_emg.training.cost import Cost, cost_of_fold
from edge_emg.training.fitting import fit_model
from edge_emg.training.learners import Tested, learner_for
from edge_emg.training.replay import Replay, continuous_stretches, replay
from edge_emg.training.scores import Scores
from edge_emg.training.settings_table import RecipeSource, task_recipe, training_settings
from edge_emg.training.significance import Comparison, compare
from edge_emg.training.splits import SETTINGS_OF_SPLITS, Fold, Split, make_split
from edge_emg.training.validation import cross_validate
from edge_emg.training.value_scores import ValueScores

MAX_VARIANTS = 500
TaskScores = TypeVar("TaskScores", Scores, ValueScores)
_Variant = tuple[dict[str, str], Recipe]  # the values of the swept settings, and the recipe that has them


@dataclass(frozen=True)
class Result(Generic[TaskScores]):
    """One recipe's or model's score on one split. `changes` holds its values of the swept settings."""

    recipe: Recipe
    table: FeatureTable
    split: Split
    scores: TaskScores
    changes: Mapping[str, str]
    cost: Cost | None = None

    @property
    def name(self) -> str:
        return _name(self.changes) or self.recipe.name

    @property
    def iterations(self) -> float | None:
        """The mean over the folds, for a predictor that iterates."""
        found = [fold.get("classifier") or fold["regressor"] for fold in self.scores.details]
        counts = [predictor["iterations"] for predictor in found if "iterations" in predictor]
        return float(np.mean(counts)) if counts else None

    def to_json(self) -> dict[str, Any]:
        return {
            **self.scores.to_json(),
            "recipe": self.recipe.name,
            "changes": dict(self.changes),
            "split": self.split.name,
            "split_description": self.split.description,
            "optimistic": self.split.optimistic,
            "folds": len(self.split.folds),
            "recordings": len(self.table.dataset.entries),
            "recordings_without_segments": self.table.empty,
            "iterations": self.iterations,
            **(self.cost._asdict() if self.cost else {}),
        }


@dataclass(frozen=True)
class Evaluation(Generic[TaskScores]):
    """What `evaluate` gives.

    `results` has one item for each variant, and `beside` is the best of them on a second split. For continuous
    recordings, `wearer` is what the model or the best variant commands as a stream, after its vote and guard.
    """

    results: list[Result[TaskScores]]
    warnings: list[str]
    beside: Result[TaskScores] | None = None
    model: Model | None = None
    wearer: Replay | None = None

    @property
    def best(self) -> Result[TaskScores]:
        return max(self.results, key=lambda result: result.scores.merit)

    @property
    def accuracy(self: "Evaluation[Scores]") -> float:
        return self.best.scores.accuracy

    @property
    def balanced_accuracy(self: "Evaluation[Scores]") -> float:
        return self.best.scores.balanced_accuracy

    @property
    def r2(self: "Evaluation[ValueScores]") -> float:
        return self.best.scores.r2

    @cached_property
    def significance(self) -> Comparison | None:
        """Whether the variants differ, if they are classifiers that were scored on the same folds."""
        first, *others = self.results
        folds = first.split.folds
        alike = all(r.recipe.training == first.recipe.training and len(r.split.folds) == len(folds) for r in others)
        if not others or not alike or len(folds) < 2 or first.table.targets:
            return None
        return compare({result.name: result.scores.by_fold() for result in self.results}, first.split.test_share)

    def to_json(self) -> dict[str, Any]:
        return {
            **self.best.to_json(),
            **({"wearer": self.wearer.to_json()} if self.wearer else {}),
            **({"beside": self.beside.to_json()} if self.beside else {}),
            **({"comparison": [result.to_json() for result in self.results]} if len(self.results) > 1 else {}),
            **({"significance": self.significance.to_json()} if self.significance else {}),
            "warnings": self.warnings,
        }


def evaluate(
    dataset: Source,
    recipe: RecipeSource = None,
    *,
    model: Model | str | os.PathLike[str] | None = None,
    predict: Channels | None = None,
    split: str | None = None,
    sweep: Mapping[str, Sequence[object]] | None = None,
    overrides: Iterable[str] = (),
    stream: bool = True,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Evaluation[Any]:
    """Cross-validate a recipe, or test a finished model on every segment.

    Args:
        dataset: A `Dataset`, or what `load_dataset` takes.
        recipe: A `Recipe`, a built-in one's name or a TOML file; `gesture` by default, and `regression` with targets.
        model: A model or its file, in place of `recipe`, `split`, `sweep` and `overrides`.
        predict: The targets of a regression: names, or positions from 1. A model's are found without it.
        split: What is left out, as `--split` takes it; the recipe's by default.
        sweep: Settings and the values to try, {"classifier.kind": ["lda", "svm"]}. Every combination is scored.
        overrides: Lines as `--set` takes them. They hold in every combination, whatever kinds it has.
        stream: Whether to measure what a wearer gets from continuous recordings, which needs a model of each fold.
        jobs: Folds at a time; one for each core by default.
        progress: Called with a stage's name, its steps done and its steps in all.

    Returns:
        The scores of each variant, and `warnings`. `to_json()` is what `evaluate --json` prints.

    Raises:
        EdgeEmgError: The settings contradict each other, or the data set cannot be split or used.

    >>> evaluation = edge_emg.evaluate("dataset.csv", split="repetition", sweep={"classifier.kind": ["lda", "knn"]})
    >>> [result.name for result in evaluation.results], evaluation.balanced_accuracy > 0.8
    (['lda', 'knn'], True)
    """
    given = [*overrides, f"training.split={split}"] if split else list(overrides)
    if model is not None:
        if recipe or given or sweep:
            raise EdgeEmgError("a model is tested as it is, on all of the data set. Give it no recipe, split or sweep.")
        model = model if isinstance(model, Model) else load_model(model)
        dataset = load_dataset(dataset, predict=predict, model=model, progress=progress)
        return _test_model(dataset, model, stream, progress)

    has_targets = predicts(dataset, predict)
    base = task_recipe(recipe, [], has_targets)
    variants = _variants(base, given, sweep or {}, has_targets)
    dataset = load_dataset(dataset, predict=predict, progress=progress)
    results, warnings = list[Result[Any]](), _lost_settings(base, variants)
    signals: dict[str, Signals] = {}
    tables: dict[str, FeatureTable] = {}
    noted: dict[str, list[str]] = {}  # a learner's warning -> the variants that gave it
    for changes, variant in variants:

        def named(stage: str, done: int, total: int, name: str = _name(changes)) -> None:
            progress(f"{name}: {stage}" if name else stage, done, total)

        settings = training_settings(variant)
        # Only the stages before the feature table make it be computed again.
        chooses = _chosen_channels(variant)
        front = repr([*(getattr(variant, stage) for stage in FRONT_STAGES), label_settings(variant)])
        try:
            if chooses not in signals:
                signals[chooses] = Signals(dataset, variant, progress=progress)
            if front not in tables:
                tables[front] = feature_table(signals[chooses], variant, progress=named if tables else progress)
            table = tables[front]
            if not split and settings.split.startswith("subject") and len(table.subject_names) < 2:
                warnings.append(f"the recipe's split, {settings.split}, needs two subjects; repetitions are left out")
                settings = replace(settings, split="repetition")
            _check_positive(table, settings.positive_label)
            same = (r.split for r in results if r.table is table and r.recipe.training == variant.training)
            folds = next(same, None) or make_split(table, settings)
            scores = cross_validate(table, folds, variant, jobs=jobs, progress=named)
        except EdgeEmgError as error:
            # One setting that does not suit the data must not lose the work on the others.
            if not signals or (not results and variant is variants[-1][1]):
                raise
            warnings.append(f"{_name(changes)} is left out: {error}")
            continue
        notes = list(scores.warnings)
        cost = cost_of_fold(table, folds, variant, notes) if sweep else None
        results.append(Result(variant, table, folds, scores, changes, cost))
        warnings += table.warnings + folds.warnings
        for note in notes:
            noted.setdefault(note, []).append(_name(changes))
    warnings += [note if len(by) == len(results) else f"{'; '.join(by)}: {note}" for note, by in noted.items()]
    best = Evaluation(results, []).best
    beside = _beside(best, warnings, jobs, progress)
    wearer = (
        _wearer(best, signals[_chosen_channels(best.recipe)], None, warnings, progress)
        if stream and not has_targets
        else None
    )
    warnings += _unused_settings(given, [*results, beside] if beside else results)
    return Evaluation(results, list(dict.fromkeys(warnings)), beside, wearer=wearer)


def _chosen_channels(recipe: Recipe) -> str:
    """Equal for recipes that take the same channels of a file."""
    triggers = any(not kind.features for kind in recipe.modality.values())
    return repr([recipe.segment if triggers else None, *((m.channels, m.features) for m in recipe.modality.values())])


def _name(changes: Mapping[str, str]) -> str:
    return ", ".join(
        value if key in ("classifier.kind", "regressor.kind") else f"{key}={value}" for key, value in changes.items()
    )


def _variants(
    base: Recipe, given: list[str], sweep: Mapping[str, Sequence[object]], has_targets: bool
) -> list[_Variant]:
    keys = sorted(sweep, key=lambda key: not key.endswith(".kind"))  # a variant's name starts with its kinds
    values = [list(dict.fromkeys(str(v).lower() if isinstance(v, bool) else str(v) for v in sweep[k])) for k in keys]
    combinations = list(itertools.islice(itertools.product(*values), MAX_VARIANTS + 1))
    if not 1 <= len(combinations) <= MAX_VARIANTS:
        raise EdgeEmgError(f"a sweep must have 1 to {MAX_VARIANTS} combinations. Give each setting a few values.")
    variants = []
    for combination in combinations:
        changes = dict(zip(keys, combination, strict=True))
        lines = [*given, *(f"{key}={value}" for key, value in changes.items())]
        variants.append((changes, task_recipe(base, lines, has_targets)))
        training_settings(variants[-1][1])
    return variants


def _lost_settings(base: Recipe, variants: list[_Variant]) -> list[str]:
    """A recipe's classifier settings belong to its own kind, which a comparison with other kinds should know."""
    own = base.classifier.get("kind")
    others = [variant.classifier for _, variant in variants if variant.classifier.get("kind") != own]
    lost = [key for key in base.classifier if any(key not in other for other in others)]
    if not lost or len(others) == len(variants):
        return []
    return [
        f"the recipe's {listing(lost)} apply only to {own}. A setting given with --set applies to every classifier."
    ]


def _unused_settings(given: list[str], results: list[Result[Any]]) -> list[str]:
    """Settings of a split that were asked for, but that none of these splits has."""
    names = list(dict.fromkeys(result.split.name for result in results))
    table = override_table(given).get("training", {})
    if any("blocks" in result.split.description for result in results):
        table.pop("folds", None)  # it is also the number of blocks
    return [
        f"{key} has no effect on the split {names[0]!r}. Choose a {' or '.join(kinds)} split with --split."
        for key, kinds in SETTINGS_OF_SPLITS.items()
        if key in table and not any(kind in name for kind in kinds for name in names)
    ]


def _check_positive(table: FeatureTable, positive: str | None) -> None:
    if positive is not None and not table.targets and positive not in table.labels:
        raise EdgeEmgError(f"[training] positive is {positive!r}, but the classes are {listing(table.labels)}.")


def _beside(result: Result[Any], warnings: list[str], jobs: int | None, progress: Progress) -> Result[Any] | None:
    """The recipe's second split. An optimistic score is never shown without an honest one, if there can be one."""
    settings, table = training_settings(result.recipe), result.table
    name = settings.beside
    if result.split.personal and not str(name).startswith("subject"):
        name = "subject"
    elif result.split.optimistic and (name is None or name.startswith("shuffled")):
        name = "subject" if len(table.subject_names) > 1 else "repetition"
    if name in (None, result.split.name):
        return None
    try:
        split = make_split(table, replace(settings, split=str(name)))
        scores = cross_validate(
            table, split, result.recipe, jobs=jobs, progress=lambda stage, *at: progress(f"{name}: {stage}", *at)
        )
    except EdgeEmgError as error:
        warnings.append(f"there is no score by the split {name!r}: {error}")
        return None
    warnings += split.warnings
    return replace(result, split=split, scores=scores, cost=None)


def _wearer(
    result: Result[Any], signals: Signals, model: Model | None, warnings: list[str], progress: Progress
) -> Replay | None:
    """Stream the continuous recordings through `model`, or each part of them through the fold that tests it."""
    table, split = result.table, result.split
    rest = _rest_label(table, model)
    if not (stretches := continuous_stretches(table, signals, rest)):
        return None
    folds = [fold for fold in split.folds if not fold.repeat]
    fold_of_row = np.full(len(table), -1)
    for number, fold in enumerate(folds):
        fold_of_row[fold.test] = number
    stretches = [stretch for stretch in stretches if fold_of_row[stretch.rows].min() >= 0]
    try:
        if not table.plan.segmenter().fixed:
            raise EdgeEmgError(
                f"they are measured on windows, and this recipe decides once a {result.recipe.segment.kind}."
            )
        if not stretches or split.name.startswith("shuffled"):
            raise EdgeEmgError(
                f"the split {split.name!r} tests no whole recording. Use --split repetition, or --model."
            )
        needed = np.unique(np.concatenate([fold_of_row[stretch.rows] for stretch in stretches])).tolist()
        models = {
            number: model or fit_model(table, signals, result.recipe, folds[number].train, split.by_subject)[0]
            for number in (needed if model else counted(needed, len(needed), "making each fold's model", progress))
        }
    except EdgeEmgError as error:
        warnings.append(f"there are no figures of what a wearer gets: {error}")
        return None
    return replay(stretches, signals, models, fold_of_row, rest, progress)


def _rest_label(table: FeatureTable, model: Model | None) -> str | None:
    if model and model.rest_label:
        return model.rest_label
    rest = rest_class(table.labels, table.classes[table.settled], table.levels[table.settled])
    return None if rest is None else table.labels[rest]


def _test_model(dataset: Dataset, model: Model, stream: bool, progress: Progress) -> Evaluation[Any]:
    signals = _signals_for(dataset, model, progress)
    table = feature_table(signals, model.plan, progress=progress)
    warnings, rows = list(table.warnings), np.arange(len(table))
    outputs = np.concatenate([model.predict(table.features[at : at + 256]) for at in range(0, len(table), 256)])
    if model.targets:
        outputs = outputs.astype(float).clip(*np.array([(target.low, target.high) for target in model.targets]).T)
    else:
        unknown = _unknown_labels(table, model, warnings)
        table = replace(table, labels=(*model.labels, *unknown))
        outputs = np.pad(outputs, ((0, 0), (0, len(unknown))))
    trained_on = set(model.info.get("fingerprints", ()))
    if seen := [take.name for take in table.takes if trained_on.intersection(take.fingerprints)]:
        warnings.append(
            f"the model was trained on {quantity(len(seen), 'recording')} of these ({listing(seen, 4)}), so the score "
            "is optimistic. Test it on new ones."
        )
    # Nothing is learned here, so a stored recipe's learning stages need not be known or installed.
    positive = {key: value for key, value in model.plan.recipe.training.items() if key == "positive"}
    scored = replace(model.plan.recipe, reduce=(), classifier={}, regressor={}, training=positive)
    scores = learner_for(table, scored).scores(table, Tested(rows, outputs, 0 * rows, [], []))
    split = Split("model", f"testing {model.path}", [Fold(rows[:0], rows)], leaks=len(seen))
    result: Result[Any] = Result(model.plan.recipe, table, split, scores, {})
    wearer = _wearer(result, signals, model, warnings, progress) if stream and not model.targets else None
    return Evaluation([result], warnings, model=model, wearer=wearer)


def _signals_for(dataset: Dataset, model: Model, progress: Progress) -> Signals:
    """The recordings with the model's channels, and with its targets under its names and in its units."""
    if dataset.predict and not model.targets:
        raise EdgeEmgError(f"{model.path} is a classifier, which predicts no channel. Leave out --predict.")
    if model.targets and not dataset.predict:
        positions = model.info.get("positions", {}).get("targets", ())
        dataset = replace(dataset, predict=Wanted(tuple(target.name for target in model.targets), tuple(positions)))
    signals = Signals(dataset, model.plan.recipe, model.plan, progress)
    if len(signals.targets) != len(model.targets):
        raise EdgeEmgError(
            f"--predict names {quantity(len(signals.targets), 'channel')}, but {model.path} predicts "
            f"{len(model.targets)}: {listing([target.name for target in model.targets])}. Name one for each."
        )
    signals.targets = tuple((target.name, target.unit) for target in model.targets)
    return signals


def _unknown_labels(table: FeatureTable, model: Model, warnings: list[str]) -> list[str]:
    unknown = [label for label in table.labels if label not in model.labels]
    if len(unknown) == len(table.labels):
        raise EdgeEmgError(
            f"{table.dataset.source} has the labels {listing(unknown)}, but {model.path} knows "
            f"{listing(model.labels)}. Spell them alike, or choose another column with --target."
        )
    if unknown:
        warnings.append(f"the model does not know {listing(unknown)}, whose segments count as wrong")
    return unknown
