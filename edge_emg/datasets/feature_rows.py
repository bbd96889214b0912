"""The feature table: a row for each segment of a data set that has a label or targets, computed once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_emg import notices
from edge_emg.datasets.cues import Cue, settled
from edge_emg.datasets.dataset import Dataset, Source, load_dataset
from edge_emg.datasets.duplicates import fingerprints
from edge_emg.datasets.labelling import label_settings
from edge_emg.datasets.origins import explained
from edge_emg.datasets.progress import Progress, counted, silent
from edge_emg.datasets.sheet import Entry, natural
from edge_emg.datasets.signals import Signals
from edge_emg.errors import EdgeEmgError
from edge_emg.model import Target
from edge_emg.pipeline.engine import Segments, extract
from edge_emg.pipeline.plan import Plan, signal_part
from edge_emg.recipes.recipe import Recipe
from edge_emg.recording import Signal
from edge_emg.text import listing, quantity

MAX_CLASSES = 500
# Shorter trials are taken for windows that were cut from longer contractions.
_SHORTEST_TRIAL_S = 1.0
FRONT_STAGES = ("filter", "modality", "segment", "features")  # of a recipe: those that a table's rows depend on
Indexes = NDArray[np.intp]


class NoLabelsError(EdgeEmgError):
    """Nothing gives a recording its label."""


@dataclass(frozen=True)
class Take:
    """A stretch of one recording with one label: a table's row, or a run of a label column."""

    entry: Entry
    file: str  # as the user knows it
    span_s: tuple[float, float]  # in the file
    label: str
    repetition: str
    fingerprints: tuple[str, ...]
    cued_s: float | None = None  # in the file: when the label changed to this one, if the recording holds that
    ruled: bool = False  # the recipe's rule gave the label

    @property
    def name(self) -> str:
        whole = self.entry.label and not self.ruled and self.entry.start_s is None and self.entry.end_s is None
        return self.file if whole else f"{self.file} ({self.span_s[0]:.5g}-{self.span_s[1]:.5g} s)"


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """What `feature_table` gives. Every array has a row a segment.

    `features` has the columns `plan.column_names`. `take` indexes `takes`, `starts` and `ends` count samples from the
    start of the data set's row, and `levels` is the RMS over all channels. For a regression, `values` has a column
    for each of `target_names`, and the only label is "".
    """

    dataset: Dataset
    plan: Plan
    labels: tuple[str, ...]
    takes: list[Take]
    features: NDArray[np.float32]
    take: Indexes
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    levels: NDArray[np.float32]
    empty: list[str]  # the entries that gave no segment
    warnings: list[str]
    notes: list[str]  # what was decided from the recordings, and is no fault
    ruled: bool = False  # the recipe's rule gave the labels
    target_names: tuple[tuple[str, str], ...] = ()  # each with its unit
    values: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.take)

    @cached_property
    def targets(self) -> list[Target]:
        """Empty unless the data set has channels to predict. Their ranges are those of these rows."""
        columns = zip(self.target_names, self.values.T, strict=True)
        return [Target(name, unit, float(column.min()), float(column.max())) for (name, unit), column in columns]

    @cached_property
    def classes(self) -> Indexes:
        """Indexes into `labels`."""
        return np.array([self.labels.index(take.label) for take in self.takes])[self.take]

    @cached_property
    def subject_names(self) -> tuple[str, ...]:
        """Just "" when the data set names none."""
        return tuple(sorted({take.entry.subject for take in self.takes}, key=natural))

    @cached_property
    def subjects(self) -> Indexes:
        """Indexes into `subject_names`."""
        return self._numbered([take.entry.subject for take in self.takes], self.subject_names)

    @cached_property
    def repetitions(self) -> Indexes:
        """A number for each repetition of each subject."""
        return self._numbered([(take.entry.subject, take.repetition) for take in self.takes])

    @cached_property
    def since_cue_s(self) -> NDArray[np.float64]:
        """From the change of label to each window's start. Infinite with no change, and for bursts and strides."""
        if not self.plan.segmenter().fixed:
            return np.full(len(self), np.inf)
        origins_s = [np.inf if t.cued_s is None else (t.entry.start_s or 0) - t.cued_s for t in self.takes]
        return np.array(origins_s)[self.take] + self.starts / self.plan.rate_hz

    @cached_property
    def settled(self) -> NDArray[np.bool_]:
        """The rows to learn from: all but the transitions of a continuous recording. No subject loses a class."""
        groups = self.subjects * len(self.labels) + self.classes
        return settled(self.since_cue_s, groups, label_settings(self.plan.recipe).transition_ms)

    def rows(self, chosen: NDArray[Any]) -> "FeatureTable":
        """The table of only these rows, given as a mask or as rising indexes."""
        arrays = {name: getattr(self, name)[chosen] for name in ("features", "take", "starts", "ends", "levels")}
        return replace(self, values=self.values[chosen] if self.target_names else self.values, **arrays)

    def _numbered(self, keys: Sequence[Any], order: Sequence[Any] = ()) -> Indexes:
        numbers = {key: number for number, key in enumerate(order)}
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])[self.take]


