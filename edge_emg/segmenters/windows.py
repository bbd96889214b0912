"""Overlapping or disjoint windows: all of them, or only those in which a muscle is at work."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from edge_emg.dsp.detector import DetectorSettings
from edge_emg.dsp.rest import rest_rms
from edge_emg.segmenters.segmenter import Segmenter, SegmentSettings, to_rows
from edge_emg.settings import check_ranges, within

if TYPE_CHECKING:
    from edge_emg.recording import Signal


@dataclass(frozen=True)
class WindowSettings(SegmentSettings):
    """What [segment] holds for windows."""

    kind: str = "window"
    window_ms: float = within(200.0, 0.01, 1e7)
    step_ms: float = within(50.0, 0.01, 1e7)
    skip_rest: bool = False
    rest_rms: float | None = None  # None: learned from the training signals
    margin_db: float = DetectorSettings.margin_db

    def __post_init__(self) -> None:
        check_ranges(self)
        self._detector_settings()

    def calibrated(self, filtered: Iterable["Signal"], measured: tuple[int, ...]) -> Self:
        if not self.skip_rest or self.rest_rms:
            return self
        return replace(self, rest_rms=rest_rms(filtered, measured))

    def segmenter(self, rate_hz: float, names: tuple[str, ...], measured: tuple[int, ...]) -> Segmenter:
        length, step = to_rows("a window", self.window_ms, rate_hz), to_rows("a step", self.step_ms, rate_hz, 1)
        return Windows(length, step, self._detector_settings().for_core(rate_hz) if self.skip_rest else None)

    def _detector_settings(self) -> DetectorSettings:
        """Quick to let go. Only the margin counts, since a weak gesture after a strong one is no rest."""
        return DetectorSettings(
            smooth_ms=64, hold_ms=64, start=0, stop=0, margin_db=self.margin_db, rest_rms=self.rest_rms, onset="common"
        )


class Windows(Segmenter):
    """With a detector, only the windows that end in activity, and after each run of them one span of rest."""

    fixed = True

    def __init__(self, length: int, step: int, detector: dict[str, float] | None) -> None:
        self.first = self.longest = length
        self.hop, self.history = step, max(length, step)
        self.detector, self.every_hop = detector, detector is None
        self.kind = "windows" if detector is None else "active_windows"
