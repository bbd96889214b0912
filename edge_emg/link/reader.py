"""A link: blocks of samples from a board, through stalls, resets and replugging."""

import math
import os
import sys
from contextlib import suppress
from time import perf_counter
from typing import Self

from edge_emg._link import Pace
from edge_emg.errors import EdgeEmgError
from edge_emg.link import port_list
from edge_emg.link.decoders import NoDecoder
from edge_emg.link.detect import Detection, Found, bauds_to_try, first_samples
from edge_emg.link.items import STALL_S, UNPLUGGED, Block, Item, LinkEvent, LinkInfo, LinkStats, Tap
from edge_emg.link.port import BOOT_S, BOOTLOADER_HOLD_S, GRACE_S, Connection, Port, find_port
from edge_emg.link.protocols import protocol_named

_RETRY_S = 0.1
_CAN_GATHER = sys.platform == "linux"


def open_link(
    port: str | os.PathLike[str] | None = None,
    *,
    protocol: str | None = None,
    baud: int | None = None,
    rate_hz: float | None = None,
    channels: int | None = None,
    timeout_s: float = 10.0,
) -> "Link":
    """Open a port, or the only board plugged in, and find out what it sends.

    A board that streams by itself is found at once. One that must be asked is first left 2 s to boot.

    Args:
        port: A serial port, such as "/dev/ttyACM0" or "COM3"; or "tcp://HOST:PORT", "udp://:PORT", "lsl://NAME" or
            "brainflow://BOARD". None takes the only board on USB.
        protocol: A name in `PROTOCOLS`. None detects it.
        baud: None detects it.
        rate_hz: The sampling rate, for a protocol that states none.
        channels: How many to ask of a board that can be told (a SpikerShield).
        timeout_s: How long to look for a readable stream.

    Returns:
        A `Link`, which holds the samples read so far. Close it, or use it in a `with` statement.

    Raises:
        EdgeEmgError: The port does not open, or nothing readable comes from it.

    Example:
        >>> from edge_emg.link.virtual import VirtualBoard
        >>> signal = edge_emg.read("hold.csv").signal()
        >>> with VirtualBoard(signal) as board, edge_emg.open_link(board.port) as link:
        ...     block = link.read()[0]
        >>> link.info.protocol, link.info.rate_hz
        ('edge', 1000.0)
        >>> bool((block.samples[0] == signal.samples[0]).all())
        True
    """
    protocol = protocol_named(protocol)
    opened = connect(port, protocol, baud, rate_hz, timeout_s)
    path = opened.path
    try:
        if opened.gives_bytes:
            link = Link(opened, Detection(opened, protocol, baud).run(rate_hz, channels, timeout_s))
        else:
            link = Link(opened, first_samples(opened, timeout_s))
    except BaseException:
        opened.close()
        raise
    info = link.info
    if rate_hz and not math.isclose(rate_hz, info.rate_hz, rel_tol=1e-4):
        link.warnings.append(f"{path} states {info.rate_hz:g} Hz, so --rate {rate_hz:g} is not used.")
    if info.rate_source == "estimated":
        link.warnings.append(f"{path} states no rate; it measures {info.rate_hz:g} Hz. If you know it, give --rate.")
    if info.protocol == "olimex":
        link.warnings.append("the Olimex shield has a 40 Hz low-pass, which removes most of the EMG band.")
    if info.protocol == "cyton" and protocol != "cyton-bipolar":
        link.warnings.append("Cyton channels share one reference; for electrode pairs use --protocol cyton-bipolar.")
    return link


def connect(
    port: str | os.PathLike[str] | None, protocol: str | None, baud: int | None, rate_hz: float | None, timeout_s: float
) -> Connection:
    if isinstance(port, str) and "://" in port:
        from edge_emg.link import schemes

        return schemes.connect(port, protocol, baud, rate_hz, timeout_s)
    chosen = port_list.only_candidate() if port is None else None
    path = chosen.device if chosen else find_port(port, min(GRACE_S, timeout_s))
    return Port(path, bauds_to_try(protocol, baud)[0], chosen=chosen)


