"""What a link hands to its reader."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, cast

from edge_emg._link import RowBuffer
from edge_emg.lazy_numpy import NDArray, np

MAX_CHANNELS = 64
STALL_S = 0.2  # without samples, after which a link is lost
Tap = Callable[[str, bytes], None]


@dataclass(frozen=True)
class LinkInfo:
    """What a board sends. An unknown unit is "", unknown bits are 0."""

    protocol: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    rate_hz: float = 0.0
    # stated by the stream, nominal for this kind of board, given by the user, or estimated from arrival times
    rate_source: Literal["stated", "nominal", "given", "estimated"] = "estimated"
    bits: int = 0
    scale: float = 1.0  # units a count
    rails: tuple[float, float] | None = None  # the ADC's lowest and highest value, in the unit
    board: str = ""

    @property
    def channels(self) -> int:
        return len(self.names)

    @property
    def unit(self) -> str:
        """The unit that all channels share, if they do."""
        return self.units[0] if len(set(self.units)) == 1 else ""


class _Samples:
    """A block's samples. It keeps them in its `rows` as they came, and makes an array of them for whoever asks."""

    def __get__(self, block: Block | None, _: type) -> NDArray[np.float64]:
        if block is None:
            raise AttributeError("there is no default")
        block.rows = np.asarray(block.rows)
        return block.rows

    def __set__(self, block: Block, samples: NDArray[np.float64] | RowBuffer) -> None:
        block.rows = samples


@dataclass
class Block:
    """Consecutive samples, as `Link.read` returns them. It has no rows when a loss is all that there is to tell.

    Attributes:
        samples: Rows x channels, in the link's unit.
        rows: The same as a buffer of float64, which a stream takes too. A run that uses only this never loads NumPy.
        lost: Rows missing just before it.
        broken: An unknown time has passed as well: restart filters and windows.
        arrival_s: `time.perf_counter()` when its last byte was read.
        late_s: How long its first row waited for a busy reader. Row i waited i / rate_hz less.

    Example:
        >>> from edge_emg.link.virtual import VirtualBoard
        >>> with VirtualBoard(edge_emg.read("hold.csv").signal()) as board, edge_emg.open_link(board.port) as link:
        ...     block = link.read()[0]
        >>> block.samples.shape[1] == link.info.channels, block.lost, block.broken
        (True, 0, False)
    """

    if TYPE_CHECKING:  # it is no field
        rows: NDArray[np.float64] | RowBuffer = field(init=False)
    samples: _Samples = _Samples()
    lost: int = 0
    broken: bool = False
    arrival_s: float = 0.0
    late_s: float = 0.0

    @property
    def channels(self) -> int:
        return cast(tuple[int, int], self.view().shape)[1]

    def view(self) -> memoryview:
        """Of its `rows`, for their shape, bytes or values."""
        return memoryview(cast(RowBuffer, self.rows))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"rows": self.samples}  # `RowBuffer` cannot be pickled


@dataclass(frozen=True)
class LinkEvent:
    """After "changed" the board sends something else than before, and the link's `info` says what."""

    kind: Literal["lost", "back", "reset", "changed"]
    reason: str = ""

    @property
    def name(self) -> str:
        """What the outputs call it."""
        return f"link {self.kind}" if self.kind in ("lost", "back") else self.kind


Item = Block | LinkEvent | LinkInfo  # what a decoder, or a source of samples, gives a link
UNPLUGGED = LinkEvent("lost", "the port is gone")  # unlike a stall, after which the same stream may go on


@dataclass(frozen=True)
class LinkStats:
    """Totals since the link was opened. Samples are counted in rows."""

    samples: int
    lost: int
    crc_errors: int  # damaged frames; without a CRC, those that fail the protocol's other checks
    skipped_bytes: int
    overruns: int  # the part of `lost` that the board dropped itself
    resets: int
    dropouts: int
    measured_rate_hz: float | None  # received and lost rows by this computer's clock, over the last 10 s
