"""As much of the protocol buffer format as a model file needs, since the board has no onnx package.

Whatever is not such a message raises ValueError.
"""

from __future__ import annotations

from collections.abc import Iterator

from edge_emg.lazy_numpy import NDArray, np
from edge_emg.model.stored_floats import StoredFloats

_VARINT, _BYTES, _FIXED32 = 0, 2, 5  # wire types
_MOST_FIELDS = 10_000  # a model's messages have far fewer; a large foreign file could pass for millions


def fields(message: memoryview) -> Iterator[tuple[int, memoryview]]:
    """The number and payload of each length-delimited field."""
    return ((number, value) for number, value, _ in scan(message) if isinstance(value, memoryview))


def integers(message: memoryview, number: int) -> list[int]:
    """The values of one field of whole numbers."""
    return [value for found, value, _ in scan(message) if found == number and isinstance(value, int)]


def scan(message: memoryview) -> Iterator[tuple[int, int | memoryview, int]]:
    """Each field's number, its value, and where it ends."""
    at = 0
    for _ in range(_MOST_FIELDS):
        if at == len(message):
            return
        tag, at = _read_varint(message, at)
        value, at = (4, at) if tag & 7 == _FIXED32 else _read_varint(message, at)
        if tag & 7 == _VARINT:
            yield tag >> 3, value, at
        elif tag & 7 in (_BYTES, _FIXED32) and at + value <= len(message):
            yield tag >> 3, message[at : at + value], at + value
            at += value
        else:
            break
    raise ValueError("not a protocol buffer")


def field(number: int, payload: bytes) -> bytes:
    """A length-delimited field."""
    return _varint(number << 3 | _BYTES) + _varint(len(payload)) + payload


def without(message: memoryview, number: int) -> bytes:
    """The message less all fields of one number."""
    parts, start = [], 0
    for found, _, end in scan(message):
        if found != number:
            parts.append(message[start:end])
        start = end
    return b"".join(parts)


def repeated_floats(run: memoryview, number: int) -> StoredFloats:
    """The values in a run of one unpacked field. A forest has too many to read one by one."""
    if len(run) % 5 or set(run[::5].tobytes()) - {number << 3 | _FIXED32}:
        raise ValueError("not a run of floats")
    return StoredFloats(run, [len(run) // 5], tagged=True)


def repeated_integers(run: memoryview, number: int) -> NDArray[np.int64]:
    """The same for whole numbers, whose tags and values are all varints."""
    data = np.frombuffer(run, np.uint8)
    ends = np.flatnonzero(data < 0x80)
    sizes = np.diff(ends, prepend=-1)
    values = np.zeros(len(ends), np.int64)
    for back in range(min(sizes.max(), 10)):  # the last byte is the highest
        longer = sizes > back
        values[longer] = values[longer] << 7 | data[ends[longer] - back] & 0x7F
    if len(values) % 2 or sizes.sum() != len(data) or (values[::2] != number << 3 | _VARINT).any():
        raise ValueError("not a run of integers")
    return values[1::2]


def _read_varint(message: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(message[at : at + 10]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, at + place + 1
    raise ValueError("an integer is cut off")


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)