class Link:
    """An open board, made by `open_link`, which has an example. One thread reads it; any may look at its attributes.

    Attributes:
        info: What the board sends: a `LinkInfo`.
        stats: Totals since it was opened: a `LinkStats`.
        port, baud: Where the board is. Only a serial port has a baud; any other has 0.
        connected: False between the events "lost" and "back".
        warnings: What the user should know about this board.
    """

    port: str
    _port: Connection | None  # None while it is being opened again
    _last_port: Connection

    def __init__(self, port: Connection, found: Found | LinkInfo, tap: Tap | None = None) -> None:
        """For a connection that gives samples rather than bytes, their description is all that must be `found`."""
        if isinstance(found, LinkInfo):
            found = Found(NoDecoder(), found, [], perf_counter())
        self.info = found.info
        self.baud = port.baud
        self.warnings: list[str] = []
        self.connected = True
        self._start, self._stop = found.start, found.stop
        self._use(port)
        self._decoder = found.decoder.fresh(tap)
        self._samples = self._lost = self._resets = self._dropouts = 0
        self._broken = self._closed = False
        self._stall_s = max(STALL_S, 3 / self.info.rate_hz)
        self._heard_s = self._restart_s = now = perf_counter()
        self._restart_pause_s = BOOT_S
        self._pace = Pace(self.info.rate_hz, now)
        try:
            self._queued = self._account(self._decoded(found.data), now, 0.0, 0)
        except EdgeEmgError as error:
            raise EdgeEmgError(f"{self.port}: {error}") from error
        self._pace = Pace(self.info.rate_hz, now, self._samples / self.info.rate_hz - (now - found.since_s))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def stats(self) -> LinkStats:
        errors, skipped, overruns = self._decoder.counts
        rate_hz = self._pace.rate_hz if self.connected else None
        return LinkStats(self._samples, self._lost, errors, skipped, overruns, self._resets, self._dropouts, rate_hz)

    def read(self, timeout_s: float | None = None, rows: int = 0) -> list[Block | LinkEvent]:
        """Waits for blocks or events and returns them in order; returns none only once `timeout_s` has passed.

        A caller that can do nothing with fewer than `rows` rows saves most of the CPU by saying so: on Linux the link
        then sleeps while they pile up, for up to 60 ms. Neither they nor the news of a stall come any later.
        """
        if self._queued:
            items, self._queued = self._queued, []
            return items
        now = perf_counter()
        deadline = math.inf if timeout_s is None else now + timeout_s
        while True:
            before = now
            until = self._heard_s + self._stall_s if self.connected else now + _RETRY_S
            until = until if until < deadline else deadline  # min and max are dear on cold caches
            wait_s = until - now if until > now else 0.0
            try:
                if gathers := rows and self.connected and self._descriptor >= 0:
                    decoded = self._pace.gather(self._descriptor, self._decoder, rows, now, wait_s)
                    last_read = self._pace.last_read
                else:
                    data = self._port.read(wait_s) if self._port else self._reopen(wait_s)
                    decoded, last_read = self._decoded(data), len(data)
                now, heard_s, samples = perf_counter(), self._heard_s, self._samples
                waited_s = now - before if now < until else wait_s
                items = self._account(decoded, now, waited_s, last_read) if last_read else []
                if self._samples - samples < rows and gathers and self._samples > samples:
                    # The last of them may have come a while ago.
                    self._heard_s = min(max(heard_s + (self._samples - samples) / self.info.rate_hz, before), now)
                if not self.connected:
                    self._revive(now)
                elif now >= self._heard_s + self._stall_s:
                    items += self._lose(f"no samples for {self._stall_s * 1000:.0f} ms")
                if items:
                    return items
            except EdgeEmgError as error:
                raise EdgeEmgError(f"{self.port}: {error}") from error
            except OSError:
                self._release()
                now = perf_counter()
                if self.connected:
                    return self._lose(UNPLUGGED.reason)
            if now >= deadline:
                return []

    def close(self) -> None:
        if self._port and not self._port.boot_left_s:  # a board that still boots was never started
            with suppress(OSError):
                self._port.send(*self._stop)
        self._last_port.close()
        self._port, self._descriptor, self._closed, self._queued = None, -1, True, []

    def _decoded(self, data: bytes | list[Item]) -> list[Item]:
        return data if isinstance(data, list) else self._decoder.feed(data) if data else []

    def _account(self, decoded: list[Item], now: float, waited_s: float, last_read: int) -> list[Block | LinkEvent]:
        # The usual read is one block on a sound link. It runs on cold caches, where every call counts.
        block = decoded[0] if len(decoded) == 1 else None
        if type(block) is Block and not block.lost and self.connected and not self._broken:
            rows = len(block.rows)
            self._samples += rows
            self._heard_s = block.arrival_s = now
            block.late_s = self._pace.late_s(now, waited_s, rows, last_read)
            return [block]
        items: list[Block | LinkEvent] = []
        rows = 0
        for item in decoded:
            if isinstance(item, Block):
                if count := len(item.rows):
                    self._heard_s = now
                    if not self.connected:
                        self.connected, self._pace = True, Pace(self.info.rate_hz, now)
                        items.append(LinkEvent("back", "samples are arriving again"))
                item.arrival_s, item.broken, self._broken = now, item.broken or self._broken, False
                item.late_s = -(rows + item.lost) / self.info.rate_hz
                rows += count + item.lost
                self._samples += count
                self._lost += item.lost
                items.append(item)
            elif not isinstance(item, LinkInfo):
                self._resets += 1
                self._broken = True
                items.append(item)
            elif item != self.info:
                self.info, self._broken, self._pace = item, True, Pace(item.rate_hz, now)
                items.append(
                    LinkEvent("changed", f"the board now sends {item.channels} channels at {item.rate_hz:g} Hz")
                )
        late_s = self._pace.late_s(now, waited_s, rows, last_read)
        for item in items:
            if isinstance(item, Block):
                item.late_s = max(item.late_s + late_s, 0.0)
        return items

    def _lose(self, reason: str) -> list[Block | LinkEvent]:
        self.connected = False
        self._dropouts += 1
        # Only our own counter is wide enough to measure the gap.
        self._broken |= self.info.protocol != "edge"
        self._decoder.interrupt()
        # The silence may be a reset, so the board is left time to boot.
        self._restart_s, self._restart_pause_s = perf_counter() + BOOT_S, BOOT_S
        return [LinkEvent("lost", reason)]

    def _revive(self, now: float) -> None:
        if self._port and self._port.is_dead(now - max(self._heard_s, self._opened_s)):
            self._release()
        elif self._port and now >= self._restart_s and not self._port.boot_left_s:
            self._restart_s = now + self._restart_pause_s
            # The pause grows until a bootloader that a command did catch has the time to give up.
            self._restart_pause_s = min(2 * self._restart_pause_s, BOOTLOADER_HOLD_S + BOOT_S)
            self._port.send(*self._start)

    def _reopen(self, wait_s: float) -> bytes:
        if self._closed:
            raise ValueError("the link is closed")
        if port := self._last_port.again(wait_s):
            self._use(port)
            self._restart_s, self._restart_pause_s = 0.0, BOOT_S
        return b""

    def _use(self, port: Connection) -> None:
        self._port = port
        self._last_port, self.port, self._opened_s = port, port.path, perf_counter()
        self._descriptor = port.descriptors[0] if _CAN_GATHER and port.descriptors else -1  # to gather from

    def _release(self) -> None:
        if self._port:
            self._port.drop()
            self._port, self._descriptor = None, -1
