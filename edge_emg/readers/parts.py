"""Choosing among the variables, sheets or streams of a file, and saying what else it holds."""

import fnmatch
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.notices import add_warning
from edge_emg.readers.naming import Likeness
from edge_emg.recording import Part, Recording
from edge_emg.text import listing

_AXIS = "(?:trials|samples|channels)"
_WANTED = re.compile(
    rf"(?P<name>.*?)(?::(?P<axes>{_AXIS}(?:, ?{_AXIS})+))?(?::(?P<first>[0-9]{{1,9}})(?:-(?P<last>[0-9]{{1,9}}))?)?",
    re.DOTALL,
)
_FEW_ROWS = 100


@dataclass
class Candidate:
    name: str
    description: str
    likeness: Likeness
    rows: int
    size: float  # decides between equals


class PartChoice:
    """What `--part NAME[,NAME...][:AXES][:FIRST[-LAST]]` asks for; without a name, the likeliest candidate."""

    def __init__(self, path: str, candidates: Sequence[Candidate], part: str | None, *, several: bool = False) -> None:
        self.path, self.candidates = path, candidates
        wanted = _WANTED.fullmatch((part or "").strip())
        assert wanted
        whole = any(candidate.name == part for candidate in candidates)  # a name may hold a colon
        name = part if whole else wanted["name"]
        self.named = bool(name)
        self.axes: list[str] = [] if whole else re.findall(_AXIS, wanted["axes"] or "")
        self._span = None if whole or not wanted["first"] else (wanted["first"], wanted["last"] or wanted["first"])
        self._numbered = False
        longest = max((c.rows for c in candidates if c.likeness > Likeness.NO_SIGNAL), default=0)
        # A few numbers beside a long signal are its settings, whatever they are called.
        self._signals = [
            c for c in candidates if c.likeness > Likeness.NO_SIGNAL and c.rows >= min(_FEW_ROWS, longest / 10)
        ]
        if name and candidates:
            self.chosen = self._find(name)
        elif self._signals:
            self.chosen = [max(self._signals, key=lambda candidate: (candidate.likeness, candidate.size))]
        else:
            raise EdgeEmgError(
                f"{path} holds no signal, only: {_described(candidates) or 'nothing'}. "
                "Save real numbers, samples x channels."
            )
        if not several and (len(self.chosen) > 1 or self.axes):
            raise EdgeEmgError(f"{path}: --part {part} must be one name. Choose from: {_described(candidates)}.")

    def _find(self, name: str) -> list[Candidate]:
        if found := [candidate for candidate in self.candidates if candidate.name == name]:
            return found
        plain = [(_plain(candidate.name), candidate) for candidate in self.candidates]
        for item in [name] if any(key == _plain(name) for key, _ in plain) else name.split(","):
            wanted = _plain(item)
            matches = [c for key, c in plain if key == wanted] or [c for key, c in plain if _matches(key, wanted)]
            if not matches:  # the path's end, or the struct or group that holds the signal
                near = [c for key, c in plain if key.endswith(f".{wanted}") or key.startswith(f"{wanted}.")]
                best = max((candidate.likeness for candidate in near), default=None)
                matches = [candidate for candidate in near if candidate.likeness == best]
                if len(matches) > 1:
                    raise EdgeEmgError(f"{self.path}: {item!r} could be {_described(matches)}. Give the whole name.")
            if not matches:
                known = [candidate.name for candidate in self.candidates[:200]]
                raise EdgeEmgError(f"{self.path} has no part {item.strip()!r}. {suggest(item, known)}")
            found += matches
        return list({candidate.name: candidate for candidate in found}.values())

    def trials(self, count: int) -> range:
        """The indexes of the trials that were asked for, out of so many."""
        self._numbered = True
        first, last = map(int, self._span or (1, count))
        if self._span and not 1 <= first <= last <= count:
            raise EdgeEmgError(
                f"{self.path}: {self.chosen[0].name} has no trial {last if first else 0}: they go up from 1 to {count}."
            )
        return range(first - 1, last)

    def report(self, recording: Recording, code: str, used: Collection[str] = (), hint: str = "") -> Recording:
        """Note in the recording what was read, and warn with `code` of what was not. `used` was read along with it."""
        if not self._numbered:
            self.trials(1)
        taken = {*used, *(candidate.name for candidate in self.chosen)}
        recording.part = ",".join(candidate.name for candidate in self.chosen)
        recording.parts = [Part(c.name, c.description) for c in self.candidates if c.name not in taken]
        others = [c for c in self._signals if c.name not in taken]
        if others and not self.named:
            others.sort(key=lambda candidate: -candidate.likeness)
            add_warning(
                recording.warnings,
                code,
                f"read {_described(self.chosen)} and left out {_described(others)}; --part chooses otherwise{hint}",
            )
        return recording


def _plain(name: str) -> str:
    return name.strip().casefold().replace("/", ".").strip(".")


def _matches(name: str, pattern: str) -> bool:
    return "*" in pattern and fnmatch.fnmatchcase(name, pattern)


def _described(candidates: Sequence[Candidate]) -> str:
    return listing([f"{candidate.name} ({candidate.description})" for candidate in candidates], 4)
