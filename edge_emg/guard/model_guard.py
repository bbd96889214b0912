"""A model's guard: what it learns and stores. `applied` hands that to the core."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_emg.guard.class_statistics import Floats, Integers
from edge_emg.guard.clusters import familiar_clusters
from edge_emg.guard.electrodes import Electrodes
from edge_emg.guard.familiar import PROBE_GAINS, Familiar
from edge_emg.pipeline.plan import Plan


@dataclass(frozen=True)
class Guard:
    familiar: Familiar
    electrodes: Electrodes

    @classmethod
    def of_classifier(
        cls,
        plan: Plan,
        features: Floats,
        classes: Integers,
        groups: Integers | None,
        levels: Floats,
        rest: int | None,
        electrodes: Electrodes,
    ) -> "Guard":
        groups, probes = np.zeros_like(classes) if groups is None else groups, _gain_probes(plan, levels)
        return cls(Familiar.fit(features, classes, groups, levels, rest, probes), electrodes)

    @classmethod
    def of_regressor(
        cls, plan: Plan, features: Floats, groups: Integers | None, levels: Floats, electrodes: Electrodes
    ) -> "Guard":
        """It judges the present alone, so a fault shows at once, and a long hold is as familiar as a short one."""
        remembered = np.array([column.memory_ms > 0 for column in plan.columns])
        if not remembered.all():
            features = np.where(remembered, 0, features)  # a constant column is ignored
        return cls(familiar_clusters(features, groups, levels, _gain_probes(plan, levels)), electrodes)

    def to_json(self) -> dict[str, Any]:
        return {"familiar": self.familiar.to_json(), "electrodes": self.electrodes.to_json()}

    @classmethod
    def from_json(cls, stored: dict[str, Any], channels: int) -> "Guard":
        return cls(Familiar.from_json(stored["familiar"]), Electrodes.from_json(stored["electrodes"], channels))


def _gain_probes(plan: Plan, levels: Floats) -> Floats:
    """The features of one noise of the median of these RMS, at each of PROBE_GAINS."""
    rows = min(plan.segmenter().longest, 1024)
    noise = np.random.default_rng(0).normal(0, float(np.median(levels)) or 1, (rows, len(plan.measured)))
    return np.array([plan.features(rows, fixed=True)(noise * gain)[0] for gain in PROBE_GAINS], np.float64)
