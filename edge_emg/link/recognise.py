"""Tells from a stretch of bytes which protocol it is, and with how many channels."""

from dataclasses import replace
from typing import cast

from edge_emg import units
from edge_emg.errors import EdgeEmgError
from edge_emg.link import protocols
from edge_emg.link.decoders import Decoder, FrameDecoder
from edge_emg.link.items import Block, LinkEvent, LinkInfo
from edge_emg.numbering import numbered

_PACKETS_TO_TRUST = 4
_RECENT_BYTES = 4096
# One of our frames can look like a SpikerShield's bytes, so more than two of them are seen first.
_SPIKERSHIELD_BYTES = 2200
Samples = list[list[float]]


def recognise(
    data: bytes, protocol: str | None, board: str = "", *, settled: bool = True
) -> tuple[Decoder, LinkInfo] | None:
    """A fresh decoder for another maker's protocol. `board` is what it has called itself, if anything.

    `settled` says that frames of our own would have shown by now.
    """
    recent = data[-_RECENT_BYTES:]
    family = protocol and protocol.partition("-")[0]
    for name, attempt in (("olimex", _olimex), ("chords", _chords), ("cyton", _cyton)):
        if family in (None, name) and (info := attempt(recent, "daisy" if protocol == "cyton-daisy" else board)):
            return FrameDecoder(info), info
    enough = len(data) >= (128 if settled or family else _SPIKERSHIELD_BYTES)
    if family in (None, "spikershield") and enough and (info := _spikershield(recent, named=bool(family))):
        return FrameDecoder(info), info
    if family not in (None, "text"):
        return None
    from edge_emg.link import lines  # its patterns are slow to compile, and our own firmware never gets here

    return lines.recognise(data[-16 * _RECENT_BYTES :])


def decode(data: bytes, protocol: str | None = None) -> tuple[LinkInfo, list[Block | LinkEvent]]:
    """Decode bytes that were captured from a board.

    Args:
        data: The bytes, which may start and end in the middle of a frame.
        protocol: A name in `PROTOCOLS`. None detects it.

    Returns:
        The first description, whose rate is 0 where only timing could tell it, and the blocks and events in order.

    Raises:
        EdgeEmgError: The bytes hold no samples of that protocol.

    Example:
        >>> from edge_emg.link import decode
        >>> info, items = decode(b"left,right\\n512,498\\n515,497\\n509,501\\n511,499\\n")
        >>> info.protocol, info.names, items[0].samples.shape
        ('text', ('left', 'right'), (4, 2))
    """
    protocol = protocols.protocol_named(protocol)
    items = FrameDecoder().feed(data) if protocol in (None, "edge") else []
    info = next((item for item in items if isinstance(item, LinkInfo)), None)
    if info is None:
        found = recognise(data, protocol)
        if not found:
            raise EdgeEmgError(f"these {len(data)} bytes hold no samples of {protocol or 'any known'} protocol.")
        items, info = found[0].feed(data), found[1]
    return info, [item for item in items if not isinstance(item, LinkInfo)]


def _runs(data: bytes, protocol: str, channels: int) -> list[Samples]:
    decoder = FrameDecoder(LinkInfo(protocol, ("",) * channels, ()))
    return [cast(Samples, item.view().tolist()) for item in decoder.feed(data) if isinstance(item, Block)]


def _trusted(data: bytes, protocol: str, channels: int) -> Samples | None:
    longest = max(_runs(data, protocol, channels), key=len, default=None)
    return longest if longest is not None and len(longest) >= _PACKETS_TO_TRUST else None


def _counts(protocol: str, samples: Samples, rate_hz: float, bits: int, else_bits: int = 0) -> LinkInfo:
    """Ports of these sketches to wider ADCs exist: their samples are not to be dropped as out of range."""
    channels = len(samples[0])
    if any(sum(value >= 2**bits for value in column) > 0.3 * len(samples) for column in zip(*samples, strict=True)):
        bits = else_bits
    return LinkInfo(
        protocol,
        numbered(channels),
        (units.COUNTS,) * channels,
        rate_hz,
        "nominal" if rate_hz else "estimated",
        bits,
        rails=(0.0, 2.0**bits - 1) if bits else None,
        board=protocols.PROTOCOLS[protocol].title,
    )


def _olimex(data: bytes, board: str) -> LinkInfo | None:
    samples = _trusted(data, "olimex", 6)
    return None if samples is None else _counts("olimex", samples, protocols.OLIMEX_RATE_HZ, 10)


def _chords(data: bytes, board: str) -> LinkInfo | None:
    rate_hz, _, bits = protocols.CHORDS_BOARDS.get(board, (0.0, 0, 0))
    # One name can stand for two channel counts, so the frame's length decides.
    for channels in range(1, 17):
        if (samples := _trusted(data, "chords", channels)) is not None:
            info = _counts("chords", samples, rate_hz, bits)
            return replace(info, board=f"{info.board} {board}".strip())
    return None


def _cyton(data: bytes, board: str) -> LinkInfo | None:
    channels, name = (16, "cyton-daisy") if board == "daisy" else (8, "cyton")
    if _trusted(data, "cyton", channels) is None:
        return None
    scale = protocols.CYTON_UV_PER_COUNT
    rate_hz = protocols.CYTON_RATE_HZ * 8 / channels
    rails = (-(2**23) * scale, (2**23 - 1) * scale)
    title = protocols.PROTOCOLS[name].title
    return LinkInfo("cyton", numbered(channels), ("uV",) * channels, rate_hz, "nominal", 24, scale, rails, title)


def _spikershield(data: bytes, named: bool) -> LinkInfo | None:
    data = data[-_SPIKERSHIELD_BYTES:]
    runs = max((_runs(data, "spikershield", channels) for channels in range(1, 7)), key=_values)
    if 2 * _values(runs) < 0.85 * len(data):
        return None
    samples = [row for run in runs for row in run]
    info = _counts("spikershield", samples, protocols.SPIKERSHIELD_RATE_HZ / len(samples[0]), 10, 14)
    # Lines of digits read at the wrong baud pass for 14-bit frames, but take few values.
    return info if named or info.bits == 10 or len({value % 128 for row in samples for value in row}) >= 32 else None


def _values(runs: list[Samples]) -> int:
    return sum(len(row) for run in runs for row in run)
