"""The two ways to record by cues: holds of gestures, and efforts that follow a moving cue."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from edge_emg import files
from edge_emg.dsp import quality
from edge_emg.dsp.rest import named_rest
from edge_emg.link import Block, LinkEvent
from edge_emg.live.effort import EffortMeter
from edge_emg.live.feed import Feed
from edge_emg.live.guide import SETTLE_S, Guide
from edge_emg.live.moving_cue import CuedFeed
from edge_emg.live.recorder import Recorder
from edge_emg.live.session import Session
from edge_emg.text import quantity
from edge_emg.web.work_folder import RECORDING, TARGETS

_CATCH_UP_S = 1.0  # after a pause the cue moves for so long before it is recorded again


class CueRun(Protocol):
    """Whatever tells the wearer what to do: these recordings, and the short test."""

    @property
    def names(self) -> Sequence[str]:
        """The gestures or efforts that it may ask for."""

    @property
    def efforts(self) -> dict[str, float]:
        """What it asks for now, from 0 to 1."""

    def take(self, items: Sequence[Block | LinkEvent], followed: bool) -> None:
        """`followed` is false while the wearer cannot be doing what the cues say."""

    def state(self) -> dict[str, Any]: ...

    def close(self) -> None: ...


class HoldRecording:
    """`calibrates` names the model that the holds are for, if they are not for training."""

    def __init__(
        self, session: Session, feed: Feed, repetitions: int, hold_s: float, rest_s: float, calibrates: str = ""
    ) -> None:
        self.name, self.names, self.calibrates = session.folder.name, session.labels, calibrates
        self._spans_s = {"relax": rest_s, "hold": SETTLE_S + hold_s}
        self._last = ""
        self._guide = Guide(session, feed, repetitions, hold_s, rest_s, saved=self._saved)
        self._guide.give_up_s = math.inf

    @property
    def finished(self) -> bool:
        return self._guide.finished

    @property
    def efforts(self) -> dict[str, float]:
        prompt = self._guide.prompt
        return {prompt.label: 1.0} if prompt.phase == "hold" and not self.finished else {}

    def take(self, items: Sequence[Block | LinkEvent], followed: bool) -> None:
        if self.finished:
            return
        # The rows that an outage cost must not run the countdown, or the wearer would have none after it.
        if not followed or any(isinstance(item, LinkEvent) or item.broken for item in items):
            if self.efforts:
                self._last = f"That hold was interrupted, so {self._guide.prompt.label} comes once more."
            self._guide.restart()
            self._guide.tape.forget()
            items = [item for item in items if isinstance(item, LinkEvent)]
        self._guide.take(items)

    def redo(self) -> None:
        if label := self._redone():
            self._last = f"Once more: {label}."
            self._guide.redo()

    def state(self) -> dict[str, Any]:
        guide, prompt = self._guide, self._guide.prompt
        return {
            "kind": "holds",
            "label": prompt.label,
            "is_rest": bool(named_rest([prompt.label])),
            "acting": bool(self.efforts),
            "left_s": prompt.left_s,
            "span_s": self._spans_s[prompt.phase],
            "number": prompt.number,
            "total": guide.holds,
            "share": guide.session.holds / guide.holds,
            "effort": guide.effort,
            "last": self._last,
            "warnings": quality.describe(guide.findings),
            "redo": self._redone(),
            "finished": self.finished,
            "summary": f"{quantity(guide.session.holds, 'hold')} saved",
            "calibrates": self.calibrates,
        }

    def close(self) -> None:
        self._guide.close()

    def _redone(self) -> str | None:
        """The label of the last hold that was saved."""
        saved = self._guide.session.holds
        return self.names[(saved - 1) % len(self.names)] if saved else None

    def _saved(self, path: Path | None) -> None:
        label = self._guide.last_label
        self._last = f"Saved {label}." if path else f"Much of the signal was lost, so {label} comes once more."


class EffortRecording:
    calibrates = ""

    def __init__(self, folder: Path, feed: CuedFeed, seconds: float) -> None:
        self.name, self.names = folder.name, feed.cue.names
        self._feed, self._seconds = feed, seconds
        folder.mkdir()
        files.write(folder / TARGETS, "".join(f"{name}\n" for name in self.names))
        self._recorder = Recorder(feed, folder / RECORDING, seconds)
        self._meter = EffortMeter(self._recorder.tape, len(feed.names) - len(self.names))
        self._effort = self._unsure_rows = 0.0
        self._warnings: list[str] = []
        self.finished = False

    @property
    def efforts(self) -> dict[str, float]:
        name, level, _ = self._feed.cue.shown(self._recorder.tape.saved_s)
        return {} if self.finished else {name: level / 100}

    def take(self, items: Sequence[Block | LinkEvent], followed: bool) -> None:
        """What the wearer does while not following is left out, and marked as a gap."""
        if self.finished:
            return
        if not followed:
            self._unsure_rows = _CATCH_UP_S * self._feed.rate_hz
        kept: list[Block | LinkEvent] = []
        for item in items:
            if isinstance(item, LinkEvent) or self._unsure_rows <= 0:
                kept.append(item)
            elif followed:
                self._unsure_rows -= len(item.samples)
                kept.append(Block(item.samples[:0], len(item.samples), arrival_s=item.arrival_s))
        self._recorder.take(kept)
        self._effort = self._meter.update()
        if self._recorder.tape.saved_s >= self._seconds - 1 / self._feed.rate_hz:
            self.close()
            self._warnings = quality.describe(self._recorder.tape.findings(without=self.names))

    def state(self) -> dict[str, Any]:
        done_s = self._recorder.tape.saved_s
        name, level, peak = self._feed.cue.shown(done_s)
        return {
            "kind": "efforts",
            "label": name,
            "level": level / 100,
            "peak": peak / 100,
            "left_s": self._seconds - done_s,
            "span_s": self._seconds,
            "share": done_s / self._seconds,
            "effort": self._effort,
            "warnings": self._warnings,
            "finished": self.finished,
            "summary": f"{done_s:.0f} seconds saved",
        }

    def close(self) -> None:
        self.finished = True
        self._recorder.close()
