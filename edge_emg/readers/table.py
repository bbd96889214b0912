"""The one parser behind every text format: a vendor's module adjusts what it found, then asks for the columns."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from edge_emg import _table
from edge_emg.errors import EdgeEmgError
from edge_emg.notices import add_warning
from edge_emg.readers.column_roles import LABEL, FileColumn, assemble
from edge_emg.readers.header import Header, read_header
from edge_emg.readers.layout import (
    CLOCK,
    COMMENT,
    MAX_COLUMNS,
    NUMBER,
    TEXT,
    Layout,
    find,
    lines,
    no_table,
    number,
    split,
)
from edge_emg.readers.naming import may_be_emg, split_rates, split_unit, words
from edge_emg.readers.request import ReadRequest
from edge_emg.recording import Recording
from edge_emg.text import from_spreadsheet

_ODD_LINES = {
    "text": "skipped {count} line(s) of text among the samples, first line {line}",
    "short": "{count} row(s) have too few cells, first line {line}; what they lack counts as lost",
    "long": "{count} row(s) have too many values, first line {line}; they count as lost",
    "empty": "skipped {count} row(s) of empty cells, first line {line}",
}


@dataclass(frozen=True)
class Text:
    """A text file in UTF-8, and the warnings that reading it has raised."""

    path: str
    data: bytes
    warnings: list[str]
    request: ReadRequest

    @cached_property
    def head(self) -> str:
        """The first lines, without quotes: enough to tell the format."""
        return "\n".join(line[:4096] for _, line in islice(lines(self.data), 60)).replace('"', "")

    def place(self, offset: int) -> str:
        """The number and the start of the line at this offset."""
        line = self.data[offset : offset + 40].partition(b"\n")[0].decode(errors="ignore").strip()
        return f"{_table.count_lines(self.data, 0, offset)} ({line!r})"

    def warn(self, code: str, message: str) -> None:
        add_warning(self.warnings, code, message)

    def warn_cut_off(self, offset: int) -> None:
        self.warn("cut-off-line", f"left out the last line, {self.place(offset)}, which is cut off")

    def warn_ends_early(self, announced: str, rows: int) -> None:
        self.warn("ends-early", f"the header announces {announced}, but the file ends after {rows}")


class Table:
    """The table in text.data[begin:end]."""

    def __init__(self, text: Text, begin: int = 0, end: int | None = None, layout: Layout | None = None) -> None:
        self.text, self.end = text, len(text.data) if end is None else end
        self.layout = layout or find(text.path, text.data, begin, self.end)
        self.header = Header() if layout else read_header(self.layout)
        self.asides: list[tuple[int, str]] = []  # the row and the text of each comment, once parsed

    @property
    def above(self) -> list[list[str]]:
        """The cells of each line above the first row."""
        return [split(line, self.layout.separator) for line in self.layout.above]

    def name(self, names: list[str], units: list[str] | None = None) -> None:
        """Replace the names and units that were found."""
        self.header.name(names, units or [], len(self.layout.kinds))
        self.header.warnings.clear()

    def recording(self, format: str) -> Recording:
        return self.assemble(self.columns(), format)

    def assemble(self, columns: list[FileColumn], format: str) -> Recording:
        """The recording, with the rates in the columns' names and the unit that the header gives for all."""
        for column, (name, rate_hz) in zip(columns, split_rates([column.name for column in columns]), strict=True):
            if rate_hz:
                column.name, unit = split_unit(name)
                column.unit, column.rate_hz = column.unit or unit, rate_hz
        label_column = self.text.request.label_column
        recording = assemble(self.text.path, columns, format, self.header.rate_hz, label_column=label_column)
        for channel in recording.channels if self.header.unit else ():
            if not channel.unit and (channel.emg or not may_be_emg(self.header.unit)):
                channel.unit, channel.emg = self.header.unit, channel.emg and may_be_emg(self.header.unit)
        return recording

    def columns(self) -> list[FileColumn]:
        text, names = self.text, self.header.names
        if not self.layout.rows or len(names) > MAX_COLUMNS:
            raise no_table(text.path)
        begin, separator = self.layout.rows[0][0], self.layout.separator
        end = self._without_cut_off_line(begin)
        capacity = _table.count_lines(text.data, begin, end)
        if capacity * len(names) > 2**22 + 8 * (end - begin):
            raise EdgeEmgError(f"{text.path}: most rows have far fewer than {len(names)} cells. Check its header.")
        values = np.empty((len(names), capacity))
        kinds = (self.layout.kinds + [NUMBER] * len(names))[: len(names)]
        for _ in range(2):  # a column that began empty or with numbers may turn out to hold words
            rows, odd_lines, bad_cells, asides = _table.parse(
                text.data, begin, end, separator, self.layout.decimal, "".join(kinds), self.layout.usual_cells, values
            )
            wordy = [
                index
                for index, (count, _) in enumerate(bad_cells)
                if count and (LABEL.fullmatch(words(names[index])) or self._began_empty(index, count, values[:, :rows]))
            ]
            if not wordy:
                break
            kinds = [TEXT if index in wordy else kind for index, kind in enumerate(kinds)]
        words_first = bad_cells[0][0]
        if 0 < words_first < min(10, rows) and np.isnan(values[0, rows - words_first : rows]).all():
            text.warn("footer", f"left out a footer of {words_first} row(s) from line {text.place(bad_cells[0][1])}")
            rows, bad_cells[0][0] = rows - words_first, 0
        if odd_lines["text"][0] > rows:
            raise EdgeEmgError(
                f"{text.path}: most lines are not rows of plain numbers, first line "
                f"{text.place(odd_lines['text'][1])}. Export the samples as a table of numbers."
            )
        if not rows:
            raise no_table(text.path)
        text.warnings.extend(self.layout.warnings + self.header.warnings)
        self._report(rows, odd_lines, bad_cells)
        self.asides = [(row, text.data[start:stop].decode(errors="replace")) for row, start, stop in asides]
        text_of = {TEXT: self._text_at}
        return [
            FileColumn(name, column[:rows], "clock" if kind == CLOCK else unit, text_of=text_of.get(kind))
            for name, unit, column, kind in zip(names, self.header.units, values, kinds, strict=True)
        ]

    def _began_empty(self, index: int, bad: int, values: np.ndarray) -> bool:
        seen = any(index < len(cells) and cells[index] for _, cells in self.layout.rows)
        return not seen and bad > int(np.isfinite(values[index]).sum())

    def _text_at(self, offset: float) -> str:
        cell = _table.cell_at(self.text.data, int(offset), self.layout.separator).decode(errors="replace").strip()
        return from_spreadsheet(cell[1:-1].replace('""', '"').strip() if re.fullmatch('".*"', cell) else cell)

    def _without_cut_off_line(self, begin: int) -> int:
        """Where the rows end. A last line without a line end is dropped if it is shorter than any before it."""
        data = self.text.data
        last = data.rfind(10, begin, self.end) + 1
        line = data[last : self.end].decode(errors="replace")
        if not last or not line.strip() or line.endswith("\r") or COMMENT.match(line):
            return self.end
        before = [line for _, line in lines(data, max(begin, last - 2**14 - 4 * len(line)), last)]
        rows = [split(other, self.layout.separator) for other in (before[1:] if len(before) > 20 else before)[-300:]]
        cells = split(line, self.layout.separator)
        if not rows or not cells:
            return self.end
        padded = self.layout.separator != " " and line.count(self.layout.separator) >= len(rows[-1]) - 1
        ends = [row[len(cells) - 1] for row in rows if len(row) >= len(cells)]
        numeric = all(number(text) is not None for text in ends)
        stump = len(ends) >= 20 and numeric and len(cells[-1]) < min(map(len, ends))
        if stump or (len(cells) < len(rows[-1]) and not padded):
            self.text.warn_cut_off(last)
            return last
        return self.end

    def _report(self, rows: int, odd_lines: dict[str, tuple[int, int]], bad_cells: list[list[int]]) -> None:
        text = self.text
        if odd_lines["long"][0] > max(2, rows // 5):
            raise EdgeEmgError(
                f"{text.path}: from line {text.place(odd_lines['long'][1])} on, many rows have more values than the "
                f"{len(bad_cells)} above. Save each table as a file of its own, with a separator that is not its "
                "decimal mark."
            )
        for kind, (count, first) in odd_lines.items():
            if count:
                text.warn(f"{kind}-rows", _ODD_LINES[kind].format(count=count, line=text.place(first)))
        if bad := [(first, index, count) for index, (count, first) in enumerate(bad_cells) if count]:
            first, index, count = max(bad, key=lambda entry: entry[2])
            if count > max(2, rows // 5):
                raise EdgeEmgError(
                    f"{text.path}: {count} cells of column {index + 1} are not numbers, first in line "
                    f"{text.place(first)}. Correct them, and use one decimal mark throughout."
                )
            first, index, _ = min(bad)
            text.warn(
                "bad-cells",
                f"{sum(entry[2] for entry in bad)} cell(s) are not numbers and count as lost, "
                f"first in column {index + 1} of line {text.place(first)}",
            )
