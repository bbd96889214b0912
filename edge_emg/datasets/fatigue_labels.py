"""The labels of Sarillee et al. (2016): activity's first seconds are fresh, and its last are fatigued."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge_emg.fatigue.contractions import active_frames, is_white
from edge_emg.fatigue.frames import Frames
from edge_emg.features.columns import FeatureSettings
from edge_emg.notices import add_warning
from edge_emg.pipeline.engine import extract
from edge_emg.pipeline.plan import Plan
from edge_emg.recording import LabelRun, Signal
from edge_emg.settings import check_ranges, within

Rows = NDArray[np.int64]


@dataclass(frozen=True)
class FirstAndLast:
    span_s: float = within(10.0, 0.1, 3600)
    trim_s: float = within(2.0, 0, 3600)  # of activity at each end, where the force is not yet steady or no longer

    def __post_init__(self) -> None:
        check_ranges(self)

    def runs(self, signal: Signal, plan: Plan, warnings: list[str]) -> list[LabelRun]:
        starts, ends = _active_segments(signal, plan)
        # Where each segment ends on a clock that stands still in rest. Overlapping windows count their rows once.
        ends_s = np.cumsum(ends - np.maximum(starts, np.append(0, ends[:-1]))) / signal.rate_hz
        starts_s = ends_s - (ends - starts) / signal.rate_hz
        total_s = float(ends_s.max(initial=0))
        span_s = min(self.span_s, (total_s - 2 * self.trim_s) / 2)
        slack_s = 0.01 * float(np.max(ends_s - starts_s, initial=0))  # a window is a whole number of samples
        chosen = {
            label: (starts_s >= from_s - slack_s) & (ends_s <= from_s + span_s + slack_s)
            for label, from_s in (("fresh", self.trim_s), ("fatigued", total_s - self.trim_s - span_s))
        }
        needed = f"{total_s:.3g} s of contraction, where the labels need {2 * (self.span_s + self.trim_s):g} s"
        if span_s < self.span_s / 3 or not all(rows.any() for rows in chosen.values()):
            add_warning(warnings, "too-brief", f"left out for having only {needed}. Hold until exhaustion.")
            return []
        if span_s < self.span_s - slack_s:
            text = f"fresh and fatigued are cut to {span_s:.3g} s each, with no time between: {needed}"
            add_warning(warnings, "spans-cut", text)
        return [run for label, rows in chosen.items() for run in _joined(starts[rows], ends[rows], label)]


def _active_segments(signal: Signal, plan: Plan) -> tuple[Rows, Rows]:
    """The plan's segments that lie in a contraction; if contractions are shorter than they, those with the most."""
    frames = Frames.of(signal, plan.recipe, most_frames=round(5 * signal.duration_s) + 1)
    # The other sensors also pick up movement and sound, so EMG decides if there is any.
    channels = [i for i in plan.measured if frames.modalities[i] == "emg"] or list(plan.measured)
    found = {channel: active for channel in channels if (active := active_frames(frames, channel)).any()}
    # A loose electrode never rests, and would hide the rests of the others.
    sound = [
        active
        for channel, active in found.items()
        if frames.table["suspect"][active, channel].mean() < 0.5
        and not (active.all() and is_white(frames, channel, active))
    ]
    active = np.zeros(len(signal.samples), bool)
    for frames_active in sound or found.values():
        for start in frames.table["start"][frames_active]:
            active[start : start + frames.frame_rows] = True
    cheap = replace(plan, recipe=replace(plan.recipe, features=FeatureSettings(("rms",))), keep=None)
    segments = extract(cheap, signal)
    shares = np.array([active[start:end].mean() for start, end in zip(segments.starts, segments.ends, strict=True)])
    kept = shares >= (0.99 * np.quantile(shares[shares > 0], 0.7, method="lower") if shares.any() else 1)
    return segments.starts[kept], segments.ends[kept]


def _joined(starts: Rows, ends: Rows, label: str) -> list[LabelRun]:
    apart = starts[1:] > ends[:-1]
    bounds = zip(starts[np.append(True, apart)], ends[np.append(apart, True)], strict=True)
    return [LabelRun(int(start), int(end), label) for start, end in bounds]
