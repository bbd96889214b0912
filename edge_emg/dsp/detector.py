"""The two-threshold short-time-energy detector (Ma et al.), which calibrates itself. docs/bursts.md describes it."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from edge_emg import _core
from edge_emg.errors import EdgeEmgError
from edge_emg.settings import check_range, check_ranges, within

MAX_BURST_MS = 1e8
# Five periods of 50 Hz and six of 60 Hz.
_HUM_MS = 100
# Below this rate a level rests on so few samples that noise alone would cross the margin.
_FULL_RATE_HZ = 400
_FULL_SAMPLES = 24  # the same, in independent samples, where the noise's bandwidth is known
_FEWEST_SAMPLES = 3  # a narrower spectrum is a line of hum, whose level does not swing at all
_MAX_MARGIN_DB = 60


@dataclass(frozen=True)
class DetectorSettings:
    """What [segment] holds for bursts."""

    frame_ms: float = within(16.0, 1, 1000)
    smooth_ms: float = within(128.0, 0, 2000)
    hold_ms: float = within(128.0, 0, 10_000)
    min_ms: float = 250.0
    max_ms: float = within(10_000.0, 50, MAX_BURST_MS)
    overlong: Literal["split", "drop"] = "split"
    start: float = within(0.6, 0, 1)  # of the way from the quiet to the loud level, in dB
    stop: float = 0.45
    margin_db: float = within(7.0, 0.1, _MAX_MARGIN_DB)
    memory_s: float = within(30.0, 2, 3600)
    rest_rms: float | None = within(None, 1e-15, 1e12)  # the quiet level to begin with
    start_rms: float | None = within(None, 1e-15, 1e12)  # fixed thresholds, in the signal's unit
    stop_rms: float | None = within(None, 1e-15, 1e12)
    onset: Literal["own", "common"] = "own"  # whose thresholds place a burst's start

    def __post_init__(self) -> None:
        check_ranges(self)
        check_range("min_ms", self.min_ms, 0, self.max_ms)
        if self.stop_rms and not self.start_rms:
            raise EdgeEmgError(
                "stop_rms needs start_rms. Give both, or neither for thresholds that calibrate themselves."
            )
        check_range("stop (at most start)", self.stop, 0, self.start)
        check_range("stop_rms (at most start_rms)", self.stop_rms, 0, self.start_rms or 0)

    def for_noise(self, bandwidth_hz: float, rate_hz: float) -> Self:
        """With a margin that noise of this bandwidth does not cross. The narrower it is, the more its level swings."""
        samples = max(2 * bandwidth_hz * max(self.smooth_ms, self.frame_ms) / 1000, _FEWEST_SAMPLES)
        more = _widening(_FULL_SAMPLES / samples) / _widening(_FULL_RATE_HZ / rate_hz)
        return replace(self, margin_db=min(self.margin_db * max(more, 1), _MAX_MARGIN_DB))

    def for_core(self, rate_hz: float) -> dict[str, float]:
        """The fields of `emg_detector_settings`."""
        frame_rows = max(round(self.frame_ms * rate_hz / 1000), 1)

        def frames(milliseconds: float) -> float:
            return milliseconds * rate_hz / 1000 / frame_rows

        def decibels(rms: float | None) -> float:
            return 20 * math.log10(rms) if rms else math.nan

        return {
            "frame_rows": frame_rows,
            "hum_rows": max(round(_HUM_MS * rate_hz / 1000), 1),
            "smooth": max(round(frames(self.smooth_ms)), 1),
            "hold": max(round(frames(self.hold_ms)), 1),
            "shortest": math.ceil(max(frames(self.min_ms), _core.MIN_ROWS / frame_rows)),
            "longest": max(int(frames(self.max_ms)), 1),
            "memory": max(round(frames(1000 * self.memory_s)), 2),
            "drop_overlong": self.overlong == "drop",
            "own_onset": self.onset == "own",
            "start": self.start,
            "stop": self.stop,
            "margin_db": self.margin_db * _widening(_FULL_RATE_HZ / rate_hz),
            "rest_db": decibels(self.rest_rms),
            "fixed_start_db": decibels(self.start_rms),
            "fixed_stop_db": decibels(self.stop_rms or self.start_rms),
        }


def _widening(shortfall: float) -> float:
    """What the margin is multiplied by when a level rests on `shortfall` times too few samples."""
    return math.pow(max(shortfall, 1), 0.4)


class Detector(_core.Detector):
    """Finds bursts in filtered rows, causally and in fixed memory, whatever the size of the blocks.

    `push(rows)` and `finish()` return (start, end) in rows for each burst that is over; `active` is the state now.

    >>> import numpy as np
    >>> simulated = np.random.default_rng(0).normal(size=(3200, 1))
    >>> simulated[1600:2400] *= 20
    >>> Detector(1000, channels=1).push(simulated)
    [(1600, 2400)]
    """

    def __init__(self, rate_hz: float, channels: int, settings: DetectorSettings | None = None) -> None:
        super().__init__(channels, (settings or DetectorSettings()).for_core(rate_hz))
