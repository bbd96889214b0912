"""The MATLAB exports of LabChart and Noraxon, whose layouts cannot be told from their arrays' names and shapes."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from edge_emg.errors import EdgeEmgError
from edge_emg.readers import timing
from edge_emg.readers.blocks import join_blocks
from edge_emg.readers.damage import check_unpacked, damaged
from edge_emg.readers.naming import Likeness, mark_emg, tidy
from edge_emg.readers.parts import Candidate, PartChoice
from edge_emg.readers.request import ReadRequest
from edge_emg.recording import Channel, Event, LabelRun, Recording, lead_of
from edge_emg.text import quantity

_LABCHART = "LabChart MATLAB"
_Tree = Mapping[str, Any]
_Blocks = list[Callable[[], Recording]]


def read_export(path: str, tree: _Tree, request: ReadRequest) -> Recording | None:
    """None for a file in none of these layouts."""
    found: dict[str, _Blocks] = {}
    if {"data", "datastart", "dataend", "samplerate"} <= tree.keys():
        found["data"] = _labchart(path, tree)
    elif {"data_block1", "ticktimes_block1"} <= tree.keys():
        numbers = [number for number in range(1, len(tree)) if f"data_block{number}" in tree]
        found["data_block"] = [partial(_labchart_simple, tree, f"_block{number}") for number in numbers]
    for name, record in tree.items():
        movements = _listed(record.get("movements")) if isinstance(record, dict) else []
        if movements and all(isinstance(movement, dict) and "sources" in movement for movement in movements):
            found[name] = [partial(_noraxon, movement, len(movements) > 1) for movement in movements]
    for record in (*tree.values(), tree):
        if isinstance(record, dict) and "nbchan" in record and isinstance(other := record.get("data"), str):
            raise EdgeEmgError(f"{path} is an EEGLAB set whose samples are in {other}. Save it as one file, or as EDF.")
    if not found:
        return None
    candidates = [Candidate(name, quantity(len(b), "block"), Likeness.SIGNAL, 1, len(b)) for name, b in found.items()]
    choice = PartChoice(path, candidates, request.part)
    readers = found[choice.chosen[0].name]
    blocks = {index + 1: block for index in choice.trials(len(readers)) if (block := readers[index]()).channels}
    if not blocks:
        raise EdgeEmgError(f"{path} holds no samples in the chosen blocks. Export it again.")
    for block in blocks.values():
        tidy(block.channels)
        mark_emg(block.channels)
    return choice.report(join_blocks(blocks), "unused-arrays")


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _texts(value: Any, count: int = 0) -> list[str]:
    """The rows of a character matrix, at least so many."""
    texts = [str(text).strip() for text in np.ravel(value if value is not None else [])]
    return texts + [""] * (count - len(texts))


def _labchart(path: str, tree: _Tree) -> _Blocks:
    """One vector holds all samples. Matrices of channels x blocks say where each run lies; -1 is an empty channel."""
    data, titles, units = np.ravel(tree["data"]), _texts(tree.get("titles")), _texts(tree.get("unittext"))
    titles = titles or [""] * len(np.atleast_1d(tree["datastart"]))
    shape = np.reshape(tree["datastart"], (len(titles), -1)).shape

    def matrix(name: str, default: float = 0) -> Any:
        return np.resize(np.asarray(tree.get(name, default), np.float64), shape)

    starts, ends, rates, unit_of = map(matrix, ("datastart", "dataend", "samplerate", "unittextmap"))
    offsets, scales = matrix("scaleoffset"), matrix("scaleunits", 1)  # only a 16-bit export has them
    if not ((starts == -1) | ((starts >= 1) & (ends <= len(data)))).all():
        raise damaged(path, _LABCHART, "datastart and dataend point outside the data")
    check_unpacked(path, 8 * np.maximum(ends - starts, 0).sum())
    comments, remarks = np.reshape(tree.get("com", []), (-1, 5)), _texts(tree.get("comtext"))
    ticks_hz = np.resize(tree.get("tickrate", rates.max(axis=0)), shape[1])

    def block(index: int) -> Recording:
        channels = [
            Channel(
                title,
                (data[int(starts[at]) - 1 : int(ends[at])].astype(np.float64) + offsets[at]) * scales[at],
                float(rates[at]),
                units[int(unit_of[at]) - 1] if 1 <= unit_of[at] <= len(units) else "",
            )
            for row, title in enumerate(titles)
            if 1 <= starts[at := (row, index)] <= ends[at]
        ]
        # A comment's row: its channel, block, tick, type and text.
        own = comments[comments[:, 1] == index + 1]
        events = [Event(float(tick / ticks_hz[index]), remarks[int(text) - 1]) for _, _, tick, _, text in own]
        return Recording(channels, _LABCHART, events=events)

    return [partial(block, index) for index in range(shape[1])]


def _labchart_simple(tree: _Tree, suffix: str) -> Recording:
    """The "simple format": a matrix for each block, and one row of times, or a row for each channel."""
    data, times = (np.atleast_2d(np.asarray(tree[name + suffix], np.float64)) for name in ("data", "ticktimes"))
    titles, units = (_texts(tree.get(name + suffix), len(data)) for name in ("titles", "units"))
    channels = []
    for row, values in enumerate(data):
        stamps = times[row % len(times)]
        known = np.isfinite(stamps)
        if np.isfinite(values[known]).any():
            rate_hz = timing.from_stamps(stamps[known], "", "s").rate_hz
            channels.append(Channel(titles[row], values[known], rate_hz, units[row]))
    tick_hz = max((channel.rate_hz or 1 for channel in channels), default=1)
    comments = zip(np.ravel(tree.get("comtick" + suffix, [])), _texts(tree.get("comtext" + suffix)), strict=False)
    return Recording(channels, _LABCHART, events=[Event((float(tick) - 1) / tick_hz, text) for tick, text in comments])


def _noraxon(movement: _Tree, labelled: bool) -> Recording:
    """A movement has sources, and each of those a struct of signals with their own names, units and rates."""
    groups = [group for source in _listed(movement["sources"]) for group in _listed(source.get("signals"))]
    signals = [s for group in groups for s in ([group] if "data" in group else group.values()) if isinstance(s, dict)]
    channels = [
        Channel(_texts(s.get("name"), 1)[0], values, float(s["frequency"]), _texts(s.get("units"), 1)[0])
        for s in signals
        if (values := np.asarray(s.get("data", []), np.float64)).ndim == 1 and len(values)
    ]
    mark_emg(channels)
    recording = Recording(channels, "Noraxon MATLAB")
    if labelled and channels and (name := _texts(movement.get("name"), 1)[0]):
        recording.label_runs = [LabelRun(0, len(channels[lead_of(channels)].samples), name)]
    return recording
