"""A recipe's filter: its settings, its design for a rate, and running it live or with zero phase."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from edge_emg import _core
from edge_emg.dsp.butterworth import MAX_ORDER, Sections, butterworth
from edge_emg.errors import EdgeEmgError
from edge_emg.lazy_numpy import ArrayLike, NDArray, np
from edge_emg.settings import check_ranges, within

__all__ = ["Filter", "FilterSettings", "butterworth", "design", "zero_phase"]

# Where an upper edge at or past Nyquist is moved to, as a share of the rate.
_LOWERED_EDGE = 0.475


@dataclass(frozen=True)
class FilterSettings:
    """A recipe's [filter] table."""

    bandpass_hz: tuple[float, float] | None = None
    highpass_hz: float | None = within(None, 0.01, 25_000)
    lowpass_hz: float | None = within(None, 0.01, 25_000)
    bandstop_hz: tuple[float, float] | None = None
    order: int = within(4, 1, MAX_ORDER)
    mains_hz: Literal["auto", 50, 60, 0] | None = None
    mains_harmonics: int = within(5, 1, 40)
    notch_order: int = within(1, 1, 8)
    notch_half_width_hz: float = within(2.0, 0.1, 20)
    zero_phase: bool = False

    def __post_init__(self) -> None:
        check_ranges(self)
        for name in ("bandpass_hz", "bandstop_hz"):
            band = getattr(self, name)
            if band and not 0.01 <= band[0] < band[1]:
                raise EdgeEmgError(f"{name} must be [low, high] with 0.01 <= low < high, not {list(band)}.")


def design(settings: FilterSettings, rate_hz: float) -> tuple[Sections, list[str]]:
    """The sections for a rate, and notes on what had to change to fit it. Mains left at "auto" gets no notch."""
    parts, notes = [np.empty((0, 6))], []

    def fitted(edge_hz: float) -> float:
        if edge_hz < rate_hz / 2:
            return edge_hz
        lowered = _LOWERED_EDGE * rate_hz
        notes.append(f"the filter's upper edge is lowered from {edge_hz:g} to {lowered:g} Hz to fit {rate_hz:g} Hz")
        return lowered

    if settings.highpass_hz:
        parts.append(butterworth("highpass", settings.order, settings.highpass_hz, rate_hz))
    if settings.bandpass_hz:
        low, high = settings.bandpass_hz
        parts.append(butterworth("bandpass", settings.order, (low, fitted(high)), rate_hz))
    if settings.lowpass_hz:
        parts.append(butterworth("lowpass", settings.order, fitted(settings.lowpass_hz), rate_hz))
    if settings.bandstop_hz:
        parts.append(butterworth("bandstop", settings.order, settings.bandstop_hz, rate_hz))
    if settings.mains_hz and settings.mains_hz != "auto":
        half = settings.notch_half_width_hz
        for centre in range(
            int(settings.mains_hz), int(settings.mains_hz) * settings.mains_harmonics + 1, int(settings.mains_hz)
        ):
            if centre + half >= rate_hz / 2:
                notes.append(f"the notches from {centre} Hz up are dropped to fit {rate_hz:g} Hz")
                break
            parts.append(butterworth("bandstop", settings.notch_order, (centre - half, centre + half), rate_hz))
    return np.concatenate(parts), notes


class Filter:
    """A causal cascade that keeps its state between blocks, and starts as if its first sample had always been there.

    `sections` is SciPy's sections x 6, or one such array for each channel. A NaN is replaced by its channel's last
    valid sample, and counted in `invalid_samples`.

    >>> highpass = Filter(butterworth("highpass", 2, 20, 1000), channels=1)
    >>> highpass.process([[512], [512], [513]]).round(2).ravel().tolist()
    [0.0, 0.0, 0.91]
    """

    def __init__(self, sections: ArrayLike, channels: int) -> None:
        sos = np.asarray(sections, float)
        if sos.ndim not in (2, 3) or (sos.ndim == 3 and len(sos) != channels):
            raise EdgeEmgError(f"sections must have shape (n, 6) or ({channels}, n, 6), not {sos.shape}.")
        self._filter = _core.Filter(np.broadcast_to(sos, (channels, *sos.shape[-2:])).tolist())

    @property
    def invalid_samples(self) -> int:
        return self._filter.invalid_samples

    def process(self, samples: ArrayLike) -> NDArray[np.float64]:
        """Filter the next rows x channels."""
        return self._filter.process(samples)

    def restart(self) -> None:
        self._filter.restart()


def zero_phase(sections: ArrayLike, samples: ArrayLike) -> NDArray[np.float64]:
    """Filter rows x channels forwards and backwards, padded as scipy.signal.sosfiltfilt pads. For offline use.

    `sections` is as for `Filter`. Returns an array of the samples' shape.

    >>> step = np.repeat([0.0, 1.0], 100)
    >>> zero_phase(butterworth("lowpass", 2, 50, 1000), step)[98:102].round(2).tolist()
    [0.34, 0.45, 0.55, 0.66]
    """
    sos, given = np.asarray(sections, float), np.asarray(samples, float)
    if not given.size:
        return given
    rows = given.reshape(len(given), -1)
    first_order = min(np.sum(sos[..., 2] == 0, axis=-1).min(), np.sum(sos[..., 5] == 0, axis=-1).min())
    pad = min(3 * (2 * sos.shape[-2] + 1 - int(first_order)), len(rows) - 1)
    padded = np.pad(rows, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
    for _ in range(2):
        padded = Filter(sos, rows.shape[1]).process(padded)[::-1]
    return padded[pad : pad + len(rows)].reshape(given.shape)
