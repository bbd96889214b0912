"""From frames to trends and a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from edge_emg.fatigue.contractions import active_frames, is_white
from edge_emg.fatigue.frames import Frames
from edge_emg.fatigue.trend import BATCHES, Array, Slope, fit_slope
from edge_emg.recipes.recipe import Recipe
from edge_emg.recording import Signal
from edge_emg.text import listing

Verdict = Literal["fatigue", "no fatigue", "cannot tell"]

MEASURES = {"mdf": "median frequency", "mnf": "mean frequency", "rms": "RMS", "finsm5": "FInsm5"}
LEAST_ACTIVE_S = 10.0
BASELINE_S = 10.0
LEAST_FALL = 0.05
FALSE_ALARMS = 0.005
_DOUBTFUL_FALL, _DOUBTFUL_P = 0.08, 0.025
# A step or a late collapse fits no parabola, and its bend passes for noise. Chance seldom falls this far.
_DEEP_FALL, _DEEP_P, _DEEP_S = 0.15, 0.05, 25.0
_LOWEST_EMG_HZ = 28.0  # an envelope, or movement, leaves its power at the band's lower edge


@dataclass(frozen=True)
class Trend:
    """`values` has every frame's. `start` and `end` are over the first and last active ones."""

    values: Array
    start: float | None = None
    end: float | None = None
    slope: Slope | None = None

    @property
    def change_percent(self) -> float | None:
        return 100 * (self.end / self.start - 1) if self.start and self.end is not None else None

    def to_json(self, name: str) -> dict[str, Any]:
        unit, slope = "_hz" if name in ("mdf", "mnf") else "", self.slope
        return {
            f"{name}_start{unit}": self.start,
            f"{name}_end{unit}": self.end,
            f"{name}_change_percent": self.change_percent,
            f"{name}_slope{unit}_per_min": slope and slope.per_min,
            f"{name}_slope_ci95{unit}_per_min": slope and slope.interval_per_min,
        }


@dataclass(frozen=True)
class ChannelAssessment:
    name: str
    unit: str
    modality: str
    verdict: Verdict
    reason: str
    active: NDArray[np.bool_]  # for each frame
    active_s: float
    trends: dict[str, Trend]  # by the keys of MEASURES

    def unit_of(self, measure: str) -> str:
        return {"rms": self.unit, "finsm5": ""}.get(measure, "Hz")

    def to_json(self) -> dict[str, Any]:
        fields = {key: getattr(self, key) for key in ("name", "unit", "modality", "verdict", "reason", "active_s")}
        return fields | {key: value for name, t in self.trends.items() for key, value in t.to_json(name).items()}


