"""What `train` would see of a data set, without training."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edge_emg.datasets import duplicates
from edge_emg.datasets.dataset import Source, load_dataset
from edge_emg.datasets.feature_rows import FeatureTable, NoLabelsError, Take, feature_table
from edge_emg.datasets.origins import origins
from edge_emg.datasets.progress import Progress, silent
from edge_emg.datasets.sheet import natural
from edge_emg.datasets.signals import Signals
from edge_emg.notices import add_warning, code_of
from edge_emg.recipes.recipe import Recipe, load_recipe
from edge_emg.text import listing


class Tally(NamedTuple):
    """How much there is of one class, or of one subject."""

    name: str
    subjects: int
    classes: int
    repetitions: int  # of a label by a subject, all added up
    fewest_repetitions: int  # that a subject has of a class
    minutes: float
    segments: int


@dataclass(frozen=True)
class Overview:
    """What `overview` gives. `origins` says where the labels, the subjects and the repetitions come from."""

    table: FeatureTable
    origins: dict[str, str]
    classes: list[Tally]
    subjects: list[Tally]
    total: Tally
    warnings: list[str]

    @property
    def recordings(self) -> int:
        return len({entry.source for entry in self.table.dataset.entries})

    def to_json(self) -> dict[str, Any]:
        table, plan = self.table, self.table.plan
        return {
            "format": "data set",
            "recordings": self.recordings,
            "channels": [
                {"name": name, "unit": unit, "rate": plan.rate_hz}
                for name, unit in zip(plan.channels, plan.units, strict=True)
            ],
            "pattern": table.dataset.provenance.pattern or None,
            "origins": self.origins,
            "labels": [tally.name for tally in self.classes],
            "classes": [tally._asdict() for tally in self.classes],
            "subjects": [tally._asdict() for tally in self.subjects],
            "repetitions": self.total.repetitions,
            "minutes": self.total.minutes,
            "segments": self.total.segments,
            "recordings_without_segments": table.empty,
            "notes": table.notes,
            "warnings": self.warnings,
            "warning_codes": list(map(code_of, self.warnings)),
        }


def overview(dataset: Source, recipe: Recipe | str | None = None, *, progress: Progress = silent) -> Overview:
    """Count a data set's subjects, classes, repetitions and minutes, and find its faults, as `train` does.

    >>> found = overview("dataset.csv")
    >>> [tally.name for tally in found.classes]
    ['fist', 'open', 'pinch', 'rest']
    """
    recipe, warnings = load_recipe(recipe), list[str]()
    signals = Signals(load_dataset(dataset, progress=progress), recipe, progress=progress)
    found = origins(signals)
    try:
        table = feature_table(signals, recipe, progress=progress)
    except NoLabelsError as error:
        table = feature_table(signals, recipe, labelled=False, progress=progress)
        add_warning(warnings, "no-labels", str(error))
    if table.ruled:
        found["label"] = "the recipe's rule"
    elif table.labels == ("",):
        found.pop("label", None)
    elif len(table.labels) == 1:
        add_warning(warnings, "one-class", f"there is only one class, {table.labels[0]!r}; training needs two")
    classes, subjects = _tallies(table, lambda take: take.label), _tallies(table, lambda take: take.entry.subject)
    if once := [tally.name for tally in classes if tally.fewest_repetitions == 1]:
        text = f"{listing(once)}: a subject has only one repetition, so no new one of theirs can be tested"
        add_warning(warnings, "one-repetition", text)
    takes = table.takes
    copies = duplicates.pairs([take.fingerprints for take in takes])
    if pairs := [f"{takes[copy].name} repeats {takes[original].name}" for original, copy in copies]:
        add_warning(warnings, "duplicates", f"duplicate recordings: {listing(pairs)}. Keep one of each.")
    return Overview(table, found, classes, subjects, _tallies(table, lambda _: "all")[0], table.warnings + warnings)


def _tallies(table: FeatureTable, name_of: Callable[[Take], str]) -> list[Tally]:
    groups: dict[str, list[tuple[Take, int]]] = defaultdict(list)
    for take, segments in zip(table.takes, np.bincount(table.take).tolist(), strict=True):
        groups[name_of(take)].append((take, segments))
    tallies = []
    for name in sorted(filter(None, groups), key=natural):
        takes, counts = zip(*groups[name], strict=True)
        repetitions = Counter(own[:2] for own in {(take.entry.subject, take.label, take.repetition) for take in takes})
        subjects, labels = (len(set(values)) for values in zip(*repetitions, strict=True))
        minutes = sum(take.span_s[1] - take.span_s[0] for take in takes) / 60
        tallies.append(
            Tally(name, subjects, labels, repetitions.total(), min(repetitions.values()), minutes, sum(counts))
        )
    return tallies
