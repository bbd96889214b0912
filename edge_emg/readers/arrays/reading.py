"""From a file's arrays to a Recording: the chosen signal, its trials, and the arrays that belong with it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_emg.errors import EdgeEmgError
from edge_emg.notices import add_warning
from edge_emg.readers.arrays.axes import CHANNELS, ONE_CHANNEL, SAMPLES, TRIALS, guess_axes, to_trials
from edge_emg.readers.arrays.facts import RATE, fact_finder
from edge_emg.readers.arrays.variables import Variable, find_variables
from edge_emg.readers.column_roles import ABOUT, LABEL, FileColumn, Role, assemble, is_whole, text_column
from edge_emg.readers.damage import check_unpacked
from edge_emg.readers.layout import MAX_COLUMNS
from edge_emg.readers.naming import Likeness, is_counter_name, is_time_name, likeness, split_unit, words
from edge_emg.readers.parts import Candidate, PartChoice
from edge_emg.readers.request import ReadRequest
from edge_emg.recording import Recording
from edge_emg.text import listing

_MOST_ELECTRODES = 256
_LONGEST_SETTING = 100


def from_arrays(path: str, tree: Any, format: str, request: ReadRequest, separator: str = ".") -> Recording:
    """`tree` is an array, or dicts and lists of them."""
    variables = find_variables(tree, separator)
    candidates = {variable: _candidate(variable) for variable in variables}
    series = [v for v in variables if v.is_series and not RATE.fullmatch(v.said)]
    usable = any(candidates[variable].likeness > Likeness.NO_SIGNAL for variable in series)
    unread = [(variable.name, variable.unread) for variable in variables if variable.unread]
    remarks = [f"{name} is {reason.what}. {reason.cure}" for name, reason in unread[:1]]
    if remarks and not usable:
        raise EdgeEmgError(f"{path} holds no signal that can be read: {remarks[0]}.")
    shown = series if usable or (series and request.part) else variables
    choice = PartChoice(path, [candidates[v] for v in shown], request.part if series else None, several=True)
    recording = _ArrayReader(path, candidates, choice, "MATLAB" not in format).read(format, request)
    for remark in remarks:
        add_warning(recording.warnings, "unread", f"left out {listing([name for name, _ in unread], 4)}: {remark}")
    return recording


def _candidate(variable: Variable) -> Candidate:
    said, alike, rows = variable.said, likeness(variable.name), 0
    if not variable.is_series or RATE.fullmatch(said) or _is_about_rows(variable) or _is_time(variable):
        alike = Likeness.NO_SIGNAL
    else:
        first = max(variable.filled[:50], key=np.size)
        rows = max(first.shape, default=1) * (len(variable.members) if first.ndim < 3 else min(first.shape))
        if likeness(said) == Likeness.OTHER_SIGNAL or _only_rises(first):
            alike = Likeness.OTHER_SIGNAL
        elif alike == Likeness.UNKNOWN and (variable.is_generic or ONE_CHANNEL.fullmatch(said)):
            alike = Likeness.SIGNAL
        elif alike == Likeness.EMG and not variable.is_generic and likeness(said) < Likeness.SIGNAL:
            alike = Likeness.DERIVED  # some other field of a struct called EMG
    return Candidate(variable.name, variable.description, alike, rows, sum(m.size for m in variable.members))


def _is_time(variable: Variable) -> bool:
    said = variable.said
    return not variable.is_generic and (is_time_name(said, "") or bool(re.search("(time|stamp)s?$", said)))


def _is_about_rows(variable: Variable) -> bool:
    """Whether it is a label, a counter, a subject's number or the like."""
    said = variable.said
    vector = len(variable.members) == 1 and all(member.ndim < 2 for member in variable.filled)
    about = vector and (ABOUT.fullmatch(said) or is_counter_name(said) or "label" in said)
    return not variable.is_generic and bool(about or LABEL.fullmatch(said))


def _only_rises(array: NDArray[Any]) -> bool:
    if array.ndim == 0:
        return False
    start = np.moveaxis(array, int(np.argmax(array.shape)), 0)[:500].astype(np.float64)
    steps = np.diff(start, axis=0)
    return int(np.sum(steps > 0)) > max(20 * int(np.sum(steps < 0)), steps.size / 4)


