"""A data set's table, as people save it."""

import difflib
import math
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from edge_emg import readers
from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.readers import workbook
from edge_emg.readers.column_roles import LABEL
from edge_emg.readers.decoding import is_text, read_bytes
from edge_emg.readers.layout import SEPARATORS
from edge_emg.recording import Recording
from edge_emg.text import from_spreadsheet

COLUMNS = ("path", "label", "subject", "repetition", "rate", "channels", "start", "end", "part")
_ALIASES = {
    **dict.fromkeys(("file", "filename", "file name", "filepath", "file path"), "path"),
    **dict.fromkeys(("sampling rate", "sample rate", "fs"), "rate"),
    "class": "label",
    "participant": "subject",
    "subject id": "subject",
    "rep": "repetition",
}
_UNITS = {"rate": {"hz": 1.0, "khz": 1e3}, "start": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}}
_UNITS["end"] = _UNITS["start"]
_NO_NUMBER = {"", "na", "n/a", "nan", "none", "null", "-"}
_DATE = re.compile(r"(?i)\d{4}-\d\d-\d\d.*|\d+/\d+/\d+|\d+-(jan|feb|ma[ry]|apr|ju[nl]|aug|sep)")
_HEADER_WITHIN = 50  # rows


@dataclass(frozen=True)
class Entry:
    """One row of a data set. Without a label, it is labelled by the file's label column or by the recipe's rule."""

    path: Path
    label: str = ""
    subject: str = ""
    repetition: str = ""
    rate_hz: float | None = None
    channels: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    cells: Mapping[str, str] = field(default_factory=dict)  # the whole row, by column
    place: str = ""  # the table and line, for messages
    part: str | None = None  # the variable, sheet or stream of the file
    label_column: str | int | None = None  # as `edge_emg.read` takes it
    readings: int | None = None  # of each channel, in a row of the file
    exercise: str = ""  # stands before the labels of a column that numbers them anew in each exercise
    trial_s: tuple[float, float] | None = None  # the stretch of the file that is continuous with this row

    @property
    def source(self) -> tuple[Path, str | None]:
        """Equal for rows whose times count in the same samples."""
        return self.path, self.part

    def read(self) -> Recording:
        return readers.read(
            self.path, self.rate_hz, part=self.part, label_column=self.label_column, readings_per_row=self.readings or 1
        )

    def trial(self, start_s: float, end_s: float) -> "Entry":
        """The part of this row that lies in a trial."""
        first_s, last_s = max(start_s, self.start_s or 0), min(end_s, self.end_s or math.inf)
        return replace(self, start_s=first_s, end_s=last_s, trial_s=(start_s, end_s))


Rows = list[tuple[int, list[str]]]
Where = Mapping[str, str | Sequence[str]]


def natural(text: str) -> tuple[list[str], str]:
    """A sort key that puts s2 before s10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text.casefold())], text


def is_table(path: Path) -> bool:
    try:
        return table_rows(path, []) is not None
    except EdgeEmgError:
        return False


def table_rows(path: Path, warnings: list[str]) -> Rows | None:
    """A table's rows from its header on. None for any other file, which is not read through."""
    start = read_bytes(path, 1 << 14)
    text = start.replace(b"\0", b"").decode(errors="ignore").lstrip("\ufeff \r\n")
    headless = _is_file(_locate(path.parent, re.split(r"[,;\t\r\n]", text)[0].strip('" ')))
    lines = [line.replace('"', "") for line in text.splitlines() if re.search("(?i)path|file", line)]
    headed = any(_is_header(line.split(separator)) for line in lines for separator in SEPARATORS)
    if workbook.recognise(str(path), start):
        if not any(_is_header(cells) for _, cells in readers.read_cells(path, most_rows=2 * _HEADER_WITHIN)):
            return None
    elif not (is_text(start) and (headless or headed)):
        return None
    notes: list[str] = []
    rows = readers.read_cells(path, notes)
    for at, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        if _is_header(cells):
            warnings += [f"{path}: {note}" for note in notes]
            return rows[at:]
    if not headless or not rows:
        return None
    if len(rows[0][1]) > 2:
        raise EdgeEmgError(f"{path} has no header. Add a first row that names its columns: {','.join(COLUMNS[:4])}.")
    if len(rows[0][1]) == 2:
        warnings.append(f"{path} has no header; its columns are taken as path and label")
    return [(0, ["path", "label"]), *rows]


