"""A stored guard at work: the constants that the core takes, made without NumPy."""

import binascii
import math
import struct
from array import array
from collections.abc import Sequence
from functools import cached_property, partial
from operator import mul
from typing import Any

from edge_emg import _core
from edge_emg.guard.limits import stored_limits
from edge_emg.guard.messages import stream_event
from edge_emg.pipeline.description import Description
from edge_emg.pipeline.plan import Plan

_SOURCE_OF_FEATURE = dict.fromkeys(("logcov", "balance", "effort", "modulation"), _core.ALL_CHANNELS)
_SOURCE_OF_FEATURE["duration"] = _core.NO_CHANNEL
# Features that ignore the gain are chosen for a gain that differs, as it does tenfold between people.
_GAIN_FREE_LEEWAY = 10
# More novelty passes after a calibration, whose one contraction shows less of a class than training did, and for a
# regressor, whose movements are continuous.
_WIDER = 0.2
Vector = Sequence[float]


class AppliedGuard:
    def __init__(self, stored: dict[str, Any], plan: Plan) -> None:
        """`stored` is what `Guard.to_json` gave."""
        self._familiar, self._plan = stored["familiar"], plan
        self._limits = stored_limits(stored["electrodes"], len(plan.channels))
        self._margin = float(self._familiar["margin"])

    @cached_property
    def _classes(self) -> _core.ClassConstants:
        """All streams share them."""
        sources = [_SOURCE_OF_FEATURE.get(column.feature, column.channel) for column in self._plan.columns]
        return _core.ClassConstants(sources=sources, **class_tables(self._familiar))

    def add_to(self, description: Description, rest: int | None, caution: float) -> None:
        """Have the stream that `description` makes apply this guard."""
        familiar, segmenter = self._familiar, description.segmenter
        leeway = _GAIN_FREE_LEEWAY if all(slope == 0 for slope in familiar["gain_slopes"]) else 1
        description.guard = _core.GuardConstants(
            self._classes,
            [self._limits[channel] for channel in description.channels],
            familiar["spread"] + (_WIDER if familiar["calibrated"] or description.targets else 0),
            (familiar["quietest"], familiar["loudest"], familiar["resting"], leeway),
            -1 if rest is None else rest,
            segmenter.hop / description.rate_hz if segmenter.fixed else 0,
            caution,
        )
        description.guard_event = partial(
            stream_event, self._plan.channels, rest is not None or bool(description.targets), not description.targets
        )

    def wait_s(self, description: Description) -> float:
        """How much later than from the classifier alone a typical movement gets its command, out of rest.

        A window is unfamiliar until the movement fills it, whereas the classifier turns at about half. Then the
        evidence must add up, as fast as it did in training's held-out repetitions.
        """
        if description.guard is None or not description.segmenter.fixed or description.targets:
            return 0.0
        half_window_s = description.segmenter.longest / description.rate_hz / 2
        return half_window_s + description.guard.latch_wait_s(self._margin)


def guard_rank(columns: int) -> int:
    """How many of the leading components the guard applies."""
    return min(_core.GUARD_RANK, columns // 2)


def decoded(text: str, code: str) -> Vector:
    """Little-endian numbers in base64. `code` is as for `struct`."""
    data = binascii.a2b_base64(text)
    return struct.unpack(f"<{len(data) // struct.calcsize(code)}{code}", data)


def class_tables(familiar: dict[str, Any]) -> dict[str, Any]:
    """The fields of an emg_class_description but its sources, from what `Familiar.to_json` gave."""
    statistics = familiar["calibrated"] or familiar["trained"]
    deviations, means = decoded(statistics["deviations"], "f"), decoded(statistics["means"], "f")
    columns, shrinkage = len(deviations), statistics["shrinkage"]
    components = decoded(statistics["components"], "e")[: guard_rank(columns) * columns]
    centre, gains, centred_means, loadings = [], [], [], []
    for k, deviation in enumerate(deviations):  # as in `ClassStatistics.factors`
        shared = [math.sqrt(1 - shrinkage) * value for value in components[k::columns]]
        own = math.sqrt(max(1 - _dot(shared, shared), shrinkage))
        gains.append(1 / deviation / own if deviation > 0 else 0.0)
        loadings.append([value / own if deviation > 0 else 0.0 for value in shared])
        loadings[k] += [0.0] * (_core.GUARD_RANK - len(shared))
        centre.append(array("f", [sum(means[k::columns]) / (len(means) // columns)])[0])  # rounded as the core has it
        centred_means += [(mean - centre[k]) * gains[k] for mean in means[k::columns]]
    shapes = [slope is not None for slope in familiar["gain_slopes"]]
    slopes = [0.0 if s is None else s * gain for s, gain in zip(familiar["gain_slopes"], gains, strict=True)]
    used = [row if shape else [0.0] * len(row) for row, shape in zip(loadings, shapes, strict=True)]
    solved = _solved(slopes, list(zip(*used, strict=True))) if any(slopes) else slopes
    precision = _dot(solved, slopes)
    return {
        "centre": centre,
        "gains": gains,
        "means": centred_means,
        "loadings": [value for row in loadings for value in row],
        "typical": [value for pair in familiar["typical"] for value in pair],
        "shapes": shapes,
        "gain_weights": [value / precision if precision > 0 else 0.0 for value in solved],
        "gain_precision": precision,
    }


def _solved(row: Vector, loadings: list[Vector]) -> Vector:
    """The row times the inverse of I + loadings.T @ loadings, a loading at a time (Sherman and Morrison 1950)."""
    rows = [*loadings, row]
    for loading in loadings:
        first = rows.pop(0)
        divisor = 1 + _dot(loading, first)
        for k, other in enumerate(rows):
            share = _dot(loading, other) / divisor
            rows[k] = [a - share * b for a, b in zip(other, first, strict=True)]
    return rows[0]


def _dot(first: Vector, second: Vector) -> float:
    return sum(map(mul, first, second))
