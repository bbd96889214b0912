"""A recipe names each stage of the pipeline. docs/recipes.md is its reference."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edge_emg.dsp.filters import FilterSettings
from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.features.columns import FeatureSettings
from edge_emg.recipes.changes import TomlTable, merged, override_table
from edge_emg.segmenters.kinds import KINDS, settings_of
from edge_emg.segmenters.segmenter import SegmentSettings
from edge_emg.settings import check_ranges, parse, within

VERSION = 1
DEFAULT = "gesture"
_BUILT_IN = Path(__file__).parent
_MAX_BYTES = 1 << 20


@dataclass(frozen=True)
class Modality(FilterSettings):
    """Channels that take this filter in place of the recipe's. `channels` holds patterns (acc*) or positions from 1."""

    channels: tuple[str | int, ...] = ()
    features: bool = True  # false for a trigger, such as a foot switch


@dataclass(frozen=True)
class DecideSettings:
    """A recipe's [decide] table."""

    vote: int = within(1, 1, 1000)
    min_confidence: float = within(0.0, 0, 1)
    smooth_ms: float = within(0.0, 0, 60_000)  # a regressor's only setting here

    def __post_init__(self) -> None:
        check_ranges(self)


@dataclass(frozen=True)
class GuardSettings:
    """A recipe's [guard] table."""

    caution: float = within(0.5, 0, 1)

    def __post_init__(self) -> None:
        check_ranges(self)


@dataclass(frozen=True)
class Recipe:
    """The settings of each stage, as `load_recipe` gives them.

    `reduce`, `classifier`, `regressor` and `training` stay plain tables: the workstation checks them, and a board
    needs none. `guard` is None where it is switched off.

    >>> recipe = edge_emg.load_recipe("gesture")
    >>> recipe.segment.kind, recipe.guard.caution
    ('window', 0.5)
    """

    name: str
    description: str
    filter: FilterSettings
    modality: dict[str, Modality]
    segment: SegmentSettings
    features: FeatureSettings
    reduce: tuple[TomlTable, ...]
    classifier: TomlTable
    decide: DecideSettings
    training: TomlTable = field(default_factory=dict)
    guard: GuardSettings | None = field(default_factory=GuardSettings)
    regressor: TomlTable = field(default_factory=dict)

    def to_table(self) -> TomlTable:
        """Every setting, in the form of a recipe file."""
        table = dataclasses.asdict(self)
        table["features"] |= table["features"].pop("families")
        return table

    def changed(self, changes: Mapping[str, Any]) -> "Recipe":
        """A copy with `changes`, which have the form of a recipe file, laid over it.

        >>> edge_emg.load_recipe().changed({"segment": {"window_ms": 250}}).segment.window_ms
        250.0
        """
        return _checked(from_table(merged(self.to_table(), changes), self.name), self.name)


def built_in() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_recipe(source: str | os.PathLike[str] | Recipe | None = None, overrides: Iterable[str] = ()) -> Recipe:
    """Read and check a recipe.

    Args:
        source: A built-in recipe's name, a TOML file or a `Recipe`; `gesture` by default.
        overrides: Lines as `--set` takes them. They all hold, in any order, or are refused.

    Raises:
        EdgeEmgError: A key is unknown, a value is out of range, or two overrides contradict each other.

    >>> recipe = edge_emg.load_recipe("gesture", ["classifier.c=10", "classifier.kind=svm"])
    >>> recipe.classifier["kind"], recipe.classifier["c"]
    ('svm', 10)
    """
    if isinstance(source, Recipe):
        table, where = source.to_table(), source.name
    else:
        where = os.fspath(source or DEFAULT)
        table = _read(where)
    return _checked(from_table(merged(table, override_table(overrides)), where), where)


