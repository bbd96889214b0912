"""XDF, as LabRecorder writes it, through pyxdf: one stream's channels, and a marker stream as events and labels."""

import io
import logging
import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.notices import add_warning
from edge_emg.readers import timing
from edge_emg.readers.column_roles import spread
from edge_emg.readers.damage import damaged, library
from edge_emg.readers.decoding import read_bytes
from edge_emg.readers.layout import MAX_COLUMNS
from edge_emg.readers.naming import Likeness, gait_event, likeness, mark_emg
from edge_emg.readers.parts import Candidate, PartChoice
from edge_emg.readers.request import ReadRequest
from edge_emg.recording import Channel, LabelRun, Recording
from edge_emg.text import listing, quantity

_HEADER, _SAMPLES = 2, 3


@dataclass
class _Stream:
    name: str
    kind: str
    rate_hz: float  # 0 if irregular
    stamps: NDArray[np.float64]
    values: Any  # samples x channels, or lists of texts
    channels: list[dict[str, str]]

    @property
    def is_markers(self) -> bool:
        return isinstance(self.values, list) or (not self.rate_hz and bool(re.search("(?i)marker|event", self.kind)))

    def candidate(self) -> Candidate:
        rows = len(self.stamps)
        if self.is_markers:
            return Candidate(self.name, quantity(rows, "marker"), Likeness.NO_SIGNAL, rows, rows)
        own = likeness(f"{self.name} {self.kind}")
        said = [likeness(f"{c.get('label', '')} {c.get('type', '')}") for c in self.channels]
        alike = Likeness.NO_SIGNAL if not rows else Likeness.EMG if Likeness.EMG in said else own
        rate = f" at {self.rate_hz:g} Hz" if self.rate_hz else ""
        shape = f"{quantity(len(self.channels), 'channel')}{rate}, {quantity(rows, 'sample')}"
        return Candidate(self.name, f"{self.kind}, {shape}".lstrip(", "), alike, rows, self.values.size)


def recognise(path: str, start: bytes) -> bool:
    return start.startswith(b"XDF:")


def read(path: str, request: ReadRequest, data: bytes | None = None) -> Recording:
    """`data` is the content of a compressed file."""
    recording = Recording([], "XDF")
    with library(path, "XDF"):
        streams = _streams(path, data or read_bytes(path), recording.warnings)
    if not streams:
        raise EdgeEmgError(f"{path} is an XDF file without any stream. Tick the EMG's stream, and record again.")
    choice = PartChoice(path, [stream.candidate() for stream in streams.values()], request.part)
    stream = streams[choice.chosen[0].name]
    if stream.is_markers or not len(stream.stamps):
        raise EdgeEmgError(f"{path}: the stream {stream.name!r} holds no samples of a signal. Choose another.")
    clock = timing.from_stream(stream.stamps, stream.rate_hz)
    recording.warnings += clock.warnings
    if clock.rate_hz != stream.rate_hz:
        recording.rate_source = "estimated from the time stamps"
    place = None if clock.lost is None else timing.places(clock.lost, len(stream.channels), recording.warnings)
    for facts, values in zip(stream.channels, np.array(stream.values.T, np.float64, order="C"), strict=True):
        recording.channels.append(
            Channel(facts.get("label", ""), spread(values, place), clock.rate_hz, facts.get("unit", ""))
        )
    kinds = [likeness(facts.get("type", "")) for facts in stream.channels]
    mixed = Likeness.EMG in kinds and len(set(kinds)) > 1
    mark_emg(recording.channels, [kind == Likeness.EMG if mixed else None for kind in kinds])
    markers = [other for other in streams.values() if other.is_markers and len(other.stamps)]
    if clock.rate_hz and markers:
        _add_markers(path, recording, stream, place, markers, request.label_column)
    return choice.report(recording, "streams", [other.name for other in markers])


