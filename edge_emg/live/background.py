"""A consumer in a thread of its own, where a disk or a network that stalls holds up no other."""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from edge_emg._link import RowBuffer
from edge_emg.link import Block, LinkEvent
from edge_emg.live.consumers import RIDES_ALONG, Consumer

Items = list[Block | LinkEvent]


class Background(Consumer):
    """Hands every read to `consumer` in a thread. It gets every event; samples that find no room, it gets as lost.

    It rides along: `follow` ends when the other consumers have finished.

    Args:
        consumer: The slow one.
        failed: Called in that thread with what the consumer raised, which finishes it.
        most_values: How many may wait. The default takes 32 MB, and two minutes of 16 channels at 2 kHz.

    Example:
        >>> class Printer(Consumer):
        ...     def take(self, items):
        ...         for event in items:
        ...             print(event.name)
        >>> background = Background(Printer(), failed=print)
        >>> background.take([LinkEvent("lost")]); background.close()
        link lost
    """

    rows_wanted, tick_s = RIDES_ALONG, math.inf

    def __init__(self, consumer: Consumer, failed: Callable[[Exception], None], most_values: int = 1 << 22) -> None:
        self._consumer, self._failed, self._most_values = consumer, failed, most_values
        self._queue = SimpleQueue[Items | None]()
        self._put = self._done = 0  # values; each has one thread that writes it
        self._loss: Block | None = None  # of all that found no room since the last block that did
        self._thread = threading.Thread(target=self._work, name="background consumer", daemon=True)
        self._thread.start()

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        kept: Items = []
        for item in items:
            if isinstance(item, Block) and self._put - self._done > self._most_values:
                lost, broken = (self._loss.lost, self._loss.broken) if self._loss else (0, False)
                lost += item.lost + len(item.rows)
                empty = RowBuffer((), item.channels)
                self._loss = replace(item, samples=empty, lost=lost, broken=broken or item.broken)
                continue
            kept += [self._loss, item] if self._loss else [item]
            self._loss = None
        if kept:
            self._put += _values(kept)
            self._queue.put(kept)

    def close(self, patience_s: float | None = None) -> None:
        """Waits until the consumer has taken everything, or for so long."""
        self._queue.put([self._loss] if self._loss else [])
        self._queue.put(None)
        self._thread.join(patience_s)

    def _work(self) -> None:
        try:
            while not self._consumer.finished:
                items: Items | None = []
                with suppress(Empty):
                    items = self._queue.get(timeout=self._consumer.tick_s)
                if items is None:
                    break
                self._consumer.take(items)
                self._done += _values(items)
        except Exception as error:
            self._failed(error)
        self.finished = True


def _values(items: Items) -> int:
    return sum(item.view().nbytes // 8 + 32 for item in items if isinstance(item, Block))  # and what a block takes
