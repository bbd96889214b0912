"""The JSON in a model's metadata: all that a stream needs beside the graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from edge_emg import __version__
from edge_emg.dsp.rest import quiet_rms, rest_class
from edge_emg.errors import EdgeEmgError
from edge_emg.lazy_numpy import NDArray, np
from edge_emg.model.heads import Target
from edge_emg.pipeline.plan import Plan
from edge_emg.recipes import recipe


def of_plan(plan: Plan) -> dict[str, Any]:
    if plan.recipe.filter.zero_phase:
        raise EdgeEmgError(
            "a model cannot use zero_phase, which needs samples from the future. "
            "Keep it for `evaluate`, and train with --set filter.zero_phase=false."
        )
    distinct, which = np.unique(plan.sections, axis=0, return_inverse=True)
    return {
        "written_by": __version__,
        "recipe": plan.recipe.to_table(),
        "rate_hz": plan.rate_hz,
        "channels": plan.channels,
        "units": plan.units,
        "order": plan.order,
        "filters": distinct.tolist(),
        "filter_of_channel": which.ravel().tolist(),
        "keep": plan.keep,
    }


def plan_from(document: dict[str, Any], where: str) -> Plan:
    cascades = [document["filters"][k] for k in document["filter_of_channel"]]
    channels, order = tuple(document["channels"]), tuple(document.get("order") or ()) or None
    if order and sorted(order) != list(range(len(channels))):
        raise EdgeEmgError(f"{where} is damaged: its order of channels is {list(order)}. Calibrate it again.")
    table = document["recipe"]
    if table["segment"].get("kind") == "burst":
        # One that was trained before there was a choice must go on cutting its bursts as it learned them.
        table = table | {"segment": {"onset": "common"} | table["segment"]}
    stored = recipe.from_table(table, where)
    plan = Plan(stored, document["rate_hz"], channels, tuple(document["units"]), cascades, order=order)
    return plan.keeping(document["keep"])


def of_classes(
    plan: Plan, labels: Sequence[str], classes: NDArray[np.integer[Any]], levels: NDArray[np.float32]
) -> dict[str, Any]:
    """The labels, the one of rest, the level of strength 0, and for each class that of strength 1."""
    labels = list(map(str, labels))
    # Other segments than plain windows hold only activity, however weak.
    rest = rest_class(labels, classes, levels, by_level=plan.segmenter().every_hop)
    full = [float(np.percentile(levels[classes == k], 95)) for k in np.unique(classes)]
    zero = 0.0
    if rest is not None:
        zero = min(quiet_rms(levels) or 0.0, float(np.median(levels[classes == rest])))
        full[rest] = max(full)  # rest spans only noise, which must not be stretched to full strength
    return {
        "labels": labels,
        "rest_label": None if rest is None else labels[rest],
        "strength": {"rest": zero, "full": full},
    }


def of_targets(targets: Sequence[Target], levels: NDArray[np.float32]) -> dict[str, Any]:
    """The targets, and the level of a strong contraction."""
    plain = [Target(str(name), str(unit), float(low), float(high)) for name, unit, low, high in targets]
    return {"targets": [target._asdict() for target in plain], "strongest": float(np.percentile(levels, 95))}
