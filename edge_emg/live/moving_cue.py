"""A cue that rises and falls for the wearer to follow, stored beside the EMG as a regressor's target."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_emg import _core
from edge_emg.channel_choice import choose
from edge_emg.errors import EdgeEmgError
from edge_emg.link import Block, Link
from edge_emg.live.feed import Feed
from edge_emg.text import for_terminal

_PEAKS = (100, 50, 75, 25)  # per cent; any half of a round holds a strong effort and a weak one
_REST_S, _RAMP_S, _HOLD_S = 2.0, 2.0, 1.5
_EFFORT_S = _REST_S + 2 * _RAMP_S + _HOLD_S
_ROUND_S = _EFFORT_S * len(_PEAKS)
_REACTION_S = 0.25  # the wearer sees the cue so much sooner than it is stored


class MovingCue:
    """Each name in turn rests, rises to a peak, holds and falls, while the others rest."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(for_terminal(name.strip()) for name in names if name.strip())
        if not 1 <= len({name.casefold() for name in self.names}) == len(self.names) <= _core.MAX_TARGETS:
            raise EdgeEmgError(f"--cue must name 1 to {_core.MAX_TARGETS} efforts, each once, as in --cue grip,open.")
        self.usual_s = 2 * _ROUND_S * len(self.names) + _REST_S

    def levels(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """Times x names, in per cent."""
        efforts, within_s = np.divmod(np.asarray(times_s, float), _EFFORT_S)
        turns, moving = np.divmod(efforts.astype(int), len(self.names))
        ramp = np.clip(np.minimum(within_s - _REST_S, _EFFORT_S - within_s) / _RAMP_S, 0, 1)
        levels = np.zeros((len(ramp), len(self.names)))
        levels[np.arange(len(ramp)), moving] = np.take(_PEAKS, turns, mode="wrap") * (1 - np.cos(np.pi * ramp)) / 2
        return levels.round(2)

    def shown(self, time_s: float) -> tuple[str, float, float]:
        """What the wearer should see now: the name that moves or is about to, its level, and its peak."""
        time_s += _REACTION_S
        turn, moving = divmod(int(time_s // _EFFORT_S), len(self.names))
        return self.names[moving], float(self.levels([time_s])[0, moving]), _PEAKS[turn % len(_PEAKS)]


class CuedFeed(Feed):
    """A feed with a channel more for each of the cue's names. The cue keeps the samples' time, not the clock's."""

    def __init__(self, link: Link, channels: str | None, cue: MovingCue) -> None:
        super().__init__(link, channels)
        for name in cue.names:
            if name.casefold() in map(str.casefold, self.names):
                raise EdgeEmgError(f"--cue {name}: the board has a channel of that name. Choose another.")
        self.cue, self._rows = cue, 0
        self.names += cue.names
        self.units += ("%",) * len(cue.names)

    def cut(self, block: Block) -> Block:
        block = super().cut(block)
        first = self._rows + block.lost
        self._rows = first + len(block.samples)
        levels = self.cue.levels(np.arange(first, self._rows) / self.rate_hz)
        return replace(block, samples=np.hstack([block.samples, levels]))


def feed_and_targets(
    link: Link, channels: str | None, predict: str | None, cue: MovingCue | None
) -> tuple[Feed, list[int]]:
    """The targets count among the feed's channels. Those of the board are recorded even if `channels` omits them."""
    feed = CuedFeed(link, channels, cue) if cue else Feed(link, channels)
    if predict is None:
        return feed, [feed.names.index(name) for name in cue.names] if cue else []
    names = link.info.names
    targets = choose(names, predict, link.port)
    emg = range(len(names)) if channels is None else choose(names, channels, link.port)
    columns = list(dict.fromkeys([*emg, *targets]))
    if len(targets) == len(columns) or len(targets) > _core.MAX_TARGETS:
        raise EdgeEmgError(
            f"--predict {predict} must name at most {_core.MAX_TARGETS} channels, and leave one for the EMG."
        )
    return Feed(link, ",".join(str(k + 1) for k in columns)), [columns.index(k) for k in targets]
