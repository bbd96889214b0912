"""Finding mains hum: lines at 50 or 60 Hz and their harmonics that stand above the spectrum around them."""

from __future__ import annotations

from collections.abc import Iterable

from edge_emg.lazy_numpy import NDArray, np

_FRAMES = 16
_HARMONICS = 5
# A line must be this many times its surroundings. Chance alone rarely reaches half of it in a few seconds.
_PROMINENT = 6.0


def prominence(samples: NDArray[np.float64], rate_hz: float, mains_hz: float) -> NDArray[np.float64]:
    """For each channel, the power of the tallest mains line over that of its surroundings; 0 if it cannot be told."""
    length = min(round(rate_hz), len(samples))
    tallest = np.zeros(samples.shape[1])
    if length < rate_hz / 2:
        return tallest
    starts = np.linspace(0, len(samples) - length, min(_FRAMES, 2 * len(samples) // length - 1)).astype(int)
    frequencies = np.fft.rfftfreq(length, 1 / rate_hz)
    power = np.zeros((len(frequencies), samples.shape[1]))
    for start in starts:
        frame = samples[start : start + length]
        spectrum = np.abs(np.fft.rfft((frame - frame.mean(axis=0)) * np.hanning(length)[:, None], axis=0)) ** 2
        # Every frame weighs the same, or one contraction would hide the hum that fills the rest.
        power += np.nan_to_num(spectrum / np.maximum(spectrum.sum(axis=0), 1e-300))
    for line_hz in mains_hz * np.arange(1, _HARMONICS + 1):
        distance = np.abs(frequencies - line_hz) * length / rate_hz
        if line_hz + 2 < rate_hz / 2:
            around = power[(distance > 2.5) & (distance < 8.5)].mean(axis=0)
            # Few frames make a ragged spectrum, so they need a taller line.
            line = power[distance < 0.75].max(axis=0) / (1 + 2 / len(starts))
            tallest = np.maximum(tallest, line / np.maximum(around, 1e-12))
    return tallest


def detect(recordings: Iterable[NDArray[np.float64]], rate_hz: float) -> int | None:
    """50, 60, or None when fewer than a tenth of the recordings show either."""
    votes, total = {50: 0, 60: 0}, 0
    for samples in recordings:
        heights = {mains_hz: prominence(samples, rate_hz, mains_hz).max() for mains_hz in votes}
        tallest = max(heights, key=heights.__getitem__)
        votes[tallest] += heights[tallest] > _PROMINENT
        total += 1
    winner = max(votes, key=votes.__getitem__)
    return winner if votes[winner] > total / 10 else None
