"""The state that every page shows. It lives here, so a reload or a second tab finds it as it was."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge_emg.deploy import watch_service
from edge_emg.errors import EdgeEmgError
from edge_emg.link import Link, open_link, port_list
from edge_emg.live.fit import highest_position
from edge_emg.live.watched_run import RunLink
from edge_emg.model import load_model
from edge_emg.web.following_arm import FollowingArm
from edge_emg.web.job import Job
from edge_emg.web.live_state import LiveState
from edge_emg.web.model_in_use import LocalModel
from edge_emg.web.pictures import pictures_in
from edge_emg.web.source_thread import SourceKind, SourceThread
from edge_emg.web.work_folder import WorkFolder

_SEEN_S = 2.0  # a page that has not asked for news in so long is frozen, or cut off
_NOTHING_LIVE = dict.fromkeys(("signal", "model", "decision", "cue", "test", "arm"))


class Station:
    """`port`, `channels` and `link_options` are as for a live command, and `service_options` for `watch_service`."""

    def __init__(
        self,
        folder: Path,
        port: str | None = None,
        channels: str | None = None,
        link_options: Mapping[str, Any] | None = None,
        service_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.folder, self.problem = WorkFolder(folder), ""
        self.job: Job | None = None
        self.asked_s: dict[object, float] = {}  # when each page that is in sight last asked for news
        self._port, self._channels = port, channels
        self._link_options, self._service_options = link_options or {}, service_options or {}
        self._source: SourceThread | None = None
        self.refresh()

    @property
    def live(self) -> LiveState | None:
        return self._source.live if self._source else None

    def refresh(self) -> None:
        """Look again at the ports and the folder."""
        named = {self._port: self._port} if self._port else {}
        found = {port.device: port_list.listed([port]) for port in port_list.list_ports() if port.usb_id}
        self.ports = named | found
        self._listing = {
            "path": str(self.folder.root),
            "recordings": self.folder.recordings(),
            "models": self.folder.models(),
            "pictures": [{"label": label, "file": file} for label, file in pictures_in(self.folder).items()],
        }

    def state(self) -> dict[str, Any]:
        live = self.live
        return {
            **(live.state() if live else _NOTHING_LIVE),
            "source": self._source and self._source.state(),
            "ports": [{"port": port, "name": name} for port, name in self.ports.items()],
            "job": self.job and self.job.state,
            "folder": self._listing,
            "problem": self.problem,
        }

    def use_usual_board(self) -> None:
        """That of --port, or else the only one that is plugged in."""
        with suppress(EdgeEmgError):
            self.use_board(self._port or port_list.only_candidate().device)

    def use_board(self, port: str) -> None:
        if port not in self.ports:  # so that no page can have any other file opened
            raise EdgeEmgError(f"there is no board at {port[:100]!r}. Plug it in, or start edge-emg web with --port.")

        def open_board() -> Link:
            # A board that is the only one, and that nobody named, is found again under any name.
            only = port != self._port and [port] == [found.device for found in port_list.candidates()]
            return open_link(None if only else port, channels=highest_position(self._channels), **self._link_options)

        self._use("board", self.ports[port], open_board, self._channels)

    def use_simulated_arm(self) -> None:
        arm = FollowingArm()
        self._use("simulated", "Simulated arm", arm.open, arm=arm)

    def watch_pi(self, host: str) -> None:
        # Nobody is looking at the terminal, where ssh would ask for a password.
        options = {**self._service_options, "options": [*self._service_options.get("options", ()), "BatchMode=yes"]}
        self._use("service", host, lambda: watch_service(host, **options))

    def use_model(self, name: str) -> None:
        live = self.live
        if not live or isinstance(live.link, RunLink):
            raise EdgeEmgError("a model is tried on a board or on the simulated arm. Choose one at the top first.")
        model = load_model(self.folder.path("models", f"{name}.onnx"))
        live.use_model(LocalModel(model, live.link, live.channels))

    def start_job(self, *arguments: str) -> None:
        if self.job and self.job.state["running"]:
            raise EdgeEmgError("a model is being made already. Wait for it, or cancel it.")
        self.job = Job(self.folder, arguments, self._model_made, self._job_ended)

    def close(self) -> None:
        if self._source:
            self._source.stop()
        if self.job:
            self.job.cancel()

    def _use(
        self,
        kind: SourceKind,
        name: str,
        open_source: Callable[[], Link],
        channels: str | None = None,
        arm: FollowingArm | None = None,
    ) -> None:
        def make_live(link: Link) -> LiveState:
            return LiveState(link, channels, arm, self.folder, self._is_seen, self._complain)

        if self._source:
            self._source.stop()
        self._source = SourceThread(kind, name, open_source, make_live)

    def _is_seen(self) -> bool:
        return max([-_SEEN_S, *self.asked_s.values()]) > time.monotonic() - _SEEN_S

    def _complain(self, problem: str) -> None:
        self.problem = problem

    def _model_made(self, name: str) -> None:
        self.refresh()
        if (live := self.live) and not live.cues:
            with suppress(EdgeEmgError):  # it may be for another board than today's
                self.use_model(name)

    def _job_ended(self, problem: str) -> None:
        self.refresh()
        self.problem = problem or self.problem
