"""What the small variables around a signal say of it: its rate, and its channels' count, names and units."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from edge_emg.readers.arrays.variables import Variable
from edge_emg.readers.column_roles import ABOUT, is_whole
from edge_emg.readers.naming import SECONDS, Likeness, likeness, words

RATE = re.compile(
    r"(emg )?(fs|f ?samp(le)?|s ?rate|sr|s ?freq|(samp\w*? ?|frame )?(rate|freq(uency)?))( hz| emg)?", re.ASCII
)
_PERIOD = re.compile(r"isi|dt|(sampl\w* ?)?interval")
_CHANNEL_NAMES = re.compile(
    r"(emg )?((ch(an(nel)?)?|muscle|col(umn)?) ?(names?|labels?)|channels?|columns|muscles?|sources)"
)
_ANY_NAMES = re.compile(r"names?|labels?|titles?|description")
_CHANNEL_COUNT = re.compile(r"(nb|n|num|number of) ?(ch|chans?|channels)|channels|channel count")
_TRIAL_LABELS = re.compile(r"y|.*(label|class|gesture|target|condition|movement|stimul)(?!.* names?$).*")
_UNITS = re.compile(r"((ch(an(nel)?)?|emg|y) ?)?units?")
_MOST_STRAY_FACTS = 1000


def fact_finder(variables: Iterable[Variable], signals: Collection[Variable]) -> Callable[[Variable], "Facts"]:
    """The facts of any variable. A struct that holds one of the `signals` speaks only of what lies within it."""
    owners = {path for signal in signals for path in (signal.path, signal.path[:-1])}
    by_owner: defaultdict[tuple[str, ...] | None, list[Variable]] = defaultdict(list)
    kinds = (RATE, _TRIAL_LABELS, ABOUT, _PERIOD, _CHANNEL_NAMES, _ANY_NAMES, _CHANNEL_COUNT)
    for variable in variables:
        if "unit" in variable.said or any(kind.fullmatch(variable.said) for kind in kinds):
            by_owner[variable.path[:-1] if variable.path[:-1] in owners else None].append(variable)

    @cache
    def facts(signal: Variable) -> Facts:
        places = [signal.path[:depth] for depth in range(len(signal.path) + 1)]
        near = [variable for place in places for variable in by_owner[place]] + by_owner[None][:_MOST_STRAY_FACTS]
        return Facts(signal, [variable for variable in near if variable is not signal])

    return facts


class Facts:
    """What the variables `near` a signal say of it. The nearest is believed."""

    def __init__(self, signal: Variable, near: list[Variable]) -> None:
        self.signal = signal
        if likeness(signal.name) == Likeness.OTHER_SIGNAL:
            near = [variable for variable in near if "emg" not in variable.said]
        self._near = sorted(near, key=lambda v: (-self._shared(v), len(v.path), "emg" not in v.said))

    def _shared(self, variable: Variable) -> int:
        pairs = enumerate(zip(self.signal.path, variable.path[:-1], strict=False))
        return next((index for index, (a, b) in pairs if a != b), min(len(self.signal.path), len(variable.path) - 1))

    def _find(self, pattern: re.Pattern[str], kinds: str) -> list[Variable]:
        return [v for v in self._near if pattern.fullmatch(v.said) and v.values.size and v.values.dtype.kind in kinds]

    def rates(self, count: int) -> NDArray[np.float64] | None:
        """The rate of each of so many channels or trials."""
        for variable in self._find(RATE, "iufU"):
            values = variable.values
            if values.dtype.kind == "U":  # as attributes often are
                stated = re.fullmatch(r"(?i)\s*([0-9]+\.?[0-9]*)\s*(hz)?\s*", values[0])
                values = np.array([float(stated[1]) if stated else np.nan])
            known = values[np.isfinite(values)]
            if len(known) and (len(values) == count or (known == known[0]).all()):
                return np.resize(values if len(values) == count else known[0], count).astype(np.float64)
        for variable in self._find(_PERIOD, "iuf"):
            unit = self._find(re.compile(f"{variable.said} units?"), "U")
            period_s = float(variable.values[0]) * (SECONDS.get(unit[0].values[0].strip(), 0) if unit else 1)
            if np.ptp(variable.values) == 0 and 0 < period_s < (1 if unit else 0.02):
                return np.full(count, float(f"{1 / period_s:.10g}"))
        return None

    def names(self, channels: int, trials: int, *, own: bool = False) -> list[str] | None:
        """With `own`, only from a struct that is this signal's alone. A list as long as the trials names those."""
        for variable in self._find(_CHANNEL_NAMES, "U") + self._find(_ANY_NAMES, "U"):
            of_channels = _CHANNEL_NAMES.fullmatch(variable.said) or "chan" in words(variable.name)
            owned = self._is_own(variable)
            fitting = of_channels or (owned if channels == 1 else trials != channels)
            if len(variable.values) == channels and fitting and (owned or not own):
                return [str(name).strip() for name in variable.values]
        return None

    def units(self, channels: int, *, own: bool = False) -> list[str]:
        for variable in self._find(_UNITS, "U"):
            fitting = len(variable.values) == channels or len(set(variable.values)) == 1
            if fitting and (not own or self._is_own(variable)):
                return [str(unit).strip() for unit in np.resize(variable.values, channels)]
        return [""] * channels

    def _is_own(self, variable: Variable) -> bool:
        place = variable.path[:-1]
        return place == self.signal.path or (self.signal.is_generic and place == self.signal.path[:-1])

    def channel_counts(self) -> list[int]:
        """The counts of channels that the file suggests, the surest first."""
        stated = [v.values[0] for v in self._find(_CHANNEL_COUNT, "iuf") if v.values.size == 1]
        listed = self._find(_CHANNEL_NAMES, "U") + [v for v in self._find(_ANY_NAMES, "U") if "chan" in words(v.name)]
        return [int(count) for count in stated if np.isfinite(count)] + [len(v.values) for v in listed]

    def trial_labels(self, trials: int | None = None) -> list[Variable]:
        """Lists that may hold a label for each trial. One in which no text repeats could name channels instead."""
        return [
            variable
            for variable in self._find(_TRIAL_LABELS, "iufbU")
            if "chan" not in words(variable.name)
            and variable.filled[0].ndim < 2
            and (variable.values.dtype.kind != "f" or is_whole(variable.values))
            and (
                len(variable.values) == trials
                if trials
                else variable.values.dtype.kind != "U" or len(set(variable.values)) < len(variable.values)
            )
        ]

    def about_trials(self, trials: int) -> list[Variable]:
        """Lists of each trial's subject, repetition and the like."""
        return [variable for variable in self._find(ABOUT, "iufU") if len(variable.values) == trials]
