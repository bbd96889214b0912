"""The arrays within a file's structs, groups and cells, with like cells gathered under one name."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_emg.readers.naming import words

MAX_DEPTH = 16
_NUMBERED_TRIAL = re.compile(r"(?i)(.*?(?:trial|block|epoch|sweep|rep(?:etition)?)[_ -]?)([0-9]{1,9})")
_SIGNAL = re.compile(r"data|signals?|samples|x|raw|values?|val|arr 0|array|time series|")


@dataclass
class Attributed:
    """An array with facts of its own, as an HDF5 data set has attributes."""

    array: Any
    attributes: dict[str, Any]


@dataclass(frozen=True)
class Unread:
    """Stands for something that is not loaded."""

    what: str
    cure: str


@dataclass(eq=False)
class Variable:
    """An array, or the arrays at one place in the cells of a cell array, a struct array, or trial1, trial2, ..."""

    path: tuple[str, ...]
    name: str
    members: list[NDArray[Any]] = field(default_factory=list)
    unread: Unread | None = None

    @cached_property
    def said(self) -> str:
        """The words of the name's last part, which says what the array is."""
        return words(self.path[-1]) if self.path else ""

    @cached_property
    def filled(self) -> list[NDArray[Any]]:
        return [member for member in self.members if member.size]

    @cached_property
    def is_series(self) -> bool:
        numeric = all(member.dtype.kind in "iufb" for member in self.filled)
        return numeric and any(member.size > 1 for member in self.filled)

    @property
    def is_generic(self) -> bool:
        """Whether the name says only that these are samples."""
        return bool(_SIGNAL.fullmatch(self.said))

    @cached_property
    def values(self) -> NDArray[Any]:
        """A list of facts: the single value in each cell, or else those of the first."""
        single = len({member.dtype.kind == "U" for member in self.filled}) == 1 and len(self.members) > 1
        if single and all(member.size == 1 for member in self.filled):
            missing = "" if self.filled[0].dtype.kind == "U" else np.nan
            return np.array([member.item() if member.size else missing for member in self.members])
        return self.filled[0].ravel() if self.filled else np.empty(0)

    @cached_property
    def description(self) -> str:
        if self.unread:
            return self.unread.what
        first = (self.filled or self.members)[0]
        shape = " x ".join(map(str, first.shape)) or "1"
        kind = "" if first.dtype.kind in "iufb" else " text" if first.dtype.kind == "U" else f" {first.dtype}"
        if len(self.members) == 1:
            return shape + kind
        alike = all(member.shape == first.shape for member in self.members)
        return f"{len(self.members)} arrays{' of' if alike else ', the first'} {shape}{kind}"


_Entry = tuple[tuple[str, ...], tuple[int, ...], NDArray[Any] | Unread]  # a path, its cells' numbers, and the array


def find_variables(tree: Any, separator: str) -> list[Variable]:
    """Variables keep the file's order, and their members that of their numbers: HDF5 lists trial10 before trial2."""
    entries = list(_walk(tree, (), ()))
    found = {path: Variable(path, separator.join(path) or "array") for path, _, _ in entries}
    for path, _, array in sorted(entries, key=lambda entry: entry[1]):
        if isinstance(array, Unread):
            found[path].unread, array = array, np.empty(0)
        found[path].members.append(array)
    return list(found.values())


def _walk(value: Any, path: tuple[str, ...], numbers: tuple[int, ...]) -> Iterator[_Entry]:
    if len(path) + len(numbers) > 2 * MAX_DEPTH:
        return
    if isinstance(value, Unread):
        yield path, numbers, value
    elif isinstance(value, Attributed):
        yield from _walk(value.array, path, numbers)
        yield from _walk(value.attributes, path, numbers)
    elif isinstance(value, dict):
        trials = {name: match for name in value if (match := _NUMBERED_TRIAL.fullmatch(name))}
        for name, item in value.items():
            if len(trials) > 1 and name in trials:
                yield from _walk(item, (*path, f"{trials[name][1]}*"), (*numbers, int(trials[name][2])))
            else:
                yield from _walk(item, (*path, name), numbers)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _walk(item, path, (*numbers, index))
    elif (array := np.asarray(value)).dtype.names:
        yield from _walk({name: array[name] for name in array.dtype.names}, path, numbers)
    elif array.dtype.kind != "O":
        yield path, numbers, np.squeeze(np.char.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array)
