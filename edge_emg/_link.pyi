from collections.abc import Callable, Iterable, Sequence
from typing import Any

class Framer:
    def __init__(
        self,
        protocol: str,
        channels: int,
        bits: int,
        scale: float,
        block: type | None,
        notice: Callable[[str, bytes], Any],
        tap: Callable[[str, bytes], None] | None,
    ) -> None: ...
    @property
    def frames(self) -> int:
        """Whole, valid frames of any type."""
    @property
    def counts(self) -> tuple[int, int, int]:
        """Damaged frames, skipped bytes, and overruns."""
    def feed(self, data: bytes) -> list[Any]:
        """In order, the results of block(rows x channels, rows lost before) and of notice with "reset",
        "description" and its payload, "version" and the frame's kind byte, or "invalid"."""

class Pace:
    """A stream's pace by this computer's clock. `lead_s` is how far it is ahead of real time to begin with."""

    last_read: int  # bytes in the last read of `gather`
    def __init__(self, rate_hz: float, now_s: float, lead_s: float = 0.0) -> None: ...
    @property
    def rate_hz(self) -> float | None:
        """As measured over the last 10 s."""
    def late_s(self, now_s: float, waited_s: float, rows: int, last_read: int) -> float:
        """Takes each batch of rows in turn, lost ones included. Returns how long the first of them had been there."""
    def sleep_s(self, now_s: float, rows: int) -> float:
        """How long it is safe to sleep before `rows` more are due; 0 unless the board keeps to our clock."""
    def gather(self, descriptor: int, decoder: Any, rows: int, now_s: float, wait_s: float) -> list[Any]:
        """Linux only. Sleeps until `rows` rows are nearly due, then reads and decodes until they are there.

        It returns sooner for an event or a loss, and after `wait_s` or 60 ms. Raises OSError once the port is gone.
        """

class RowBuffer:
    def __init__(self, values: Iterable[float], channels: int) -> None: ...
    def __len__(self) -> int: ...
    def __buffer__(self, flags: int) -> memoryview: ...

def picked(rows: Any, columns: Sequence[int], scales: Sequence[float]) -> RowBuffer: ...
