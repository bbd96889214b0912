"""What an export's self-test plays, and what must come of it. c/self_test.c makes the same signal."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge_emg import _core
from edge_emg.model import Model
from edge_emg.pipeline.description import Description

_MULTIPLIER = 1664525
_NOISE_RMS = 32768 / 3**0.5
_QUIET_SHARE = 0.03
# A target rounds otherwise, and may keep its history in fewer bits. Noise well above that error shows how far a number
# may move: a test that a sound build could fail would keep a board from starting.
_SHAKE_BY_PACKED_BITS = {0: 3e-3, 16: 0.02, 10: 0.01, 6: 0.1}
_SHAKES, _MARGIN = 8, 4


@dataclass(frozen=True)
class KnownAnswer:
    """The fields of an emg_known_answer."""

    seed: int
    loud_from: int
    loud_to: int
    rows: int
    quiet: float
    loud: float
    end: int = 0
    bounds: tuple[tuple[int, float, float], ...] = ()

    def signal(self, channels: int) -> NDArray[np.float64]:
        random = np.multiply.accumulate(np.full(self.rows * channels, _MULTIPLIER, np.uint32), dtype=np.uint32)
        noise = (random * np.uint32(self.seed) >> 16).reshape(self.rows, channels) - 32768.0
        at = np.arange(self.rows)[:, None]
        return noise * np.where((self.loud_from <= at) & (at < self.loud_to), self.loud, self.quiet)


def known_answer(model: Model, description: Description, packed_bits: int) -> KnownAnswer:
    """For the first signal whose first segment stays in place when it is shaken."""
    loud_from, loud_to, rows = _pulse(description)
    shake, level = _SHAKE_BY_PACKED_BITS[packed_bits], (model.head.strongest or 1.0) / _NOISE_RMS
    for seed in range(1, 64, 2):
        loud = level * (1, 4, 16, 0.25)[seed // 2 % 4]  # a detector's fixed thresholds may need another level
        answer = KnownAnswer(seed, loud_from, loud_to, rows, _QUIET_SHARE * loud, loud)
        signal = answer.signal(len(model.channels))
        end, expected = _first_measured(model, description, signal)
        if not end:
            continue
        shakes = (np.random.default_rng(k).normal(0, shake, signal.shape) for k in range(_SHAKES))
        shaken = [_first_measured(model, description, signal * (1 + way * s)) for s in shakes for way in (1, -1)]
        if all(other == end for other, _ in shaken):
            room = _MARGIN * np.abs([numbers - expected for _, numbers in shaken]).max(axis=0) + 0.01 * np.abs(expected)
            room[len(model.plan.columns) :] += [0.02 * (t.high - t.low) for t in model.targets] or 0.02
            places = [place for place in _places(model) if np.isfinite(room[place])]
            bounds = [(k, float(expected[k] - room[k]), float(expected[k] + room[k])) for k in places]
            return replace(answer, end=end, bounds=tuple(bounds))
    return KnownAnswer(1, 0, 0, 0, 0.0, 0.0)  # the checksum alone


def _pulse(description: Description) -> tuple[int, int, int]:
    """Its first row, its end, and the signal's."""
    segmenter, second = description.segmenter, round(description.rate_hz)
    if segmenter.detector is None:
        return 0, segmenter.longest, segmenter.longest
    if segmenter.fixed:
        length = segmenter.longest + segmenter.hop + second
    else:
        shortest = int(segmenter.detector["shortest"] * segmenter.detector["frame_rows"])
        length = min(shortest + second // 2, (shortest + segmenter.longest) // 2)
    return second, second + length, second + length + segmenter.history + 2 * second


def _first_measured(
    model: Model, description: Description, signal: NDArray[np.float64]
) -> tuple[int, NDArray[np.float64]]:
    """Its end, or 0 for none; and its features, followed by the outputs."""
    stream = _core.Pipeline(description)
    while stream.samples < len(signal):
        decisions = stream.push(signal[stream.samples :][: stream.rows_to_tick])
        if (features := stream.features) is not None:
            outputs = decisions[0].probabilities or model.predict([features])[0]
            return decisions[0].sample, np.concatenate([features, outputs], dtype=np.float64)
    return 0, np.empty(0)


def _places(model: Model) -> list[int]:
    """One column of each feature, and every output."""
    columns = model.plan.columns
    last = {(column.feature, column.log): place for place, column in enumerate(columns)}
    return [*last.values(), *range(len(columns), len(columns) + model.head.outputs)]