def feature_table(
    dataset: Source | Signals, recipe: Recipe | Plan, *, labelled: bool = True, progress: Progress = silent
) -> FeatureTable:
    """Filter, segment and measure each recording of a data set, one at a time.

    Args:
        dataset: A `Dataset`, or what `load_dataset` takes.
        recipe: A recipe, which is first fitted to the recordings without their labels, or a model's `plan`.
        labelled: If false, labels are neither needed nor read, and every segment has the label "". So it is
            for a data set with channels to predict, whose values the table then holds.
        progress: Called with a stage's name, its steps done and its steps in all.

    Returns:
        A row for each labelled segment. It holds no samples.

    >>> table = feature_table("dataset.csv", edge_emg.load_recipe("gesture"))
    >>> table.features.shape == (len(table.classes), len(table.plan.column_names))
    True
    """
    plan, recipe = (recipe, recipe.recipe) if isinstance(recipe, Plan) else (None, recipe)
    rule = label_settings(recipe).rule()
    signals = dataset if isinstance(dataset, Signals) else Signals(load_dataset(dataset), recipe, plan, progress)
    labelled = labelled and not signals.targets
    if labelled and not rule and not signals.given_labels:
        raise _no_labels(signals, signals.entries[0])
    plan = plan or signals.plan(recipe)
    whole, classes = plan.segmenter().fixed, signals.dataset.classes
    # One label for all only fills the column, and one that was guessed from a file's name may be a person's.
    yielding = len({entry.label for entry in signals.entries}) == 1 or signals.dataset.provenance.guessed_labels
    if signals.targets and not whole:
        raise EdgeEmgError(f'values are predicted from windows, not from a {recipe.segment.kind}. Use kind = "window".')
    ahead_s = label_settings(recipe).ahead_ms / 1000
    takes, parts, empty = list[Take](), list[tuple[NDArray[Any], ...]](), list[str]()
    notes: dict[str, list[str]] = {}
    repetitions, origins = _Repetitions(), Counter[str | None]()
    cued_labels, by_rule = set[str](), False
    for entry in counted(signals.entries, len(signals), "computing features", progress):
        padded, span = signals.padded(entry), signals.span(entry)
        signal, name, origin_s = signal_part(padded, span), signals.name(entry), entry.start_s or 0.0
        notes.setdefault(name, []).extend(signal.warnings)
        runs = rule.runs(signal, plan, notes[name]) if labelled and rule and (yielding or not entry.label) else None
        ruled = runs is not None and entry.label not in (run.label for run in runs)
        if runs is not None and ruled:
            cues = [Cue(origin_s + r.start / plan.rate_hz, origin_s + r.end / plan.rate_hz, r.label) for r in runs]
            cues = classes.applied(cues)
        elif not (cues := signals.cues(entry) if labelled else [Cue(origin_s, origin_s + signal.duration_s, "")]):
            raise _no_labels(signals, entry)
        by_rule |= ruled
        cued_labels.update(cue.label for cue in cues)
        with signals.naming_errors(entry):
            segments = _with_memory(plan, padded, span)
        values = np.empty((len(segments), 0))
        if signals.targets:
            values = signals.values(entry, origin_s + (segments.ends - 1) / plan.rate_hz + ahead_s)
            notes[name] += _target_gaps(signals, values[segments.ends + ahead_s * plan.rate_hz <= len(signal.samples)])
        known = np.isnan(values).sum(axis=1) == 0
        origins[plan.recipe.segment.describe(signal, plan.measured)] += 1
        before = len(takes)
        for cue in cues:
            repetition = repetitions.of(entry, None if ruled else cue, by_row=bool(signals.targets))
            start, end = (round((time_s - origin_s) * plan.rate_hz) for time_s in (cue.start_s, cue.end_s))
            if not ruled and bool(cue.label) == bool(entry.label):
                end = len(signal.samples)  # whatever the rounding of its start and end
            inside = _inside(segments, start, end, whole)
            if (rows := inside[known[inside]]).size:
                arrays = segments.features, segments.starts, segments.ends, segments.levels, values
                parts.append((np.full(len(rows), len(takes)), *(array[rows] for array in arrays)))
                prints = fingerprints(signal.samples[start:end])
                span_s = cue.start_s, cue.end_s
                takes.append(Take(entry, name, span_s, cue.label, repetition, prints, cue.given_s, ruled))
        if len(takes) == before:
            empty.append(name)

    source, kind = signals.dataset.source, recipe.segment.kind
    warnings = [*signals.dataset.warnings, *notices.merge(notes), *signals.warnings(plan)]
    cure = "Each must last a whole window." if whole else f"`edge-emg segments FILE --kind {kind}` shows what is found."
    if not takes:
        wanted = f"a {kind} with all targets" if signals.targets else f"a labelled {kind}"
        raise EdgeEmgError(" ".join([f"{source}: no recording gave {wanted}. {cure}", *warnings[:3]]))
    if empty:
        warnings.append(f"{len(empty)} of {len(signals)} recordings gave no {kind} ({listing(empty, 4)}). {cure}")
    labels = tuple(sorted({take.label for take in takes}, key=natural))
    if lost := sorted(cued_labels - set(labels)):
        warnings.append(f"no {kind} is labelled {listing(lost)}, so there is no such class")
    if len(labels) > MAX_CLASSES:
        raise EdgeEmgError(
            f"{source} has {len(labels)} different labels ({listing(labels, 4)}); the limit is {MAX_CLASSES}. "
            "Check that the label column holds classes."
        )
    take, features, starts, ends, levels, values = map(np.concatenate, zip(*parts, strict=True))
    if repetitions.windows:
        warnings.append(
            f"trials shorter than {_SHORTEST_TRIAL_S:g} s are taken for pieces of longer contractions, so those "
            "with one label in a row are one repetition. If they were shuffled, the score is too high."
        )
    said = explained(signals, labelled and not by_rule)
    said += plan.notes + [f"{origin} ({quantity(n, 'recording')})" for origin, n in origins.items() if origin]
    table = FeatureTable(
        signals.dataset, plan, labels, takes, features, take, starts, ends, levels, empty, warnings, said, by_rule
    )
    return replace(table, target_names=signals.targets, values=values) if signals.targets else table


