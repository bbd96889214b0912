"""A first look at each file of a data set, to decide what no single file can show."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_emg.datasets.duplicates import fingerprints
from edge_emg.datasets.sheet import Entry
from edge_emg.numbering import are_unnamed
from edge_emg.recording import Channel, LabelRun, lead_of
from edge_emg.text import listing

_LARGEST_CLASS = 99
_SHORTEST_GROUP = 50  # rows; a column that changes more often counts something else than subjects or repetitions


@dataclass(frozen=True, eq=False)
class FileSummary:
    """What a file is like when it is read as `entry` says. It holds no samples."""

    entry: Entry
    names: tuple[str, ...]
    emg: bool  # some of them look like EMG
    rows: int
    rate_hz: float | None
    levels: NDArray[np.float64]  # the logarithm of each channel's standard deviation
    whole: bool  # the samples are whole numbers
    constants: dict[int, float]  # the first (1) and last (-1) channel's value, if it could be a class and never changes
    label_column: str | int | None
    label_runs: list[LabelRun]
    groups: dict[str, list[LabelRun]]
    fingerprints: tuple[str, ...]

    @property
    def labels(self) -> set[str]:
        return {run.label for run in self.label_runs if run.label}

    @property
    def unnamed(self) -> bool:
        return are_unnamed(self.names)


def file_summary(entry: Entry) -> FileSummary:
    recording = entry.read()
    channels = recording.channels
    lead = channels[lead_of(channels)]
    starts = [np.nan_to_num(channel.samples[:100_000], posinf=0, neginf=0) for channel in channels]
    with np.errstate(all="ignore"):
        levels = np.nan_to_num(np.log([values.std() for values in starts]), posinf=0, neginf=-30)
        prints = fingerprints(starts[0][:, None])
    edges = {edge: _constant(channels[min(edge, 0)]) for edge in (1, -1)} if len(channels) > 1 else {}
    return FileSummary(
        entry,
        tuple(channel.name for channel in channels),
        lead.emg,
        len(lead.samples),
        lead.rate_hz,
        levels,
        all((values[:1000] % 1 == 0).all() for values in starts),
        {edge: value for edge, value in edges.items() if value is not None},
        recording.label_column if recording.label_runs else None,
        recording.label_runs,
        {name: runs for name, runs in recording.groups.items() if len(runs) * _SHORTEST_GROUP <= len(lead.samples)},
        prints,
    )


def strays(files: Sequence[FileSummary]) -> dict[Path, str]:
    """The files that hold numbers but are not the data set's recordings, each with the reason."""
    likely = [file for file in files if file.emg or file.entry.channels] or files
    counts = Counter(file.names for file in likely)
    usual_names = counts.most_common(1)[0][0]
    usual_suffix = Counter(file.entry.path.suffix.casefold() for file in likely).most_common(1)[0][0]
    usual_rows = np.median([file.rows for file in likely])
    found, by_stem = {}, dict[str, list[FileSummary]]()
    for file in sorted(files, key=lambda file: file.entry.path.suffix.casefold() != usual_suffix):
        path, namesakes = file.entry.path, by_stem.setdefault(file.entry.path.stem.casefold(), [])
        foreign = path.suffix.casefold() != usual_suffix
        # Where a name is shared, or the count is, a recording can be matched to the others.
        unrelated = len(file.names) != len(usual_names) and not set(file.names) & set(usual_names)
        if likely is not files and not (file.emg or file.entry.channels):
            found[path] = "has no channel that looks like EMG"
        elif unrelated and not (file.unnamed or file.entry.channels) and 2 * counts[file.names] < counts[usual_names]:
            found[path] = f"has other columns ({listing(file.names, 3)}) than the recordings"
        elif file.names != usual_names and file.rows < min(usual_rows / 10, 200):
            found[path] = f"has only {file.rows} rows, and other columns than the recordings"
        elif foreign and len(file.names) < len(usual_names) - 1:
            found[path] = f"has {len(file.names)} of the recordings' {len(usual_names)} channels"
        elif foreign and (original := _original(file, namesakes)):
            found[path] = f"repeats {original.entry.path.name} in another format"
        elif not foreign:
            namesakes.append(file)
    return found


def _original(file: FileSummary, others: Iterable[FileSummary]) -> FileSummary | None:
    return next((other for other in others if set(file.fingerprints) & set(other.fingerprints)), None)


def _constant(channel: Channel) -> float | None:
    known = channel.samples[np.isfinite(channel.samples)]
    constant = len(known) and abs(known[0]) <= _LARGEST_CLASS and known[0] % 1 == 0 and (known == known[0]).all()
    return float(known[0]) if constant else None
