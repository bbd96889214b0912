"""Handing messages to a consumer that may be slow, without ever making the live loop late."""

import os
import select
import stat
import sys
import threading
import time
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edge_emg.model import Decision

if sys.platform != "win32":
    import fcntl
    import termios

STALE_S = 0.5  # a decision that is held up for longer commands nothing
_LATE_S = 0.15
_MOST_NOTICES = 64
_ADVICE = ("electrode", "electrode back", "level", "calibrate")


@dataclass(frozen=True)
class Notice:
    """Anything but a decision that a run tells its outputs. docs/live.md lists the events.

    Attributes:
        event: "link lost", "link back", "reset", "changed", "gap" or "end"; or the guard's "electrode",
            "electrode back", "level" or "calibrate".
        reason: What happened, in plain words.
        channel: The name of the electrode that it is about, if any.

    Example:
        >>> Notice("link lost", "the port is gone").voids
        True
    """

    event: str
    reason: str = ""
    channel: str | None = None

    @property
    def voids(self) -> bool:
        """Whether to let go of the last decision. The guard's events only inform: it withholds labels by itself."""
        return self.event not in _ADVICE


Message = Decision | Notice
TOO_LATE = Notice("gap", "a decision came too late to act on")


class Output:
    """Where messages go. `patience_s` is how long a call may wait for the consumer before decisions are dropped."""

    dropped = 0
    commands = False  # it drives something, rather than keeping a record
    events_only = False  # it gets no decisions
    finished = False  # the consumer wants no more, so the run should end

    def attached(self) -> None:
        """The link fits the model."""

    def send(self, messages: Sequence[Message], patience_s: float = 0.0) -> None:
        raise NotImplementedError

    def check(self) -> None:
        """Called each second, so that it can notice that its consumer has left while there is nothing to send."""

    def close(self, patience_s: float = 0.0) -> None:
        pass


class Callback(Output):
    """An output of a `Run` that calls a function with each `Decision` and `Notice`.

    Args:
        function: It is called in the loop's own thread, so it must be quick.
        commands: It moves something. It then gets no stale decision from a recording either, as an actuator does not.

    Example:
        >>> from edge_emg.live.loop import Run
        >>> with Run(edge_emg.load_model("hand.onnx"), [Callback(lambda message: print(message.event))]):
        ...     pass
        end
    """

    def __init__(self, function: Callable[[Message], object], *, commands: bool = False) -> None:
        self._function, self.commands = function, commands

    def send(self, messages: Sequence[Message], patience_s: float = 0.0) -> None:
        for message in messages:
            self._function(message)


class Outlet(Output):
    """Writes from a thread. Once the consumer is behind, a new message replaces the decisions that still wait."""

    idle_s: float | None = None  # after so long without a message, `write` is called with none

    def __init__(self) -> None:
        self.behind = False  # the consumer is known to be slow
        self.replaying = False  # the source can wait, so no message grows stale
        self._waiting: list[Message] = []
        self._since = self._newest_s = 0.0
        self._busy = self._closing = False  # busy: the thread has messages, which a new one must not overtake
        self._failure: Exception | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def write(self, messages: Sequence[Message]) -> None:
        """Deliver messages, blocking if need be."""
        raise NotImplementedError

    def ready(self) -> bool:
        """Whether the consumer would take a message now."""
        return True

    def write_at_once(self, message: Message) -> bool:
        """Deliver one message if that is certain not to block, which saves waking the thread."""
        return False

    def send(self, messages: Sequence[Message], patience_s: float = 0.0) -> None:
        self.replaying = patience_s > 0
        if len(messages) == 1 and not (self._busy or self.replaying) and self.write_at_once(messages[0]):
            return
        with self._changed:
            while self._waiting and not self.finished and (left := self._since + patience_s - time.monotonic()) > 0:
                self._changed.wait(min(left, 0.25))  # in slices, because Windows cannot interrupt a wait
            self._raise_failure()
            self._newest_s = time.monotonic()
            if not self._waiting:
                self._since = self._newest_s
            elif self.behind or self._newest_s - self._since > _LATE_S:
                self._drop_decisions()
            self._waiting += messages
            self._busy = True
            self._changed.notify_all()

    def close(self, patience_s: float = 0.0) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        deadline = time.monotonic() + max(patience_s, 0.5)
        while self._thread.is_alive() and time.monotonic() < deadline:
            self._thread.join(0.1)
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._failure:
            failure, self._failure = self._failure, None
            raise failure

    def _drop_decisions(self) -> int:
        notices: list[Message] = [message for message in self._waiting if isinstance(message, Notice)]
        count, self._waiting = len(self._waiting) - len(notices), notices[-_MOST_NOTICES:]
        self.dropped += count
        return count

    def _work(self) -> None:
        try:
            last = False
            while not last and not self.finished:
                with self._changed:
                    if not (self._waiting or self._closing):
                        self._busy = False
                        self._changed.wait(self.idle_s)
                    if self._waiting and not self._closing and not self.ready():
                        self._changed.wait(0.005)
                        continue
                    # After a burst, no newer decision comes to replace one that a blocked consumer has kept waiting.
                    stale = not self.replaying and time.monotonic() - self._newest_s > STALE_S
                    if stale and self._drop_decisions():
                        self._waiting.insert(0, TOO_LATE)
                    messages, self._waiting, last = self._waiting, [], self._closing
                    self._changed.notify_all()
                self.write(messages)
        except BrokenPipeError:
            pass
        except Exception as error:
            self._failure = error
        self.finished = True