def from_table(table: Mapping[str, Any], where: str) -> Recipe:
    known = [item.name for item in dataclasses.fields(Recipe)]
    for key in table:
        if key not in known:
            raise EdgeEmgError(f"{where}: a recipe has no {key!r}. {suggest(key, [*known, 'base', 'version'])}")

    def section(name: str) -> TomlTable:
        value = table.get(name, {})
        if not isinstance(value, Mapping):
            raise EdgeEmgError(f"{where}: {name} must be a table, written [{name}] with its settings below.")
        return dict(value)

    kind = section("segment").get("kind", "window")
    if not isinstance(kind, str) or kind not in KINDS:
        raise EdgeEmgError(f"{where}: [segment] has no kind {kind!r}. {suggest(str(kind), KINDS)}")
    features = section("features")
    families = {key: features.pop(key) for key, value in list(features.items()) if isinstance(value, Mapping)}
    if isinstance(features.get("names"), str):
        features["names"] = features["names"].split(",")
    reduce = table.get("reduce") or ()
    steps = [reduce] if isinstance(reduce, Mapping) else reduce
    if not isinstance(steps, list | tuple) or not all(isinstance(step, Mapping) for step in steps):
        raise EdgeEmgError(f"{where}: reduce must be a table, written [reduce], or several, each written [[reduce]].")
    guard = table.get("guard", True)
    guarded = guard is not None and guard is not False
    return Recipe(
        name=str(table.get("name", where)),
        description=str(table.get("description", "")),
        filter=parse(FilterSettings, section("filter"), f"{where}: [filter]"),
        modality={
            key: parse(Modality, item, f"{where}: [modality.{key}]") for key, item in section("modality").items()
        },
        segment=parse(settings_of(kind), section("segment"), f"{where}: [segment]"),
        features=parse(FeatureSettings, features | {"families": families}, f"{where}: [features]"),
        reduce=tuple(map(dict, steps)),
        classifier=section("classifier"),
        regressor=section("regressor"),
        decide=parse(DecideSettings, section("decide"), f"{where}: [decide]"),
        training=section("training"),
        guard=parse(GuardSettings, {} if guard is True else section("guard"), f"{where}: [guard]") if guarded else None,
    )


def _checked(recipe: Recipe, where: str) -> Recipe:
    """Refuse settings that cannot hold together. A stored model's recipe is spared this, and so always opens."""
    for name, band in {"filter": recipe.filter, **{f"modality.{k}": m for k, m in recipe.modality.items()}}.items():
        low, high = band.bandpass_hz or (0, math.inf)
        low, high = max(low, band.highpass_hz or 0), min(high, band.lowpass_hz or math.inf)
        if low >= high:
            raise EdgeEmgError(
                f"{where}: [{name}] passes nothing: it cuts below {low:g} Hz and above {high:g} Hz. "
                "Put the high-pass edge below the low-pass edge."
            )
    return recipe


def _read(source: str) -> TomlTable:
    """A recipe's table over that of its base. A file's base is the default recipe unless it names another."""
    import tomllib  # a board that only runs a model starts sooner without it

    is_built_in = source in built_in()
    path = _BUILT_IN / f"{source}.toml" if is_built_in else Path(source)
    if not path.is_file():
        raise EdgeEmgError(f"{source} is neither a recipe file nor a built-in recipe. {suggest(source, built_in())}")
    if path.stat().st_size > _MAX_BYTES:
        raise EdgeEmgError(f"{source} is over 1 MB, so it is no recipe. A recipe is a short TOML file.")
    raw = path.read_bytes()
    try:
        utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        # A code page's letters do no harm in a comment. In a value they are refused below.
        text = raw.decode("utf-16" if utf16 else "utf-8-sig", "replace")
        table = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise EdgeEmgError(f"{source} is not valid TOML: {error}.") from None
    if "\ufffd" in repr(table):
        raise EdgeEmgError(f"{source} has a setting with letters that are not UTF-8. Save it as UTF-8.")
    if not table:
        raise EdgeEmgError(f"{source} holds no setting. Leave out --recipe to use the default.")
    version = table.pop("version", VERSION)
    if version != VERSION:
        raise EdgeEmgError(f"{source} has recipe version {version!r}; this edge_emg reads {VERSION}. Upgrade edge_emg.")
    base = table.pop("base", None if is_built_in else DEFAULT)
    if base is not None and base not in built_in():
        raise EdgeEmgError(f"{source}: base {base!r} is no built-in recipe. {suggest(str(base), built_in())}")
    return merged(_read(base) if base else {}, {"name": path.stem, "description": ""} | table)
