"""Which of a source's channels are meant: by the user's list, or by the names and units that a model has."""

import re
import unicodedata
from collections.abc import Sequence

from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.notices import add_warning
from edge_emg.numbering import are_unnamed
from edge_emg.text import listing
from edge_emg.units import factor


def choose(names: Sequence[str], wanted: str | Sequence[str | int], source: str) -> list[int]:
    """The indexes into `names` that a --channels list means. A bare number is always a position."""
    if isinstance(wanted, str):
        whole = [re.escape(name) for name in sorted(names, key=len, reverse=True) if re.search("[,;]", name)]
        items = re.findall(rf"(?i)\s*({'|'.join([*whole, '[^,;]+'])})\s*(?:[,;]|$)", wanted)
        wanted = [item for item in items if item.strip()]
    indexes = [index for item in wanted for index in _indexes(names, str(item).strip(), source)]
    if not indexes:
        raise EdgeEmgError(f"{source}: the list of channels is empty. Give names, or positions such as 1-4.")
    if len(set(indexes)) < len(indexes):
        twice = next(index for index in indexes if indexes.count(index) > 1)
        raise EdgeEmgError(f"{source}: the channel {names[twice]!r} is chosen twice. Name each channel once.")
    return indexes


def _indexes(names: Sequence[str], item: str, source: str) -> list[int]:
    if span := re.fullmatch(r"([0-9]{1,18})(?:\s*[-\u2013]\s*([0-9]{1,18}))?", item):
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= len(names):
            raise EdgeEmgError(
                f"{source} has no channel {item}: positions go up from 1 to {len(names)} ({listing(names)})."
            )
        return list(range(first - 1, last))
    if item in names:
        return [names.index(item)]
    if found := [index for index, name in enumerate(names) if name.casefold() == item.casefold()]:
        return found[:1]
    if re.fullmatch(r"[0-9-]+(\s+[0-9-]+)+", item):
        return [index for part in item.split() for index in _indexes(names, part, source)]
    raise EdgeEmgError(f"{source} has no channel named {item!r}. {suggest(item, names)}")


def matching_order(
    have: Sequence[str], names: Sequence[str], source: str, notes: list[str], by_position: bool = False
) -> list[int]:
    """The index into `have` of each of `names`. What was guessed or left out is added to `notes`.

    Channels match by name, in any order or case; by position when the count fits and the names are unrelated or
    generated. `by_position` extends that to names that partly agree, for channels that the user chose one by one.
    """
    order = _by_name(have, names)
    if order is None:
        missing = [name for name in names if _key(name) not in set(map(_key, have))]
        unrelated = len(missing) == len(names) or are_unnamed(names) or are_unnamed(have)
        if len(have) != len(names) or not (unrelated or by_position):
            raise EdgeEmgError(
                f"{source} has {len(have)} channel(s) ({listing(have)}), but {len(names)} are needed "
                f"({listing(names)}), and {listing(missing or names)} cannot be found. "
                "Choose them with --channels (in a data set, the channels column), or rename them."
            )
        order = list(range(len(names)))
        add_warning(notes, "by-position", f"matched channels by position: {listing(have)} taken as {listing(names)}")
    elif unused := [name for index, name in enumerate(have) if index not in order]:
        add_warning(notes, "unused-channels", f"left out {listing(unused)}: only {listing(names)} are needed")
    return order


def unit_scales(have: Sequence[tuple[str, str]], units: Sequence[str], source: str, notes: list[str]) -> list[float]:
    """What each channel, a name and a unit, is multiplied by to be in its one of `units`."""
    scales = []
    for (name, own), unit in zip(have, units, strict=True):
        scale = factor(own, unit)
        if scale is None:
            raise EdgeEmgError(
                f"{source}: {name!r} is in {own}, which cannot be converted to {unit}. "
                "Use recordings from the same kind of device, or correct the unit in the file."
            )
        if scale != 1:
            add_warning(notes, "converted", f"converted {own} to {unit}")
        scales.append(scale)
    return scales


def _by_name(have: Sequence[str], want: Sequence[str]) -> list[int] | None:
    for spelling in (str, _key):
        index_of = {spelling(name): index for index, name in enumerate(have)}
        order = [index_of.get(spelling(name), -1) for name in want]
        if -1 not in order and len(set(order)) == len(order):
            return order
    return None


def _key(name: str) -> str:
    """A name without its case, accents, spaces and underscores."""
    return re.sub(r"[\s_\u0300-\u036f]", "", unicodedata.normalize("NFKD", name).casefold())
