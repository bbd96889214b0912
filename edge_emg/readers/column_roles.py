"""From a table's or an array's columns to a Recording: which is time, a counter, a label or a channel."""

import bisect
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate, compress, pairwise

import numpy as np
from numpy.typing import NDArray

from edge_emg.channel_choice import choose
from edge_emg.errors import EdgeEmgError
from edge_emg.notices import add_warning, code_of
from edge_emg.readers import timing
from edge_emg.readers.naming import is_counter_name, is_time_name, mark_emg, names_emg, words
from edge_emg.readers.timing import Timing
from edge_emg.recording import Channel, Event, LabelRun, Recording, lead_of
from edge_emg.text import listing

LABEL = re.compile(
    r"(restimulus|labels?|class(es|ification)?|categor(y|ies)|gestures?|stimulus|activity|movement|motion|action|pose|posture|grasp|task|target"
    r"|condition|etiqueta|clase|gesto|klasse|geste|classe)( (id|name|label))?"
)
_MARKER = re.compile(r"(markers?|events?|comments?|annotations?|notes?)( (names?|channel))?")
ABOUT = re.compile(
    r"(subject|participant|user|session|trial|(re)?repetition|rep|exercise|block|date|rate|fs|sampl\w+ rate)( (id|no))?"
)
_GROUPS = {"subject": ("subject", "participant", "user"), "repetition": ("rerepetition", "repetition", "rep", "trial")}


class Role(Enum):
    CHANNEL = auto()
    TIME = auto()
    COUNTER = auto()
    LABEL = auto()
    MARKER = auto()
    OTHER = auto()


@dataclass(eq=False)
class FileColumn:
    """What a format does not know stays None, and is worked out from the name and the values."""

    name: str
    values: NDArray[np.float64]
    unit: str = ""
    rate_hz: float | None = None
    emg: bool | None = None
    role: Role | None = None
    text_of: Callable[[float], str] | None = None  # for a column of text, whose values stand for the texts


def text_column(name: str, texts: NDArray[np.str_], role: Role | None) -> FileColumn:
    labels, codes = np.unique(texts, return_inverse=True)
    values = np.where(labels[codes] == "", np.nan, codes)
    return FileColumn(name, values, role=role, text_of=lambda code: str(labels[int(code)]).strip())


