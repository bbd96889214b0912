"""Finds a board's baud and protocol: listens first, and speaks only to a silent port."""

import math
import re
import time
from dataclasses import dataclass, replace

from edge_emg.errors import EdgeEmgError
from edge_emg.link.decoders import Decoder, FrameDecoder, NoDecoder
from edge_emg.link.items import Block, Item, LinkInfo
from edge_emg.link.port import Connection
from edge_emg.link.protocols import BAUDS, PROTOCOLS
from edge_emg.link.recognise import recognise

_LISTEN_S = 0.35  # at each baud
_ANSWER_S = 1.3  # old Chords firmware answers after Arduino's 1 s time-out
_ESTIMATE_S = 1.0
_LOOK_EVERY_S = 0.05
_MOST_BYTES = 1 << 22
_CHORDS_NAME = re.compile(rb"^([A-Z][A-Z0-9]*(?:-[A-Z0-9]+)+)\r*\n", re.MULTILINE)
_STOP = {"chords": (b"STOP\n",), "cyton": (b"s",)}
_NOT_TEXT = bytes([*range(9), *range(14, 27), *range(28, 32), *range(127, 256)])


class Undetected(EdgeEmgError):
    """The port is open, but nothing readable comes from it. `data` came at the first baud tried."""

    def __init__(self, message: str, data: bytes) -> None:
        super().__init__(message)
        self.data = data


@dataclass(eq=False, repr=False)
class Found:
    """What a detection hands to a link."""

    decoder: Decoder  # has seen nothing yet
    info: LinkInfo
    data: bytes | list[Item]  # all that the board has sent so far
    since_s: float  # when the first of it came
    start: tuple[bytes, ...] = ()  # what sets the board going again
    stop: tuple[bytes, ...] = ()


def bauds_to_try(protocol: str | None, baud: int | None) -> list[int]:
    return [baud] if baud else list(dict.fromkeys([*PROTOCOLS[protocol or "edge"].bauds, *BAUDS]))


def first_samples(source: Connection, timeout_s: float) -> Found:
    """Waits for a source that gives samples, and has no protocol to detect."""
    deadline_s, items = time.perf_counter() + timeout_s, list[Item]()
    while not any(isinstance(item, Block) for item in items):
        if time.perf_counter() > deadline_s:
            raise EdgeEmgError(f"{source.path} is silent. {source.silence_cure}")
        try:
            more = source.read(_LOOK_EVERY_S)
        except OSError as error:
            raise EdgeEmgError(f"{source.path} went away before it had sent samples. {source.silence_cure}") from error
        assert isinstance(more, list)
        items += more
    info = next(item for item in items if isinstance(item, LinkInfo))
    return Found(NoDecoder(), info, items, time.perf_counter())


def _is_text(data: bytes) -> bool:
    return len(data.translate(None, _NOT_TEXT)) >= 0.9 * len(data)


