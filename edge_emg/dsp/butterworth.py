"""Butterworth design in NumPy alone, so that a board can design a filter too. The response is scipy.signal.butter's."""

from __future__ import annotations

from typing import Literal, TypeAlias

from edge_emg.errors import EdgeEmgError
from edge_emg.lazy_numpy import ArrayLike, NDArray, np

Sections: TypeAlias = "NDArray[np.float64]"
Kind = Literal["lowpass", "highpass", "bandpass", "bandstop"]
MAX_ORDER = 16


def butterworth(kind: Kind, order: int, edges_hz: ArrayLike, rate_hz: float) -> Sections:
    """Sections in SciPy's layout. A band's order counts as SciPy's does: twice as many poles.

    `edges_hz` is one frequency for "lowpass" and "highpass", and two for "bandpass" and "bandstop".

    >>> butterworth("bandpass", 4, (20, 450), 1000).shape
    (4, 6)
    """
    edges = np.atleast_1d(np.asarray(edges_hz, float))
    shown = " to ".join(f"{edge:g}" for edge in edges)
    if kind not in ("lowpass", "highpass", "bandpass", "bandstop"):
        raise EdgeEmgError(f"a filter is a lowpass, highpass, bandpass or bandstop, not {kind!r}.")
    if not 1 <= order <= MAX_ORDER:
        raise EdgeEmgError(f"a filter's order must be between 1 and {MAX_ORDER}, not {order}.")
    if len(edges) != (2 if kind.startswith("band") else 1) or not np.all(np.diff([0, *edges, rate_hz / 2]) > 0):
        raise EdgeEmgError(
            f"a {kind} of {shown} Hz does not fit a rate of {rate_hz:g} Hz: "
            f"its edges must rise, and lie between 0 and {rate_hz / 2:g} Hz."
        )
    warped = np.tan(np.pi * edges / rate_hz)
    # The prototype's poles in the upper half plane; an odd order adds the real one at -1.
    upper = np.exp(1j * np.pi * (0.5 + (2 * np.arange(order // 2) + 1) / (2 * order)))
    if len(edges) == 1:
        cutoff = float(warped[0])
        rows = [_bilinear([0, 0, cutoff**2] if kind == "lowpass" else [1, 0, 0], _pair(p * cutoff)) for p in upper]
        if order % 2:
            b = [cutoff, cutoff] if kind == "lowpass" else [1, -1]
            rows.append(np.array([*b, 0, 1 + cutoff, cutoff - 1, 0]) / (1 + cutoff))
        return np.array(rows[::-1])
    width, centre_squared = float(warped[1] - warped[0]), float(warped[0] * warped[1])
    halves = upper * width / 2
    split = np.sqrt(halves**2 - centre_squared)
    denominators = [_pair(pole) for both in zip(halves + split, halves - split, strict=True) for pole in both]
    denominators += [[1, width, centre_squared]] * (order % 2)
    numerator = [0, width, 0] if kind == "bandpass" else [1, 0, centre_squared]
    return np.array([_bilinear(numerator, denominator) for denominator in denominators[::-1]])


def _pair(pole: complex) -> list[float]:
    return [1, -2 * pole.real, abs(pole) ** 2]


def _bilinear(numerator: ArrayLike, denominator: ArrayLike) -> NDArray[np.float64]:
    """One section from two quadratics in s = (z - 1) / (z + 1)."""
    powers_of_s = np.array([[1.0, -2, 1], [1, 0, -1], [1, 2, 1]])
    b, a = np.dot(numerator, powers_of_s), np.dot(denominator, powers_of_s)
    return np.concatenate([b, a]) / a[0]