def assemble(
    path: str,
    columns: Sequence[FileColumn],
    format: str,
    rate_hz: float | None = None,
    remarks: Sequence[tuple[int, str]] = (),
    label_column: str | int | None = None,
    trials: Sequence[int] = (),
) -> Recording:
    """`rate_hz` is the rate that the file states; `remarks` (row, text) become events; `trials` are counts of rows."""
    recording = Recording([], format)
    filled = [np.isfinite(column.values[:1]).any() or np.isfinite(column.values).any() for column in columns]
    empty = [column.name for column, full in zip(columns, filled, strict=True) if column.name and not full]
    if empty := [name for name in empty if not (_MARKER.fullmatch(words(name)) or LABEL.fullmatch(words(name)))]:
        add_warning(recording.warnings, "empty-columns", f"left out columns without values: {listing(empty, 3)}")
    columns = list(compress(columns, filled))
    label = _assign_roles(path, columns, label_column, recording.warnings)
    for column in columns:
        if column.text_of and column.role is Role.OTHER and not _is_stepwise(column.values, 3):
            cell = column.text_of(np.nanmax(column.values))
            if re.fullmatch(r"[(\-+]?\d+([.,]\d+)*\W*[mu\xb5]?[Vs%)-]?", cell) and cell.count(".") < 2:
                raise EdgeEmgError(
                    f"{path}: the column {column.name!r} holds {cell!r}, which is not a plain number. "
                    "Save the numbers alone, with any unit in the header."
                )
    sources = [column for column in columns if column.role is Role.CHANNEL]
    if not sources:
        found = listing([column.name or "unnamed" for column in columns]) or "no values"
        raise EdgeEmgError(f"{path} has no column of samples, only: {found}. Give a recording with its signal.")
    groups = _groups(columns)
    channels: dict[FileColumn, Channel] = {}
    clock_of: dict[FileColumn, tuple[float | None, NDArray[np.intp] | None]] = {}  # its rows' rate and places
    for clocks, members in groups:
        clock = _timing(clocks, columns, members[0].rate_hz or rate_hz, recording)
        place = None if clock.lost is None else timing.places(clock.lost, len(sources), recording.warnings)
        for column in members:
            channels[column] = _channel(column, clock.rate_hz, place)
            clock_of[column] = column.rate_hz or clock.rate_hz, place
    recording.channels = list(channels.values())
    mark_emg(recording.channels, [column.emg for column in sources])
    for _, members in groups:
        _leave_out_short([channels[c] for c in members if c.rate_hz is None and c.emg is None], recording)

    lead = sources[lead_of(recording.channels)]
    rows_hz, place = clock_of[lead]
    rows = len(channels[lead].samples)
    if label:
        recording.label_runs = label_runs(label, place, rows)
        recording.label_column = label.name or columns.index(label) + 1
    about = {words(column.name).partition(" ")[0]: column for column in columns if ABOUT.fullmatch(words(column.name))}
    for group, names in _GROUPS.items():
        if found_in := [about[name] for name in names if name in about and about[name] is not label]:
            recording.groups[group] = label_runs(found_in[0], place, rows)
    if len(trials) > 1:
        spans = pairwise(accumulate(trials, initial=0))
        recording.trial_rows = [(_placed(start, place), _placed(end - 1, place) + 1) for start, end in spans]
        recording.warnings = [warning for warning in recording.warnings if code_of(warning) != "time-backwards"]
        recording.label_runs = _cut(recording.label_runs, [start for start, _ in recording.trial_rows])
    marks = [(run.start, run.label) for column in columns if column.role is Role.MARKER for run in _runs(column)]
    if rows_hz:
        recording.events = [Event(_placed(row, place) / rows_hz, text) for row, text in (*marks, *remarks)]
    return recording


def _leave_out_short(channels: Sequence[Channel], recording: Recording) -> None:
    """Slower signals are often written from the top, and end early. Taken as EMG, they would make most rows lost."""
    longest = max(channels, key=lambda channel: len(channel.samples) * channel.emg, default=None)
    if not longest:
        return
    short = [
        channel
        for channel in channels
        if channel.emg and channel.rate_hz == longest.rate_hz and len(channel.samples) < 0.7 * len(longest.samples)
    ]
    if short:
        position = {id(channel): index for index, channel in enumerate(recording.channels, 1)}
        ends = [f"{c.name or f'ch{position[id(c)]}'} after {len(c.samples)}" for c in short]
        for channel in short:
            channel.emg = False
        add_warning(
            recording.warnings,
            "short-columns",
            f"of {len(longest.samples)} rows, some columns end early ({listing(ends, 4)}), so they are slower signals "
            "or stopped; they do not count as EMG unless --channels names them",
        )


def _cut(runs: Sequence[LabelRun], starts: Sequence[int]) -> list[LabelRun]:
    """The runs, with a new one beginning at each of these rows."""
    return [
        LabelRun(start, end, run.label)
        for run in runs
        for start, end in pairwise(
            [run.start, *starts[bisect.bisect_right(starts, run.start) : bisect.bisect_left(starts, run.end)], run.end]
        )
    ]


def _label_column(path: str, columns: Sequence[FileColumn], wanted: str | int) -> FileColumn:
    names = [column.name or f"column {position}" for position, column in enumerate(columns, 1)]
    if re.fullmatch("-[1-9][0-9]{0,3}", str(wanted)) and -int(wanted) <= len(columns):
        wanted = len(columns) + 1 + int(wanted)
    column = columns[choose(names, [wanted], path)[0]]
    if not column.text_of and not is_whole(column.values) and not _is_stepwise(column.values, 2):
        raise EdgeEmgError(f"{path}: the column {wanted!r} holds a signal, not labels. Choose another.")
    return column


