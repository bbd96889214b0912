"""The chosen channels of a link on one unbroken time line, for watching and recording."""

from dataclasses import replace

from edge_emg.channel_choice import choose
from edge_emg.link import Block, Link


class Feed:
    def __init__(self, link: Link, channels: str | None = None) -> None:
        self.link, info = link, link.info
        self._columns = list(range(info.channels)) if channels is None else choose(info.names, channels, link.port)
        self.names = tuple(info.names[k] for k in self._columns)
        self.units = tuple(info.units[k] for k in self._columns)
        self.rate_hz = info.rate_hz
        self._arrival_s: float | None = None

    def cut(self, block: Block) -> Block:
        """The block's chosen channels. A gap that the board could not count is measured by this computer's clock."""
        lost = block.lost
        if block.broken and self._arrival_s is not None:
            lost = max(lost, 1, round((block.arrival_s - self._arrival_s) * self.rate_hz) - len(block.samples))
        self._arrival_s = block.arrival_s
        return replace(block, samples=block.samples[:, self._columns], lost=lost)