def _add_markers(
    path: str,
    recording: Recording,
    stream: _Stream,
    place: NDArray[np.intp] | None,
    markers: list[_Stream],
    wanted: str | int | None,
) -> None:
    """Every marker is an event. Those of one stream are labels too: each holds until the next, and "" ends one."""
    by_name = {other.name.casefold(): other for other in markers}
    labels = by_name.get(str(wanted).casefold()) if wanted else markers[0]
    if not labels:
        raise EdgeEmgError(f"{path} has no marker stream {wanted!r}. {suggest(str(wanted), [m.name for m in markers])}")
    if len(markers) > 1 and not wanted:
        others = listing([other.name for other in markers[1:]])
        add_warning(recording.warnings, "marker-streams", f"took the labels from {labels.name}, not from {others}")
    rows, rate_hz = len(recording.channels[0].samples), recording.channels[0].rate_hz or 1
    stamps = np.maximum.accumulate(stream.stamps)
    for other in markers:
        at = np.interp(other.stamps, stamps, np.arange(rows) if place is None else place)
        outside_s = other.stamps - np.clip(other.stamps, stamps[0], stamps[-1])
        texts = [cells[0].strip() if isinstance(cells[0], str) else f"{cells[0]:.15g}" for cells in other.values]
        times_s = (at / rate_hz + outside_s).tolist()
        recording.events += [gait_event(time_s, text) for time_s, text in zip(times_s, texts, strict=True) if text]
        if other is labels:
            starts = np.where(outside_s > 0, rows, np.rint(np.nan_to_num(at))).astype(int).tolist()
            marks = pairwise([*sorted(zip(starts, texts, strict=True), key=lambda mark: mark[0]), (rows, "")])
            recording.label_runs = [
                LabelRun(start, end, text) for (start, text), (end, _) in marks if text and start < end
            ]
            recording.label_column = other.name


def _streams(path: str, data: bytes, warnings: list[str]) -> dict[str, _Stream]:
    import pyxdf

    logging.getLogger("pyxdf.pyxdf").disabled = True  # it would print remarks that are no fault of the file's
    whole = _whole_chunks(path, data)
    if whole < len(data):
        add_warning(warnings, "ends-early", f"the file is cut off or damaged at byte {whole}; read what comes before")
    streams, seen = {}, Counter[str]()
    # Its own smoothing of the stamps would hide every gap shorter than a second.
    for stream in pyxdf.load_xdf(io.BytesIO(data[:whole]), dejitter_timestamps=False)[0]:
        info = stream["info"]
        described = _children(_children(_children([info], "desc"), "channels"), "channel")
        count = int(_text(info, "channel_count"))
        channels = [{key: _text(facts, key) for key in ("label", "unit", "type")} for facts in described[:count]]
        name, rate_hz = _text(info, "name") or "stream", float(_text(info, "nominal_srate"))
        seen[name] += 1
        name = f"{name} #{seen[name]}" if seen[name] > 1 else name
        streams[name] = _Stream(
            name,
            _text(info, "type"),
            rate_hz if 0 < rate_hz < math.inf else 0,
            stream["time_stamps"],
            stream["time_series"],
            channels + [{}] * (count - len(channels)),
        )
    return streams


def _children(nodes: list[Any], name: str) -> list[Any]:
    return [child for node in nodes if isinstance(node, dict) for child in node.get(name, [])]


def _text(node: Any, name: str) -> str:
    return next((text.strip() for text in _children([node], name) if isinstance(text, str)), "")


def _whole_chunks(path: str, data: bytes) -> int:
    """Where the sound chunks end. pyxdf allocates what a chunk announces, and passes over damage without raising."""

    def number(at: int) -> tuple[int, int]:
        size = data[at] if at < len(data) else 0
        value = int.from_bytes(data[at + 1 : at + 1 + size], "little") if size in (1, 4, 8) else len(data)
        return value, at + 1 + size

    at, widths = 4, dict[bytes, int]()
    while at < len(data):
        length, body = number(at)
        if length < 2 or body + length > len(data):
            break
        tag, stream = int.from_bytes(data[body : body + 2], "little"), data[body + 2 : body + 6]
        if tag == _HEADER:
            count = re.search(rb"<channel_count>\s*([0-9]{1,9})\s*<", data[body : body + length])
            if not count or not 0 < int(count[1]) <= MAX_COLUMNS:
                raise damaged(path, "XDF", f"the stream at byte {at} has no believable count of channels")
            widths[stream] = int(count[1])
        elif tag == _SAMPLES and number(body + 6)[0] * (1 + widths.get(stream, length)) > length:
            break
        at = body + length
    return at
