"""Finding what is wrong with a signal: for `info`, `train`, `evaluate` and `monitor`."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from edge_emg import units as unit_names
from edge_emg.dsp.findings import KINDS, Finding, describe, summarise
from edge_emg.recording import Signal

__all__ = ["KINDS", "Finding", "adc_step", "check", "describe", "find", "slow_share", "spectrum", "summarise"]

Array = NDArray[np.float64]

ONLY_DRIFT = "slow drift and no EMG"
FEWEST_ROWS = 32
_LOWEST_RATE_HZ = 500.0
_USUAL_RATE_HZ = 1000.0  # only to turn lengths of time into rows when the rate is unknown
_MOST_SEGMENTS = 64


def check(signal: Signal) -> list[str]:
    """One warning for each kind of fault in a signal, the gravest first. Its `code` is the kind, a key of KINDS.

    >>> signal = edge_emg.read("hold.csv").signal()
    >>> signal.samples[:, 1] = 0
    >>> check(signal)[0].partition(". ")[0]
    'a flat signal on ch2 (always 0)'
    """
    return describe(find(signal.samples, signal.rate_hz, signal.names, signal.units))


@np.errstate(over="ignore", invalid="ignore")
def find(samples: Array, rate_hz: float | None, names: Sequence[str], units: Sequence[str] = ()) -> list[Finding]:
    """The faults of rows x channels, for `describe`. Without a rate, hum and the rate itself go unchecked.

    >>> find(np.full((1000, 1), 512), 1000, ["biceps"])
    [Finding(kind='flat', channel='biceps', detail='always 512')]
    """
    samples, rate_hz = np.asarray(samples, np.float64), rate_hz if rate_hz and np.isfinite(rate_hz) else None
    findings = list(_gaps(samples, rate_hz, names))
    for k, name in enumerate(names):
        values = samples[:, k][np.isfinite(samples[:, k])]
        if len(values) >= FEWEST_ROWS:
            faults = _channel_faults(values, rate_hz, units[k] if units else "")
            findings += [Finding(kind, name, detail) for kind, detail in faults]
    if sum(finding.kind == "envelope" for finding in findings) < len(names):  # a moving mean repeats by itself
        findings += _repeats(samples)
    if rate_hz and rate_hz < _LOWEST_RATE_HZ * 0.98:
        findings.append(Finding("rate", None, f"{rate_hz:g} Hz shows EMG only up to {rate_hz / 2:g} of its 450 Hz"))
    return findings


def spectrum(values: Array, rate_hz: float, segment_s: float = 1.0) -> tuple[Array, Array]:
    """Frequencies, and the power in each bin, by Welch's (1967) method on a bounded number of segments."""
    size = min(len(values), max(round(segment_s * rate_hz), 8))
    starts = np.linspace(0, len(values) - size, min(2 * len(values) // size - 1, _MOST_SEGMENTS)).astype(int)
    segments = np.lib.stride_tricks.sliding_window_view(values, size)[starts]
    segments -= segments.mean(axis=1, keepdims=True)
    window = np.sin(np.arange(size) * (np.pi / size)) ** 2
    power = np.mean(np.abs(np.fft.rfft(segments * window)) ** 2, axis=0) * 2 / (size * np.sum(window**2))
    return np.arange(len(power), dtype=np.float64) * (rate_hz / size), power


def adc_step(values: Array) -> float:
    """The step of the ADC behind a channel: next to nothing if it was filtered, and infinite if it never changes."""
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    return _grain(steps) if steps.any() else np.inf


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.02 else f"{100 * share:.1g}%"


def _place(row: int, rate_hz: float | None) -> str:
    return f"{row / rate_hz:.2f} s" if rate_hz else f"sample {row + 1}"


def _grain(steps: Array) -> float:
    """The ADC's step: the smallest one that is more than a rounding error."""
    return float(np.min(steps, where=steps > 1e-9 * steps.max(), initial=steps.max()))


def _gaps(samples: Array, rate_hz: float | None, names: Sequence[str]) -> Iterator[Finding]:
    missing = ~np.isfinite(samples)
    if not missing.any():
        return
    alike = bool((missing == missing[:, :1]).all())
    for k, name in enumerate([None] if alike else names):
        starts = np.flatnonzero(np.diff(missing[:, k], prepend=False))[::2]
        if len(starts):
            gaps = f"{len(starts)} gaps, the first" if len(starts) > 1 else "one gap"
            yield Finding("gaps", name, f"{missing[:, k].sum()} in {gaps} at {_place(starts[0], rate_hz)}")


def _repeats(samples: Array) -> Iterator[Finding]:
    """Rows equal to the one before, beyond chance.

    A logger repeats a row whatever the signal does. A coarse or quiet signal repeats itself amid small steps, and on
    levels to which it keeps returning. So only rows between large steps can tell.
    """
    same = (samples[1:] == samples[:-1]).all(axis=1)
    least = max(10, 0.01 * len(samples))
    firsts = np.flatnonzero(np.append(True, ~same))
    if same.sum() < least or len(firsts) < FEWEST_ROWS:
        return
    copies = np.diff(firsts)[1:] - 1  # a first or last run is padding
    chance, leaps, railed = np.ones(len(copies)), np.zeros(len(copies)), np.ones(len(copies), bool)
    again = {lag: np.ones(len(firsts) - lag, bool) for lag in range(2, 8)}
    for column in samples.T:
        values = np.nan_to_num(column[firsts], nan=column[np.isfinite(column).argmax()], posinf=0, neginf=0)
        steps = np.abs(np.diff(values))
        if steps.any():
            grain = max(_grain(steps), float(np.quantile(steps[steps > 0], 0.01)))  # a few stray values say nothing
            chance /= np.maximum((steps[1:] + steps[:-1]) / (2 * grain), 1)
            leaps += np.minimum(steps[1:], steps[:-1]) / steps.mean()
            railed &= (values[1:-1] == values.min()) | (values[1:-1] == values.max())
            for lag, equal in again.items():
                equal &= values[lag:] == values[:-lag]
    returns = np.zeros(len(firsts), bool)
    for lag, equal in again.items():
        returns[lag:] |= equal
        returns[:-lag] |= equal
    telling = (chance < 0.2) & ~railed & ~returns[1:-1]
    if copies[telling].sum() < least / 2 + 2 * chance[telling].sum():
        return
    # Steps mislead where levels are uneven or channels alike, so chance is also counted: rows equal to one further on.
    liveliest = leaps >= np.quantile(leaps, 0.9)
    held, coincident = copies[liveliest & telling] > 0, returns[1:-1][liveliest].mean() / 4
    steady = held.sum() >= 5 and held.mean() >= max(coincident, 0.6 * np.mean(copies > 0))
    stalls = copies[telling & (copies >= 20)].sum() >= least and returns.mean() < 0.5
    if steady or stalls:
        yield Finding("repeats", None, f"{_percent(same.mean())} of them")


def _channel_faults(values: Array, rate_hz: float | None, unit: str) -> Iterator[tuple[str, str]]:
    low, high = values.min(), values.max()
    if low == high:
        yield "flat", f"always {low:g}"
        return
    scale = max(abs(low), abs(high))
    values = values / scale  # squares of any finite input stay finite
    steps = np.abs(np.diff(values))
    changes = np.flatnonzero(steps)
    grain = _grain(steps)
    rows_a_second = rate_hz or _USUAL_RATE_HZ
    mains_hz, hum_share, hum_rms = _hum(values, rate_hz) if rate_hz else (0, 0.0, 0.0)
    envelope = hum_share < 0.5 and _is_envelope(values, grain, rows_a_second)
    clipped = _clipped_share(values, grain) + (0 if envelope else _clipped_share(-values, grain))

    # An open input is an aerial: it shows little but hum, and far more of it than skin does.
    millivolts = hum_rms * scale * (unit_names.factor(unit, "mV") or 0) if unit_names.is_voltage(unit) else 0
    swings = low >= 0 and hum_rms > 0.1 * values.mean()
    if hum_share > 0.8 and (millivolts > 1 or swings or clipped > 0.05):
        yield "floating", f"little but {mains_hz} Hz hum"
        return
    if envelope:
        yield "envelope", ""
    elif _only_wanders(values, rows_a_second):
        yield "floating", ONLY_DRIFT
    elif hum_share > 0.2:
        yield "hum", f"{mains_hz} Hz, {_percent(hum_share)} of the power"
    if clipped:
        yield "clipping", f"{_percent(clipped)} of samples"

    if not envelope and (stuck := _stuck(steps, changes, grain, rows_a_second)):
        yield "flat", f"{values[stuck.start] * scale:g} for {_percent(len(stuck) / len(values))} of the time"


def _stuck(steps: Array, changes: NDArray[np.intp], grain: float, rows_a_second: float) -> range | None:
    """The rows in which a channel froze. A coarse ADC also rests on one value, but it does so again and again."""
    edges = np.concatenate([[-1], changes, [len(steps)]])
    lengths = np.diff(edges)
    longest = int(lengths.argmax())
    rows = range(edges[longest] + 1, edges[longest + 1] + 1)
    if len(rows) < max(rows_a_second / 2, 100):
        return None
    beside = steps[max(rows.start - 200, 0) : rows.start], steps[rows.stop - 1 :][:200]
    if any(np.mean(near > 0) < 0.3 for near in beside if len(near)):
        return None
    unique = np.partition(lengths, -2)[-2] < len(rows) / 10
    return rows if unique or np.quantile(steps[changes], 0.2) > 1.5 * grain else None


def _hum(values: Array, rate_hz: float) -> tuple[int, float, float]:
    """The likelier mains frequency, its lines' share of the power above 15 Hz, and their RMS."""
    best = (0, 0.0, 0.0)
    if len(values) < 0.2 * rate_hz or rate_hz < 105:
        return best
    hz, power = spectrum(values, rate_hz)
    # The fewer the segments, the higher a peak that EMG reaches by chance.
    stands_out = 4 + 20 * min(rate_hz / len(values), 1.5)
    for mains_hz in (50, 60):
        lines = 0.0
        for harmonic in range(1, min(8, int(0.48 * rate_hz / mains_hz) + 1)):
            # The window's main lobe, and the error of the mains or of the board's clock.
            centre, reach = harmonic * mains_hz / hz[1], 1.6 + 0.4 * harmonic / hz[1]
            first, last = int(centre - reach) + 1, int(centre + reach) + 1
            line, around = power[first:last].tolist(), [*power[max(first - 8, 1) : first], *power[last : last + 8]]
            floor = sorted(around)[len(around) // 2]
            if max(line) > floor * stands_out:
                lines += sum(line) - floor * len(line)
        if lines > best[2] ** 2:
            best = (mains_hz, min(lines / power[hz >= 15].sum(), 1), lines**0.5)
    return best


def _clipped_share(values: Array, grain: float) -> float:
    """The share of samples piled up on the maximum, where a free signal would thin out."""
    high = values.max()
    span = high - values.min()
    piled = int(np.count_nonzero(values >= high - max(grain / 2, 1e-5 * span)))
    below = int(np.count_nonzero(values >= high - max(3.5 * grain, 0.02 * span))) - piled
    return piled / len(values) if span > 20 * grain and piled >= max(5, 5e-4 * len(values), below) else 0.0


def _blocks(values: Array, rows_a_second: float) -> Array:
    """Each row of a 2-D array cut into blocks of 25 ms."""
    block = min(max(round(0.025 * rows_a_second), 4), values.shape[1] // 4)
    return values[:, : values.shape[1] // block * block].reshape(len(values), -1, block)


def slow_share(values: Array, rows_a_second: float) -> Array:
    """For each row of a 2-D array, the share of its variance that its blocks' means keep. Raw EMG averages out."""
    blocks = _blocks(values, rows_a_second)
    return blocks.mean(axis=2).var(axis=1) / np.maximum(blocks.var(axis=(1, 2)), 1e-300)


def _is_envelope(values: Array, grain: float, rows_a_second: float) -> bool:
    """Rectified, it rises one way from a floor near zero; raw EMG swings both ways about its middle."""
    if not -0.15 * np.ptp(values) <= values.min() <= 2 * np.ptp(values):
        return False
    floor, middle, top = np.quantile(values[:: 1 + len(values) // 100_000], [0.005, 0.5, 0.995])
    if top - floor < 8 * grain:
        return False
    lopsided = middle - floor < 0.4 * (top - middle)
    if slow_share(values[None], rows_a_second)[0] > 0.7:
        # A baseline drifts over many seconds. An envelope rests on its floor, or crosses its range in a moment.
        rests = np.mean(values < floor + 0.05 * (top - floor)) > 0.2
        means = _blocks(values[None], rows_a_second).mean(axis=2)[0]
        lag = min(8, len(means) - 1)
        return bool(lopsided or rests or np.abs(means[lag:] - means[:-lag]).max() > 0.55 * np.ptp(means))
    # An ADC with no bias cuts off the lower half of raw EMG, which is clipping.
    return bool(lopsided and np.mean(values <= floor) < 0.3)


def _only_wanders(values: Array, rows_a_second: float) -> bool:
    """Even in its liveliest second, the signal less that second's trend is all slow."""
    if not 100 <= rows_a_second <= len(values) or slow_share(values[None], rows_a_second)[0] < 0.9:
        return False
    size = round(rows_a_second)
    seconds = values[: len(values) // size * size].reshape(-1, size)[:: 1 + len(values) // size // 1000]
    ramp = np.linspace(-1, 1, size)
    return bool(slow_share(seconds - np.outer(seconds @ ramp / (ramp @ ramp), ramp), size).min() > 0.95)
