"""A model's self-test: simulated input, and what each stage of the workstation's pipeline made of it."""

from __future__ import annotations

import binascii
import itertools
import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from edge_emg import _core
from edge_emg.lazy_numpy import NDArray, np
from edge_emg.pipeline.description import Description
from edge_emg.pipeline.plan import Plan
from edge_emg.segmenters.windows import Windows

Predict = Callable[[Sequence[float]], list[float]]  # for one row
_MAX_ROWS = 1024
_MAX_STREAM_VALUES = 1 << 20
_STREAM_S = 8  # of bursts or strides, which come about once a second


def example_rows(features: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each lies between two training rows, so that the file holds nobody's own."""
    picked = np.nan_to_num(features[np.linspace(0, len(features) - 1, 6).astype(int)])
    return 0.7 * picked[1:] + 0.3 * picked[:-1]


def make(
    plan: Plan, predict: Predict, describe: Callable[[], Description], level: float, example: NDArray[np.float32]
) -> dict[str, Any]:
    """`level` is the training data's typical RMS, and `example` some of its feature rows."""
    random = np.random.default_rng(0)
    shape = (_signal_rows(plan), len(plan.channels))
    counts = np.clip(np.round(30 * random.standard_normal(shape)), -127, 127).astype(np.int8)
    scale = (level or 1.0) / 30
    expected = np.array(_features(plan, counts.ravel() * scale))
    # Processors round differently, which can move a count or a median by a whole step. Noise far above rounding shows
    # which features sit on such an edge, and which streams have a segment that does.
    shaken = [_features(plan, (counts + 3e-3 * random.standard_normal(shape)).ravel() * scale) for _ in range(16)]
    tolerance = 2 * np.abs(np.array(shaken) - expected).max(axis=0) + 1e-3 * np.abs(expected)
    for seed in range(8):
        decisions = _decisions(describe(), 30 * scale, seed)
        if all(_decisions(describe(), 30 * scale, seed, shake) == decisions for shake in (1e-4, -1e-4)):
            break
    return {
        "signal": binascii.b2a_base64(counts.tobytes(), newline=False).decode(),
        "scale": scale,
        "features": expected.tolist(),
        "tolerance": tolerance.tolist(),
        "graph_input": example.tolist(),
        "graph_output": [predict(row) for row in example.tolist()],
        "likeness": _likeness(describe(), example.tolist()),
        "seed": seed,
        "decisions": decisions,
        "memory": _memory(describe(), 30 * scale, seed),
    }


def failure(plan: Plan, predict: Predict, describe: Callable[[], Description], test: dict[str, Any]) -> str | None:
    """What came out differently here, or None."""
    counts = array("b", binascii.a2b_base64(test["signal"]))
    if len(counts) != _signal_rows(plan) * len(plan.channels):
        return f"its segments have up to {plan.segmenter().longest} samples, which is not what it was trained on"
    found = _features(plan, [count * test["scale"] for count in counts])
    for column, (value, stored, tolerance) in enumerate(zip(found, test["features"], test["tolerance"], strict=True)):
        if not abs(value - stored) <= tolerance:
            return f"{plan.column_names[column]} is {value:g} instead of {stored:g}"
    description = describe()
    pairs = zip(map(predict, test["graph_input"]), test["graph_output"], strict=True)
    errors = sorted(_largest_error(ours, theirs, _spans(description)) for ours, theirs in pairs)
    # The median row, since a tie between two neighbours may fall the other way on another processor.
    error = errors[len(errors) // 2]
    if not error <= 0.01:
        what = "regressor's values, as shares of their range," if description.targets else "classifier's probabilities"
        return f"the {what} are off by {error:.2g}"
    if "decisions" not in test:  # format 1
        return None
    if not _close(_likeness(description, test["graph_input"]), test.get("likeness", []), 0.01, 0.01):
        return "the guard measures other distances"
    for ours, theirs in itertools.zip_longest(
        _decisions(description, 30 * test["scale"], test["seed"]), test["decisions"]
    ):
        if ours is None or theirs is None or ours[:2] != theirs[:2]:
            return "it cuts a test signal into other segments"
        if ours[2] != theirs[2] or not _close(ours[3:], theirs[3:]):
            return f"it decides otherwise on the segment that ends at sample {ours[1]}"
    if not _close(_memory(describe(), 30 * test["scale"], test["seed"]), test.get("memory", [])):
        return "its features have another memory of the past"
    return None


def _close(ours: list[float], theirs: list[float], margin: float = 1e-3, share: float = 0.0) -> bool:
    if len(ours) != len(theirs):
        return False
    return all(abs(a - b) <= margin + share * abs(b) for a, b in zip(ours, theirs, strict=True))


def _largest_error(ours: list[float], theirs: list[float], spans: list[float]) -> float:
    errors = [abs(a - b) / span for a, b, span in zip(ours, theirs, spans, strict=True)]
    return math.inf if math.isnan(sum(errors)) else max(errors)


def _spans(description: Description) -> list[float]:
    """What each output's errors are measured in: a target's range, or 1 for a probability."""
    spans = [max(high - low, 1e-3 * abs(high)) or 1.0 for low, high in description.ranges]
    return spans or [1.0] * len(description.labels)


def _signal_rows(plan: Plan) -> int:
    return min(plan.segmenter().longest, _MAX_ROWS)


def _features(plan: Plan, values: Iterable[float]) -> list[float]:
    """Those of the test's signal as one window. Its values are given row after row."""
    rows = _signal_rows(plan)
    pipeline = _core.Pipeline(Description(plan, Windows(rows, rows, None)))
    pipeline.push(memoryview(array("d", values)).cast("B").cast("d", (rows, len(plan.channels))))
    return list(pipeline.feature_buffer or ())


def _likeness(description: Description, rows: list[list[float]]) -> list[float]:
    """The guard's novelty, margin and gap of each row, as the first class."""
    if description.guard is None:
        return []
    return [value for row in rows for value in description.guard.classes.likeness(row, 0)]


def _decisions(description: Description, level: float, seed: int, shake: float = 0.0) -> list[list[Any]]:
    """Each one's start, end and label, and then its confidence and strength, or its values as shares of their range."""
    decisions, spans = _play(description, level, seed, shake)[1][:200], _spans(description)
    rows = []
    for d in decisions:
        numbers = [d.confidence, d.strength]
        if d.values:
            numbers = [value / span for value, span in zip(d.values.values(), spans, strict=True)]
        rows.append([d.start, d.sample, d.label, *(round(number, 4) for number in numbers)])
    return rows


def _memory(description: Description, level: float, seed: int) -> list[float]:
    """The last segment's mean for each time constant."""
    columns = {time_s: column for column, time_s in enumerate(description.memory_s) if time_s}
    features = _play(description, level, seed)[0].feature_buffer if columns else None
    return [] if features is None else [features[column] for column in columns.values()]


def _play(
    description: Description, level: float, seed: int, shake: float = 0.0
) -> tuple[_core.Pipeline, list[_core.Decision]]:
    """A stream, and its decisions on pulses of noise.

    The filter, segmenter, memory, vote and smoothing are the model's. A script stands in for the features and the
    graph, since on noise they would give one answer throughout, and no vote would show. The guard would withhold it.
    """
    segmenter, channels = description.segmenter, len(description.order)
    rows = segmenter.first + (2 * description.vote + 12) * segmenter.hop
    if not segmenter.every_hop:
        rows = max(rows, round(_STREAM_S * description.rate_hz))
    rows = min(rows, _MAX_STREAM_VALUES // channels)
    script, shares = itertools.cycle(_script(description)), itertools.cycle(_core.uniform(300, k) for k in range(11))

    def measure(_: object) -> tuple[list[float], float]:
        share = next(shares)
        return [share] * description.column_count, 2 * level * share

    description.measure, description.predict, description.guard = measure, lambda _: next(script), None
    stream = _core.Pipeline(description)
    signal = _core.noise_pulses(rows, channels, description.rate_hz, level, seed, shake)
    return stream, stream.push(signal) + stream.finish()


def _script(description: Description) -> Iterator[list[float]]:
    """Rows of probabilities, or of values of which some lie outside their range."""
    spans = _spans(description)
    for row in range(37):
        shares = [_core.uniform(200, row * len(spans) + k) for k in range(len(spans))]
        if description.targets:
            ends = zip(description.ranges, spans, shares, strict=True)
            yield [low + (1.4 * share - 0.2) * span for (low, _), span, share in ends]
        else:
            weights = [share ** min(2 * len(spans), 20) + 1e-9 for share in shares]
            total = sum(weights)
            yield [weight / total for weight in weights]