class _ArrayReader:
    def __init__(self, path: str, candidates: dict[Variable, Candidate], choice: PartChoice, trials_first: bool):
        self.path, self.candidates, self.choice, self.trials_first = path, candidates, choice, trials_first
        signals = [v for v, c in candidates.items() if c.likeness > Likeness.NO_SIGNAL and c.rows > _LONGEST_SETTING]
        self.facts = fact_finder(candidates, signals)
        by_name = {variable.name: variable for variable in candidates}
        self.chosen = [by_name[candidate.name] for candidate in choice.chosen]
        self.main = self.chosen[0]
        if not choice.named and self._is_channel_of_trials(self.main):
            self.chosen = [v for v in candidates if self._is_channel_of_trials(v) and self._is_like_main(v)]
            choice.chosen = [candidates[variable] for variable in self.chosen]
        self.used: list[str] = []
        self.warnings: list[str] = []

    def _is_channel_of_trials(self, variable: Variable) -> bool:
        return variable.is_series and variable.filled[0].ndim == 2 and bool(ONE_CHANNEL.fullmatch(variable.name))

    def _is_like_main(self, variable: Variable) -> bool:
        """Another recording, or another channel, of the same kind."""
        own, main = (max(v.filled, key=np.ndim).shape for v in (variable, self.main))
        equals = self.candidates[variable].likeness == self.candidates[self.main].likeness
        return equals and len(own) == len(main) > 1 and min(own) == min(main)

    def read(self, format: str, request: ReadRequest) -> Recording:
        axes = self.choice.axes or guess_axes(self.path, self.main, self.facts(self.main), self.trials_first)
        groups = self._groups({variable: to_trials(self.path, variable, axes) for variable in self.chosen})
        sources = list(next(iter(groups.values())))
        trials = [pieces for group in groups.values() for pieces in zip(*group.values(), strict=True)]
        kept, rate_hz = self._kept(trials)
        lengths = [max(map(len, trials[index])) for index in kept]
        check_unpacked(self.path, 8 * sum(lengths) * sum(piece.shape[1] for piece in trials[kept[0]]))
        columns = []
        for position, variable in enumerate(sources):
            pieces = [trials[index][position] for index in kept]
            columns += self._columns(variable, pieces, len(trials), nameless=len(groups) > 1)
        if len(groups) > 1:
            names = [name for name, group in groups.items() for _ in next(iter(group.values()))]
            columns.append(_per_trial("label", np.array(names)[kept], lengths, Role.LABEL))
        elif len(trials) > 1:
            columns += self._beside_trials([len(pieces[0]) for pieces in trials], kept)
        else:
            columns += self._beside(lengths[0], len(columns))
        recording = assemble(self.path, columns, format, rate_hz, label_column=request.label_column, trials=lengths)
        recording.warnings += self.warnings
        self._explain(recording, axes, len(kept), list(groups))
        return self.choice.report(recording, "unused-arrays", self.used, self._hint(axes))

    def _groups(self, cut: dict[Variable, list[NDArray[Any]]]) -> dict[str, dict[Variable, list[NDArray[Any]]]]:
        """By label, the variables that lie side by side. Arrays of one channel do; wider ones are trials of a label."""
        groups: dict[str, dict[Variable, list[NDArray[Any]]]] = {}
        narrow = all(piece.shape[1] < 2 for pieces in cut.values() for piece in pieces)
        for variable, pieces in cut.items():
            numbered = ONE_CHANNEL.fullmatch(variable.name)
            label = variable.name if not narrow else numbered[1] if numbered and len(pieces) > 1 else ""
            groups.setdefault(label, {})[variable] = pieces
        for group in groups.values():
            shapes = {tuple(map(len, pieces)) if len(pieces) > 1 else () for pieces in group.values()}
            if len(shapes) > 1 or len(group) != len(next(iter(groups.values()))):
                raise EdgeEmgError(
                    f"{self.path}: {listing([variable.name for variable in cut], 4)} do not have the same trials and "
                    "channels. Choose arrays that do with --part."
                )
        return groups

    def _kept(self, trials: Sequence[Sequence[NDArray[Any]]]) -> tuple[list[int], float | None]:
        """The wanted trials that have the commonest channel count and rate, and that rate."""
        rates = self.facts(self.main).rates(len(trials))
        setups = {
            index: (sum(piece.shape[1] for piece in trials[index]), None if rates is None else float(rates[index]))
            for index in self.choice.trials(len(trials))
            if len(trials[index][0])
        }
        if not setups:
            raise EdgeEmgError(f"{self.path}: that trial of {self.main.name} is empty. Choose another with --part.")
        usual = Counter(setups.values()).most_common(1)[0][0]
        if usual[0] > MAX_COLUMNS:
            raise EdgeEmgError(f"{self.path}: {self.main.name} has over {MAX_COLUMNS} channels. Save just the EMG.")
        if odd := [str(index + 1) for index, setup in setups.items() if setup != usual]:
            add_warning(
                self.warnings,
                "odd-trials",
                f"left out trial(s) {listing(odd)}, with other channels or another rate; "
                f"--part {self.main.name}:{odd[0]} reads one",
            )
        return [index for index, setup in setups.items() if setup == usual], usual[1]

    def _columns(
        self, variable: Variable, pieces: Sequence[NDArray[Any]], trials: int, *, nameless: bool = False
    ) -> list[FileColumn]:
        matrix = np.array((pieces[0] if len(pieces) == 1 else np.concatenate(pieces)).T, np.float64, order="C")
        width, facts = len(matrix), self.facts(variable)
        aside = variable not in self.chosen
        stem = "" if nameless else _stem(variable, aside or len(self.chosen) > 1)
        names = facts.names(width, trials, own=aside or len(self.chosen) > 1)
        names = names or [f"{stem}{index + 1}" if stem and width > 1 else stem for index in range(width)]
        peer = self.candidates[variable].likeness == self.candidates[self.main].likeness
        units = facts.units(width, own=aside and not peer)
        rates = facts.rates(width) if trials == 1 and not aside else None
        columns = []
        for index, values in enumerate(matrix):
            name, unit = split_unit(names[index])
            column = FileColumn(name, values, unit or units[index], None if rates is None else float(rates[index]))
            if rates is not None and rates[index] < rates.max() and values.any():
                column.values = np.trim_zeros(values, "b")  # as Delsys pads its slower channels
            columns.append(column)
        return columns

    def _beside(self, rows: int, width: int) -> list[FileColumn]:
        """The arrays as long as the signal, in its struct or in a like one, as further columns."""
        columns, joined = [], []
        for variable, candidate in self.candidates.items():
            if variable in self.chosen or len(variable.filled) != 1 or not self._is_near(variable):
                continue
            array, label = variable.filled[0], bool(LABEL.fullmatch(variable.said)) or variable.said == "y"
            if array.dtype.kind == "U" and array.shape == (rows,) and (label or ABOUT.fullmatch(variable.said)):
                columns.append(text_column(variable.path[-1], array, Role.LABEL if label else None))
            if not variable.is_series or array.ndim > 2 or RATE.fullmatch(variable.said):
                continue
            matrix = _upright(array, rows)
            # Ninapro's label arrays are at times a sample or a few shorter than its signal.
            if abs(len(matrix) - rows) > (rows // 100 if label else 0) or matrix.shape[1] > MAX_COLUMNS:
                continue
            emg = candidate.likeness == Likeness.EMG and not self.choice.named
            if matrix.shape[1] > 1 and (_is_time(variable) or (self._is_like_main(variable) and not emg)):
                continue
            found = self._columns(variable, [matrix], 1)
            for column in found:
                if _is_time(variable):
                    column.role = Role.TIME
                elif variable.said == "y" and is_whole(column.values):
                    column.role = Role.LABEL
                elif not emg and (self.choice.named or max(width, len(found)) > 1):
                    column.emg = False
            joined += [variable.name] if emg and len(found) > 1 else []
            self.used.append(variable.name)
            columns += found
        if joined:
            add_warning(
                self.warnings,
                "joined-arrays",
                f"read {listing([self.main.name, *joined], 4)} side by side, as channels of one recording; "
                "--part chooses one",
            )
        return columns

    def _is_near(self, variable: Variable) -> bool:
        own, main = variable.path[:-1], self.main.path[:-1]
        if own == main:
            return True
        if _is_time(variable) or _is_about_rows(variable):
            return own == main[: len(own)] or main == own[: len(main)]
        records = variable.is_generic and self.main.is_generic and own[:-1] == main[:-1] and len(own) == len(main)
        narrow = variable.filled[0].ndim == 1
        return records and (narrow or self.candidates[variable].likeness == Likeness.OTHER_SIGNAL)

    def _beside_trials(self, all_lengths: list[int], kept: list[int]) -> list[FileColumn]:
        """A label, a subject and a repetition for each trial; a time and a label for each of its samples."""
        facts, count, lengths = self.facts(self.main), len(all_lengths), [all_lengths[index] for index in kept]
        labels = [v for v in facts.trial_labels(count) if not v.is_series or len(v.members) == 1][:1]
        about = [v for v in facts.about_trials(count) if not v.is_series or len(v.members) == 1]
        columns = [_per_trial(v.path[-1], v.values[kept], lengths, Role.LABEL) for v in labels]
        columns += [_per_trial(v.path[-1], v.values[kept], lengths, Role.OTHER) for v in about]
        self.used += [variable.name for variable in labels + about]
        shapes = [(rows,) for rows in all_lengths]
        for variable in self.candidates:
            time = _is_time(variable)
            if variable.is_series and (time or LABEL.fullmatch(variable.said)) and variable.name not in self.used:
                members = variable.members * count if time and len(variable.members) == 1 else variable.members
                if [member.shape for member in members] == shapes and self._is_near(variable):
                    values = np.concatenate([members[index] for index in kept]).astype(np.float64)
                    columns.append(FileColumn(variable.path[-1], values, role=Role.TIME if time else None))
                    self.used.append(variable.name)
        return columns

    def _explain(self, recording: Recording, axes: Sequence[str], trials: int, labels: Sequence[str]) -> None:
        """Say how the array was cut up, unless it was a plain matrix."""
        main, count = self.main, len(self.chosen)
        cells = len(main.members) > 1 and main.filled[0].ndim == 1
        guessed = not self.choice.axes and (cells or TRIALS in axes)
        if CHANNELS in axes and not cells and main.filled[0].ndim == len(axes):
            guessed &= main.filled[0].shape[axes.index(CHANNELS)] not in self.facts(main).channel_counts()
        other = [CHANNELS if axis == TRIALS else TRIALS if axis == CHANNELS else SAMPLES for axis in axes]
        advice = f"; if its axes are not {' x '.join(axes)}, name them: --part {main.name}:{','.join(other)}"
        what = main.name if count == 1 else f"{count} like arrays ({listing([v.name for v in self.chosen], 4)})"
        if trials > 1:
            labelled = f", labelled {listing(labels, 4)}," if len(labels) > 1 else ""
            rows = "the rows of " if axes == [TRIALS, SAMPLES] and not cells else ""
            add_warning(
                recording.warnings,
                "trials",
                f"read {rows}{what} as {trials} trials{labelled} and joined them end to end",
            )
        if guessed or (CHANNELS in axes and len(recording.channels) > _MOST_ELECTRODES and not self.choice.axes):
            add_warning(recording.warnings, "axes", f"{main.name} is {main.description}{advice}")

    def _hint(self, axes: Sequence[str]) -> str:
        like = [v.name for v in self.candidates if v.is_series and len(v.members) == 1 and self._is_like_main(v)]
        if len(like) < 2 or len(axes) != 2 or TRIALS in axes:
            return ""
        names, turned = ",".join(like[:2]), ",".join(TRIALS if axis == CHANNELS else axis for axis in axes)
        return (
            f". {len(like)} arrays are alike: if each is a class, list them (--part {names}); "
            f"if each is one channel's trials, add :{turned}"
        )


def _stem(variable: Variable, among_others: bool) -> str:
    """What the columns are called after: the array, or its struct where the array's own name says nothing."""
    if variable.is_generic:
        return variable.path[-2:][0].rstrip("*") if among_others and variable.path else ""
    return "" if re.search(r"trial|epoch|block", words(variable.path[-1])) else variable.path[-1].rstrip("*")


def _upright(array: NDArray[Any], rows: int) -> NDArray[Any]:
    matrix = array.reshape(len(array), -1)
    return matrix.T if len(matrix) != rows and matrix.shape[1] > len(matrix) else matrix


def _per_trial(name: str, values: NDArray[Any], lengths: Sequence[int], role: Role) -> FileColumn:
    column = text_column(name, values, role) if values.dtype.kind == "U" else FileColumn(name, values, role=role)
    column.values = np.repeat(column.values.astype(np.float64), lengths)
    return column
