"""Which of a data set's labels are learned, and under what names."""

import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from edge_emg.datasets.cues import Cue
from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.text import listing

Labels = str | int | Iterable[str | int]
_OPTIONS = {"only": "--where", "leave_out": "--leave-out", "rename": "--rename"}


@dataclass(frozen=True)
class ClassChoice:
    """Labels are spelled as the data set has them. What is None was not given, so that a model's choice holds.

    >>> classes = ClassChoice.of(leave_out=0, rename={1: "rest"})
    >>> [classes.name(label) for label in "012"]
    [None, 'rest', '2']
    """

    only: list[str] | None = None
    leave_out: list[str] | None = None
    rename: dict[str, str] | None = None
    inherited: bool = False  # some of this is a model's, whose labels this data set may well lack

    @classmethod
    def of(
        cls, only: Labels | None = None, leave_out: Labels | None = None, rename: Mapping[Any, Any] | None = None
    ) -> "ClassChoice":
        names = None if rename is None else {_text(old): _text(new) for old, new in rename.items()}
        if nameless := [old for old, new in (names or {}).items() if not new]:
            raise EdgeEmgError(f"--rename gives {nameless[0]!r} no name. To drop a class, use --leave-out.")
        return cls(_texts(only), _texts(leave_out), names)

    @classmethod
    def of_model(cls, stored: Mapping[str, Any]) -> "ClassChoice":
        """From `to_json`."""
        return cls(stored.get("only"), stored.get("leave_out"), stored.get("rename"), inherited=True)

    def name(self, label: str) -> str | None:
        """None for a label that is left out."""
        names = self.rename or {}
        # Later recordings may bear the new names already.
        wanted = self.only is None or label in self.only or label in (names.get(old) for old in self.only)
        return names.get(label, label) if wanted and label not in (self.leave_out or ()) else None

    def applied(self, cues: Iterable[Cue]) -> list[Cue]:
        return [cue._replace(label=name) for cue in cues if (name := self.name(cue.label)) is not None]

    def to_json(self) -> dict[str, Any]:
        return {key: value for key in _OPTIONS if (value := getattr(self, key))}

    def over(self, other: "ClassChoice") -> "ClassChoice":
        """With the other's choices in the place of those that were not given."""
        taken = {key: getattr(other, key) for key in _OPTIONS if getattr(self, key) is None}
        if other.inherited and self.leave_out is not None:  # both choose the classes
            taken.pop("only", None)
        return replace(self, **taken, inherited=self.inherited or (other.inherited and any(taken.values())))

    def check(self, labels: Collection[str], source: str) -> list[str]:
        """Warnings of names that none of these labels has. An option with only such names is an error."""
        warnings = []
        for key, option in _OPTIONS.items():
            given = [] if self.inherited else list(getattr(self, key) or ())
            if unknown := [label for label in given if label not in labels]:
                text = f"{source} has no label {unknown[0]!r}, which {option} names. {suggest(unknown[0], labels)}"
                if unknown == given:
                    raise EdgeEmgError(text)
                warnings.append(text)
        if all(self.name(label) is None for label in labels):
            why = "as in training, all" if self.inherited else "all"
            raise EdgeEmgError(f"{source}: {why} of its labels ({listing(list(labels))}) are left out. Keep some.")
        return warnings

    def describe(self, labels: Collection[str]) -> list[str]:
        """Notes of what becomes of these labels."""
        names = {label: self.name(label) for label in labels}
        notes, why = [], ", as in training" if self.inherited else ""
        if dropped := [repr(label) for label, name in names.items() if name is None]:
            which = f"label {dropped[0]} is" if len(dropped) == 1 else f"labels {listing(dropped)} are"
            notes.append(f"the {which} left out{why}")
        if renamed := [f"{label!r} to {name!r}" for label, name in names.items() if name not in (None, label)]:
            notes.append(f"renamed {listing(renamed)}{why}")
        return notes


def _text(label: object) -> str:
    return unicodedata.normalize("NFC", str(label).strip())


def _texts(labels: Labels | None) -> list[str] | None:
    if labels is None:
        return None
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        labels = [labels]
    return [_text(label) for label in labels]
