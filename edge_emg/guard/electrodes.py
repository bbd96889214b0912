"""What sound electrodes look like, learned from recordings, for the check in native/core/electrodes.c."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edge_emg import _core
from edge_emg.dsp import quality
from edge_emg.dsp.filters import Filter
from edge_emg.guard.limits import FAULTS, NEVER, Limits, stored_limits
from edge_emg.recording import Signal

Array = NDArray[np.float64]

_LEAST_RAW_RATE_HZ = 90  # anything slower is checked as an envelope
_MOST_JUDGED_ROWS = 30_000


class _Readings(NamedTuple):
    """emg_electrode_reading, with an array of windows for each field."""

    low: Array
    high: Array
    power: Array
    steadiness: Array
    roughness: Array
    isolation: Array
    correlation: Array
    line: Array
    line_share: Array
    raw_line: Array
    raw_line_share: Array


@dataclass(frozen=True, eq=False)
class Electrodes:
    """The limits that tell a faulty electrode from a sound one: a row of emg_electrode_limits for each channel."""

    rate_hz: float
    limits: NDArray[np.float32]

    @classmethod
    def learn(
        cls, signals: Iterable[Signal], sections: Array, measured: Sequence[int], earlier: "Electrodes | None" = None
    ) -> Self:
        """From raw signals and the model's filter. Only the channels at the positions `measured` are checked.

        With `earlier` limits in the same order, whatever passed them still passes: a short calibration shows less
        of what an arm can do than training did.
        """
        unchecked = np.array([Limits()] * len(sections), np.float32)
        parts, steps, liveliest, most = [], [], None, -1.0
        for signal in signals:
            rate_hz, units = signal.rate_hz, signal.units
            parts.append(cls(rate_hz, unchecked).check(signal.samples, sections)[2][::2].copy())
            steps.append([quality.adc_step(column) for column in signal.samples.T])
            if (power := float(np.nansum(_Readings(*parts[-1].T).power[list(measured)]))) > most:
                liveliest, most = signal, power
        windows = np.concatenate(parts)
        windows = windows[~np.isnan(windows[:, 0, 0])]
        if not liveliest or not len(windows):  # every recording is shorter than the check's window
            return cls(rate_hz, unchecked if earlier is None else earlier.limits)
        limits, step, envelopes = unchecked.copy(), np.min(steps, axis=0), _envelopes(liveliest)
        for unit in {units[channel] for channel in measured}:
            alike = [channel for channel in measured if units[channel] == unit]
            is_envelope = 2 * len(envelopes.intersection(alike)) > len(alike)
            limits[alike] = _learn(_Readings(*windows[:, alike].T.astype(np.float64)), step[alike], is_envelope)
        return cls(rate_hz, limits if earlier is None else _widest(limits, earlier.limits))

    def reordered(self, order: Sequence[int]) -> Self:
        """Channel k takes the limits of channel order[k]."""
        return type(self)(self.rate_hz, self.limits[list(order)])

    def check(
        self, samples: Array, sections: Array
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.float32]]:
        """For each frame and each channel: the fault, whether it is suspect, and the readings."""
        valid = (np.abs(samples) <= _core.MAX_SAMPLE).all(axis=1)
        filtered = Filter(sections, len(self.limits)).process(samples)
        return _core.ElectrodeCheck(self.rate_hz, self.limits).push(samples[valid], filtered[valid])

    def faults(self, samples: Array, sections: Array) -> dict[int, str]:
        """The channels that are of no use in a fifth or more of a recording, each with its commonest fault.

        Until the limits are reordered to fit a turned band, "noise" may be a contraction in a new place.
        """
        found = {}
        for channel, faults in enumerate(self.check(samples, sections)[0].T):
            frames = np.bincount(faults, minlength=len(FAULTS))[1 : FAULTS.index("notched hum")]
            if frames.sum() > len(faults) / 5:
                found[channel] = FAULTS[1 + frames.argmax()]
        return found

    def to_json(self) -> dict[str, Any]:
        """Each limit under its name, with a value for each channel."""
        return {"rate_hz": self.rate_hz, **dict(zip(Limits._fields, self.limits.T.tolist(), strict=True))}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], channels: int) -> Self:
        limits = stored_limits(stored, channels)
        return cls(float(stored["rate_hz"]), np.array(limits, np.float32))


def _envelopes(signal: Signal) -> set[int]:
    """The positions of the channels that hold an envelope, and not raw EMG."""
    if signal.rate_hz < _LEAST_RAW_RATE_HZ:
        return set(range(len(signal.names)))
    found = quality.find(signal.samples[:_MOST_JUDGED_ROWS], signal.rate_hz, signal.names)
    return {signal.names.index(finding.channel) for finding in found if finding.kind == "envelope"}


def _learn(seen: _Readings, steps: Array, is_envelope: bool) -> Array:
    """For channels of one unit, from channels x windows. They share what a turned band would move between them."""
    spans = seen.high - seen.low
    loud = np.quantile(seen.power, 0.99, axis=1)
    moves = spans > 1.5 * steps[:, None]
    if not moves.any():
        return np.array([Limits()] * len(steps))
    # The factors were chosen with benchmarks/electrode_check.py --development.
    faintest = np.quantile(spans[moves], 0.005)
    active = moves & (seen.power > loud[:, None] / 4) & (seen.steadiness > 0.15)
    isolation = 27 * _quantile(seen.isolation, active, 0.995, NEVER)
    roughest = [_quantile(*pair, 0.99, 0) for pair in zip(seen.roughness, active, strict=True)]
    limits = []
    for k, step in enumerate(steps):
        own = _Readings(*(field[k] for field in seen))
        if not moves[k].any():  # dead all through training, so the model has learned to do without it
            limits.append(Limits())
            continue
        quiet = np.quantile(own.power[moves[k]], 0.02)
        middle = np.median(own.low + own.high) / 2
        reach = max(np.quantile(spans, 0.99) / 3, 4 * step)
        still_low, still_high = NEVER, -NEVER
        toggles = ~moves[k] & (spans[k] > 0)  # a channel that is stuck, or padded with zeros, does not toggle
        if toggles.mean() > 0.002:
            still_low, still_high = own.low[toggles].min() - 2 * step, own.high[toggles].max() + 2 * step
        hum_power = max(
            min(max(25 * quiet, loud.max() / 100), loud[k] / 4),
            4 * np.quantile(own.line * (own.line_share > 0.4), 0.98),
        )
        limits.append(
            Limits(
                loud_power=max(loud[k], step**2),
                flat_span=max(1.5 * step, faintest / 8),
                still_low=still_low,
                still_high=still_high,
                rail_low=middle - reach,
                rail_high=middle + reach,
                hum_power=hum_power,
                notched_hum_power=max(loud[k], 9 * np.quantile(own.raw_line * (own.raw_line_share > 0.4), 0.98)),
                noise_power=25 * loud.max(),
                roughness=max(1.5, 1.3 * roughest[k], 1.3 * np.median(roughest)),
                isolation=isolation,
            )
        )
        if is_envelope:  # it carries no hum, and one muscle's may well rise alone
            limits[-1] = limits[-1]._replace(hum_power=NEVER, notched_hum_power=NEVER, isolation=NEVER, envelope=1)
            limits[-1] = _with_floor(limits[-1], own.low[~moves[k] & (own.low < own.low.min() + 2.5 * step)], step)
    return np.clip(limits, -NEVER, NEVER)


def _with_floor(limits: Limits, floors: Array, step: float) -> Limits:
    """An envelope may be still where it lay still at its lowest. At zero it has no power, unless it rested there."""
    if not len(floors):
        return limits
    low, high = min(limits.still_low, floors.min() - 2 * step), max(limits.still_high, floors.max() + 3 * step)
    if np.quantile(floors, 0.02) > step / 2:
        low = max(low, step / 2)
    return limits._replace(still_low=low, still_high=high)


def _quantile(values: Array, where: NDArray[np.bool_], share: float, default: float) -> float:
    return float(np.quantile(values[where], share)) if where.any() else default


def _widest(new: NDArray[np.float32], earlier: NDArray[np.float32]) -> NDArray[np.float32]:
    """The more tolerant of each limit. A channel that the new recordings do not show keeps its earlier ones."""
    is_lower_bound = [name in ("flat_span", "still_low", "rail_low") for name in Limits._fields]
    widest = np.where(is_lower_bound, np.minimum(new, earlier), np.maximum(new, earlier))
    return np.where(new[:, :1] == 0, earlier, np.where(earlier[:, :1] == 0, new, widest))
