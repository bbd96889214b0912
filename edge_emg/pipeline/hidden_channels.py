"""Which channels' bursts are lost in the mean over all channels."""

import numpy as np
from numpy.typing import NDArray

from edge_emg.dsp.rest import quiet_rms
from edge_emg.pipeline.burst_trace import Activity, Trials
from edge_emg.pipeline.channel_bursts import channel_alone, trace_at_own_pace
from edge_emg.recording import Signal
from edge_emg.segmenters.segmenter import Span
from edge_emg.text import listing, quantity

# Most real muscles twitch between the movements. A warning is for one whose main work is missing.
_WEAKER = 20  # times less power than the strongest channel, which is 4.5 times less amplitude
_LEAST_S = 0.45
_NEARLY_ALL, _MUCH = 0.9, 0.4  # of the energy of a channel's bursts
_CLEAR = 25  # times the power of rest
_BLOCK_S = 0.1


def hidden_warnings(signal: Signal, pooled: Activity, trials: Trials = ()) -> list[str]:
    """A warning that names the channels whose own bursts are missing from `pooled`, if there are any."""
    hidden = hidden_bursts(signal, pooled, trials)
    places = [
        f"{signal.names[channel]} ({quantity(len(bursts), 'burst')}, from {bursts[0].start / signal.rate_hz:.1f} s)"
        for channel, bursts in hidden.items()
    ]
    if not places:
        return []
    return [f"stronger channels hide {listing(places, 4)}. --per-channel lists each channel's own bursts"]


def hidden_bursts(signal: Signal, pooled: Activity, trials: Trials = ()) -> dict[int, list[Span]]:
    """By the position of each weak channel that does its main work outside the pooled bursts, its bursts there."""
    plan = pooled.plan
    if len(plan.measured) < 2 or not pooled.bursts:
        return {}
    power, seen = plan.filtered(signal.samples) ** 2, _seen_rows(pooled, len(signal.samples))
    strongest = max(power[burst.start : burst.end, plan.measured].mean(axis=0).max() for burst in pooled.bursts)
    size = max(round(_BLOCK_S * plan.rate_hz), 1)
    unseen = _block_means(seen, size) < 0.5
    hidden = {}
    for channel in plan.measured:
        blocks = _block_means(power[:, channel], size)
        rest = (quiet_rms(np.sqrt(blocks), 0.1) or 0.0) ** 2
        # A first look, which spares most channels the detector.
        raised = blocks * (blocks > 4 * rest)
        if raised[unseen].sum() > _MUCH / 2 * raised.sum():
            alone, own_plan = channel_alone(signal, plan.recipe, channel)
            own = trace_at_own_pace(own_plan, alone, None, trials).bursts
            if missed := _missed(own, power[:, channel], seen, rest, strongest, plan.rate_hz):
                hidden[channel] = missed
    return hidden


def _seen_rows(pooled: Activity, rows: int) -> NDArray[np.bool_]:
    """Those in a burst, and those of activity that was seen but dropped for its length."""
    seen = np.zeros(rows, bool)
    ends, level, start, _ = pooled.levels.T
    seen[: int(ends[-1])] = np.repeat(level > start, np.diff(ends, prepend=0).astype(int))
    for burst in pooled.bursts:
        seen[burst.start : burst.end] = True
    return seen


def _block_means(values: NDArray[np.float64] | NDArray[np.bool_], size: int) -> NDArray[np.float64]:
    return np.asarray(values[: len(values) // size * size].reshape(-1, size).mean(axis=1))


def _missed(
    own: list[Span], power: NDArray[np.float64], seen: NDArray[np.bool_], rest: float, strongest: float, rate_hz: float
) -> list[Span]:
    levels = np.array([power[burst.start : burst.end].mean() for burst in own])
    if not own or _WEAKER * levels.max() > strongest:
        return []
    seconds = np.array([burst.end - burst.start for burst in own]) / rate_hz
    missed = np.array([seen[burst.start : burst.end].mean() < 0.25 for burst in own])
    # Of a burst that the recording cuts short, the part that would have been seen may lie outside.
    whole = missed & [burst.start > 0.02 * rate_hz and burst.end < len(power) - 0.02 * rate_hz for burst in own]
    energy = levels * seconds
    for chosen, share in (whole, _NEARLY_ALL), (whole & (levels > _CLEAR * rest), _MUCH):
        if energy[chosen].sum() > share * energy.sum() and seconds[chosen].sum() > _LEAST_S:
            return [burst for burst, is_missed in zip(own, missed, strict=True) if is_missed]
    return []
