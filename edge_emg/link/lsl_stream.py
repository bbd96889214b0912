"""A stream of the Lab Streaming Layer, through pylsl."""

import errno
import time
from types import ModuleType
from typing import Any

import numpy as np

from edge_emg import units
from edge_emg.errors import EdgeEmgError, require
from edge_emg.link.address import Address
from edge_emg.link.items import Item, LinkInfo
from edge_emg.link.port import Connection
from edge_emg.link.redial import Redialled
from edge_emg.link.row_marks import TimeStamps
from edge_emg.numbering import numbered
from edge_emg.text import listing

_LOOK_S = 1.0  # liblsl asks its known peers only after half a second
_OPEN_S = 5.0
_BUFFER_S = 30
_MOST_ROWS = 4096  # in one pull


def load_pylsl() -> ModuleType:
    try:
        return require("pylsl")
    except RuntimeError as error:
        raise EdgeEmgError(
            "pylsl cannot load liblsl, which its wheel lacks for this system. Install liblsl (conda-forge has it, and "
            "github.com/sccn/liblsl has releases), or name the file in PYLSL_LIB."
        ) from error


class LslStream(Redialled):
    gives_bytes = False
    silence_cure = "Start the acquisition in the program that offers the stream."

    def __init__(self, address: Address, rate_hz: float | None, timeout_s: float = 0.0) -> None:
        """`rate_hz` is for a stream that states none."""
        super().__init__(address.text)
        self._address, self._rate_hz, self._pylsl = address, rate_hz, load_pylsl()
        stream = self._find(time.monotonic() + timeout_s)
        if stream.channel_format() == self._pylsl.cf_string:
            raise EdgeEmgError(f"{self.path} carries text, such as markers, and no samples. Name the EMG's stream.")
        if not (stream.nominal_srate() or rate_hz):
            raise EdgeEmgError(f"{self.path} states no sampling rate. Give it with --rate.")
        try:
            # liblsl's own recovery would hide the outage, and find only a stream with the same source_id again.
            self._inlet = self._pylsl.StreamInlet(stream, _BUFFER_S if stream.nominal_srate() else 600, recover=False)
            info = _described(self._inlet.info(_OPEN_S), rate_hz)
            self._inlet.open_stream(_OPEN_S)
        except RuntimeError as error:
            raise EdgeEmgError(
                f"{self.path} is offered by {stream.hostname()}, but does not open. Check that computer's firewall."
            ) from error
        self._stamps = TimeStamps(info.rate_hz)
        self._untold: list[Item] = [info]

    def read(self, timeout_s: float) -> list[Item]:
        items, self._untold, count = self._untold, [], _MOST_ROWS
        try:
            while count == _MOST_ROWS:  # the link takes a read to have emptied the buffer, in telling how old it is
                samples, stamps = self._inlet.pull_chunk(timeout_s, _MOST_ROWS, min_samples=1, as_numpy=True)
                items += self._stamps.blocks(np.array(samples, np.float64), stamps)
                count, timeout_s = len(stamps), 0.0
        except RuntimeError as error:
            raise OSError(errno.ENOTCONN, "the stream has ended") from error
        return items

    def dial(self) -> Connection:
        return LslStream(self._address, self._rate_hz)

    def hang_up(self) -> None:
        del self._inlet  # pylsl has no other way to end an inlet's threads

    def _find(self, deadline: float) -> Any:
        name = self._address.name
        wanted = self._address.settings | ({"name": name} if name else {})
        while True:
            offered = self._pylsl.resolve_streams(_LOOK_S)
            found = [s for s in offered if all(getattr(s, key)() == value for key, value in wanted.items())]
            if len(found) == 1:
                return found[0]
            if found:
                which = listing([f"{s.name()}?source_id={s.source_id()}&hostname={s.hostname()}" for s in found])
                raise EdgeEmgError(f"{len(found)} streams fit {self.path}. After lsl:// write one of: {which}.")
            if time.monotonic() >= deadline:
                others = f"There are: {listing(sorted({s.name() for s in offered}))}." if offered else ""
                cure = "Start the program that offers it, on this network, and check the firewall."
                raise EdgeEmgError(f"no LSL stream fits {self.path}. {others or cure}")


def _described(stream: Any, rate_hz: float | None) -> LinkInfo:
    count, labels, stated = stream.channel_count(), [], []
    channel = stream.desc().child("channels").child("channel")
    while not channel.empty():
        labels.append(channel.child_value("label").strip())
        stated.append(units.normalise(channel.child_value("unit")))
        channel = channel.next_sibling("channel")
    return LinkInfo(
        "lsl",
        tuple(labels) if len(set(labels)) == len(labels) == count and all(labels) else numbered(count),
        tuple(stated) if len(stated) == count else (units.UNKNOWN,) * count,
        stream.nominal_srate() or rate_hz or 0.0,
        "stated" if stream.nominal_srate() else "given",
        board=f"LSL stream {stream.name()}",
    )
