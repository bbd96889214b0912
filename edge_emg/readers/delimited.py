"""Text: a vendor's export, a serial log, or any table of numbers."""

import re
from dataclasses import replace
from typing import Protocol

from edge_emg.errors import EdgeEmgError
from edge_emg.readers import own, serial_log
from edge_emg.readers.request import ReadRequest
from edge_emg.readers.table import Table, Text
from edge_emg.readers.vendors import (
    biopac,
    bts,
    datalog,
    delsys,
    labchart,
    noraxon,
    openbci,
    opensignals,
    opensim,
    vicon,
)
from edge_emg.recording import Recording


class _TextFormat(Protocol):
    def recognise(self, text: Text) -> bool: ...
    def read(self, text: Text) -> Recording: ...


_VENDORS: tuple[_TextFormat, ...] = (delsys, vicon, labchart, openbci, opensignals, biopac, noraxon, opensim, datalog)
_FORMATS: tuple[_TextFormat, ...] = (own, *_VENDORS, bts, serial_log)
# What word processors and spreadsheets put into numbers: the minus sign, and spaces that do not break.
_TYPOGRAPHY = {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""}
# A spreadsheet's cell with a line break in it, as headers often have.
_WRAPPED = re.compile(rb'(?<![^\n,;\t|])"[^"\n,;\t][^"\n]{0,200}\n[^"]{0,200}"(?=[,;\t|\r\n])')


def read(path: str, data: bytes, warnings: list[str], request: ReadRequest) -> Recording:
    """`data` is UTF-8. A power cut leaves NULs at a file's end, and DOS a Ctrl-Z."""
    data = data.rstrip(b"\0\x1a")
    text = Text(path, data, warnings, request)
    if not own.recognise(text):
        if not data.isascii():
            for fancy, plain in _TYPOGRAPHY.items():
                data = data.replace(fancy.encode(), plain.encode())
        if _WRAPPED.search(start := data[: 2**16]):
            data = _WRAPPED.sub(lambda cell: b" ".join(cell[0].split()), start) + data[2**16 :]
        text = replace(text, data=data)
    if re.match(r"\s*(<[?!a-zA-Z]|\{|\[\s*[\[{]|%PDF|version https://git-lfs)", text.head):
        raise EdgeEmgError(
            f"{path} is not a recording: it begins with {text.head[:24]!r}. "
            "If it was downloaded, fetch the file itself; otherwise export the samples as CSV."
        )
    for format in _FORMATS:
        if format.recognise(text):
            return format.read(text)
    table = Table(text)
    recording = table.recording("delimited text")
    rows = max(len(channel.samples) for channel in recording.channels)
    if len(titles := table.header.unused) > 5 + 2 * rows:
        raise EdgeEmgError(f"{path} is mostly text, not a recording. Export the samples as CSV.")
    if titles:
        text.warn("titles", f"skipped {len(titles)} line(s) above the table, first {titles[0].strip(' ,;')[:60]!r}")
    if len(recording.channels) > max(64, 4 * rows):
        text.warn(
            "wide-table",
            f"read {rows} samples of {len(recording.channels)} channels; if a row is a channel, transpose it",
        )
    return recording