@dataclass(frozen=True)
class Assessment:
    source: str
    duration_s: float
    times_s: Array  # the frames' middles
    channels: list[ChannelAssessment]
    warnings: list[str]
    notes: list[str]  # what was decided about the filter

    @property
    def verdict(self) -> Verdict:
        """Fatigue in any channel is fatigue. Otherwise the channels that could be judged decide."""
        found = {channel.verdict for channel in self.channels}
        return "fatigue" if "fatigue" in found else "no fatigue" if "no fatigue" in found else "cannot tell"

    def to_json(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "duration_s": self.duration_s,
            "channels": [channel.to_json() for channel in self.channels],
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def rows(self) -> tuple[list[str], list[list[str]]]:
        """The trends as a table of text: its header and its rows."""
        rows = []
        for channel in self.channels:
            for name, trend in channel.trends.items():
                if trend.change_percent is not None:
                    unit, slope = channel.unit_of(name), trend.slope
                    row = [channel.name, f"{MEASURES[name]} ({unit})" if unit else MEASURES[name]]
                    row += [_number(trend.start), _number(trend.end), f"{trend.change_percent:+.0f}%"]
                    interval = " to ".join(_number(edge, "+") for edge in slope.interval_per_min) if slope else ""
                    rows.append([*row, _number(slope.per_min, "+") if slope else "", interval])
        return ["channel", "measure", "start", "end", "change", "slope a minute", "95% interval"], rows


def assess(signal: Signal, recipe: Recipe | None = None, trials: Sequence[tuple[float, float]] = ()) -> Assessment:
    """A whole recording, exactly as if it had come from a port. `recipe` gives the filters and modalities.

    With the recording's `trials`, each is filtered and cut by itself, and they count as following each other at once.
    Returns a verdict for the whole, and each channel's trends.

    >>> assess(edge_emg.read("hold.csv").signal()).verdict  # a few seconds are too short
    'cannot tell'
    """
    return assess_frames(Frames.of(signal, recipe, trials=trials), signal.warnings)


def assess_frames(frames: Frames, warnings: list[str] | None = None) -> Assessment:
    """`assess` for the signal that `frames` has taken so far. `warnings` are passed on with its own.

    >>> signal = edge_emg.read("hold.csv").signal()
    >>> len(assess_frames(Frames.of(signal)).channels) == len(signal.names)
    True
    """
    times_s = (frames.table["start"] + frames.frame_rows / 2) / frames.rate_hz
    channels = [_channel(frames, index, times_s) for index in range(len(frames.names))]
    warnings = [*(warnings or ()), *frames.warnings]
    judged = [(i, channel) for i, channel in enumerate(channels) if channel.verdict != "cannot tell"]
    # Below this rate, EMG itself fills the band.
    if frames.rate_hz >= 800 and (white := [c.name for i, c in judged if is_white(frames, i, c.active)]):
        warnings.append(f"the spectrum of {listing(white)} is as flat as noise. Check that it shows a contraction.")
    return Assessment(frames.source, frames.rows / frames.rate_hz, times_s, channels, warnings, frames.plan.notes)


def _channel(frames: Frames, index: int, times_s: Array) -> ChannelAssessment:
    table, active, modality = frames.table, active_frames(frames, index), frames.modalities[index]
    frame_s = frames.frame_rows / frames.rate_hz
    active_s = float(active.sum() * frame_s / frames.kept_share)
    judged = active if active.any() else ~active
    not_emg = judged.any() and (
        table["suspect"][judged, index].mean() > 0.3
        or (modality == "emg" and active.any() and np.median(table["mdf"][active, index]) < _LOWEST_EMG_HZ)
    )
    if not_emg:
        active, active_s = np.zeros_like(active), 0.0
    count = int(active.sum())
    enough = active_s >= LEAST_ACTIVE_S - frame_s / 2 and count >= BATCHES
    baseline = min(round(BASELINE_S / frame_s), max(count // 3, 1))

    trends = {}
    for name in MEASURES:
        if name == "finsm5":  # it varies by factors, so its mean is geometric
            values, average = np.exp(table["log_finsm5"][:, index].astype(float)), _geometric_mean
        else:
            values, average = table[name][:, index].astype(float), _mean
        used = values[active]
        start, end = (average(used[:baseline]), average(used[-baseline:])) if count else (None, None)
        trends[name] = Trend(values, start, end, fit_slope(times_s[active], used, average) if enough else None)

    verdict: Verdict = "cannot tell"
    if not_emg:
        reason = "this is an envelope or a loose electrode, and the spectrum needs raw EMG"
    elif trends["mdf"].slope and trends["mnf"].slope:
        verdict, reason = _judge(trends["mdf"], trends["mdf"].slope, trends["mnf"].slope, len(frames.names))
    elif count:
        reason = f"only {active_s:.3g} s of contraction, and {LEAST_ACTIVE_S:g} s are needed"
    else:
        reason = "no contraction, only rest or noise" if len(table) else "too short"
    return ChannelAssessment(
        frames.names[index], frames.units[index], modality, verdict, reason, active, active_s, trends
    )


def _judge(mdf: Trend, slope: Slope, mnf_slope: Slope, channels: int) -> tuple[Verdict, str]:
    first, last = slope.at(slope.times_s[[0, -1]])
    fall = 1 - last / first
    went = f"from {mdf.start:.0f} to {mdf.end:.0f} Hz ({mdf.change_percent or 0:+.0f}%)"
    # The mean frequency scatters less than the median, and often proves the fall sooner.
    p = min(slope.p_fall, mnf_slope.p_fall) if mnf_slope.per_min < 0 else 1
    deep = fall >= _DEEP_FALL and p < _DEEP_P and np.ptp(slope.times_s) >= _DEEP_S
    if deep or (fall >= LEAST_FALL and p < FALSE_ALARMS / channels):
        return "fatigue", f"the median frequency fell {went}"
    if fall >= _DOUBTFUL_FALL and p < _DOUBTFUL_P:
        return "cannot tell", f"the median frequency went {went}, but too unevenly to be sure; record for longer"
    return "no fatigue", f"the median frequency went {went}, with no clear downward trend"


def _mean(values: Array) -> float:
    return float(values.mean())


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def _number(value: float | None, sign: str = "") -> str:
    return format(value, sign + (".0f" if abs(value or 0) >= 100 else "#.3g")).rstrip(".")
