"""The watcher's end of `run --watch`: a link of that run's samples, with its decisions beside them."""

import base64
import errno
import json
import os
import socket
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, Full, Queue
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np

from edge_emg.errors import EdgeEmgError
from edge_emg.link import Block, Link, LinkEvent, LinkInfo, LinkStats
from edge_emg.link.items import Item
from edge_emg.link.port import Connection
from edge_emg.link.redial import Redialled
from edge_emg.live.outlet import Message, Notice
from edge_emg.live.watch import Watch
from edge_emg.live.watch_socket import unix_address
from edge_emg.model import Decision, Target

_MOST_LINES = 1024
_GREETING_S = 120.0  # ssh may be asking for a password


class Tunnel(NamedTuple):
    """A way to a run's socket."""

    lines: Iterable[bytes]
    close: Callable[[], None]  # it ends the lines
    explain: Callable[[], None] = lambda: None  # raises EdgeEmgError if it knows why they have ended


class RunLink(Link):
    """A `Link` of the samples of a run in another process. `watch_run` and `deploy.watch_service` make one.

    It is lost while that run's own link is, and while the run cannot be reached. It reconnects by itself.
    `about` has the run's `model` (a file name), `segment`, `labels`, `rest_label`, `targets` and `caution`.
    """

    def __init__(self, name: str, tunnel: Callable[[bool], Tunnel]) -> None:
        """`tunnel` is told whether this is the first connection, for which the user may be asked things."""
        # Each connection fills these, and they outlast it.
        self.about: dict[str, Any] = {}
        self.counts: Sequence[int] = (0, 0, 0)
        self.messages = deque[dict[str, Any]](maxlen=4096)
        connection = _RunConnection(name, tunnel, self, first=True)
        super().__init__(connection, connection.info)

    @property
    def stats(self) -> LinkStats:
        errors, skipped, overruns = self.counts
        return replace(super().stats, crc_errors=errors, skipped_bytes=skipped, overruns=overruns)

    def take_messages(self) -> list[dict[str, Any]]:
        """The lines of `run --json --probabilities` that `read` has come across since the last call."""
        return [self.messages.popleft() for _ in range(len(self.messages))]

    def take_decisions(self) -> list[Message]:
        """In place of `take_messages`: each as a `Notice`, or as what its line holds of a `Decision`."""
        return list(map(self._message, self.take_messages()))

    @property
    def targets(self) -> tuple[Target, ...]:
        return tuple(Target(**target) for target in self.about["targets"])

    def _message(self, line: dict[str, Any]) -> Message:
        if "event" in line:
            return Notice(line["event"], line["reason"], line.get("channel"))
        shares = tuple((line.get("probabilities") or {}).get(label, 0.0) for label in self.about["labels"])
        fields = {key: line.get(key) for key in ("sample", "time", "label", "reason", "values")}
        fields |= {key: line.get(key, 0.0) for key in ("confidence", "strength")}
        return cast(Decision, SimpleNamespace(**fields, probabilities=shares, targets=self.targets))


def watch_run(path: str | os.PathLike[str]) -> RunLink:
    """Watch the `edge-emg run --watch PATH` on this computer.

    >>> watch_run("nobody.sock")
    Traceback (most recent call last):
    edge_emg.errors.EdgeEmgError: cannot watch nobody.sock: No such file or directory. Start edge-emg run ...
    """

    def tunnel(_: bool) -> Tunnel:
        try:
            with unix_address(Path(path).absolute()) as address, socket.socket(socket.AF_UNIX) as peer:
                peer.connect(address)
                kept = peer.dup()
        except OSError as error:
            cure = "Start edge-emg run with the same --watch, as the same user."
            raise EdgeEmgError(f"cannot watch {path}: {error.strerror or error}. {cure}") from error

        def lines() -> Iterable[bytes]:
            with kept, kept.makefile("rb") as file:
                yield from file

        return Tunnel(lines(), lambda: kept.shutdown(socket.SHUT_RDWR))

    return RunLink(os.fspath(path), tunnel)


class _RunConnection(Redialled):
    gives_bytes = False
    pause_s = 1.0
    info: LinkInfo

    def __init__(self, name: str, tunnel: Callable[[bool], Tunnel], link: RunLink, first: bool = False) -> None:
        super().__init__(name)
        self._open, self._link, self._tunnel = tunnel, link, tunnel(first)
        self._lines = Queue[bytes](_MOST_LINES)
        self._hung_up, self._broken = False, not first
        threading.Thread(target=self._pump, name=f"watch {name}", daemon=True).start()  # Windows cannot select a pipe
        try:
            self._untold: list[Item] = []
            while not self._untold:
                self._untold = self._parsed(self._lines.get(timeout=_GREETING_S))
        except BaseException as error:
            self.hang_up()
            if not isinstance(error, Empty | OSError):
                raise
            self._tunnel.explain()
            raise EdgeEmgError(
                f"{name} does not let itself be watched now: it has no sensor yet, or too many watchers. Try again."
            ) from None

    def read(self, timeout_s: float) -> list[Item]:
        items, self._untold = self._untold, []
        with suppress(Empty):
            line = self._lines.get(timeout=0 if items else timeout_s)
            for _ in range(self._lines.qsize()):
                items += self._parsed(line)
                line = self._lines.get()
            if line or not items:
                return items + self._parsed(line)
            self._lines.put(line)  # the end comes after them
        return items

    def is_dead(self, silent_s: float) -> bool:
        return False  # the run may have no samples, and ssh has a keepalive of its own

    def dial(self) -> Connection:
        return _RunConnection(self.path, self._open, self._link)

    def hang_up(self) -> None:
        self._hung_up = True
        with suppress(OSError):
            self._tunnel.close()

    def _pump(self) -> None:
        with suppress(OSError):
            for line in self._tunnel.lines:
                self._put(line)
        self._put(b"")

    def _put(self, line: bytes) -> None:
        while not self._hung_up:
            with suppress(Full):
                return self._lines.put(line, timeout=0.2)

    def _parsed(self, line: bytes) -> list[Item]:
        if not line:
            raise OSError(errno.ENOTCONN, "the run has ended")
        try:
            ((kind, content),) = json.loads(line).items()
        except (ValueError, AttributeError):  # a login may print first, and the last line may be cut
            return []
        if kind == "block" and content["shape"][1] == self.info.channels:
            samples = np.frombuffer(base64.b64decode(content["samples"]), "<f8").reshape(content["shape"])
            broken, self._broken = self._broken or content["broken"], False
            return [Block(samples.astype(np.float64), content["lost"], broken)]
        if kind == "info":
            known = {key: content[key] for key in LinkInfo.__annotations__ if key in content}
            self.info = LinkInfo(**cast(Any, {k: tuple(v) if isinstance(v, list) else v for k, v in known.items()}))
            return [self.info]
        if kind == "reset":
            return [LinkEvent("reset", content)]
        if kind == "message":
            self._link.messages.append(content)
        elif kind == "about" and content != self._link.about:
            self._link.about = content
            self._link.messages.clear()  # they are another model's
        elif kind == "counts":
            self._link.counts = content
        return []


class RunWatch(Watch):
    """A watch that shows the decisions of the run that it watches, and makes none of its own."""

    link: RunLink

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        labels, targets = tuple(self.link.about["labels"]), self.link.targets
        if (labels, targets) != (self.labels, self.targets):  # as after a deploy
            self.labels, self.targets, self.decision = labels, targets, None
        for message in self.link.take_decisions():
            self.note(message)
        if not self.link.connected:
            self.decision = None
        super().take(items)