def _assign_roles(
    path: str, columns: Sequence[FileColumn], label_column: str | int | None, warnings: list[str]
) -> FileColumn | None:
    """Give each column its role. Returns the one that holds the labels."""
    chosen = _label_column(path, columns, label_column) if label_column else None
    if chosen:
        chosen.role = Role.LABEL
    undecided = [column for column in columns if column.role is None]
    for column in undecided:
        column.role = _role_by_name(column)
    numeric = [
        column for column in undecided if column.role is Role.CHANNEL and not names_emg(column.name, column.unit)
    ]
    guesses = [(column, _role_by_values(column, column is columns[0], column is columns[-1])) for column in numeric]
    guesses = [(column, role) for column, role in guesses if role is not Role.CHANNEL]
    guesses = [(column, role) for column, role in guesses if label_column is None or role is not Role.LABEL]
    if len(guesses) < sum(column.role is Role.CHANNEL for column in columns):
        for column, role in guesses:
            column.role = role
            if not is_counter_name(column.name):
                text = f"took column {columns.index(column) + 1} as the {role.name.lower()}, not as a channel"
                add_warning(warnings, "column-role", text)
    labels = [column for column in columns if column.role is Role.LABEL]
    # Ninapro's "restimulus" is its "stimulus" with the onsets corrected.
    preference = {"restimulus": 0, "label": 1, "": 3}
    label = chosen or min(labels, key=lambda column: preference.get(words(column.name), 2), default=None)
    for column in labels:
        column.role = Role.LABEL if column is label else Role.OTHER
    return label


def _role_by_name(column: FileColumn) -> Role:
    name = words(column.name)
    if column.unit == "clock":
        return Role.TIME
    if ABOUT.fullmatch(name):
        return Role.OTHER
    if LABEL.fullmatch(name) and (column.text_of or _is_stepwise(column.values, 2)):
        return Role.LABEL
    if column.text_of:
        if _MARKER.fullmatch(name):
            return Role.MARKER
        return Role.LABEL if not name and _is_stepwise(column.values, 10) else Role.OTHER
    if is_time_name(column.name, column.unit) and (len(name) > 2 or column.unit or _rises(column.values, 0.9)):
        return Role.TIME
    if is_counter_name(column.name) and _rises(column.values, 0.9) and np.nanmax(column.values) % 1 == 0:
        return Role.COUNTER
    return Role.CHANNEL


def _role_by_values(column: FileColumn, first: bool, last: bool) -> Role:
    """A column whose name says nothing. No signal rises steadily, or holds a few whole numbers for long."""
    values = column.values
    if len(values) < (50 if column.name else 8) or (column.name and not first):
        return Role.CHANNEL
    if _rises(values[:2000], 0.9):
        steps = np.diff(values)
        if np.count_nonzero(steps == 1) >= 0.9 * len(steps):
            return Role.COUNTER
        if _rises(values, 0.995) and (np.count_nonzero(steps > 0) > len(steps) / 40 or values[0] > 1e9):
            return Role.TIME
    whole = not column.name and (first or last) and (values[:2000] % 1 == 0).all() and np.nanmax(np.abs(values)) < 100
    return Role.LABEL if whole and np.ptp(values) > 0 and _is_stepwise(values, 100) else Role.CHANNEL


def is_whole(values: NDArray[np.float64]) -> bool:
    """Whether no value has a fraction. Lost ones do not count."""
    return not (values % 1 > 0).any()


def _rises(values: NDArray[np.float64], share: float) -> bool:
    steps = np.diff(values)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rising >= share * (rising + falling) and (rising or len(values) == 1))


def _is_stepwise(values: NDArray[np.float64], rows_a_step: int) -> bool:
    return bool(np.count_nonzero(np.abs(np.diff(values)) > 0) * rows_a_step <= len(values))


def _groups(columns: Sequence[FileColumn]) -> list[tuple[list[FileColumn], list[FileColumn]]]:
    """(time columns, their channels). A time column serves the channels to its right; the last, any left over."""
    groups: list[tuple[list[FileColumn], list[FileColumn]]] = [([], [])]
    for column in columns:
        if column.role is Role.TIME:
            if groups[-1][1]:
                groups.append(([], []))
            groups[-1][0].append(column)
        elif column.role is Role.CHANNEL:
            groups[-1][1].append(column)
    if len(groups) > 1 and not groups[0][0]:
        groups[0][0].extend(groups[1][0])
    return [group for group in groups if group[1]]


