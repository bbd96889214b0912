"""From time stamps or a counter to a rate, and to each row's place in time."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_emg.notices import CodedWarning, add_warning
from edge_emg.readers.naming import SECONDS, words

_MAX_LOST_VALUES = 2**26  # NaN takes memory too: beyond this, long gaps are shortened


@dataclass
class Timing:
    rate_hz: float | None = None
    regular: bool = False  # the stamps come from the sampling clock, not from the moment of arrival
    lost: NDArray[np.float64] | None = None  # how many samples are missing after each row but the last
    warnings: list[str] = field(default_factory=list)


def from_stamps(stamps: NDArray[np.float64], name: str, unit: str, hint_hz: float | None = None) -> Timing:
    """The rate of a time column. `hint_hz`, a rate known otherwise, settles a unit that is not stated."""
    known = np.isfinite(stamps)
    rows = np.flatnonzero(known)
    if len(rows) < 2:
        return Timing()
    stamps = stamps[: rows[-1] + 1]
    if len(rows) < len(stamps):
        stamps = np.interp(np.arange(rows[0], len(stamps)), rows, stamps[rows])
    if unit == "clock":
        stamps = np.unwrap(stamps, period=86_400)
    timing, steps = Timing(), np.diff(stamps)
    if (steps < 0).any() and (stray := (steps[:-1] * steps[1:] < 0) & (stamps[2:] > stamps[:-2])).any():
        add_warning(
            timing.warnings,
            "stamp-order",
            f"ignored {stray.sum()} time stamp(s) out of order, first at sample {stray.argmax() + 2}",
        )
        stamps = stamps.copy()
        stamps[1:-1][stray] = ((stamps[2:] + stamps[:-2]) / 2)[stray]
        steps = np.diff(stamps)
    onward = steps[steps > 0]
    if not len(onward) or np.count_nonzero(steps < 0) > len(onward) / 2:
        return Timing(
            warnings=[CodedWarning("time-still", f"the time column {name!r} does not increase, so it gives no rate")]
        )

    typical = float(np.median(onward[:: len(onward) // 10_000 + 1]))
    breaks = steps < 0
    if breaks.any():
        add_warning(
            timing.warnings,
            "time-backwards",
            f"time runs backwards {np.count_nonzero(breaks)} time(s), first after sample {breaks.argmax() + 1}; "
            "the rows were kept in the file's order",
        )
    rounding = _deviation(stamps)
    gaps = steps > 1.55 * typical
    even = int(np.count_nonzero(np.abs(steps - typical) > 0.3 * typical)) <= 0.05 * len(steps) + 1
    if not even:  # stamps that are rounded coarsely, or made on arrival
        gaps = steps > 20 * np.percentile(onward, 90, method="lower")
    elif (np.count_nonzero(gaps) > 2 and np.ptp(np.diff(np.flatnonzero(gaps))) <= 1 and rounding < 2 * typical) or (
        steps[~breaks] < 0.5 * typical
    ).any():
        gaps = steps > 20 * typical  # a step is long by rounding, or it is made up for
    period = _period(steps, gaps | breaks, even)
    if not 1e-100 < period < 1e100:
        return Timing(
            warnings=[CodedWarning("few-stamps", f"the time column {name!r} has too few usable stamps to give a rate")]
        )
    seconds = _seconds(name, unit, float(stamps[0]), period, hint_hz, timing.warnings)
    if not even and (gaps & (steps * seconds < 1)).any():  # a host that stalls this briefly catches up
        gaps &= steps * seconds >= 1
        period = _period(steps, gaps | breaks, even)
    if gaps.any():
        timing.lost = np.concatenate([np.zeros(rows[0]), np.where(gaps, np.rint(steps / period) - 1, 0)])

    rate_hz = 1 / (period * seconds)
    plain = not (gaps.any() or breaks.any())
    timing.regular = bool(even and (rounding < 2 * typical or not plain))
    error = (rounding if plain else np.ptp(steps[~(gaps | breaks)])) / (period * len(steps))
    timing.rate_hz = _shortest(rate_hz, min(error, 1e-3) if timing.regular else min(error, 2e-4))
    return timing


def from_stream(stamps: NDArray[np.float64], nominal_hz: float) -> Timing:
    """The rate and gaps of a lab stream, whose stamps are often made a chunk at a time, on arrival.

    Samples that come late catch up. So samples were lost only where the least delay rises, and stays higher.
    """
    if not nominal_hz or not np.isfinite(stamps).all():
        timing = from_stamps(stamps, "time", "s")
        if timing.rate_hz and not timing.regular:
            text = f"the stream has no fixed rate; estimated {timing.rate_hz:.7g} Hz from its time stamps"
            add_warning(timing.warnings, "rate-estimated", text)
        return timing
    timing, steps = Timing(nominal_hz, regular=True), np.diff(stamps)
    second = int(min(max(nominal_hz, 8), len(steps) // 4))
    if second < 2:
        return timing
    period = float(np.median(steps))
    if not steps.min() > 0.8 * period > 0:
        period = float(np.median(stamps[second:] - stamps[:-second])) / second
    if period <= 0:
        return timing
    delay = stamps - period * np.arange(len(stamps))
    seconds = delay[: len(delay) // second * second].reshape(-1, second)
    jitter = float(np.quantile((np.maximum.accumulate(seconds, axis=1) - seconds).max(axis=1), 0.9))
    lost, since, least = np.zeros(len(steps)), 0, max(0.5 * period, jitter)
    for after in np.flatnonzero(steps - period > least) + 1:
        rise = delay[after : after + second].min() - delay[max(since, after - second) : after].min()
        if rise > least:
            lost[after - 1], since = np.rint(rise / period), int(after)
    timing.lost = lost if lost.any() else None
    span_s = float(stamps[-1] - stamps[0])
    measured_hz = (len(steps) + float(lost.sum())) / span_s if span_s > 0 else nominal_hz
    if math.isfinite(measured_hz) and abs(measured_hz / nominal_hz - 1) > 0.02 + 2 * jitter / max(span_s, period):
        timing.rate_hz = _shortest(measured_hz, 2e-4)
        add_warning(
            timing.warnings,
            "rate-disputed",
            f"the stream says {nominal_hz:.7g} Hz but its time stamps give {timing.rate_hz:.7g} Hz; took the stamps. "
            "Give --rate if that is wrong",
        )
    return timing


def _deviation(stamps: NDArray[np.float64]) -> float:
    """The width of the band around a straight line in which the stamps lie."""
    return float(np.ptp(stamps - np.linspace(stamps[0], stamps[-1], len(stamps))))


def _period(steps: NDArray[np.float64], skip: NDArray[np.bool_], even: bool) -> float:
    """The mean step. The first and the last bunch of equal stamps are partial, so they are left out."""
    changes = np.flatnonzero(steps[:0] if even else steps)
    inner = slice(changes[0] + 1, changes[-1] + 1) if len(changes) > 2 else slice(None)
    kept = steps[inner][~skip[inner]]
    return float(kept.mean()) if len(kept) else 0.0


def _seconds(name: str, unit: str, first: float, period: float, hint_hz: float | None, warnings: list[str]) -> float:
    """The length of the column's unit."""
    if unit == "clock":
        return 1.0
    if stated := next((SECONDS[word] for word in (unit, *words(name).split()[::-1]) if word in SECONDS), None):
        return stated
    scales = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
    for seconds in scales.values():
        if 1e9 < first * seconds < 4e9 and 1 <= 1 / (period * seconds) <= 1e5:  # Unix time, from 2001 to 2096
            return seconds
    word = min(scales, key=lambda word: abs(math.log(period) + math.log(scales[word] * (hint_hz or 250))))
    if word != "seconds" and not hint_hz:
        add_warning(
            warnings,
            "time-unit",
            f"the time column states no unit; took it as {word}, an estimated {1 / (period * scales[word]):.5g} Hz. "
            "Give --rate if that is wrong",
        )
    return scales[word]


