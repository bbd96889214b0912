"""A data set's recordings as signals of one rate and one set of channels, read one at a time."""

import bisect
import itertools
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_emg.datasets import envelopes, targets
from edge_emg.datasets.cues import ADJOINING_S, Cue, chains, column_cues
from edge_emg.datasets.dataset import Dataset
from edge_emg.datasets.labelling import label_settings
from edge_emg.datasets.progress import Progress, counted, silent
from edge_emg.datasets.sheet import Entry, natural
from edge_emg.dsp import quality
from edge_emg.errors import EdgeEmgError
from edge_emg.matching import conform
from edge_emg.notices import add_warning, code_of
from edge_emg.numbering import are_unnamed
from edge_emg.pipeline.plan import Plan, make_plan, modalities, signal_part
from edge_emg.readers.choosing import recipe_signal
from edge_emg.recipes.recipe import Recipe
from edge_emg.recording import Channel, Signal, lead_of
from edge_emg.text import listing

# A plan walks the recordings several times. So much of them is kept to save reading a small data set again.
CACHE_BYTES = 64 << 20
# The narrowest notches of the built-in recipes ring for about 3 s.
_PADDING_S = 10.0
# To judge an optional memory, and to leave margins for it, a subject needs recordings this many times as long.
_MEMORIES = 40
_NEEDED = "A data set is a table with a header row that names the columns path and label."


class _File(NamedTuple):
    signal: Signal
    cues: list[Cue]  # the label column
    targets: list[Channel]
    positions: dict[str, int]  # of all of the file's channels, if it has targets
    trials: list[tuple[float, float]]


