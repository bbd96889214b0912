"""The thread that opens the chosen source and runs the live loop on it."""

import threading
from collections.abc import Callable
from typing import Any, Literal

from edge_emg.errors import EdgeEmgError, missing_extra
from edge_emg.link import Link
from edge_emg.live.consumers import follow
from edge_emg.web.live_state import LiveState

_RETRY_S = 3.0
SourceKind = Literal["board", "simulated", "service"]


class SourceThread:
    """A board that does not open is tried again. A Pi is not, since it may lock out a client that fails to log in."""

    def __init__(
        self, kind: SourceKind, name: str, open_source: Callable[[], Link], make_live: Callable[[Link], LiveState]
    ) -> None:
        self.kind, self.name, self._open, self._make_live = kind, name, open_source, make_live
        self.live: LiveState | None = None
        self._problem = ""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="live loop", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """A source that is still being opened is left to close itself."""
        self._stopping.set()
        if self.live:
            self._thread.join()

    def state(self) -> dict[str, Any]:
        if live := self.live:
            status = "connected" if live.link.connected else "lost"
        else:
            status = "failed" if self._problem else "connecting"
        return {"kind": self.kind, "name": self.name, "status": status, "problem": self._problem}

    def _work(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._open() as link:
                    self._follow(self._make_live(link))
            except (EdgeEmgError, OSError) as error:
                self._problem = str(error)
            except ModuleNotFoundError as error:
                self._problem = str(missing_extra(error.name or ""))
            except Exception:
                self._problem = "edge-emg has failed, and the terminal says how. Choose the source again."
                raise
            if self.kind != "board":
                return
            self._stopping.wait(_RETRY_S)

    def _follow(self, live: LiveState) -> None:
        try:
            self.live, self._problem = live, ""
            follow(live.link, [live], until=self._stopping.is_set)
        finally:
            self.live = None
            live.stop_cues()
