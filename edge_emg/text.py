"""Keeping users' text (labels, channel names, paths) inert wherever it is shown."""

import re
import unicodedata
from collections.abc import Sequence

_CONTROL = "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]"


def for_terminal(text: str) -> str:
    """One line, with every character that a terminal would obey written out as an escape."""
    return text if text.isprintable() else re.sub(_CONTROL, lambda match: ascii(match[0])[1:-1], text)


def for_spreadsheet(text: str) -> str:
    """A CSV cell that a spreadsheet shows instead of evaluating. `from_spreadsheet` undoes it."""
    return f"'{text}" if _is_formula(text) else text


def from_spreadsheet(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _is_formula(cell) else cell


def _is_formula(text: str) -> bool:
    return text.lstrip("' ").startswith(("=", "+", "-", "@", "\t", "\r"))


def fitted(text: str, width: int) -> str:
    """Exactly `width` cells of a terminal."""
    kept, used = "", 0
    for character in for_terminal(text):
        cells = 0 if unicodedata.combining(character) else 2 if unicodedata.east_asian_width(character) in "WF" else 1
        if used + cells > width:
            break
        kept, used = kept + character, used + cells
    return kept + " " * (width - used)


def quantity(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def listing(names: Sequence[str], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
