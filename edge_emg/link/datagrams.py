"""Makes datagrams look like a cable, on which bytes may be lost, but never come twice or out of order."""

import math
import struct
from collections import deque
from typing import NamedTuple

from edge_emg._link import Framer
from edge_emg.link import lines
from edge_emg.link.protocols import FRAME_OVERHEAD, SAMPLE_BYTES

HOLD_S = 0.05  # how long a packet waits for one that should have come before it
_RESTART_S = 0.1  # packets from the past that keep coming for so long, with no others, are a board that restarted
_MOST_WAITING = 4096
_IN_STEP = 8  # datagrams of whole packets in a row, to show that a sender cuts none
_HEADER = struct.Struct("<6xBI")  # of our own frames: boot and counter


class Packet(NamedTuple):
    boot: int
    counter: int
    span: int  # by which it advances the counter
    data: bytes
    arrival_s: float


class Reordering:
    """Lets packets through in the order of a counter that wraps at `modulus`, each at most once."""

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._boot = self._last_boot = -1
        self._expected: int | None = None
        self._held: list[Packet] = []
        self._passed: list[bytes] = []
        self._strays: deque[Packet] = deque(maxlen=_MOST_WAITING)  # since the last packet that belonged

    @property
    def due_s(self) -> float:
        """When `take` will have more, if nothing else comes."""
        waiting = self._held or (self._strays if self._has_restarted() else ())
        return min((packet.arrival_s for packet in waiting), default=math.inf) + HOLD_S

    def put(self, packet: Packet) -> None:
        if self._expected is None and not self._held:
            self._boot = packet.boot
        ahead = self._ahead(packet, self._origin(packet))
        if packet.boot != self._boot or (self._expected is not None and ahead < 0):
            self._strays.append(packet)
            return
        self._held.append(packet)
        self._strays.clear()
        if ahead > self._modulus // 4 or len(self._held) > _MOST_WAITING:  # soon early could not be told from late
            self._release(math.inf)
        elif not ahead:
            self._release(-math.inf)

    def take(self, now_s: float) -> bytes:
        self._release(now_s)
        if self._strays and not self._held and now_s >= self.due_s:
            strays = [packet for packet in self._strays if packet.boot == self._strays[-1].boot]
            self._last_boot, self._expected = self._boot, None
            for packet in strays:
                self.put(packet)
            self._release(now_s)
        passed, self._passed = self._passed, []
        return b"".join(passed)

    def _release(self, now_s: float) -> None:
        """Passes the packets that are next, and those that have waited long enough with all before them."""
        if not self._held:
            return
        origin, done = self._origin(self._held[0]), 0
        self._held.sort(key=lambda packet: (self._ahead(packet, origin), packet.span))
        last_overdue = max((k for k, held in enumerate(self._held) if now_s >= held.arrival_s + HOLD_S), default=-1)
        for packet in self._held:
            ahead = 1 if self._expected is None else self._ahead(packet, self._expected)
            if ahead > 0 and done > last_overdue:
                break
            if ahead >= 0:
                self._passed.append(packet.data)
                self._expected = packet.counter + packet.span
            done += 1
        del self._held[:done]

    def _origin(self, packet: Packet) -> int:
        return [*self._held[:1], packet][0].counter if self._expected is None else self._expected

    def _has_restarted(self) -> bool:
        if not self._strays:
            return False
        first, last = self._strays[0], self._strays[-1]
        return last.boot not in (self._boot, self._last_boot) or last.arrival_s - first.arrival_s >= _RESTART_S

    def _ahead(self, packet: Packet, counter: int) -> int:
        half = self._modulus // 2
        return (packet.counter - counter + half) % self._modulus - half


class Datagrams:
    """`put` takes each datagram, and `take` gives the stream's next bytes. What has no counter passes as it comes."""

    def __init__(self) -> None:
        self._spans: list[tuple[str, bytes]] = []
        # Only its cutting into frames is used, since a frame may lie across datagrams.
        self._framer = Framer("edge", 0, 0, 1.0, None, lambda *_: None, lambda *s: self._spans.append(s))
        self._frames, self._packets = Reordering(1 << 32), Reordering(1 << 8)
        self._row_bytes: dict[int, int] = {}  # by boot
        self._undescribed: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self._ready: list[bytes] = []
        self._in_step, self._has_line_ends = _IN_STEP, False

    @property
    def due_s(self) -> float:
        return min(self._frames.due_s, self._packets.due_s)

    def put(self, data: bytes, now_s: float) -> None:
        self._framer.feed(data)
        spans, self._spans = self._spans, []
        if self._framer.frames:
            for kind, span in spans:
                self._put_span(kind, span, now_s)
        elif data:
            self._put_foreign(data, now_s)

    def take(self, now_s: float) -> bytes:
        ready, self._ready = self._ready, []
        return b"".join([*ready, self._frames.take(now_s), self._packets.take(now_s)])

    def _put_span(self, kind: str, span: bytes, now_s: float) -> None:
        if kind not in ("samples", "description"):
            self._ready.append(span)  # for the decoder to count, or to refuse
            return
        boot, counter = _HEADER.unpack_from(span)
        if kind == "description":
            self._row_bytes[boot] = span[_HEADER.size] * SAMPLE_BYTES[span[_HEADER.size + 1]]
            self._frames.put(Packet(boot, counter, 0, span, now_s))
            early, self._undescribed = self._undescribed, deque(maxlen=_MOST_WAITING)
            for frame in early:
                if _HEADER.unpack_from(frame)[0] == boot:
                    self._put_span("samples", frame, now_s)
        elif boot in self._row_bytes:
            rows = (len(span) - FRAME_OVERHEAD) // self._row_bytes[boot]
            self._frames.put(Packet(boot, counter, rows, span, now_s))
        else:
            self._undescribed.append(span)

    def _put_foreign(self, data: bytes, now_s: float) -> None:
        counted = _counted(data)
        self._in_step = self._in_step + 1 if counted else 0
        if counted and self._in_step > _IN_STEP:
            self._packets.put(Packet(0, *counted, data, now_s))
            return
        self._ready += [self._packets.take(math.inf), data]
        self._packets = Reordering(1 << 8)
        # A sketch that sends a line a datagram often leaves its end out.
        self._has_line_ends = self._has_line_ends or b"\n" in data or b"\r" in data
        if not self._has_line_ends and len(data) <= lines.LONGEST_LINE and lines.parse(data)[1]:
            self._ready.append(b"\n")


def _counted(data: bytes) -> tuple[int, int] | None:
    """The first 8-bit counter and the number of packets, if the datagram is whole packets of a protocol with one."""
    if len(data) < 6:
        return None
    if data.startswith(b"\xa5\x5a\x02"):  # Olimex
        counter, size = data[3], 17
    elif data[0] == 0xA0 and data[-1] >> 4 == 0xC:  # Cyton
        counter, size = data[1], 33
    elif data.startswith(b"\xc7\x7c") and data[-1] == 1:  # Chords
        counter = data[2]
        size = data.find(b"\x01\xc7\x7c%c" % ((counter + 1) % 256)) + 1 or len(data)
    else:
        return None
    return None if len(data) % size or len(data) > 64 * size else (counter, len(data) // size)