def require_variety(table: FeatureTable) -> None:
    """Refuse a table with nothing to learn: one class, or targets that never change."""
    if table.targets:
        if all(target.low == target.high for target in table.targets):
            names = listing([target.name for target in table.targets], 4)
            raise EdgeEmgError(f"{table.dataset.source}: {names} never changes. Check the sensor, and --predict.")
    elif len(table.labels) < 2:
        lost = f" {listing(table.empty, 4)} gave no {table.plan.recipe.segment.kind}." if table.empty else ""
        raise EdgeEmgError(
            f"{table.dataset.source} has segments of only one class, {table.labels[0]!r}. "
            f"Add recordings of another, such as rest.{lost}"
        )


class _Repetitions:
    """Without a repetition column, a subject's nth contraction with a label is that label's nth repetition."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, str], dict[object, int]] = {}
        self._latest_window: tuple[object, int] = None, 0  # its file and label, and which contraction it is part of
        self.windows = False

    def of(self, entry: Entry, cue: Cue | None, by_row: bool = False) -> str:
        """With no cue, the whole row is one repetition. `by_row` makes it one of the row's own label, if it has one."""
        if by_row:
            cue = Cue(0, 0, entry.label) if entry.label else None
        # A contraction in a label column stays one, though blank cells or the table's rows cut it into pieces.
        contraction: object = id(entry)
        if entry.trial_s and entry.trial_s[1] - entry.trial_s[0] < _SHORTEST_TRIAL_S and not entry.repetition:
            (before, number), key = self._latest_window, (entry.source, cue and cue.label)
            contraction = self._latest_window = key, number + (key != before)
            self.windows = True
        elif cue and not entry.label:
            contraction = entry.source, entry.trial_s, entry.channels, cue.given_s
        numbers = self._numbers.setdefault((entry.subject, cue.label if cue else ""), {})
        number = numbers.setdefault(contraction, len(numbers) + 1)
        return entry.repetition or f"#{number}"


