"""What a monitor knows of a link: its last seconds, levels, detector state, faults and a model's opinion."""

from collections.abc import Callable, Iterable, Sequence
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from edge_emg.channel_choice import choose
from edge_emg.dsp import quality
from edge_emg.dsp.detector import Detector
from edge_emg.dsp.filters import Filter, butterworth
from edge_emg.link import Block, Link, LinkEvent
from edge_emg.live.complaints import Complaints
from edge_emg.live.consumers import Consumer
from edge_emg.live.feed import Feed
from edge_emg.live.fit import beside_targets
from edge_emg.live.loop import Run
from edge_emg.live.outlet import Callback, Message, Notice
from edge_emg.model import Decision, Model
from edge_emg.notices import add_warning

SPAN_S = 4.0
_LEVEL_S = 0.25
_CHECKED_S = 3.0
_CHECK_EVERY_S = 0.5
_LOWEST_EMG_RATE_HZ = 90


class Watch(Consumer):
    """A consumer that brings its picture of the link up to date once in `every_s`, and then calls `show`.

    `show` gets the link's events since its last call. The arrays are replaced, never changed, so any thread may look.

    Attributes:
        recent, filtered: The last 4 s, raw and above 20 Hz, newest last. NaN before the first sample and in gaps.
        rows: How many rows have gone through them, lost ones included. It is 0 again once the board has changed.
        findings: What is wrong with the last 3 s.
        checks: How often it has looked for that, which is twice a second.
    """

    def __init__(
        self,
        link: Link,
        channels: str | None = None,
        model: Model | None = None,
        warn: Callable[[Iterable[str]], None] = lambda _: None,
        *,
        every_s: float = 0.1,
        show: Callable[[list[LinkEvent]], None] = lambda _: None,
    ) -> None:
        self.link, self.model, self._channels = link, model, channels
        self.tick_s, self._every_s, self.show = min(every_s, self.tick_s), every_s, show
        self._due_s = perf_counter() + every_s
        self._events: list[LinkEvent] = []
        self.labels, self.targets = (model.labels, model.targets) if model else ((), ())
        self.decision: Decision | None = None
        self.complaints = Complaints()
        self.news = ""  # the latest event
        self._run = Run(model, [Callback(self.note)], warn=warn) if model else None
        if self._run:
            self._run.attach(link, channels)
        self._start()

    def _start(self) -> None:
        self.feed = feed = Feed(self.link, self._channels)
        # A regressor's targets are drawn, but they are no EMG, so they are not checked and give no spectrum.
        chosen = beside_targets(self.model, feed.names) if self.model else None
        self._emg = choose(feed.names, chosen, self.link.port) if chosen else list(range(len(feed.names)))
        self.findings: list[quality.Finding] = []
        self._blocks: list[Block] = []
        self.recent = np.full((max(round(SPAN_S * feed.rate_hz), 8), len(feed.names)), np.nan)
        self.filtered, self.rows = self.recent, 0
        self._is_emg = feed.rate_hz >= _LOWEST_EMG_RATE_HZ
        sections = butterworth("highpass", 2, 20.0 if self._is_emg else feed.rate_hz / 100, feed.rate_hz)
        self._filter = Filter(sections, len(feed.names))
        self._detector = Detector(feed.rate_hz, len(feed.names)) if self._is_emg else None
        self._checked_s, self.checks = perf_counter(), 0
        self._suspects: set[tuple[str, str | None]] = set()

    def take(self, items: Sequence[Block | LinkEvent]) -> None:
        if self._run:
            self._run.take(items)
        for item in items:
            if isinstance(item, Block):
                self._blocks.append(self.feed.cut(item))
                continue
            self._events.append(item)
            self.news = f"{item.name}: {item.reason}"
            if item.kind == "changed":
                self._start()
        if (now_s := perf_counter()) >= self._due_s:
            self._due_s += self._every_s * (1 + (now_s - self._due_s) // self._every_s)
            self._update()

    def flush(self) -> None:
        """Take in and show what has come since the last update, if anything has."""
        if self._blocks or self._events:
            self._update()

    def _update(self) -> None:
        blocks, events, self._blocks, self._events = self._blocks, self._events, [], []
        if blocks:
            self._append(blocks)
            if perf_counter() - self._checked_s >= _CHECK_EVERY_S:
                self._check()
        self.show(events)

    @property
    def levels(self) -> NDArray[np.float64]:
        """Each channel's RMS above 20 Hz over the last quarter of a second."""
        last = self.filtered[-max(round(_LEVEL_S * self.feed.rate_hz), 2) :]
        known = np.isfinite(last)
        return np.sqrt(np.sum(np.where(known, last, 0) ** 2, axis=0) / np.maximum(known.sum(axis=0), 1))

    @property
    def state(self) -> str:
        """What the burst detector says."""
        if not self.link.connected or not self._detector:
            return "off"
        return "active" if self._detector.active else "rest"

    @property
    def warnings(self) -> list[str]:
        return self.worded(most=4)

    def worded(self, most: int) -> list[str]:
        """The warnings, the model's first, each naming at most `most` channels."""
        info, measured_hz, warnings = self.link.info, self.link.stats.measured_rate_hz, list[str]()
        for (event, channel), notice in self.complaints.standing.items():
            add_warning(warnings, f"{event} {channel}", f"the model says: {notice.reason}")
        warnings += quality.describe(self.findings, most)
        if measured_hz and np.isfinite(self.recent[0]).any() and abs(measured_hz / info.rate_hz - 1) > 0.05:
            add_warning(
                warnings,
                "measured rate",
                f"the board sends {measured_hz:.0f} samples a second, not {info.rate_hz:g}. "
                "Check --rate, and that the baud can carry the rate.",
            )
        return warnings

    def spectrum(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Frequencies and power over the last second, averaged over the channels."""
        last = self.recent[-max(len(self.recent) // round(SPAN_S), 8) :, self._emg]
        last = np.nan_to_num(last - np.nan_to_num(np.fmax.reduce(last) + np.fmin.reduce(last)) / 2)
        spectra = [quality.spectrum(column, self.feed.rate_hz, 0.5) for column in last.T]
        return spectra[0][0], np.mean([power for _, power in spectra], axis=0)

    def note(self, message: Message) -> None:
        """An output for a `Run` beside it, if it has no model of its own."""
        self.complaints.note(message)
        if not isinstance(message, Notice):
            self.decision = message
        elif message.voids:
            self.decision = None

    def _append(self, blocks: list[Block]) -> None:
        width, most = len(self.feed.names), len(self.recent)
        parts = [part for b in blocks for part in (np.full((min(b.lost, most), width), np.nan), b.samples)]
        rows = np.concatenate(parts)
        rows = np.where(np.abs(rows) < 1e30, rows, np.nan)  # no sensor sends more, and squares stay finite
        filtered = self._filter.process(rows)
        if self._detector:
            self._detector.push(filtered)
        self.recent = np.concatenate([self.recent, rows])[-most:]
        self.filtered = np.concatenate([self.filtered, np.where(np.isnan(rows), np.nan, filtered)])[-most:]
        self.rows += sum(block.lost + len(block.samples) for block in blocks)

    def _check(self) -> None:
        self._checked_s, feed = perf_counter(), self.feed
        rows = self.recent[-max(round(_CHECKED_S * feed.rate_hz), 64) :]
        rows = rows[np.isfinite(rows).any(axis=1).argmax() :]
        names, units = [feed.names[k] for k in self._emg], [feed.units[k] for k in self._emg]
        found = quality.find(rows[:, self._emg], feed.rate_hz, names, units)
        band = self.model.plan.recipe.filter if self.model else None
        if band and not (band.bandpass_hz or band.highpass_hz):  # the model was made for envelopes
            found = [f for f in found if f.kind not in ("envelope", "rate")]
        # A fault must show twice running, so that the warnings do not flicker. A gap's place is in the trace.
        self.findings = [
            quality.Finding(f.kind, f.channel) if f.kind == "gaps" else f
            for f in found
            if (f.kind, f.channel) in self._suspects
        ]
        self._suspects = {(f.kind, f.channel) for f in found}
        self.checks += 1
