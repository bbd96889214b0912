"""The options that say how a data set is read, alike for every command that takes one."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from edge_emg.cli import options
from edge_emg.errors import EdgeEmgError

# As `load_dataset` spells them too.
NAMES = ("pattern", "where", "leave_out", "rename", "readings", "part")


def _conditions(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for column, equals, values in (text.partition("=") for text in given):
        if not equals:
            raise EdgeEmgError(f"--where {column!r} must have the form COLUMN=VALUE, such as subject=s1,s2.")
        conditions.setdefault(column.strip(), []).extend(value.strip() for value in values.split(","))
    return conditions


def _items(context: click.Context, option: click.Parameter, given: Sequence[str]) -> list[str] | None:
    """None if the option is absent, so that a model's choice holds. An empty one undoes that choice."""
    return [item.strip() for text in given for item in text.split(",") if item.strip()] if given else None


def _new_names(context: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, str] | None:
    names: dict[str, str] = {}
    for item in _items(context, option, given) or ():
        old, equals, new = map(str.strip, item.partition("="))
        if not old or not equals:
            raise EdgeEmgError(f"--rename {item!r} must have the form OLD=NEW, such as 1=rest,2=fist.")
        if names.setdefault(old, new) != new:
            raise EdgeEmgError(f"--rename gives {old!r} two names, {names[old]!r} and {new!r}. Keep one.")
    return names if given else None


target = click.option("--target", metavar="COLUMN", help="Classify by this column of the table or of the files.")
_where = click.option(
    "--where", multiple=True, metavar="COLUMN=VALUES", callback=_conditions, help="Use only these rows: subject=s1,s2."
)
# Gives a command the options of NAMES.
add = options.together(
    click.option("--pattern", metavar="PATTERN", help="What a folder's paths hold: {subject}/{label}-{repetition}.csv"),
    _where,
    click.option("--leave-out", multiple=True, metavar="LABELS", callback=_items, help="Drop these classes: 0,7."),
    click.option(
        "--rename", multiple=True, metavar="OLD=NEW", callback=_new_names, help="Name classes: 1=rest,2=fist."
    ),
    options.readings,
    options.part,
)


def among(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's parameters, as keywords for `load_dataset`."""
    return {name: given[name] for name in NAMES}
