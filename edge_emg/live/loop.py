"""A model at work: blocks in, decisions and notices out."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from time import perf_counter
from typing import TYPE_CHECKING, Self

from edge_emg.errors import EdgeEmgError
from edge_emg.link import Block, Link, LinkEvent
from edge_emg.link.items import UNPLUGGED
from edge_emg.live.consumers import Consumer, follow
from edge_emg.live.fit import fit, fit_link
from edge_emg.live.lateness import Lateness, usual_wait
from edge_emg.live.outlet import STALE_S, TOO_LATE, Message, Notice, Output
from edge_emg.model import Decision, Model

if TYPE_CHECKING:
    from edge_emg.recording import Signal

_PLAYED_ROWS = 4096


class Run(Consumer):
    """One run of a model: it takes samples from a link or a recording, and sends decisions and notices to outputs.

    Leaving its `with` block sends "end" to every output, and closes them. To share a link with other consumers,
    `attach` it and give it to `edge_emg.live.consumers.follow`, first in the list.

    Args:
        model: A loaded model.
        outputs: Where each `Decision` and `Notice` goes, in this order; a `Callback`, for one.
        vote, min_confidence, caution: As for `Model.stream`.
        warn: Gets the warnings about how the source was fitted to the model.

    Attributes:
        samples, lost: Rows that came, and rows that the link lost.
        decisions: How many were sent.
        withheld: How many of those had no label or values, by reason.
        stale: How many came too late to act on.
        block: The block last taken, so that an output can measure latency from its `arrival_s`.

    Example:
        >>> from edge_emg.live.outlet import Callback
        >>> messages = []
        >>> with Run(edge_emg.load_model("hand.onnx"), [Callback(messages.append)]) as run:
        ...     run.play(edge_emg.read("hold.csv").signal(), seconds=1)
        >>> run.decisions, messages[0].time, messages[-1].event
        (17, 0.2, 'end')
    """

    tick_s = 0.25

    def __init__(
        self,
        model: Model,
        outputs: Sequence[Output],
        *,
        vote: int | None = None,
        min_confidence: float | None = None,
        caution: float | None = None,
        warn: Callable[[Iterable[str]], None] = lambda _: None,
    ) -> None:
        self.model, self.outputs, self._warn = model, outputs, warn
        self.stream = model.stream(vote=vote, min_confidence=min_confidence, caution=caution)
        self.samples = self.lost = self.decisions = self.stale = 0
        self.withheld = Counter[str]()
        self.block: Block | None = None
        self._link: Link | None = None
        self._lateness = Lateness(model.rate_hz)
        self._wait_rows, self._wait_share = usual_wait(model.plan)
        self._said_too_late = self.finished = False
        self._check_at = 0.0  # in samples

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        patience_s = 0.0 if failure else self._lateness.patience_s
        reason = "finished" if not failure else "stopped" if failure is KeyboardInterrupt else "error"
        with ExitStack() as stack:  # one output's failure must not keep the end from the others
            for output in reversed(self.outputs):
                stack.callback(output.close, patience_s)
            for output in reversed(self.outputs):
                stack.callback(output.send, [Notice("end", reason)], patience_s)

    def play(
        self,
        signal: "Signal",
        *,
        chosen: bool = False,
        estimated: bool = False,
        seconds: float | None = None,
        trials: Sequence[tuple[float, float]] = (),
    ) -> None:
        """Decide on a recording, or its first `seconds`, as fast as the outputs take it.

        Every decision goes to the outputs that keep a record; those that command something get no stale one.
        `chosen` says that the user picked its channels, and `estimated` that its rate is rough. Each of its `trials`
        is decided by itself.
        """
        fitted = fit(self.model, signal, chosen=chosen, rate_source="estimated" if estimated else "stated")
        self._warn([*signal.warnings, *fitted.warnings])
        self._lateness.patience_s = math.inf
        samples = signal.samples[: round(min((seconds or math.inf) * signal.rate_hz, len(signal.samples)))]
        for number, rows in enumerate(signal.rows_of(trials)):
            if number:
                self.stream.restart()
            trial = samples[rows]
            for start in range(0, len(trial), _PLAYED_ROWS):
                if any(output.finished for output in self.outputs):
                    return
                self.samples += len(block := trial[start : start + _PLAYED_ROWS])
                self._deliver_played(self.stream.push(fitted(block)))
            self._deliver_played(self.stream.finish())

    def follow(
        self,
        link: Link,
        channels: str | None = None,
        *,
        seconds: float | None = None,
        until: Callable[[], bool] | None = None,
    ) -> None:
        """Decide on a link, through its faults, until told to stop or until a consumer has left.

        Args:
            link: From `open_link`.
            channels: Which of its channels to take, as for --channels. None matches them to the model's.
            seconds: Stop after this long by the clock.
            until: Stop once this returns true. It is asked at least four times a second.

        Raises:
            EdgeEmgError: The board does not fit the model, or one that takes its place does not.
        """
        self.attach(link, channels)
        follow(link, [self], seconds=seconds, until=until)

    def attach(self, link: Link, channels: str | None = None) -> None:
        """Refuse a link that does not fit the model. After this, it can `take` the link's items."""
        self._link, self._channels = link, channels
        fitted = fit_link(self.model, link, channels)
        self._fit = fitted.of_block if fitted.columns else None
        self.rows_wanted = self.stream.rows_to_tick
        self._warn(fitted.warnings)
        for output in self.outputs:
            output.attached()

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        """Decide on what the attached link's `read` gave."""
        for item in items:
            if isinstance(item, Block):
                self._take_block(item)
            else:
                self._take_event(item)
        self.rows_wanted = self.stream.rows_to_tick
        if self.samples > self._check_at or not items:
            self._check_at = self.samples + self.model.rate_hz
            for output in self.outputs:
                output.check()
                self.finished |= output.finished

    def summary(self) -> str:
        """The run's totals, in one line."""
        parts = [f"{self.decisions} decisions from {self.samples} samples ({self.samples / self.model.rate_hz:.1f} s)"]
        if self.withheld:
            reasons = ", ".join(f"{count} {reason}" for reason, count in self.withheld.most_common())
            parts.append(f"{self.withheld.total()} withheld ({reasons})")
        counts = {
            "too late to send": self.stale,
            "not taken by a slow consumer": max((output.dropped for output in self.outputs), default=0),
            "invalid samples": self.stream.invalid_samples - self.lost,
        }
        parts += [f"{count} {what}" for what, count in counts.items() if count]
        if self._link:
            stats = self._link.stats
            parts += [f"{self.lost} samples lost", f"{stats.crc_errors} CRC errors", f"{stats.dropouts} dropouts"]
            if stats.resets:
                parts.append(f"{stats.resets} resets")
        return ", ".join(parts)

    def _take_block(self, block: Block) -> None:
        self.block, stream = block, self.stream
        bridged = self._bridge(block) if block.lost or block.broken else None
        self.samples += len(samples := block.rows)
        decisions = stream.push(self._fit(samples) if self._fit else samples)
        late_s = self._lateness.late_s(block, perf_counter())
        if bridged or stream.has_events or late_s > STALE_S or self._wait_rows or self._said_too_late:
            messages = self._with_events([*(bridged or ()), *decisions])
            messages = self._without_stale(messages, late_s, self.samples + self.lost - len(samples))
            self._count(messages)
            self._send(messages, self.outputs)
            return
        # The usual block needs none of that. It comes on cold caches, where each call counts.
        for decision in decisions:
            self.decisions += 1
            if decision.reason:
                self.withheld[decision.reason] += 1
        if decisions:
            self._send(decisions, self.outputs)

    def _bridge(self, block: Block) -> list[Decision]:
        """Takes what is missing before a block."""
        self.lost += block.lost
        decisions = self.stream.skip(block.lost) if block.lost else []
        if block.broken:
            self.stream.restart()
            return []
        return decisions

    def _take_event(self, event: LinkEvent) -> None:
        assert self._link
        if event == UNPLUGGED:
            # As at a file's end, an open burst or stride is decided. That is for the record: it is void at once.
            self._count(last := self._without_stale(self._with_events(self.stream.finish())))
            self._send(last, [output for output in self.outputs if not output.commands])
        # A replay that hesitates goes on where it stopped. A wearer has moved on.
        if event == UNPLUGGED or (event.kind == "lost" and not self._lateness.patience_s):
            self.stream.restart()
            self._lateness.lose(same_stream=event != UNPLUGGED)
        elif event.kind in ("reset", "changed"):
            self._lateness.start_anew()
        self._send([Notice(event.name, event.reason)], self.outputs)
        if event.kind == "changed":
            try:
                self.attach(self._link, self._channels)
            except EdgeEmgError as error:
                raise EdgeEmgError(f"the board has changed: {error}") from error

    def _deliver_played(self, decisions: list[Decision]) -> None:
        self._count(messages := self._with_events(decisions))
        if commanding := [output for output in self.outputs if output.commands]:
            self._send(self._without_stale(messages), commanding)
        self._send(messages, [output for output in self.outputs if not output.commands])

    def _with_events(self, decisions: list[Decision]) -> Sequence[Message]:
        """In the order in which they came about; an event before the decision that it explains."""
        events = self.stream.take_events()
        timed: list[tuple[int, Message]] = [(e.sample, Notice(e.event, e.reason, e.channel)) for e in events]
        timed += [(decision.made_at, decision) for decision in decisions]
        return [message for _, message in sorted(timed, key=lambda pair: pair[0])]

    def _without_stale(self, messages: Sequence[Message], late_s: float = 0.0, first: int = 0) -> Sequence[Message]:
        """One notice takes the place of each run of stale decisions. Row `first` was held up for `late_s`."""
        kept: list[Message] = []
        for message in messages:
            if isinstance(message, Notice):
                kept.append(message)
            elif self._overdue_s(message, late_s, first) <= STALE_S:
                kept.append(message)
                self._said_too_late = False
            else:
                self.stale += 1
                if not self._said_too_late:
                    kept.append(TOO_LATE)
                self._said_too_late = True
        return kept

    def _overdue_s(self, decision: Decision, late_s: float, first: int) -> float:
        """A decision's age beyond what its kind of segment always takes."""
        held_up_s = max(late_s - max(decision.made_at - first, 0) / self.model.rate_hz, 0.0)
        if decision.reason:  # it commands nothing, and the news that strides have stopped is late by nature
            return held_up_s
        usual_rows = self._wait_rows + self._wait_share * (decision.sample - decision.start)
        return held_up_s + max(decision.made_at - decision.sample - usual_rows, 0) / self.model.rate_hz

    def _count(self, messages: Sequence[Message]) -> None:
        for message in messages:
            if not isinstance(message, Notice):
                self.decisions += 1
                if message.reason:
                    self.withheld[message.reason] += 1

    def _send(self, messages: Sequence[Message], outputs: Sequence[Output]) -> None:
        patience_s = self._lateness.patience_s
        for output in outputs:
            wanted = [m for m in messages if isinstance(m, Notice)] if output.events_only else messages
            if wanted:
                output.send(wanted, patience_s)
            if output.finished:
                self.finished = True
        if patience_s:
            self._lateness.discount_wait(perf_counter())