def _shortest(value: float, relative_error: float) -> float:
    """The number with the fewest digits that the stamps allow: 1000, not 1000.0000000001."""
    candidates = (float(f"{value:.{digits}g}") for digits in range(1, 11))
    return next(rounded for rounded in candidates if abs(rounded - value) <= max(relative_error, 1e-9) * value)


def skipped_by(counter: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The samples that a counter skips. One that wraps at a power of two shows them across the wrap too."""
    steps = np.diff(counter)
    if not len(steps) or np.count_nonzero(steps == 1) < 0.9 * len(steps):
        return None
    modulus = float(np.nanmax(counter)) + 1
    if modulus in (16, 128, 256, 65_536) and np.nanmin(counter) == 0:
        steps %= modulus
    jumps = steps > 1
    damaged = np.isin(counter[2:] - counter[:-2], (2, 2 - modulus))  # one wrong count between two right ones
    jumps[:-1] &= ~damaged
    jumps[1:] &= ~damaged
    return np.where(jumps, np.rint(steps) - 1, 0) if jumps.any() else None


def places(lost: NDArray[np.float64], channels: int, warnings: list[str]) -> NDArray[np.intp]:
    """Each row's index once the lost samples have their places."""
    lost = np.clip(lost, 0, 2.0**50)
    add_warning(
        warnings,
        "lost-samples",
        f"{lost.sum():.0f} sample(s) are missing in {np.count_nonzero(lost)} gap(s), "
        f"first after sample {(lost > 0).argmax() + 1}; they count as lost",
    )
    room = max(_MAX_LOST_VALUES // max(1, channels), 4 * len(lost))
    if lost.sum() > room:
        longest = max(1, min(10_000, room // int(np.count_nonzero(lost))))
        lost = np.minimum(lost, longest)
        add_warning(
            warnings,
            "gaps-shortened",
            f"gaps too long to hold in memory were shortened to {longest} samples, so later times are early",
        )
    return np.concatenate([[0], np.cumsum(lost.astype(np.intp) + 1)])