def _timing(
    clocks: list[FileColumn], columns: Sequence[FileColumn], stated_hz: float | None, recording: Recording
) -> Timing:
    timings = [timing.from_stamps(clock.values, clock.name, clock.unit, stated_hz) for clock in clocks]
    best = max(timings, key=lambda found: (found.regular, bool(found.rate_hz)), default=Timing())
    recording.warnings += best.warnings
    agrees = stated_hz and best.rate_hz and math.isclose(stated_hz, best.rate_hz, rel_tol=0.02 if best.regular else 0.1)
    if stated_hz and best.rate_hz and not agrees:
        add_warning(
            recording.warnings,
            "rate-disputed",
            f"the header says {stated_hz:.7g} Hz but the time stamps give {best.rate_hz:.7g} Hz; "
            f"took the {'stamps' if best.regular else 'header'}. Give --rate if that is wrong",
        )
    if stated_hz and (agrees or not best.regular):
        best.rate_hz = stated_hz
    elif best.regular:
        recording.rate_source = "from the time column"
    elif best.rate_hz:
        recording.rate_source = "estimated from the time stamps"
        add_warning(
            recording.warnings,
            "rate-estimated",
            f"the rate, {best.rate_hz:.7g} Hz, is estimated from the whole span of uneven time stamps; "
            "give --rate if you know it",
        )
    counters = [column for column in columns if column.role is Role.COUNTER]
    if counters and not best.regular:
        counted = timing.skipped_by(counters[0].values)
        best.lost = best.lost if counted is None else counted
    return best


def _channel(column: FileColumn, rows_hz: float | None, place: NDArray[np.intp] | None) -> Channel:
    values, rate_hz = column.values, column.rate_hz or rows_hz
    known = np.isfinite(values)
    if not known.all():
        rows = np.flatnonzero(known)
        values = np.where(known, values, np.nan)[: rows[-1] + 1]
        strides = np.diff(rows)
        if len(rows) > 3 and strides.min() > 1 and np.ptp(strides) <= 1:  # a slower channel, in every nth row
            rate_hz = column.rate_hz or (rows_hz and rows_hz / float(strides.mean()))
            return Channel(column.name, values[rows], rate_hz, column.unit)
    return Channel(column.name, spread(values, place), rate_hz, column.unit)


def spread(values: NDArray[np.float64], place: NDArray[np.intp] | None) -> NDArray[np.float64]:
    """The values at their places in time, with NaN between them."""
    if place is None:
        return values
    place = place[: len(values)]
    result = np.full(place[-1] + 1, np.nan)
    result[place] = values[: len(place)]
    return result


def _placed(row: int, place: NDArray[np.intp] | None) -> int:
    return row if place is None else int(place[min(row, len(place) - 1)])


def _runs(column: FileColumn) -> list[LabelRun]:
    """Labels that differ only in case, accents' encoding or a full stop take their commonest spelling."""
    values, text_of = np.nan_to_num(column.values, nan=-math.inf), column.text_of or "{:.15g}".format
    edges = pairwise([0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)])
    found = [(start, end, text_of(values[start])) for start, end in edges if math.isfinite(values[start])]
    rows: Counter[str] = Counter()
    for start, end, label in found:
        rows[label] += end - start
    keys = {label: unicodedata.normalize("NFKC", label).casefold().rstrip(".\0") for label in rows}
    spelling = {keys[label]: unicodedata.normalize("NFC", label) for label, _ in reversed(rows.most_common())}
    runs: list[LabelRun] = []
    for start, end, label in found:
        joins = runs and runs[-1].end == start and runs[-1].label == spelling[keys[label]]
        runs.append(LabelRun(runs.pop().start if joins else start, end, spelling[keys[label]]))
    return runs


def label_runs(column: FileColumn, place: NDArray[np.intp] | None, rows: int) -> list[LabelRun]:
    runs = (LabelRun(_placed(r.start, place), min(rows, _placed(r.end - 1, place) + 1), r.label) for r in _runs(column))
    return [run for run in runs if run.start < run.end]
