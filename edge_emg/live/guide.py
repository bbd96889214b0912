"""Guiding a wearer through a session's holds, for a terminal or a page to show."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from edge_emg.dsp import quality
from edge_emg.errors import EdgeEmgError
from edge_emg.link import Block, LinkEvent
from edge_emg.live.consumers import Consumer
from edge_emg.live.effort import EffortMeter
from edge_emg.live.feed import Feed
from edge_emg.live.session import LEAD_IN_S, Session
from edge_emg.live.tape import Tape
from edge_emg.recording_file import RecordingWriter

REPETITIONS, HOLD_S, REST_S, SETTLE_S = 5, 3.0, 3.0, 0.5
CALIBRATION_REPETITIONS, CALIBRATION_HOLD_S = 1, 4.0


@dataclass(frozen=True)
class Prompt:
    """What the wearer should do now."""

    phase: Literal["relax", "hold"]  # "relax" comes before each hold
    label: str
    repetition: int
    number: int  # of this hold in the session, from 1
    left_s: float


class Guide(Consumer):
    """A consumer that takes a session through rounds of every label. Close it, or use it in a `with` statement.

    It keeps the samples' time, not the clock's. Call its methods from the loop's thread.

    Args:
        session: The data set that gets the holds.
        feed: The link and its channels.
        repetitions, hold_s, rest_s: How many rounds, and the length of a hold and of the countdown to it.
        settle_s: So long after a prompt, while the wearer reacts, counts as lead-in and not as the hold.
        show: Gets each new `prompt`.
        saved: Gets each hold's file, or None for one that a fault in the link spoiled and that is asked for again.
        tell: Gets a sentence when the link comes and goes.

    Attributes:
        prompt: The cue, the phase and the seconds left of it: a `Prompt`.
        holds: How many there are to do in all.
        give_up_s: After so long without a sample, `take` raises EdgeEmgError.
        effort: From 0 at the quietest so far to 1 at the strongest.
        findings, last_label: What is wrong with the signal of the last hold, and whose it was.

    Example:
        >>> from edge_emg.link.virtual import VirtualBoard
        >>> from edge_emg.live.consumers import follow
        >>> session, signal = Session(Path("guided"), ["rest", "fist"]), edge_emg.read("hold.csv").signal()
        >>> with VirtualBoard(signal, speed=0) as board, edge_emg.open_link(board.port) as link:
        ...     with Guide(session, Feed(link), repetitions=1, hold_s=0.2, rest_s=0, settle_s=0.1) as guide:
        ...         follow(link, [guide])
        >>> session.holds, guide.prompt.label
        (2, 'fist')
    """

    give_up_s = 30.0

    def __init__(
        self,
        session: Session,
        feed: Feed,
        repetitions: int = REPETITIONS,
        hold_s: float = HOLD_S,
        rest_s: float = REST_S,
        settle_s: float = SETTLE_S,
        *,
        show: Callable[[Prompt], None] = lambda _: None,
        saved: Callable[[Path | None], None] = lambda _: None,
        tell: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.session, self.tape = session, Tape(feed, tell)
        self.effort, self.last_label = 0.0, ""
        self.findings: list[quality.Finding] = []
        self._show, self._saved = show, saved
        first = session.next_repetition()
        self._cues = list(itertools.product(range(first, first + repetitions), session.labels))
        self.holds, self._done = len(self._cues), 0
        lengths_s = {"relax": rest_s, "settle": settle_s, "hold": max(hold_s, 1 / feed.rate_hz)}
        self._rows = {step: round(seconds * feed.rate_hz) for step, seconds in lengths_s.items()}
        self._writer: RecordingWriter | None = None
        self._start = self._breaks = self._lost = 0  # as the hold began
        self._left = 0  # rows of the present step
        self._meter = EffortMeter(self.tape)
        self._begin("relax")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def restart(self) -> None:
        """Count down anew to the hold that is due. The file of one that was under way stays, outside the table."""
        if self._done < self.holds:
            self._close_file()
            self._begin("relax")

    def redo(self) -> None:
        """Take the last hold off the table, and ask for it again. A guide that had finished goes on."""
        if self.finished:
            self.tape.forget()
        if self._done:
            self.session.remove_last()
            self._done -= 1
        self.findings, self.last_label, self.finished = [], "", False
        self.restart()

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        self.tape.add(items)
        while self._done < self.holds:
            if (left := self.tape.play(self._left, self._writer)) < self._left:
                self._left, self._moved_s = left, time.monotonic()
            if left:
                break
            self._end_step()
        self.finished = self._done == self.holds
        self._update_prompt()
        self.effort = self._meter.update()
        if not self.finished and time.monotonic() - self._moved_s > self.give_up_s:
            raise EdgeEmgError(
                f"{self.tape.feed.link.port} has sent nothing for {self.give_up_s:g} s. {self.session.holds} holds are "
                "saved. Check the cable and the board's power, and go on with --add."
            )

    def close(self) -> None:
        self.finished = True
        self._close_file()

    def _begin(self, step: str) -> None:
        self._step, self._left, self._moved_s = step, self._rows[step], time.monotonic()
        self._update_prompt()

    def _update_prompt(self) -> None:
        number = min(self._done + 1, self.holds)
        repetition, label = self._cues[number - 1]
        rows = self._left + (self._rows["hold"] if self._step == "settle" else 0)
        left_s = rows / self.tape.feed.rate_hz
        self.prompt = Prompt("relax" if self._step == "relax" else "hold", label, repetition, number, left_s)
        if rows:
            self._show(self.prompt)

    def _end_step(self) -> None:
        tape, (repetition, label) = self.tape, self._cues[self._done]
        if self._step == "relax":
            self._breaks, self._lost = tape.breaks, tape.lost
            self._begin("settle")
        elif not (writer := self._writer):
            self._writer = tape.open(self.session.new_path(label, repetition), LEAD_IN_S)
            self._start = self._writer.rows
            self._begin("hold")
        else:
            self._close_file()
            whole = tape.breaks == self._breaks and tape.lost - self._lost < self._rows["hold"] / 2
            if whole:
                rate_hz = tape.feed.rate_hz
                self.session.add(writer.path, label, repetition, self._start / rate_hz, writer.rows / rate_hz)
                self._done += 1
            self.findings, self.last_label = tape.findings(), label
            self._saved(writer.path if whole else None)
            if self._done < self.holds:
                self._begin("relax")

    def _close_file(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()
