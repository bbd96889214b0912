"""Feature names, and the columns of the feature vector that each stands for."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge_emg import _core
from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.features.family import Family
from edge_emg.settings import check_ranges, parse, within

GROUPS = {
    "htd": "mav zc ssc wl",
    "tdar": "mav zc ssc wl ar",
    "ls4": "ls mfl msr wamp",
    "ls9": "ls mfl msr wamp zc rms iemg dasdv var",
    "tdpsd": "m0 m2 m4 sparsi irf wlf",
    "hjorth": "activity mobility complexity",
    "spiewak": "iemg mav mavs ssi var rms wl ar mdf mnf mmdf mmnf",
    "ma": "iemg mav mavs ssi var rms wl dasdv peak msr zc ssc wamp skew kurt mobility complexity mnf mdf pkf mnp vcf",
}
ALIASES = {"iav": "iemg", "act": "activity", "mob": "mobility", "comp": "complexity", "mavslp": "mavs"}

_OF_ALL_CHANNELS = ("effort", "duration", "modulation")
_SIGNED = {"mavs", "mfl", "mean", "skew", "ar", "logcov", "balance", "effort", "thirds", *GROUPS["tdpsd"].split()}
_COUNTS = {"zc", "ssc", "wamp"}
_MOST_MEMORIES = 8


class Column(NamedTuple):
    name: str  # "<channel>_<feature>"
    feature: str
    channel: int
    index: int  # type: ignore[assignment]
    log: bool
    memory_ms: float = 0.0  # above 0, a stream gives the feature's running mean with this time constant


@dataclass(frozen=True)
class FeatureSettings:
    """A recipe's [features] table."""

    names: tuple[str, ...] = ()
    ar_order: int = within(4, 1, _core.MAX_AR_ORDER)
    zc_threshold: float = within(0.0, 0, 1e12)
    ssc_threshold: float = within(0.0, 0, 1e12)
    wamp_threshold: float | None = within(None, 0, 1e12)  # None: the median step of the training signals
    memory_ms: tuple[float, ...] = within((), 1, 600_000)
    families: dict[str, dict[str, object]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_ranges(self)
        if not len({f"{time_ms:g}" for time_ms in self.memory_ms}) == len(self.memory_ms) <= _MOST_MEMORIES:
            raise EdgeEmgError(f"memory_ms must hold at most {_MOST_MEMORIES} times, each once.")
        object.__setattr__(self, "names", expand(self.names))
        # Every setting is written out, so that a stored model does not change with a later default.
        used = {*self.families, *filter(None, map(family_of, self.names))}
        object.__setattr__(self, "families", {key: vars(self.of_family(key)) for key in sorted(used)})

    @property
    def thresholds(self) -> tuple[float, float, float]:
        return self.zc_threshold, self.ssc_threshold, self.wamp_threshold or 0.0

    def of_family(self, key: str) -> Any:
        if key not in all_families():
            raise EdgeEmgError(f"has no table {key!r}. {suggest(key, all_families())}")
        return parse(all_families()[key].SETTINGS, self.families.get(key, {}), key)


@functools.cache
def all_families() -> dict[str, type[Family]]:
    """Features computed in NumPy beside the core's, by the name of their table in [features]. This loads NumPy."""
    from edge_emg.features.denoising import Denoising
    from edge_emg.features.envelope import Profile
    from edge_emg.features.fatigue_features import FatigueFeatures

    return {"profile": Profile, "denoise": Denoising, "fatigue": FatigueFeatures}


def family_of(name: str) -> str | None:
    """The family that computes a feature; None for the core's, and for an unknown name."""
    if name.removeprefix("log_") in _core.FEATURES:
        return None
    return next((key for key, family in all_families().items() if name in family.NAMES), None)


def expand(names: Sequence[str]) -> tuple[str, ...]:
    """Groups and aliases written out, in any case, each feature once."""
    result = []
    for given in names:
        name = given.strip().casefold()
        base = name.removeprefix("log_")
        prefix, base = name[: -len(base) or None], ALIASES.get(base, base)
        if name in GROUPS:
            result += GROUPS[name].split()
        elif prefix and base in _SIGNED | _COUNTS:
            raise EdgeEmgError(f"there is no {given!r}, since {base} can be zero or negative. Use {base!r}.")
        elif base in _core.FEATURES or family_of(name):
            result.append(prefix + base)
        else:
            known = [*_core.FEATURES, *GROUPS, *(other for kind in all_families().values() for other in kind.NAMES)]
            raise EdgeEmgError(f"there is no feature {given!r}. {suggest(base, known)}")
    if not result:
        raise EdgeEmgError("names no feature. Give at least one, such as mav.")
    return tuple(dict.fromkeys(result))


def columns(settings: FeatureSettings, channels: Sequence[str]) -> list[Column]:
    """All channels of the first feature, then of the second, and so on. Then all of that again for each memory."""
    present = [
        Column(
            title, name.removeprefix("log_") if not family_of(name) else name, channel, index, name.startswith("log_")
        )
        for name in settings.names
        for title, channel, index in _places(name, settings, channels)
    ]
    return present + [
        column._replace(name=f"{column.name}_mean{time_ms:g}", memory_ms=time_ms)
        for time_ms in settings.memory_ms
        for column in present
    ]


def _places(name: str, settings: FeatureSettings, channels: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    if name.removeprefix("log_") in _OF_ALL_CHANNELS:
        yield f"all_{name}", 0, 0
    elif name == "logcov":
        for channel, title in enumerate(channels):
            block = channel - channel % _core.COVARIANCE_CHANNELS
            for other in range(channel, min(block + _core.COVARIANCE_CHANNELS, len(channels))):
                yield f"{title}_logcov_{channels[other]}", channel, other - block
    else:
        if key := family_of(name):
            suffixes = all_families()[key].suffixes(settings.of_family(key))
        else:
            count = {"ar": settings.ar_order, "thirds": 3}.get(name)
            suffixes = [str(i + 1) for i in range(count)] if count else [""]
        for channel, title in enumerate(channels):
            for index, suffix in enumerate(suffixes):
                yield f"{title}_{name}{suffix}", channel, index