def _is_header(cells: list[str]) -> bool:
    """A vendor's export may have a line "File name", but none of the other columns beside it."""
    names = {name for name, _ in _header(cells)}
    return "path" in names and ("path" in map(_plain, cells) or len(names & set(COLUMNS)) > 1)


def entries(path: Path, rows: Rows, target: str | None, where: Where, warnings: list[str]) -> list[Entry]:
    (line, titles), *body = rows
    header = _header(titles)
    names = [name for name, _ in header]
    if twice := next((name for name in COLUMNS if names.count(name) > 1), None):
        raise EdgeEmgError(f"{path}, line {line}: two columns are named {twice!r}. Rename or delete one.")
    warnings += misspelt(names, f"{path}: the column")
    wanted = "label" if target is None else column(target, names, path)
    listed = []
    for line, cells in body:
        place = f"{path}, line {line}"
        row = {name: _text(cell) for name, cell in zip(names, cells + [""] * len(names), strict=False) if name}
        if cells == titles or (cells[0].startswith(("#", "```")) and not _is_file(_locate(path.parent, row["path"]))):
            continue
        if any(cells[len(names) :]):
            raise EdgeEmgError(
                f"{place} has {len(cells)} cells, but the header has {len(names)}. "
                'Put a cell that holds the separator in quotes: "1,2".'
            )
        listed.append((place, row))
    if not listed:
        raise EdgeEmgError(f"{path} lists no recording. Add a row for each below the header.")
    listed = [listed[at] for at in chosen([row for _, row in listed], where, target, path)]
    for place, row in listed:
        if target is not None and not row[wanted]:
            raise EdgeEmgError(f"{place} has no {wanted}. Fill it in, or delete the row.")
    return [_entry(row, row.get(wanted, ""), dict(header), path.parent, place) for place, row in listed]


def misspelt(names: Sequence[str], what: str) -> list[str]:
    """Warnings of names that are nearly those of a column that is missing."""
    missing = set(COLUMNS) - {*names, "part"}
    near = {name: difflib.get_close_matches(name, missing, 1, 0.75) for name in names if name not in COLUMNS}
    return [f"{what} {name!r} is not used. Rename it if it means {own[0]!r}." for name, own in near.items() if own]


def chosen(rows: Sequence[Mapping[str, str]], where: Where, target: str | None, source: Path) -> list[int]:
    """The rows that meet every condition. One without a label meets those on the label: its file has the labels."""
    kept, names = list(range(len(rows))), list(dict.fromkeys(name for row in rows for name in row))
    for title, given in where.items():
        of_classes = target is None and _means_labels(title, names, None)
        name, values = "label" if of_classes else column(title, names, source), _values(given)
        present = dict.fromkeys(rows[at].get(name, "") for at in kept)
        if of_classes and "" in present:
            values = [*values, ""]
        elif absent := [value for value in values if value not in present]:
            known = suggest(absent[0], list(present)[:50])
            raise EdgeEmgError(f"{source} has no row left whose {name} is {absent[0]!r}. {known}")
        kept = [at for at in kept if rows[at].get(name, "") in values]
    return kept


def wanted_classes(where: Where, names: Sequence[str], target: str | None) -> list[str] | None:
    """The labels that `where` keeps, if it has a condition on them."""
    conditions = [_values(given) for title, given in where.items() if _means_labels(title, names, target)]
    return [value for value in conditions[0] if all(value in own for own in conditions)] if conditions else None


def _means_labels(title: str, names: Sequence[str], target: str | None) -> bool:
    """Whether this title means the column that is classified by, which may be the files' own."""
    if _plain(title) in names or target is not None:
        return _named(title, names) == _named(target or "label", names)
    return bool(LABEL.fullmatch(_plain(title)))


def column_name(title: str) -> str:
    return _header([title])[0][0]


def plain_number(cell: str) -> str:
    """1 for 01 and for 1.0."""
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", cell)


def _values(given: str | Sequence[str]) -> list[str]:
    return [_text(str(value)) for value in ([given] if isinstance(given, str | int) else given)]


def _named(title: str, names: Sequence[str]) -> str:
    return _plain(title) if _plain(title) in names else column_name(title)


