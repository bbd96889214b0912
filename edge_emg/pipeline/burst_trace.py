"""A whole recording's bursts, as the live pipeline would find them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge_emg import _core
from edge_emg.dsp.detector import MAX_BURST_MS, Detector
from edge_emg.dsp.rest import rest_rms
from edge_emg.errors import EdgeEmgError
from edge_emg.pipeline.engine import extract
from edge_emg.pipeline.plan import Plan, make_plan
from edge_emg.recipes.recipe import Recipe, load_recipe
from edge_emg.recording import Signal
from edge_emg.segmenters.bursts import BurstSettings
from edge_emg.segmenters.segmenter import MAX_GAP_MS, Segmenter, Span

RECIPE = "lower-limb"
Trials = Sequence[tuple[float, float]]  # as `Recording.trials` gives them


@dataclass
class Activity:
    """`levels` has a row a frame: its end in samples, then the level and the start and stop thresholds in dB."""

    bursts: list[Span]
    levels: NDArray[np.float64]
    plan: Plan
    warnings: list[str]


def find_bursts(signal: Signal, recipe: Recipe | None = None, rest: Signal | None = None) -> list[Span]:
    """The bursts of an unfiltered signal, in samples. `rest` is a recording of the same channels at rest.

    With no recipe, the filter is that of `lower-limb`, the detector has its defaults, and a burst may have any length.

    >>> import numpy as np
    >>> simulated = np.random.default_rng(0).normal(size=(3200, 1))
    >>> simulated[1600:2400] *= 20
    >>> [(span.start // 100, span.end // 100) for span in find_bursts(Signal(simulated, 1000, ("biceps",), ("",)))]
    [(16, 24)]
    """
    return trace_activity(signal, recipe, rest).bursts


def unlimited_recipe(signal: Signal) -> Recipe:
    """The recipe that `find_bursts` takes when it is given none."""
    longest_ms = min(1000 * signal.duration_s + 60_000, MAX_BURST_MS)
    return replace(load_recipe(RECIPE), segment=BurstSettings(max_ms=longest_ms))


def trace_activity(
    signal: Signal, recipe: Recipe | None = None, rest: Signal | None = None, trials: Trials = ()
) -> Activity:
    """`find_bursts`, with what the detector saw on its way. No burst crosses from one of `trials` to the next."""
    plan = make_plan(recipe or unlimited_recipe(signal), [signal])
    detector = Detector(plan.rate_hz, len(plan.measured), detector_settings(plan, rest))
    activity = trace(plan, detector, signal, trials)
    if not activity.bursts:
        activity.warnings.append(
            "no burst found. --plot shows the thresholds. For weak bursts lower segment.margin_db, for brief ones "
            "segment.min_ms; a contraction that fills the whole recording needs --rest; and muscles that take turns, "
            "or one beside a noisy channel, need --per-channel"
        )
    return activity


def detector_settings(plan: Plan, rest: Signal | None) -> BurstSettings:
    """The plan's own, with the level of `rest` if there is such a recording."""
    settings = plan.recipe.segment
    if not isinstance(settings, BurstSettings):
        raise EdgeEmgError(f"the recipe {plan.recipe.name} cuts {settings.kind}s, not bursts. Try {RECIPE}.")
    return settings if rest is None else replace(settings, rest_rms=_rest_level(plan, rest))


def trace(plan: Plan, detector: Detector, signal: Signal, trials: Trials = (), frames_a_level: int = 1) -> Activity:
    """Each trial through the plan's filter and the detector, which keeps its calibration from one to the next."""
    bursts, levels, lost = list[Span](), [], 0
    for rows in signal.rows_of(trials):
        first, part = rows.start, replace(signal, samples=signal.samples[rows])
        detector.restart()
        tracer = _Tracer(detector, plan.measured, len(part.samples), frames_a_level)
        lost += extract(plan.keeping(()), part, segmenter=tracer).invalid_samples
        bursts += [Span(first + burst.start, first + burst.end) for burst in tracer.bursts]
        levels.append(tracer.levels[: tracer.frames] + np.array([first, 0, 0, 0]))
    warnings = [f"{lost} samples are lost; a gap of over {MAX_GAP_MS} ms drops the open burst"] if lost else []
    return Activity(bursts, np.concatenate(levels), plan, warnings)


def check_rest(plan: Plan, rest: Signal) -> None:
    """Refuse a recording of rest that is from another set-up."""
    where = rest.source or "the rest recording"
    if len(rest.names) != len(plan.channels) or abs(rest.rate_hz / plan.rate_hz - 1) > 0.01:
        raise EdgeEmgError(
            f"{where} has {len(rest.names)} channels at {rest.rate_hz:g} Hz, but the recording has "
            f"{len(plan.channels)} at {plan.rate_hz:g} Hz. Record rest with the same set-up."
        )
    if any(ours and theirs and ours != theirs for ours, theirs in zip(plan.units, rest.units, strict=True)):
        raise EdgeEmgError(f"{where} is in {rest.units[0]}, but the recording is in {plan.units[0]}. Use one unit.")


def _rest_level(plan: Plan, rest: Signal) -> float:
    check_rest(plan, rest)
    level = rest_rms([replace(rest, samples=plan.filtered(rest.samples))], plan.measured, 0.5)
    if level is None or not np.any(np.diff(rest.samples, axis=0) > 0):
        raise EdgeEmgError(
            f"{rest.source or 'the rest recording'} is flat or shorter than 0.25 s. Record a few seconds of rest."
        )
    return level


class _Tracer(Segmenter):
    """Notes the detector's levels and bursts. It hands the pipeline none, so a burst may be longer than a history."""

    longest = _core.MIN_ROWS

    def __init__(self, detector: Detector, measured: tuple[int, ...], rows: int, frames: int) -> None:
        self._detector, self._measured = detector, measured
        self.first = self.hop = self.history = frames * detector.frame_rows
        self.bursts: list[Span] = []
        self.levels, self.frames = np.empty((rows // self.hop, 4)), 0

    def push(self, rows: NDArray[np.float64], end: int) -> list[Span]:
        self._note(self._detector.push(rows.take(self._measured, axis=1)), end)
        self.levels[self.frames] = end, *self._detector.levels_db
        self.frames += 1
        return []

    def finish(self, rows: NDArray[np.float64], end: int) -> list[Span]:
        self._note(self._detector.push(rows.take(self._measured, axis=1)) + self._detector.finish(), end)
        return []

    def restart(self) -> None:
        self._detector.restart()

    def _note(self, bursts: list[tuple[int, int]], end: int) -> None:
        origin = end - self._detector.rows
        self.bursts += [Span(origin + first, origin + last) for first, last in bursts]
