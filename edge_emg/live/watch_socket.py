"""Lets others watch a run, through a Unix socket that only its user can open. A watcher can tell the run nothing.

A watcher gets JSON lines, each an object whose one key is its kind:

about     first: the model's file name, kind of segment, labels, rest_label, targets and caution
info      the link's description; again when it changes
block     rows of little-endian float64 in base64, `lost` and `broken`
reset     the reason
message   a line of `run --json --probabilities`
counts    the link's CRC errors, skipped bytes and overruns; at least ten times a second

A watcher skips kinds that it does not know.
"""

import base64
import errno
import json
import os
import socket
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from edge_emg.errors import EdgeEmgError
from edge_emg.link import Block, Link, LinkEvent
from edge_emg.live.background import Background
from edge_emg.live.consumers import Consumer
from edge_emg.live.loop import Run
from edge_emg.live.outlet import Callback, Message
from edge_emg.live.outputs import json_with_probabilities
from edge_emg.live.systemd_status import ServiceStatus

_MOST_WATCHERS = 8
_BEHIND_S = 2.0  # a watcher that is further behind misses samples
_MOST_MESSAGES = 256
_DEAD_S = 30.0
_LONGEST_ADDRESS = 100  # bytes


@contextmanager
def unix_address(path: Path) -> Iterator[str]:
    """A name for the socket that is short enough to bind or connect to."""
    if sys.platform == "win32":
        raise EdgeEmgError("--watch needs a Unix socket, which Python lacks on Windows. Use WSL.")
    if sys.platform != "linux" or len(os.fsencode(path)) <= _LONGEST_ADDRESS:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


class WatchSocket:
    """While nobody watches, the run's loop has nothing of this in it."""

    def __init__(
        self, path: str, run: Run, link: Link, consumers: list[Consumer], caution: float | None = None
    ) -> None:
        """It adds each watcher to `consumers` and to the run's outputs. `caution` is the run's, if not the recipe's."""
        self._run, self._link, self._consumers = run, link, consumers
        self._path = Path(path).absolute()
        self._watchers: dict[Background, socket.socket] = {}
        self._changing = threading.Lock()
        try:
            with unix_address(self._path) as address:
                self._server = _bound(self._path, address)
        except OSError as error:
            cure = "Give --watch a new name, in a folder that you can write in."
            raise EdgeEmgError(f"cannot make the socket {path}: {error.strerror or error}. {cure}") from error
        model, guard = run.model, run.model.plan.recipe.guard
        self._about = {
            "model": Path(model.path).name,
            "segment": model.plan.recipe.segment.kind,
            "labels": model.labels,
            "rest_label": model.rest_label,
            "targets": [target._asdict() for target in model.targets],
            "caution": (guard.caution if caution is None else caution) if guard and model.guarded else None,
        }
        threading.Thread(target=self._accept, name="watch socket", daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._path.unlink()
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)  # which ends `accept`
        self._server.close()
        for watcher, peer in self._watchers.copy().items():
            watcher.close(0.2)
            peer.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                peer = self._server.accept()[0]
                if len(self._watchers) < _MOST_WATCHERS:
                    self._add(peer)
                else:
                    peer.close()

    def _add(self, peer: socket.socket) -> None:
        run, info = self._run, self._link.info
        watcher = _Watcher(peer, self._link, self._about, json_with_probabilities(run.model.labels))
        for status in run.outputs:
            if isinstance(status, ServiceStatus):  # it knows what the guard said before the watcher came
                watcher.messages.extend(list(status.complaints.standing.values()))
        output = Callback(watcher.messages.append)

        def remove(_: Exception) -> None:
            peer.close()
            with self._changing:
                run.outputs = [other for other in run.outputs if other is not output]
                self._consumers.remove(background)
                del self._watchers[background]

        with self._changing:
            background = Background(watcher, remove, round(_BEHIND_S * info.rate_hz * (info.channels + 8)))
            run.outputs = [*run.outputs, output]  # a new list, since the loop may be going through the old one
            self._consumers.append(background)
            self._watchers[background] = peer


class _Watcher(Consumer):
    def __init__(self, peer: socket.socket, link: Link, about: object, encode: Callable[[Message], bytes]) -> None:
        self.messages = deque[Message](maxlen=_MOST_MESSAGES)
        self._peer, self._link, self._encode = peer, link, encode
        self._unsent = [_line("about", about), _line("info", asdict(link.info))]
        peer.settimeout(_DEAD_S)

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        lines, self._unsent = self._unsent, []
        for item in items:
            if isinstance(item, Block):
                samples = base64.b64encode(item.view().tobytes()).decode()
                fields = {"shape": item.view().shape, "samples": samples, "lost": item.lost, "broken": item.broken}
                lines.append(_line("block", fields))
            elif item.kind == "changed":
                lines.append(_line("info", asdict(self._link.info)))
            elif item.kind == "reset":
                lines.append(_line("reset", item.reason))
        while self.messages:
            lines.append(b'{"message": %s}\n' % self._encode(self.messages.popleft()).rstrip())
        stats = self._link.stats
        lines.append(_line("counts", [stats.crc_errors, stats.skipped_bytes, stats.overruns]))
        self._peer.sendall(b"".join(lines))


def _line(kind: str, content: object) -> bytes:
    return f"{json.dumps({kind: content})}\n".encode()


def _bound(path: Path, address: str) -> socket.socket:
    if path.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            if probe.connect_ex(address) == errno.ECONNREFUSED:
                path.unlink()  # left by a run that was killed
    server = socket.socket(socket.AF_UNIX)
    try:
        server.bind(address)
        path.chmod(0o600)  # nobody can connect before `listen`
        server.listen()
    except OSError:
        server.close()
        raise
    return server