def _with_memory(plan: Plan, padded: Signal, span: slice) -> Segments:
    """The segments of a span. Windows before it fill the running means, as they would in a stream."""
    segmenter, lead = plan.segmenter(), 0
    if segmenter.fixed and plan.recipe.features.memory_ms:
        lead = span.start // segmenter.hop * segmenter.hop
    found = extract(plan, padded, span.start - lead, span.stop)
    if not lead:
        return found
    own = found.starts >= lead
    return Segments(found.features[own], found.starts[own] - lead, found.ends[own] - lead, found.levels[own])


def _target_gaps(signals: Signals, values: NDArray[np.float64]) -> list[str]:
    missing = np.isnan(values)
    if (count := int(missing.any(axis=1).sum())) < 2:  # the last sample of a slower target may come a little early
        return []
    names = [name for (name, _), lacking in zip(signals.targets, missing.T, strict=True) if lacking.any()]
    text = f"{count:,} of {quantity(len(values), 'window')} are left out, since {listing(names, 4)} has no value there"
    return [notices.CodedWarning("target-gaps", text)]


def _no_labels(signals: Signals, entry: Entry) -> NoLabelsError:
    if not entry.place:
        offer = signals.dataset.provenance.offer or (
            "Name it with --target, or put each label's recordings in a sub-folder of that name, "
            "or list them in a table with the columns path and label."
        )
        return NoLabelsError(f"{entry.path} has no label column. {offer} To predict a channel, use --predict.")
    others = [name for name in entry.cells if name != "path"]
    cure = "Fill it in" if "label" in others else "Add a label column"
    cure += f", or choose one of {listing(others)} with --target" if others and "label" not in others else ""
    return NoLabelsError(f"{entry.place} gives no label, and {entry.path.name} has no label column. {cure}.")


def _inside(segments: Segments, start: int, end: int, whole: bool) -> Indexes:
    """A window must lie within the stretch. A burst or a stride belongs to the stretch that holds its middle."""
    if whole:
        return np.arange(np.searchsorted(segments.starts, start), np.searchsorted(segments.ends, end, "right"))
    middles = (segments.starts + segments.ends) // 2
    return np.flatnonzero((start <= middles) & (middles < end))
