"""Excel workbooks, as rows of text for the same table parser that reads CSV."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from edge_emg.errors import EdgeEmgError, require
from edge_emg.readers import delimited
from edge_emg.readers.damage import library, zip_members
from edge_emg.readers.naming import Likeness, likeness
from edge_emg.readers.parts import Candidate, PartChoice
from edge_emg.readers.request import ReadRequest
from edge_emg.recording import Recording
from edge_emg.text import quantity

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_ROWS_SEEN = 200


def recognise(path: str, start: bytes) -> bool:
    return any(name.startswith("xl/") for name in zip_members(path, start))


def read(path: str, request: ReadRequest) -> Recording:
    with _sheets(path) as sheets:
        choice = PartChoice(path, [_candidate(sheet, len(sheets) == 1) for sheet in sheets.values()], request.part)
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        writer.writerows([" ".join(cell.split()) for cell in row] for row in _rows(sheets[choice.chosen[0].name]))
    warnings: list[str] = []
    place = f"{path} (sheet {choice.chosen[0].name!r})" if len(sheets) > 1 else path
    recording = delimited.read(place, text.getvalue().encode(), warnings, request)
    recording.format = "xlsx" if recording.format == "delimited text" else f"{recording.format} (xlsx)"
    recording.warnings[:0] = warnings
    return choice.report(recording, "sheets")


def rows(path: str) -> Iterator[list[str]]:
    """The rows of the longest sheet: a workbook often opens with a sheet of notes."""
    with _sheets(path) as sheets:
        yield from _rows(max(sheets.values(), key=lambda sheet: sheet.max_row or 0))


@contextmanager
def _sheets(path: str) -> Iterator[dict[str, Any]]:
    openpyxl = require("openpyxl")
    # Given a name instead of a file, openpyxl would judge by the extension.
    with (
        library(path, "xlsx"),
        Path(path).open("rb") as file,
        closing(openpyxl.load_workbook(_transitional(path, file), read_only=True, data_only=True)) as book,
    ):
        if not book.worksheets:
            raise EdgeEmgError(f"{path} has no sheet of cells. Save the samples as an Excel Workbook or CSV.")
        yield {sheet.title: sheet for sheet in book.worksheets}


def _transitional(path: str, file: IO[bytes]) -> IO[bytes]:
    """Strict Open XML has its own namespaces, in which openpyxl finds no sheet."""
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            raise EdgeEmgError(f"{path} is a binary Excel workbook (.xlsb). Save it as .xlsx or CSV.")
        if "xl/workbook.xml" not in names or not _STRICT.search(archive.read("xl/workbook.xml")):
            return file
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as ordinary:
            for name in dict.fromkeys(names):
                ordinary.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
        return copy


def _candidate(sheet: Any, alone: bool) -> Candidate:
    """A sheet is judged by its name, or else by the words above its numbers."""
    stated = sheet.max_row or 0
    seen = list(islice(_rows(sheet), _ROWS_SEEN))
    count, width = max(stated, len(seen)) if len(seen) == _ROWS_SEEN else len(seen), max(map(len, seen), default=0)
    numeric = [any(re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?", cell.strip()) for cell in row) for row in seen]
    titles = [likeness(cell) for row, figures in zip(seen, numeric, strict=True) if not figures for cell in row[:300]]
    alike = likeness(sheet.title)
    if not alone and not any(numeric):
        alike = Likeness.NO_SIGNAL
    elif alike == Likeness.UNKNOWN and max(titles, default=alike) > alike:
        alike = min(max(titles), Likeness.DERIVED)
    elif alike == Likeness.UNKNOWN and Likeness.OTHER_SIGNAL in titles:
        alike = Likeness.OTHER_SIGNAL
    return Candidate(sheet.title, f"{quantity(count, 'row')}, {quantity(width, 'column')}", alike, count, count)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    for row in sheet.iter_rows(values_only=True):
        yield [_text(value) for value in row]


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else str(value)