class Signals(Sequence[Signal]):
    """One signal for each of `entries`, cut to its start and end. Making it reads and checks every recording.

    They take the channels, units and rate of `like`, or else those that most of them have. `entries` has one for each
    trial of a file, and none whose labels are all left out.
    """

    def __init__(self, dataset: Dataset, recipe: Recipe, like: Plan | None = None, progress: Progress = silent) -> None:
        self.dataset, self._recipe, self._wanted = dataset, recipe, like.channels if like else ()
        order: dict[object, int] = {}
        # Rows of one file follow each other, so that it is read once.
        listed = sorted(dataset.entries, key=lambda entry: order.setdefault(entry.source, len(order)))
        self._after_another_label = {
            id(entry)
            for chain in chains(listed)
            for before, entry in itertools.pairwise(chain)
            if before.label != entry.label
        }
        self.entries: list[Entry] = []
        self.given_labels: dict[str, float] = defaultdict(float)  # the seconds of each, as the data set spells it
        self._cache: dict[tuple[Any, ...], _File] = {}
        self._latest: dict[tuple[Any, ...], _File] = {}
        self._room = CACHE_BYTES
        self._findings: dict[str, list[quality.Finding]] = {}
        self._traces: list[dict[str, envelopes.Trace]] = []
        self._seconds: dict[str, float] = defaultdict(float)  # of each subject
        layouts, rates, targeted = [], Counter[float](), Counter[tuple[tuple[str, str], ...]]()
        for entry in self._used(counted(listed, len(listed), "reading recordings", progress)):
            self.entries.append(entry)
            with self.naming_errors(entry):
                file = self._file(entry)
                signal = _padded(file.signal, entry)
            signal = signal_part(signal, _rows(entry, signal.rate_hz)[1])
            faults = _faults(signal, recipe)
            self._findings.setdefault(self.name(entry), []).extend(faults)
            self._traces.append({} if like else envelopes.traces(signal, faults))
            self._seconds[entry.subject] += signal.duration_s
            targeted[tuple((channel.name, channel.unit) for channel in file.targets)] += 1
            layouts.append((frozenset(map(str.casefold, signal.names)), signal.names, signal.units))
            rates[signal.rate_hz] += 1
        self.dataset = replace(dataset, entries=self.entries, warnings=dataset.warnings + self._check_classes())
        self.targets = targeted.most_common(1)[0][0]  # a name and a unit for each
        if like:
            self.names, self.units, self.rate_hz = like.channels, like.units, like.rate_hz
        else:
            votes = Counter(key for key, _, _ in layouts)
            _, self.names, self.units = max(layouts, key=lambda x: (votes[x[0]], -len(x[0]), all(x[2])))
            self.rate_hz = max(rates, key=lambda rate: (rates[rate], -rate))

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, index: int) -> Signal:  # type: ignore[override]
        entry = self.entries[index]
        return signal_part(self.padded(entry), self.span(entry))

    def plan(self, recipe: Recipe) -> Plan:
        """The recipe fitted to these recordings, without their labels."""
        recipe, notes = envelopes.suited(recipe, self.names, self.rate_hz, self._traces, bool(self.targets))
        if self.targets:
            longest_ms = max(label_settings(recipe).optional_memory_ms, 1000 * min(self._seconds.values()) / _MEMORIES)
            memory_ms = tuple(time_ms for time_ms in recipe.features.memory_ms if time_ms <= longest_ms)
            if dropped := [f"{time_ms:g}" for time_ms in recipe.features.memory_ms if time_ms > longest_ms]:
                notes.append(f"the optional memory of {listing(dropped)} ms is left out: the recordings are too short")
            recipe = replace(recipe, features=replace(recipe.features, memory_ms=memory_ms))
        plan = make_plan(recipe, _Padded(self), [self.span(entry) for entry in self.entries])
        return replace(plan, notes=notes + plan.notes)

    def warnings(self, plan: Plan) -> list[str]:
        """The recordings' faults. What is wrong with an envelope only as raw EMG is none, if the plan suits one."""
        rows, found = Counter(map(self.name, self.entries)), dict(self._findings)
        if envelopes.takes_envelopes(plan.recipe):
            found = {name: envelopes.faults(findings, rows[name]) for name, findings in found.items()}
        return quality.summarise({name: list(dict.fromkeys(findings)) for name, findings in found.items()})

    def values(self, entry: Entry, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows x targets at these times in the entry's file. NaN in a gap, and past the entry's end."""
        file = self._file(entry)
        with self.naming_errors(entry):
            if len(file.targets) != len(self.targets):
                raise EdgeEmgError(f"{entry.path} has {len(file.targets)} targets, but {len(self.targets)} are needed.")
            columns = [
                targets.values_at(channel, channel.rate_hz or file.signal.rate_hz, unit, times_s)
                for channel, (_, unit) in zip(file.targets, self.targets, strict=True)
            ]
        return np.where(times_s[:, None] < (entry.end_s or math.inf), np.column_stack(columns), np.nan)

    def positions(self) -> dict[str, list[int]]:
        """Where the channels and the targets lie in the first file, from 1, as --channels counts them."""
        file = self._file(self.entries[0])
        channels = self.names if set(self.names) <= set(file.signal.names) else file.signal.names
        names = {"channels": channels, "targets": [channel.name for channel in file.targets]}
        return {key: [file.positions[name] for name in names[key]] for key in names}

    def span(self, entry: Entry) -> slice:
        """The rows of `padded` that lie between the entry's start and end."""
        return _rows(entry, self.rate_hz)[1]

    def padded(self, entry: Entry) -> Signal:
        """The entry's signal with some of its file on either side, in which a filter can settle."""
        with self.naming_errors(entry):
            signal, chosen = _padded(self._file(entry).signal, entry), entry.channels is not None
            # Channels that are only numbered have no name to say which of them are the same.
            if are_unnamed(signal.names) and len(signal.names) > len(self.names) and not chosen:
                raise EdgeEmgError(
                    f"{signal.source} has {len(signal.names)} unnamed channels, but {len(self.names)} are needed. "
                    "Choose them with --channels (in a data set, the channels column)."
                )
            return conform(signal, self.names, self.units, self.rate_hz, resample=True, by_position=chosen)

    def cues(self, entry: Entry) -> list[Cue]:
        """The stretches of the entry that have a class, under its name."""
        return self.dataset.classes.applied(self._given_cues(entry))

    def _given_cues(self, entry: Entry) -> list[Cue]:
        """The row's label, or else the part of the file's label column that lies between its start and end."""
        file, start_s = self._file(entry), entry.start_s or 0.0
        end_s = min(entry.end_s or math.inf, file.signal.duration_s)
        if entry.label:
            return [Cue(start_s, end_s, entry.label, start_s if id(entry) in self._after_another_label else None)]
        first = bisect.bisect_right(file.cues, start_s, key=lambda cue: cue.end_s)
        cues = file.cues[first : bisect.bisect_left(file.cues, end_s, key=lambda cue: cue.start_s)]
        # The label that a trial starts with is no cue: the samples before it are those of another time.
        begun_s = entry.trial_s[0] + ADJOINING_S if entry.trial_s else -math.inf
        return [
            Cue(max(begin_s, start_s), min(stop_s, end_s), label, given_s if (given_s or 0) > begun_s else None)
            for begin_s, stop_s, label, given_s in cues
        ]

    def _used(self, listed: Iterable[Entry]) -> Iterator[Entry]:
        classes = self.dataset.classes
        for row in listed:
            if row.label and classes.name(row.label) is None:  # its file need not be read
                self.given_labels[row.label] += 0
                continue
            with self.naming_errors(row):
                trials = [] if row.trial_s else self._file(row).trials
            within = [span for span in trials if span[1] > (row.start_s or 0) and span[0] < (row.end_s or math.inf)]
            for entry in [row.trial(*span) for span in within] or [row]:
                cues = self._given_cues(entry)
                for cue in cues:
                    self.given_labels[cue.label] += cue.end_s - cue.start_s
                # A row with no label at all is kept, for a rule or an error. One trial among others is not.
                if classes.applied(cues) or not (cues or (entry.trial_s and self._file(entry).cues)):
                    yield entry

    def _check_classes(self) -> list[str]:
        dataset = self.dataset
        if not dataset.classes.to_json() or (label_settings(self._recipe).labelling and self.entries):
            return []
        if dataset.predict and not all(entry.label for entry in self.entries):
            raise EdgeEmgError(
                f"{dataset.source}: --predict uses no label column, so its labels cannot be left out. "
                "Choose the stretches with a table's start and end."
            )
        labels = sorted(self.given_labels, key=natural)
        return dataset.classes.check(labels, dataset.source) if labels else []

    def name(self, entry: Entry) -> str:
        """The recording as the user knows it."""
        source = Path(self.dataset.source)
        inside = entry.path != source and entry.path.is_relative_to(source)
        name = entry.cells.get("path") or str(entry.path.relative_to(source) if inside else entry.path.name)
        return f"{name} ({entry.part})" if entry.cells.get("part") and entry.part else name

    @contextmanager
    def naming_errors(self, entry: Entry) -> Iterator[None]:
        """Errors name the table's line."""
        try:
            yield
        except EdgeEmgError as error:
            alone = entry.path == Path(self.dataset.source) and "sampling rate" not in str(error)
            alone = alone and not self.dataset.predict
            message = f"{entry.place}: {error}" if entry.place else f"{error} {_NEEDED}" if alone else str(error)
            raise EdgeEmgError(message) from error

    def _file(self, entry: Entry) -> _File:
        key = entry.source, entry.rate_hz, entry.channels
        if known := self._cache.get(key) or self._latest.get(key):
            return known
        self._latest = {}
        recording = entry.read()
        recording.warnings = [warning for warning in recording.warnings if code_of(warning) != "trials"]
        parts = targets.Separated(recording, entry.channels, [], {})
        if self.dataset.predict:
            parts = targets.separate(recording, self.dataset.predict, entry.channels)
        signal = recipe_signal(parts.recording, parts.channels, self._recipe, self._wanted)
        rate_hz = recording.channels[lead_of(recording.channels)].rate_hz or signal.rate_hz
        cues = column_cues(recording.label_runs, rate_hz, signal) if recording.label_runs else []
        if entry.exercise:
            cues = [cue if cue.label == "0" else cue._replace(label=f"{entry.exercise}-{cue.label}") for cue in cues]
        file = _File(signal, cues, parts.targets, parts.positions, recording.trials)
        size = signal.samples.nbytes + sum(channel.samples.nbytes for channel in parts.targets)
        if size <= self._room:
            self._cache[key], self._room = file, self._room - size
        self._latest = {key: file}
        return file


class _Padded(Sequence[Signal]):
    """The padded signals, each read when it is asked for."""

    def __init__(self, signals: Signals) -> None:
        self._signals = signals

    def __len__(self) -> int:
        return len(self._signals)

    def __getitem__(self, index: int) -> Signal:  # type: ignore[override]
        return self._signals.padded(self._signals.entries[index])


def _faults(signal: Signal, recipe: Recipe) -> list[quality.Finding]:
    """A trigger, such as a foot switch, is meant to be flat and to clip."""
    kinds = zip(signal.names, modalities(recipe, signal.names), strict=True)
    triggers = {name for name, kind in kinds if kind and not recipe.modality[kind].features}
    found = quality.find(signal.samples, signal.rate_hz, signal.names, signal.units)
    return [finding for finding in found if finding.channel not in triggers]


def _rows(entry: Entry, rate_hz: float) -> tuple[slice, slice]:
    """The entry's rows in its file with their padding, and its own rows among those."""
    first, padding = round((entry.start_s or 0) * rate_hz), round(_PADDING_S * rate_hz)
    start, end = (round(time_s * rate_hz) for time_s in entry.trial_s) if entry.trial_s else (0, sys.maxsize)
    before = min(first - start, padding)
    if entry.end_s is None:
        return slice(first - before, None), slice(before, None)
    last = round(entry.end_s * rate_hz)
    return slice(first - before, min(last + padding, end)), slice(before, before + last - first)


def _padded(signal: Signal, entry: Entry) -> Signal:
    if entry.start_s is None and entry.end_s is None:
        return signal
    start_s, end_s, notes = entry.start_s or 0.0, entry.end_s or signal.duration_s, list(signal.warnings)
    first, last = round(start_s * signal.rate_hz), round(end_s * signal.rate_hz)
    if first >= min(last, len(signal.samples)):
        raise EdgeEmgError(
            f"{signal.source} lasts {signal.duration_s:g} s, and has no sample from {start_s:g} s to its row's end. "
            "start and end count seconds from the first sample."
        )
    if end_s > signal.duration_s + 0.1:
        add_warning(notes, "end-too-late", f"end is {end_s:g} s, but the recording stops at {signal.duration_s:g} s")
    events = [event for event in signal.events if start_s <= event.time_s <= end_s]
    return signal_part(replace(signal, events=events, warnings=notes), _rows(entry, signal.rate_hz)[0])
