"""Whether a port or a file fits a model, and the columns and scales that make it fit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from edge_emg._link import RowBuffer, picked
from edge_emg.channel_choice import choose, matching_order, unit_scales
from edge_emg.errors import EdgeEmgError
from edge_emg.lazy_numpy import NDArray, np
from edge_emg.link import Link, LinkInfo
from edge_emg.model import Model
from edge_emg.numbering import are_numbered
from edge_emg.text import listing

if TYPE_CHECKING:
    from edge_emg.recording import Signal

# A timer rarely divides to a round rate; a vendor's figure is rougher, and one read off arrival times rougher still.
_TOLERANCES = {"stated": 0.005, "given": 0.005, "nominal": 0.025, "estimated": 0.05}


class Fit(NamedTuple):
    """Call it on the source's rows x channels to get the model's."""

    columns: list[int]  # none, like `scales`, when there is nothing to do
    scales: list[float]
    warnings: list[str]

    def __call__(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.of_block(np.asarray(samples, float))) if self.columns else samples

    def of_block(self, rows: NDArray[np.float64] | RowBuffer) -> RowBuffer:
        return picked(rows, self.columns, self.scales)


def highest_position(channels: str | None) -> int | None:
    """How many channels a board must send for a --channels list; a SpikerShield has to be told."""
    return max(map(int, re.findall(r"[0-9]{1,3}", channels or "")), default=None)


def fit_link(model: Model, link: Link, channels: str | None = None) -> Fit:
    return _fit(model, link.info, link.port, channels, False, link.info.rate_source)


def beside_targets(model: Model, names: Sequence[str]) -> str | None:
    """The --channels list of a regressor's EMG, if these are the channels of its training, targets and all.

    They are known by name. Where the source only numbers them, their count must fit, and positions serve.
    """
    if not model.targets:
        return None
    if {*model.channels, *(target.name for target in model.targets)} <= set(names):
        return ",".join(str(names.index(name) + 1) for name in model.channels)
    positions = model.info.get("positions", {})
    emg, targets = positions.get("channels", []), positions.get("targets", [])
    if are_numbered(names) and len(emg) == len(model.channels) and len(names) == max([*emg, *targets]):
        return ",".join(map(str, emg))
    return None


def fit(
    model: Model, source: Signal, channels: str | None = None, *, chosen: bool = False, rate_source: str = "stated"
) -> Fit:
    """Raises if the source does not fit. `channels` picks among its channels; `chosen` says that the user has."""
    return _fit(model, source, source.source or "the source", channels, chosen, rate_source)


def _fit(
    model: Model, source: Signal | LinkInfo, where: str, channels: str | None, chosen: bool, rate_source: str
) -> Fit:
    warnings = []
    if not math.isclose(source.rate_hz, model.rate_hz, rel_tol=_TOLERANCES[rate_source]):
        has = "measures" if rate_source == "estimated" else "is sampled at"
        raise EdgeEmgError(
            f"{where} {has} {source.rate_hz:.7g} Hz, but the model was trained at {model.rate_hz:.7g} Hz. "
            "Sample at the model's rate, or train on recordings from this source."
        )
    if not math.isclose(source.rate_hz, model.rate_hz, rel_tol=1e-4):
        warnings.append(f"took the {source.rate_hz:.7g} Hz of {where} for the model's {model.rate_hz:.7g} Hz")
    if channels is None and not chosen:
        channels = beside_targets(model, source.names)
    taken = range(len(source.names)) if channels is None else choose(source.names, channels, where)
    names, wanted = [source.names[k] for k in taken], len(model.channels)
    # Numbers say nothing of the muscle, so ch1 and ch2 of a wider board are not taken for the model's.
    if len(names) < wanted or (len(names) > wanted and are_numbered(model.channels)):
        raise EdgeEmgError(
            f"{where} has {len(names)} channel(s) ({listing(names)}), but the model takes {wanted} "
            f"({listing(model.channels)}). "
            + (f"Choose {wanted} with --channels." if len(names) > wanted else "Use a source with as many, or retrain.")
        )
    columns = [taken[k] for k in matching_order(names, model.channels, where, warnings, chosen or channels is not None)]
    scales = unit_scales([(source.names[k], source.units[k]) for k in columns], model.units, where, warnings)
    if columns == list(range(len(source.names))) and set(scales) == {1}:
        columns, scales = [], []
    return Fit(columns, scales, list(dict.fromkeys(warnings)))
