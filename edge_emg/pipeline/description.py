"""What the core is told of a plan: `emg_description` in edge_emg.h, and Python for the stages that the core lacks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from edge_emg import _core
from edge_emg.features.vector import Features
from edge_emg.lazy_numpy import ArrayLike, NDArray, np
from edge_emg.pipeline.plan import Plan
from edge_emg.segmenters.segmenter import MAX_GAP_MS, Segmenter, Span


class Description:
    """As made, it ends at the features. A model then fills in the rest, from `labels` on."""

    labels: Sequence[str] = ()
    stages: _core.Stages | None = None
    predict: Callable[[Sequence[float]], ArrayLike] | None = None  # in place of `stages`
    vote = 1
    min_confidence = rest_level = 0.0
    full_levels: Sequence[float] = ()
    targets: Sequence[str] = ()  # a regressor's, in place of `labels`
    ranges: Sequence[tuple[float, float]] = ()
    smooth_s = 0.0
    guard: _core.GuardConstants | None = None
    guard_event: Callable[[int, int, int, int, float], _core.StreamEvent]  # from the fields of an emg_stream_event

    def __init__(self, plan: Plan, segmenter: Segmenter | None = None) -> None:
        # The core wants the measured channels first, and segmenters want the plan's order.
        self.channels = channels = [*plan.measured, *(i for i in range(len(plan.channels)) if i not in plan.measured)]
        self._plan_order = sorted(range(len(channels)), key=channels.__getitem__)
        self.order = [plan.sources[i] for i in channels]
        self.measured, self.rate_hz = len(plan.measured), plan.rate_hz
        self.max_gap = round(MAX_GAP_MS * plan.rate_hz / 1000)
        self.sections = [plan.cascades[i] for i in channels]
        self.segmenter = segmenter or plan.segmenter()

        self._features = features = plan.features(self.segmenter.longest, self.segmenter.fixed)
        self.column_count, self.columns = len(plan.columns), features.core_columns
        self.memory_s = [column.memory_ms / 1000 for column in plan.columns]
        self.ar_order, self.thresholds = plan.recipe.features.ar_order, plan.recipe.features.thresholds
        self.measure: Callable[[bytearray], tuple[ArrayLike, float]] | None
        self.measure = None if features.all_compiled else partial(_measure, features, len(channels), self.measured)

    def cut(self, data: bytearray, end: int, last: bool) -> list[Span]:
        rows = _rows(data, len(self.channels)).take(self._plan_order, axis=1)
        return (self.segmenter.finish if last else self.segmenter.push)(rows, end)

    def restart(self) -> None:
        self.segmenter.restart()
        self._features.restart()


def _measure(features: Features, channels: int, measured: int, data: bytearray) -> tuple[ArrayLike, float]:
    """No method, since a description that held one of its own would wait for the garbage collector."""
    return features(_rows(data, channels)[:, :measured])


def _rows(data: bytearray, channels: int) -> NDArray[np.float64]:
    return np.frombuffer(data).reshape(-1, channels)
