"""A recipe's strides, and the choice of their source: foot events, a trigger channel, or the EMG itself."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from edge_emg.channel_choice import choose
from edge_emg.errors import EdgeEmgError
from edge_emg.recording import Channel, Signal
from edge_emg.segmenters import contacts, rhythm, templates
from edge_emg.segmenters.segmenter import Segmenter, SegmentSettings, Span, to_rows
from edge_emg.segmenters.sides import split_side
from edge_emg.settings import check_range, check_ranges, within


@dataclass(frozen=True)
class StrideSettings(SegmentSettings):
    kind: str = "stride"
    source: Literal["auto", "events", "trigger", "template", "ampd"] = "auto"
    side: Literal["auto", "left", "right"] = "auto"
    min_stride_ms: float = within(400.0, 150, 10_000)
    max_stride_ms: float = 4000.0
    keep_gaps: bool = False  # keep a marked stride in which some channels, but not all, lost samples
    contact: Literal["auto", "high", "low"] = "auto"
    # Learned from the training signals unless given. A stream follows the first of them that is there.
    trigger: str | int | None = None
    trigger_levels: tuple[float, float] | None = None  # in the air, and at a foot strike
    template: tuple[tuple[float, ...], ...] | None = None  # a mean stride for each channel
    channel: str | int | None = None

    def __post_init__(self) -> None:
        check_ranges(self)
        check_range("max_stride_ms", self.max_stride_ms, self.min_stride_ms + 100, 20_000)
        if self.template is not None and (len({len(row) for row in self.template}) != 1 or len(self.template[0]) < 4):
            raise EdgeEmgError("template must have a list of 4 or more values for each channel. Leave it to training.")

    def segmenter(self, rate_hz: float, names: tuple[str, ...], measured: tuple[int, ...]) -> Segmenter:
        return _Halting(self._finder(rate_hz, names, measured))

    def _finder(self, rate_hz: float, names: tuple[str, ...], measured: tuple[int, ...]) -> Segmenter:
        limits = self._limits(rate_hz)
        if self.trigger is not None and self.trigger_levels:
            return contacts.ContactStrides(
                rate_hz, _position("trigger", self.trigger, names), self.trigger_levels, *limits
            )
        if self.template and len(self.template) == len(measured):
            return rhythm.RhythmStrides(rate_hz, measured, *limits, np.array(self.template).T)
        return rhythm.RhythmStrides(rate_hz, measured, *limits, self._channel(names, measured))

    def _channel(self, names: tuple[str, ...], measured: tuple[int, ...]) -> int:
        """The guiding channel's place in `measured`."""
        channel = measured[0] if self.channel is None else _position("channel", self.channel, names)
        if channel not in measured:
            raise EdgeEmgError(f"[segment] channel: {names[channel]!r} is a trigger. Name it as segment.trigger.")
        return measured.index(channel)

    def calibrated(self, filtered: Iterable[Signal], measured: tuple[int, ...]) -> Self:
        examples, names = templates.StrideExamples(), tuple[str, ...]()
        levels: dict[int, list[tuple[float, float]]] = {}
        for signal in filtered:
            names, rate_hz = signal.names, signal.rate_hz
            finder = rhythm.RhythmStrides(rate_hz, measured, *self._limits(rate_hz), 0)
            examples.add(signal, [] if self.source == "ampd" else self._events(signal)[1], finder)
            if self.source in ("auto", "trigger"):
                for channel, found in self._working_triggers(signal, measured).items():
                    levels.setdefault(channel, []).append(found)
        if levels:
            usual = {channel: np.median(found, axis=0).tolist() for channel, found in levels.items()}
            side = self._side([names[channel] for channel in measured])
            # Of a plate's forces, the vertical one is the largest.
            best = max(
                usual, key=lambda c: (split_side(names[c])[1] == side, len(levels[c]), abs(usual[c][1] - usual[c][0]))
            )
            return replace(self, trigger=names[best], trigger_levels=tuple(usual[best]))
        if self.source == "trigger" or (self.source == "auto" and self.trigger is not None):
            raise EdgeEmgError(
                "no trigger channel shows two strikes of one foot. Include the force or foot-switch channel in "
                "--channels, name it as segment.trigger, and check segment.contact; or set segment.source=ampd."
            )
        if self.template or not names:
            return self
        if examples.marked:
            return replace(self, template=_stored(np.mean(examples.marked, axis=0)), channel=None)
        channel = examples.clearest_channel() if self.channel is None else self._channel(names, measured)
        template = None if self.source == "ampd" else examples.template(channel, insist=self.source == "template")
        return replace(self, channel=names[measured[channel]], template=None if template is None else _stored(template))

    def marked(self, signal: Signal) -> list[Span] | None:
        if self.source not in ("auto", "events"):
            return None
        spans = self._events(signal)[1]
        if not spans and self.source == "events":
            raise EdgeEmgError(
                f"{signal.source or 'the recording'} marks no stride: that takes two foot strikes of one side, "
                f"{self.min_stride_ms:g} to {self.max_stride_ms:g} ms apart. Set segment.source=auto to use the signal."
            )
        return spans or None

    def lost_rows(self, valid: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.logical_not(valid.any(axis=1)) if self.keep_gaps else super().lost_rows(valid)

    def describe(self, signal: Signal | None, measured: tuple[int, ...]) -> str:
        if signal is not None and self.marked(signal) is not None:
            return f"strides come from the file's {self._events(signal)[0]} foot strikes".replace("  ", " ")
        if self.trigger is not None and self.trigger_levels:
            return f"strides come from the foot strikes in the channel {self.trigger}"
        if self.template:
            start = "the foot strike" if self.channel is None else f"the peak of {self.channel}"
            return f"strides come from AMPD on the envelopes' match with their mean stride, and start near {start}"
        return f"strides come from AMPD on the envelope of {self.channel}, and run from peak to peak"

    def can_use(self, trigger: Channel) -> bool:
        if self.source not in ("auto", "trigger") or not trigger.rate_hz:
            return False
        return self.trigger is not None or self._levels(trigger.samples, trigger.rate_hz) is not None

    def _limits(self, rate_hz: float) -> tuple[int, int]:
        # A stream keeps about three of the longest strides.
        to_rows("a stream's memory for max_stride_ms", 3 * self.max_stride_ms + 1000, rate_hz)
        return to_rows("min_stride_ms", self.min_stride_ms, rate_hz), to_rows("a stride", self.max_stride_ms, rate_hz)

    def _side(self, names: Iterable[str]) -> str:
        if self.side != "auto":
            return self.side
        return "left" if {split_side(name)[1] for name in names} - {""} == {"left"} else "right"

    def _events(self, signal: Signal) -> tuple[str, list[Span]]:
        """One side's strides, since a muscle's profile from the other foot's strike is half a cycle out."""
        shortest, longest = self._limits(signal.rate_hz)
        strikes: dict[str, set[int]] = {"left": set(), "right": set(), "": set()}
        for event in signal.events:
            if event.name == "foot strike" and 0 <= event.time_s <= signal.duration_s:
                strikes.get(event.side, strikes[""]).add(round(event.time_s * signal.rate_hz))
        side = self._side(signal.names)
        other = "left" if side == "right" else "right"
        unsure = self.side == "auto" and not strikes[side] and not any(split_side(name)[1] for name in signal.names)
        side = side if strikes[side] else other if unsure and strikes[other] else ""
        own, between = sorted(strikes[side]), sorted(strikes[other] if side != other else ())
        # Two strikes of the other foot within a stride show that one of this foot's was not marked.
        passed = np.diff(np.searchsorted(between, own))
        return side, [
            Span(start, end)
            for (start, end), count in zip(pairwise(own), passed, strict=True)
            if shortest <= end - start <= longest and count < 2
        ]

    def _working_triggers(self, signal: Signal, measured: tuple[int, ...]) -> dict[int, tuple[float, float]]:
        if self.trigger is None:
            candidates = [channel for channel in range(len(signal.names)) if channel not in measured]
        elif (candidates := [_position("trigger", self.trigger, signal.names)])[0] in measured:
            raise EdgeEmgError(
                f"[segment] trigger: {self.trigger!r} is filtered as EMG. Make it a trigger with --set "
                f"'modality.trigger.channels=[{candidates[0] + 1}]' --set modality.trigger.features=false."
            )
        found = {channel: self._levels(signal.samples[:, channel], signal.rate_hz) for channel in candidates}
        return {channel: levels for channel, levels in found.items() if levels}

    def _levels(self, values: NDArray[np.float64], rate_hz: float) -> tuple[float, float] | None:
        """A trigger's levels, if it gives strides. A plate in a walkway is struck only once."""
        if not len(values := values[np.isfinite(values)]):
            return None
        air, strike = levels = self.trigger_levels or contacts.levels(values, self.contact)
        finder = contacts.ContactStrides(rate_hz, 0, levels, *self._limits(rate_hz))
        lengths = np.array([end - start for start, end, _ in finder.push(values[:, None], len(values))])
        # The noise of an unloaded plate crosses any level now and then, but does not stay there.
        loaded = np.mean((values - strike) * (strike - air) > 0)
        return (
            levels
            if len(lengths) and loaded > 0.08 and np.median(abs(lengths / np.median(lengths) - 1)) < 0.2
            else None
        )


class _Halting(Segmenter):
    """Adds a span of rest when strides stop coming, so that the last decision does not stand for ever."""

    def __init__(self, finder: Segmenter) -> None:
        self._finder = finder
        self.first, self.hop, self.longest, self.history = finder.first, finder.hop, finder.longest, finder.history
        self._last: Span | None = None

    def push(self, rows: NDArray[np.float64], end: int) -> list[Span]:
        if spans := self._finder.push(rows, end):
            self._last = spans[-1]
        elif self._last and end - self._last.end > 2.5 * (length := self._last.end - self._last.start):
            spans, self._last = [Span(self._last.end, self._last.end + length, is_rest=True)], None
        return spans

    def finish(self, rows: NDArray[np.float64], end: int) -> list[Span]:
        return self._finder.finish(rows, end)

    def restart(self) -> None:
        self._finder.restart()
        self._last = None


def _stored(template: NDArray[np.float64]) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, template.T.round(3).tolist()))


def _position(setting: str, wanted: str | int, names: tuple[str, ...]) -> int:
    if wanted in names:
        return names.index(wanted)
    return choose(names, [wanted], f"[segment] {setting}: the signal")[0]
