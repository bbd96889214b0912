"""What every kind of segment (window, burst, stride) gives the pipeline."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple, Self

from edge_emg import _core
from edge_emg.errors import EdgeEmgError
from edge_emg.lazy_numpy import NDArray, np

if TYPE_CHECKING:
    from edge_emg.recording import Channel, Signal

# Up to this much missing signal is bridged with the last sample; more restarts the filter and the segment.
MAX_GAP_MS = 50


class Span(NamedTuple):
    """Rows `start` up to `end`. With `is_rest` it has no features, and says that activity has ended."""

    start: int
    end: int
    is_rest: bool = False


class Segmenter:
    """Finds segments in the filtered signal, in fixed memory: in the core, or else in `push`."""

    kind = "callers_segments"  # or another emg_segmenter_kind of edge_emg.h
    detector: dict[str, float] | None = None  # its settings, for the core's kinds that have one
    first: int  # rows in the first call of `push` after a start
    hop: int  # rows in each later one
    longest: int  # rows in the longest span
    history: int  # how far before the latest row a span may start; at least `first` and `hop`
    fixed = False  # every span has `longest` rows
    every_hop = False  # every hop ends one such span

    def push(self, rows: NDArray[np.float64], end: int) -> list[Span]:
        """The spans that these filtered rows, which end at position `end`, complete."""
        raise NotImplementedError

    def finish(self, rows: NDArray[np.float64], end: int) -> list[Span]:
        """The same for a recording's last rows, which are fewer than a hop, or none."""
        return []

    def restart(self) -> None:
        """There was a gap: the next rows do not follow the last."""


class SegmentSettings(ABC):
    """A recipe's [segment] table. Each kind is a frozen dataclass."""

    kind: str

    @abstractmethod
    def segmenter(self, rate_hz: float, names: tuple[str, ...], measured: tuple[int, ...]) -> Segmenter:
        """`measured` is the positions of the channels that give features; any other is a trigger."""

    def calibrated(self, filtered: Iterable[Signal], measured: tuple[int, ...]) -> Self:
        """These settings with whatever is learned from the training signals filled in."""
        return self

    def marked(self, signal: Signal) -> list[Span] | None:
        """Spans that a file's own events give, which offline take the place of the segmenter's."""
        return None

    def lost_rows(self, valid: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which rows count as lost in marked spans, given which of their samples are valid."""
        return np.logical_not(valid.all(axis=1))

    def can_use(self, trigger: Channel) -> bool:
        """Whether a file's trigger channel, which nobody chose, is worth adding to its EMG."""
        return False

    def describe(self, signal: Signal | None, measured: tuple[int, ...]) -> str | None:
        """Where this file's segments come from, or with None a stream's, if there is a choice."""
        return None


def to_rows(name: str, milliseconds: float, rate_hz: float, least: int = _core.MIN_ROWS) -> int:
    """A duration in whole samples, within what the core takes."""
    rows = round(milliseconds * rate_hz / 1000)
    if not least <= rows <= _core.MAX_ROWS:
        raise EdgeEmgError(
            f"{name} of {milliseconds:g} ms is {rows} samples at {rate_hz:g} Hz. "
            f"It must be {least} to {_core.MAX_ROWS}."
        )
    return rows