def column(title: str, names: Sequence[str], path: Path) -> str:
    name = _named(title, names)
    if not name or name not in names:
        raise EdgeEmgError(f"{path} has no column {title!r}. {suggest(title, filter(None, names))}")
    return name


def _plain(title: str) -> str:
    return " ".join(_text(title).lstrip("#").casefold().replace("_", " ").split())


def _text(cell: str) -> str:
    return unicodedata.normalize("NFC", from_spreadsheet(cell))


def _header(titles: list[str]) -> list[tuple[str, str]]:
    """Each column's name, and the unit in its title."""
    plain = list(map(_plain, titles))
    header = []
    for title in plain:
        parts = re.fullmatch(r"(.+?) ?[ (\[](\w+)[)\]]?", title)
        name, unit = (parts[1], parts[2]) if parts else (title, "")
        if unit not in _UNITS.get(_ALIASES.get(name, name), ()):
            name, unit = title, ""
        header.append((name if _ALIASES.get(name) in plain else _ALIASES.get(name, name), unit))
    return header


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises for a name that is too long)


def _locate(folder: Path, cell: str) -> Path:
    """The file that a cell names, though the table was written on another system."""
    forms = [unicodedata.normalize(form, text) for text in (cell, cell.replace("\\", "/")) for form in ("NFC", "NFD")]
    paths = [folder / form for form in forms]
    if cell.startswith("~/"):
        paths.append(Path(os.path.expanduser(cell)))  # noqa: PTH111 (Path.expanduser raises if there is no home)
    return next(filter(_is_file, paths), paths[0])


def _entry(row: dict[str, str], label: str, units: dict[str, str], folder: Path, place: str) -> Entry:
    if not row["path"]:
        raise EdgeEmgError(f"{place} has no path. Fill it in, or delete the row.")
    path = _locate(folder, row["path"])
    if not _is_file(path):
        beside = os.listdir(path.parent) if os.path.isdir(path.parent) else []  # noqa: PTH112, PTH208
        near = [name for name in beside if path.name.casefold() in (name.casefold(), Path(name).stem.casefold())]
        cure = f"Did you mean {near[0]!r}?" if near else "Paths are relative to the table, or absolute."
        raise EdgeEmgError(f"{place}: there is no file {path}. {cure}")
    rate_hz, start_s, end_s = (
        _number(name, row.get(name, ""), units.get(name, ""), place) for name in ("rate", "start", "end")
    )
    if end_s is not None and end_s <= (start_s or 0):
        raise EdgeEmgError(f"{place}: end ({end_s:g} s) must come after start ({start_s or 0:g} s).")
    channels = row.get("channels") or None
    if channels and _DATE.fullmatch(channels):
        raise EdgeEmgError(f"{place}: a spreadsheet turned the channels into the date {channels}. Write 1;2;3;4.")
    subject, repetition = row.get("subject", ""), plain_number(row.get("repetition", ""))
    return Entry(
        path, label, subject, repetition, rate_hz, channels, start_s, end_s, row, place, row.get("part") or None
    )


def _number(name: str, cell: str, unit: str, place: str) -> float | None:
    """A rate in Hz or a time in seconds. The cell may hold a unit, a decimal comma, or minutes:seconds."""
    text = "".join(unicodedata.normalize("NFKC", cell).casefold().split())
    if text in _NO_NUMBER:
        return None
    parts = re.fullmatch(r"(?:(\d{1,6}):)?([\d.,]+(?:e[+-]?\d+)?)([a-z]*)", text)
    value = math.nan
    if parts:
        scale = _UNITS[name].get(parts[3] or unit, math.nan if parts[3] else 1)
        digits = parts[2]
        # No EMG is sampled at a few Hz, so here the mark groups thousands.
        if name == "rate" and scale == 1 and re.fullmatch(r"\d\d?([.,])\d{3}(?!\1)([.,]\d+)?", digits):
            digits = re.sub("[.,]", "", digits, count=1)
        if re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", digits):
            value = 60 * int(parts[1] or 0) + float(digits.replace(",", ".")) * scale
    if not 0 <= value < 1e9 or (name == "rate" and not value):
        example = "a number of Hz, such as 1000" if name == "rate" else "seconds from the first sample, such as 2.5"
        raise EdgeEmgError(f"{place}: {name} is {cell!r}. Give {example}.")
    return value
