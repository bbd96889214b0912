"""A regression's targets: channels that are taken out of a recording before anything treats it as EMG."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_emg import _core
from edge_emg.channel_choice import choose
from edge_emg.errors import EdgeEmgError
from edge_emg.readers.column_roles import LABEL
from edge_emg.readers.naming import words
from edge_emg.recording import Channel, Recording, lead_of
from edge_emg.text import listing
from edge_emg.units import factor

# A slow sensor in a fast table leaves most of its cells empty. Only a longer pause than both of these is a gap.
_BRIDGED_STEPS, _BRIDGED_S = 2.5, 0.05


class Wanted(NamedTuple):
    """The targets as --predict gives them, or a model's names with the positions (from 1) that they had in training."""

    channels: str | tuple[str | int, ...]
    positions: tuple[int, ...] = ()


class Separated(NamedTuple):
    """`channels` chooses from `recording`, which holds no target. `positions` has all of the file's names."""

    recording: Recording
    channels: str | None
    targets: list[Channel]
    positions: dict[str, int]


def separate(recording: Recording, wanted: Wanted, channels: str | None) -> Separated:
    """Take the targets out of a recording, and out of a choice of its channels."""
    names, path = [channel.name for channel in recording.channels], recording.path
    try:
        taken, notes = _find(names, wanted, path)
    except EdgeEmgError:
        if not (steps := _label_channel(recording, wanted)):
            raise
        names, recording = [*names, steps.name], replace(recording, channels=[*recording.channels, steps])
        taken, notes = _find(names, wanted, path)
    if len(taken) > _core.MAX_TARGETS:
        raise EdgeEmgError(f"{path}: --predict names {len(taken)} channels; the limit is {_core.MAX_TARGETS}.")
    others = [index for index in range(len(names)) if index not in taken]
    chosen = [index for index in (choose(names, channels, path) if channels else others) if index not in taken]
    if not chosen:
        raise EdgeEmgError(
            f"{path}: no channel is left to predict {listing([names[index] for index in taken])} from. "
            "Name only the targets with --predict, and the EMG with --channels."
        )
    return Separated(
        replace(recording, channels=[recording.channels[i] for i in others], warnings=recording.warnings + notes),
        ",".join(str(others.index(index) + 1) for index in chosen) if channels else None,
        [recording.channels[index] for index in taken],
        {name: position for position, name in enumerate(names, 1)},
    )


def _label_channel(recording: Recording, wanted: Wanted) -> Channel | None:
    """A target that moves in steps may have been read as the label column. This is that column, if it holds numbers."""
    try:
        levels = [float(run.label or "nan") for run in recording.label_runs]
    except ValueError:
        return None
    if not levels:
        return None
    samples = np.full(recording.label_runs[-1].end, np.nan)
    for run, level in zip(recording.label_runs, levels, strict=True):
        samples[run.start : run.end] = level
    items = re.split("[,;]", wanted.channels) if isinstance(wanted.channels, str) else map(str, wanted.channels)
    name = next((item.strip() for item in items if LABEL.fullmatch(words(item))), "target")
    return Channel(name, samples, recording.channels[lead_of(recording.channels)].rate_hz, emg=False)


def _find(names: Sequence[str], wanted: Wanted, path: str) -> tuple[list[int], list[str]]:
    if not wanted.positions:
        return choose(names, wanted.channels, path), []
    known, needed = [name.casefold() for name in names], [str(name) for name in wanted.channels]
    missing = [name for name in needed if name.casefold() not in known]
    if not missing:
        return [known.index(name.casefold()) for name in needed], []
    if len(missing) < len(needed) or max(wanted.positions) > len(names):
        raise EdgeEmgError(
            f"{path} lacks {listing(missing)}, which the model predicts. Name the true values' channels with --predict."
        )
    taken = [position - 1 for position in wanted.positions]
    return taken, [f"matched targets by position: {listing([names[i] for i in taken])} taken as {listing(needed)}"]


def values_at(target: Channel, rate_hz: float, unit: str, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """A target in `unit`, on straight lines between its samples. NaN in its gaps and beyond its ends."""
    scale = factor(target.unit, unit)
    if scale is None:
        raise EdgeEmgError(
            f"the target {target.name!r} is in {target.unit}, which cannot be converted to {unit}. "
            "Use recordings that have it in one unit."
        )
    known = np.flatnonzero(np.abs(target.samples) <= _core.MAX_SAMPLE)
    if len(known) < 2:
        return np.full(len(times_s), np.nan)
    rows, steps = np.round(times_s * rate_hz, 6), np.diff(known)
    before = np.clip(np.searchsorted(known, rows, "right") - 1, 0, len(steps) - 1)
    bridged = steps[before] <= max(_BRIDGED_STEPS * np.median(steps), _BRIDGED_S * rate_hz)
    values = np.interp(rows, known, target.samples[known], left=np.nan, right=np.nan)
    return np.where(bridged | (rows == known[before]), scale * values, np.nan)