class FileOutlet(Outlet):
    """Writes to a file descriptor: a terminal, a file or a pipe.

    A pipe would hide half a minute of decisions from us. So we watch it empty, and once its reader has come back
    late, put a line in only when the last one is gone. A reader that paused once and then keeps up loses nothing.

    Nothing tells whether a disk will stall a write, so a file is written from the thread, unless it is the run's
    `only` output and can hold up no other.
    """

    def __init__(self, descriptor: int, encode: Callable[[Message], bytes], *, only: bool = False) -> None:
        self._descriptor, self._encode = descriptor, encode
        mode = os.fstat(descriptor).st_mode
        self._watched = sys.platform == "linux" and stat.S_ISFIFO(mode)
        self._selectable = sys.platform == "linux" and (only or not stat.S_ISREG(mode))
        self._unread, self._in_pipe = 0, array("i", [0])  # bytes, by our count and by the kernel's
        self._unread_since, self._seen = 0.0, -1.0  # seen: when we last found the pipe not yet empty
        self._probation = 0  # prompt reads that the reader still owes
        super().__init__()

    def ready(self) -> bool:
        if sys.platform == "win32" or not self._watched or self.replaying:
            self.behind = False
            return True
        fcntl.ioctl(self._descriptor, termios.FIONREAD, self._in_pipe)
        unread = self._in_pipe[0]
        if unread < self._unread:
            if self._seen - self._unread_since > (0.02 if self.behind else _LATE_S / 2):
                self._probation = 9
            elif self._probation:
                self._probation -= 1
            self.behind = self._probation > 0
        self._unread = unread
        if unread:
            self._seen = time.monotonic()
        return not (self.behind and unread)

    def write_at_once(self, message: Message) -> bool:
        if sys.platform == "win32" or self.behind:
            return False
        if not self._watched:
            if not (self._selectable and select.select((), (self._descriptor,), (), 0)[1]):
                return False
        else:
            fcntl.ioctl(self._descriptor, termios.FIONREAD, self._in_pipe)
            if self._in_pipe[0] or self._seen >= self._unread_since:
                return False
            self._unread = 0  # the last line went before we ever saw it wait
        try:
            self._write_bytes(self._encode(message))
        except BrokenPipeError:
            self.finished = True
        return True

    def write(self, messages: Sequence[Message]) -> None:
        self._write_bytes(b"".join(map(self._encode, messages)))

    def _write_bytes(self, data: bytes) -> None:
        if not self._unread:
            self._unread_since = time.monotonic()
        self._unread += len(data)
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:  # whoever shares the descriptor made it non-blocking
                select.select([], [self._descriptor], [])

    def check(self) -> None:
        if sys.platform != "win32" and self._watched:
            poll = select.poll()
            poll.register(self._descriptor, select.POLLERR)
            if poll.poll(0):
                self.finished = True
