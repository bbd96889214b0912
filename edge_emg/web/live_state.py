"""All that belongs to one open link: its view of the signal, the model in use, and the cues under way."""

import json
import threading
from collections.abc import Callable, Sequence
from typing import Any

from edge_emg import files
from edge_emg.errors import EdgeEmgError
from edge_emg.link import Block, Link, LinkEvent
from edge_emg.live.consumers import Consumer
from edge_emg.live.watched_run import RunLink
from edge_emg.web.cued_recordings import CueRun
from edge_emg.web.following_arm import FollowingArm
from edge_emg.web.model_in_use import ModelInUse, ServiceModel
from edge_emg.web.short_test import ShortTest
from edge_emg.web.signal_view import SignalView
from edge_emg.web.work_folder import WorkFolder, is_simulated, timed_name


class LiveState(Consumer):
    """The link's one consumer. Other threads change it only under `lock`, and do their slow work before they take it.

    `is_seen` says whether any page shows the cues, and `complain` gets the reason when a model or a recording fails.
    """

    def __init__(
        self,
        link: Link,
        channels: str | None,
        arm: FollowingArm | None,
        folder: WorkFolder,
        is_seen: Callable[[], bool],
        complain: Callable[[str], None],
    ) -> None:
        self.link, self.channels, self.arm, self.lock = link, channels, arm, threading.RLock()
        self.view = SignalView(link, channels)
        self.simulated = arm is not None
        self.model: ModelInUse | None = None
        self.cues: CueRun | None = None
        self.paused = False
        self.test_result: dict[str, Any] | None = None
        self._folder, self._is_seen, self._complain = folder, is_seen, complain

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        with self.lock:
            self._decide(items)
            self._cue(items)
            if self.arm:
                leader = self.cues or self.model
                self.arm.follow(leader.names if leader else (), self.cues.efforts if self.cues else None)
        if self.view.is_neglected or any(isinstance(item, LinkEvent) and item.kind == "changed" for item in items):
            self.view = SignalView(self.link, self.channels)
        else:
            self.view.unread.extend(items)

    def use_model(self, model: ModelInUse | None) -> None:
        with self.lock:
            if isinstance(self.cues, ShortTest):
                self.stop_cues()
            if not (model and self.model and model.name == self.model.name):
                self.test_result = None
            self.model = model

    def start_cues(self, cues: CueRun) -> None:
        with self.lock:
            self.cues, self.paused = cues, False

    def stop_cues(self) -> None:
        with self.lock:
            cues, self.cues = self.cues, None
        if cues:
            cues.close()

    def state(self) -> dict[str, Any]:
        signal = self.view.state()  # which is slow, so the loop must not wait for it
        with self.lock:
            model, arm = self.model, self.arm
            return {
                "signal": signal,
                "model": model and model.state(),
                "decision": model and model.answer and model.answer._asdict(),
                "cue": self.cues and self.cues.state() | {"paused": self.paused},
                "test": self.test_result,
                "arm": arm and {"pose": arm.pose, "label": arm.label, "doing": arm.doing},
            }

    def _decide(self, items: Sequence[Block | LinkEvent]) -> None:
        link, model = self.link, self.model
        # A service may come back with another model.
        if isinstance(link, RunLink) and not (isinstance(model, ServiceModel) and model.about == link.about):
            self.use_model(ServiceModel(link))
        try:
            if self.model:
                self.model.take(items)
        except EdgeEmgError as error:
            self.use_model(None)
            self._complain(str(error))

    def _cue(self, items: Sequence[Block | LinkEvent]) -> None:
        if not (cues := self.cues):
            return
        try:
            cues.take(items, self.link.connected and not self.paused and self._is_seen())
            if isinstance(cues, ShortTest) and cues.result:
                self.stop_cues()
                self._keep_result(cues.result)
        except (EdgeEmgError, OSError) as error:
            self._complain(str(error))
            self.stop_cues()

    def _keep_result(self, result: dict[str, Any]) -> None:
        simulated = self.simulated or is_simulated(result["model"])
        self.test_result = result | {"simulated": simulated}
        path = self._folder.new_path("tests", timed_name("test", simulated), ".json")
        files.write(path, json.dumps(self.test_result, indent=1))
