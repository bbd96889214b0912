"""The model whose decisions the page shows: one that runs here, or a Pi's own."""

import math
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from edge_emg.link import Block, Link, LinkEvent
from edge_emg.live.complaints import Complaints
from edge_emg.live.loop import Run
from edge_emg.live.outlet import Callback, Message, Notice
from edge_emg.live.value_text import ValueText
from edge_emg.live.watched_run import RunLink
from edge_emg.model import Model, Target
from edge_emg.web.work_folder import is_simulated


class Answer(NamedTuple):
    """A decision. `shares` are the labels' probabilities, or the values as shares of their targets' ranges."""

    time_s: float
    label: str | None
    reason: str | None
    strength: float = 0.0
    shares: Sequence[float] = ()
    texts: Sequence[str] = ()  # the values, with their units


class ModelInUse:
    """`answer` is the one that stands, if any, and `new_answers` are those of the last `take`."""

    caution: float | None = None
    remote = False
    run_line = ""  # the command that runs it without the page
    is_steady = True  # it decides many times a second, rather than once a burst or a stride

    def __init__(self, name: str, labels: Sequence[str], rest: str | None, targets: Sequence[Target]) -> None:
        self.name, self.labels, self.rest, self.targets = name, labels, rest, targets
        self.names = [*labels, *(target.name for target in targets)]
        self.answer: Answer | None = None
        self.new_answers: list[Answer] = []
        self._texts = [ValueText(target, 100) for target in targets]
        self._complaints = Complaints()
        self._warnings: list[str] = []

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        raise NotImplementedError

    def state(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "simulated": is_simulated(self.name),
            "labels": self.labels,
            "rest": self.rest,
            "targets": [target._asdict() for target in self.targets],
            "caution": self.caution,
            "remote": self.remote,
            "run_line": self.run_line,
            "warnings": [*self._warnings, *(notice.reason for notice in self._complaints.standing.values())],
        }

    def _note(self, message: Message) -> None:
        self._complaints.note(message)
        if isinstance(message, Notice):
            if message.voids:
                self.answer = None
                self.new_answers.append(Answer(0.0, None, message.event))
            return
        shares, texts = list(message.probabilities), []
        for target, text, value in zip(self.targets, self._texts, (message.values or {}).values(), strict=False):
            shares.append((value - target.low) / ((target.high - target.low) or 1))
            texts.append(f"{text(value)} {target.unit}".strip())
        shares = [share if math.isfinite(share) else 0.0 for share in shares]  # JSON has no NaN
        self.answer = Answer(message.time, message.label, message.reason, message.strength, shares, texts)
        self.new_answers.append(self.answer)


class LocalModel(ModelInUse):
    """Raises EdgeEmgError if the link does not fit the model."""

    def __init__(self, model: Model, link: Link, channels: str | None, caution: float | None = None) -> None:
        super().__init__(Path(model.path).stem, model.labels, model.rest_label, model.targets)
        self.model, self.run_line = model, f"edge-emg run {shlex.quote(model.path)}"
        if (guard := model.plan.recipe.guard) and model.guarded:
            self.caution = guard.caution if caution is None else caution
            self.run_line += f" --caution {self.caution:g}"
        self.is_steady = model.plan.recipe.segment.kind == "window"
        self._run = Run(model, [Callback(self._note)], caution=caution, warn=self._warnings.extend)
        self._run.attach(link, channels)

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        self.new_answers = []
        self._run.take(items)


class ServiceModel(ModelInUse):
    """Nothing is decided here: these are the commands that the Pi gives."""

    remote = True

    def __init__(self, link: RunLink) -> None:
        self._link, self.about = link, link.about
        about = self.about
        super().__init__(Path(about["model"]).stem, about["labels"], about["rest_label"], link.targets)
        self.caution, self.is_steady = about["caution"], about.get("segment", "window") == "window"

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        self.new_answers = []
        for message in self._link.take_decisions():
            self._note(message)
        if not self._link.connected:
            self._note(Notice("link lost"))
