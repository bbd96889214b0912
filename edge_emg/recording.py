"""What a file holds (a Recording) and what the pipeline takes from it (a Signal).

A lost or missing sample is NaN, in its place in time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_emg.channel_choice import choose
from edge_emg.errors import EdgeEmgError
from edge_emg.notices import add_warning
from edge_emg.resampling import resample, same_rate
from edge_emg.text import listing


@dataclass
class Channel:
    name: str
    samples: NDArray[np.float64]
    rate_hz: float | None = None
    unit: str = ""
    emg: bool = True


@dataclass(frozen=True)
class Event:
    """A marked moment, in seconds from the first sample. Gait events are "foot strike" and "foot off"."""

    time_s: float
    name: str
    side: str = ""  # "left", "right" or unknown


@dataclass(frozen=True)
class LabelRun:
    """Rows `start` up to `end` of the EMG channels carry one value of the file's label column."""

    start: int
    end: int
    label: str


@dataclass(frozen=True)
class Part:
    """A variable, sheet or stream of a file. `edge_emg.read(path, part=name)` reads it."""

    name: str
    description: str


@dataclass
class Signal:
    """Chosen channels at one rate, as `Recording.signal` gives them and a stream takes them.

    `samples` is rows x channels, with an entry in `names` and `units` for each channel ("" for an unknown unit).
    `warnings` says what was guessed or changed on the way, and `source` is what messages call the signal.

    >>> edge_emg.Signal(np.zeros((500, 2)), 1000.0, ("biceps", "triceps"), ("mV", "mV")).duration_s
    0.5
    """

    samples: NDArray[np.float64]
    rate_hz: float
    names: tuple[str, ...]
    units: tuple[str, ...]
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    source: str = ""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    def rows_of(self, trials: Sequence[tuple[float, float]]) -> list[slice]:
        """The rows of each of a recording's `trials`; with none, all rows as one."""
        spans = trials or [(0, self.duration_s)]
        return [slice(round(start_s * self.rate_hz), round(end_s * self.rate_hz)) for start_s, end_s in spans]


@dataclass
class Recording:
    """Every channel of a file, each at its own rate, as `edge_emg.read` gives it.

    `events` are the file's marked moments, and `label_runs` the stretches of its label column. `warnings` says what
    was guessed or skipped; each is a string with a `code`. `rate_source` says where the rate came from.
    In a file of several variables, sheets or streams, `part` names what was read and `parts` lists the others.
    Trials are joined end to end: `trial_rows` has the rows of each, and `trials` its seconds.
    `label_column` is the name of the labels' column, or its position from 1 if it has none. `groups` has
    the runs of a "subject" and of a "repetition" column.

    >>> recording = edge_emg.read("hold.csv")
    >>> [channel.name for channel in recording.select("1-2")]
    ['ch1', 'ch2']
    >>> signal = recording.signal(["ch2", 1])
    >>> signal.names, signal.rate_hz
    (('ch2', 'ch1'), 1000.0)
    """

    channels: list[Channel]
    format: str
    path: str = ""
    events: list[Event] = field(default_factory=list)
    label_runs: list[LabelRun] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rate_source: str = "stated in the file"
    part: str = ""
    parts: list[Part] = field(default_factory=list)
    trial_rows: list[tuple[int, int]] = field(default_factory=list)
    label_column: str | int | None = None
    groups: dict[str, list[LabelRun]] = field(default_factory=dict)

    @property
    def trials(self) -> list[tuple[float, float]]:
        """The start and end of each trial in seconds. Empty for one continuous recording, and without a rate."""
        rate_hz = self.channels[lead_of(self.channels)].rate_hz
        return [(start / rate_hz, end / rate_hz) for start, end in self.trial_rows if rate_hz]

    def select(self, channels: str | Sequence[str | int] | None = None) -> list[Channel]:
        """The EMG channels, or those named (names, or positions from 1 with ranges: "1-4")."""
        names = [channel.name for channel in self.channels]
        if channels is not None:
            return [self.channels[index] for index in choose(names, channels, self.path)]
        if chosen := [channel for channel in self.channels if channel.emg]:
            return chosen
        raise EdgeEmgError(f"{self.path}: none of its channels ({listing(names)}) looks like EMG. Use --channels.")

    def signal(self, channels: str | Sequence[str | int] | None = None) -> Signal:
        """The channels that `select` gives, side by side at the highest of their rates. Raises if one has none."""
        chosen = self.select(channels)
        rates = [channel.rate_hz for channel in chosen if channel.rate_hz]
        if len(rates) < len(chosen):
            raise EdgeEmgError(
                f"{self.path} does not state its sampling rate. Give it with --rate (in a data set, the rate column)."
            )
        rate_hz, names, notes = max(rates), tuple(channel.name for channel in chosen), list(self.warnings)
        if channels is None and (others := [channel.name for channel in self.channels if not channel.emg]):
            add_warning(
                notes,
                "not-emg",
                f"took {listing(names)} as EMG and left out {listing(others)}; --channels chooses otherwise",
            )
        columns = [resample(channel.samples, rate, rate_hz) for channel, rate in zip(chosen, rates, strict=True)]
        rows = max(map(len, columns))
        if slower := {name: rate for name, rate in zip(names, rates, strict=True) if not same_rate(rate, rate_hz)}:
            old_rates = listing([f"{rate:.7g}" for rate in sorted(set(slower.values()))])
            add_warning(
                notes, "rates-differ", f"resampled {listing(list(slower))} from {old_rates} Hz to {rate_hz:.7g} Hz"
            )
            longest, rows = rows, min(map(len, columns))
            if longest - rows > rate_hz / min(rates) + 1:
                add_warning(
                    notes,
                    "lengths-differ",
                    f"the channels differ in length; took the {rows / rate_hz:.4g} s that all of them cover",
                )
        samples = side_by_side([column[:rows] for column in columns])
        units = tuple(channel.unit for channel in chosen)
        return Signal(samples, rate_hz, names, units, list(self.events), notes, self.path)


def lead_of(channels: Sequence[Channel]) -> int:
    """The index of the channel in whose rows labels and trials are counted: the fastest, of the EMG if there is any."""
    return max(range(len(channels)), key=lambda index: (channels[index].emg, channels[index].rate_hz or 0))


def side_by_side(columns: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Rows x channels. What a shorter channel lacks at its end is lost."""
    samples = np.full((max(map(len, columns)), len(columns)), np.nan)
    for index, column in enumerate(columns):
        samples[: len(column), index] = column
    return samples