class Detection:
    def __init__(self, port: Connection, protocol: str | None, baud: int | None) -> None:
        self._port, self._protocol, self._given_baud = port, protocol, baud
        # The likeliest come round again, in case the noise at one of them was a board booting.
        self._bauds = bauds_to_try(protocol, baud)
        self._one_baud = bool(baud) or not port.baud
        if not self._one_baud:
            self._bauds += self._bauds[:3]
        self._opened_s = self._deadline_s = time.perf_counter()
        # A Cyton is asked first: to it, the H of WHORU means "log to the SD card".
        questions = [("cyton", 115200, b"v"), ("chords", 230400, b"\nWHORU\n"), ("chords", 115200, b"\nWHORU\n")]
        self._questions = [(baud or at, text) for name, at, text in questions if (protocol or name).startswith(name)]
        self._asked = 0
        self._edge = FrameDecoder()
        self._edge_info: LinkInfo | None = None
        self._data = bytearray()
        self._mark = 0  # where the bytes at this baud begin
        self._first_noise = b""
        self._arrivals: list[tuple[float, int]] = []  # time, and the end in `_data`, of each read since the mark
        self._board = ""
        self._start: tuple[bytes, ...] = ()
        self._stop: tuple[bytes, ...] = ()
        self._gone = self._after_silence = False

    def run(self, rate_hz: float | None, channels: int | None, timeout_s: float) -> Found:
        self._deadline_s = time.perf_counter() + timeout_s
        found = self._search()
        if found.info.protocol == "spikershield" and channels and found.info.channels < channels <= 6:
            found = self._ask_for_channels(channels) or found
        if found.info.protocol == "spikershield" and found.info.channels > 1:
            found.start = (b"c:%d;\n" % found.info.channels,)
        if found.info.protocol in _STOP and not found.start:  # it was left streaming, and may need starting later
            found.start = self._start_commands(found.info.protocol)
            if self._protocol == "cyton-bipolar":
                self._send(b"s", *found.start)
                found.data, found.since_s = b"", time.perf_counter()  # those samples had the shared reference
        if rate_hz and found.info.rate_source != "stated":
            found.info = replace(found.info, rate_hz=rate_hz, rate_source="given")
        elif not found.info.rate_hz:
            found = self._estimate_rate(found)
        if found.info.protocol == "text" and self._after_silence and not self._mark:
            assert isinstance(found.data, bytes)
            found.data = b"\n" + found.data  # so its first line is whole
        return found

    def _search(self) -> Found:
        step_ends = time.perf_counter() + _LISTEN_S
        looked_s, looked_bytes = 0.0, 0
        while True:
            fresh = not self._arrivals
            self._read(_LOOK_EVERY_S)
            now = time.perf_counter()
            if self._edge_info:
                return Found(FrameDecoder(), self._edge_info, bytes(self._data), self._arrivals[0][0])
            if fresh and self._arrivals:
                step_ends = now + (2.5 if self._one_baud else _LISTEN_S)
            over = self._gone or now > self._deadline_s or len(self._data) > _MOST_BYTES
            unseen = len(self._data) - looked_bytes
            settled = over or now > step_ends
            if settled or unseen > 2048 or (unseen and now > looked_s + _LOOK_EVERY_S):
                looked_s, looked_bytes = now, len(self._data)
                if not self._edge.frames and (found := self._recognise(settled)):
                    return found
                if self._answer():
                    step_ends = now + 2 * _ANSWER_S
            if over:
                raise self._failure()
            if now > step_ends and not self._edge.frames:
                step_ends = now + self._next_step(now)

    def _read(self, timeout_s: float) -> None:
        try:
            data = self._port.read(timeout_s)
        except OSError:
            self._gone = True
            return
        if data:
            assert isinstance(data, bytes)
            if not self._data and time.perf_counter() > self._opened_s + _LISTEN_S / 3:
                self._after_silence = True
            self._data += data
            self._arrivals.append((time.perf_counter(), len(self._data)))
            try:
                items = self._edge.feed(data)
            except EdgeEmgError as error:
                raise Undetected(f"{self._port.path}: {error}", bytes(self._data)) from error
            self._edge_info = next((item for item in items if isinstance(item, LinkInfo)), self._edge_info)
            if self._edge_info and self._protocol not in (None, "edge"):
                raise self._other_protocol("edge")

    def _recognise(self, settled: bool = True) -> Found | None:
        data = bytes(self._data[self._mark :])
        found = recognise(data, self._protocol, self._board, settled=settled)
        return Found(*found, data, self._arrivals[0][0], self._start, self._stop) if found else None

    def _answer(self) -> bool:
        """Starts a board that has introduced itself."""
        said = bytes(self._data[self._mark :][-1024:])
        if self._start or not self._questions:
            return False
        if b"$$$" in said and re.search(rb"OpenBCI|ADS1299", said):
            self._board = "daisy" if b"On Daisy" in said else ""
            self._start, self._stop = self._start_commands("cyton"), _STOP["cyton"]
        elif self._asked and (name := _CHORDS_NAME.search(said)):
            self._board, self._start, self._stop = name[1].decode(), self._start_commands("chords"), _STOP["chords"]
        else:
            return False
        self._send(*self._start)
        return True

    def _start_commands(self, protocol: str) -> tuple[bytes, ...]:
        if protocol == "chords":
            return (b"START\n",)
        if self._protocol != "cyton-bipolar":
            return (b"b",)
        inputs = b"12345678QWERTYUI" if self._board == "daisy" else b"12345678"
        # On, gain 24, normal input, in the bias, SRB2 off, SRB1 off.
        return (*(b"x%c060100X" % name for name in inputs), b"b")

    def _next_step(self, now: float) -> float:
        """Moves to another baud or question if this one leads nowhere. Returns how long to listen."""
        recent = bytes(self._data[self._mark :][-256:])
        # A steady signal at the wrong baud can look like text too, but like no end of it.
        is_text = _is_text(recent) and len(self._data) - self._mark < 8192
        quiet_s = now - self._arrivals[-1][0] if self._arrivals else math.inf
        if self._protocol and quiet_s < _LISTEN_S and (other := recognise(bytes(self._data[self._mark :]), None)):
            raise self._other_protocol(other[1].protocol)
        if is_text and quiet_s < _ANSWER_S and re.search(rb"\d.*\s*$", recent):
            return _LISTEN_S  # slow lines of numbers
        if quiet_s < _LISTEN_S and not is_text:
            self._first_noise = self._first_noise or bytes(self._data[self._mark :])
            if self._port.baud in self._bauds:
                self._bauds.remove(self._port.baud)
            if not any(self._port.set_baud(baud) for baud in self._bauds):
                raise self._failure()
            self._mark, self._arrivals = len(self._data), []
        elif quiet_s >= _LISTEN_S and self._questions and self._port.boot_left_s:
            wait_s = min(self._port.boot_left_s, _LISTEN_S)
            self._deadline_s += wait_s  # the time to find a board is not spent on its booting
            return wait_s
        elif quiet_s >= _LISTEN_S and self._start:
            self._send(*self._start)
            return _ANSWER_S
        elif quiet_s >= _LISTEN_S and self._questions:
            baud, question = self._questions[self._asked % len(self._questions)]
            self._asked += 1
            self._port.set_baud(baud)
            self._send(question)
            if not is_text:
                self._mark, self._arrivals = len(self._data), []
            return _ANSWER_S
        return _LISTEN_S

    def _send(self, *commands: bytes) -> None:
        self._listen(self._port.boot_left_s)
        try:
            self._port.send(*commands)
        except OSError:
            self._gone = True

    def _listen(self, seconds: float) -> None:
        until = time.perf_counter() + seconds
        while not self._gone and len(self._data) < _MOST_BYTES and (left := until - time.perf_counter()) > 0:
            self._read(left)

    def _ask_for_channels(self, channels: int) -> Found | None:
        """A SpikerShield starts with one channel, and does not confirm a change."""
        self._send(b"c:%d;\n" % channels)
        self._listen(_LISTEN_S)
        self._mark, self._arrivals = len(self._data), []
        self._listen(_LISTEN_S)
        return self._recognise()

    def _estimate_rate(self, found: Found) -> Found:
        """Fits rows against arrival times, as USB delivers them in bursts."""
        from statistics import median  # slow to load, and most boards state their rate

        self._listen(_ESTIMATE_S - (time.perf_counter() - found.since_s))
        found.data = data = bytes(self._data[self._mark :])
        decoder, start, times, counts = found.decoder.fresh(), self._mark, [], [0]
        for at_s, end in self._arrivals:
            blocks = (item for item in decoder.feed(bytes(self._data[start:end])) if isinstance(item, Block))
            if rows := sum(len(block.rows) + block.lost for block in blocks):
                times.append(at_s)
                counts.append(counts[-1] + rows)
            start = end
        del counts[0]
        if len(times) < 3 or times[-1] - times[0] < 0.2:
            raise Undetected(
                f"{self._port.path} states no sampling rate, and sent too briefly to measure one. Give it with --rate.",
                data,
            )
        # The median of slopes over half the span shrugs off reads that came late.
        half = len(times) // 2
        slopes = [(counts[k] - counts[k - half]) / (times[k] - times[k - half]) for k in range(half, len(times))]
        rate_hz = median(slopes)
        rounded = float(f"{rate_hz:.2g}")
        found.info = replace(found.info, rate_hz=rounded if abs(rounded / rate_hz - 1) < 0.01 else round(rate_hz, 2))
        return found

    def _other_protocol(self, name: str) -> Undetected:
        cure = f"Use --protocol {name}, or leave --protocol out."
        return Undetected(f"{self._port.path} speaks {name}, not {self._protocol}. {cure}", bytes(self._data))

    def _failure(self) -> Undetected:
        path, data = self._port.path, self._first_noise or bytes(self._data)
        if self._protocol and (other := recognise(data, None)):
            return self._other_protocol(other[1].protocol)
        if self._edge.frames:
            why = "sends edge frames but no intact description. Check the cable, or replace the firmware with flash."
        elif self._gone:
            cure = "Check the cable and the board's power." if self._port.baud else self._port.silence_cure
            why = f"went away before it had sent readable samples. {cure}"
        elif not data:
            why = f"is silent. {self._port.silence_cure}"
        elif b">>>" in data:
            why = "is at a MicroPython prompt: no firmware is streaming. Reset the board, or run edge-emg flash."
        elif b"Failure" in data and b"$$$" in data:
            why = "is a Cyton dongle that hears no board. Switch the board to PC and the dongle to GPIO_6."
        elif _is_text(data):
            last = data.decode(errors="replace").strip()[-80:]
            why = f"sends text, but no steady lines of numbers: {last!r}. Print one sample of every channel a line."
        elif not self._port.baud:
            why = "sends bytes in no known protocol. Check the port's number, or look at them with monitor --raw."
        elif self._given_baud:
            why = (
                f"sends nothing readable at {self._given_baud} baud: the baud is probably wrong. Leave out --baud to "
                "have it detected, or give the one in the sketch's Serial.begin."
            )
        else:
            why = (
                f"sends bytes in no known protocol at any usual baud ({min(BAUDS)} to {max(BAUDS)}). Give the "
                "sketch's baud with --baud, or look at the bytes with edge-emg monitor --raw."
            )
        return Undetected(f"{path} {why}", data)
