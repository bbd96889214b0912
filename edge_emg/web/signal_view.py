"""A watch's picture of the signal, in the form that the page draws."""

import base64
import threading
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_emg.dsp import quality
from edge_emg.link import Block, Link, LinkEvent
from edge_emg.live.feed import Feed
from edge_emg.live.watch import SPAN_S, Watch
from edge_emg.notices import code_of

_COLUMNS_A_SECOND = 200
_MOST_BINS = 128
_TRACES_EVERY_S, _HEALTH_EVERY_S = 1 / 30, 0.25
_LEAST_CHECKS = 3  # a fault must show in two, and the first has too few rows for some


class Traces(NamedTuple):
    """A watch's last seconds at one moment. `rows` have gone by in all."""

    feed: Feed
    rows: int
    raw: NDArray[np.float64]
    filtered: NDArray[np.float64]


class SignalView:
    """A watch that works in the thread that asks for its `state`, so that the live loop only adds to `unread`."""

    def __init__(self, link: Link, channels: str | None) -> None:
        self.unread = deque[Block | LinkEvent]()
        self._watch, self._lock = Watch(link, channels, every_s=_TRACES_EVERY_S), threading.Lock()
        self._state: dict[str, Any] = {}
        self._state_s = time.monotonic()

    @property
    def is_neglected(self) -> bool:
        """Whether nobody has asked for as long as the traces are."""
        return time.monotonic() > self._state_s + SPAN_S

    def state(self) -> dict[str, Any]:
        with self._lock:
            self._watch.take([self.unread.popleft() for _ in range(len(self.unread))])
            if not self._state or time.monotonic() > self._state_s + _HEALTH_EVERY_S:
                self._state, self._state_s = _signal_state(self._watch), time.monotonic()
            return self._state

    def traces(self) -> Traces:
        """As of the last `state`."""
        with self._lock:
            return Traces(self._watch.feed, self._watch.rows, self._watch.recent, self._watch.filtered)


class ScopeCursor:
    """Gives one page the columns that it lacks, each the lowest and the highest of a few rows."""

    def __init__(self) -> None:
        self._shown: tuple[Feed, bool] | None = None
        self._next = 0

    def columns(self, traces: Traces, raw: bool) -> dict[str, Any]:
        samples, rate_hz = traces.raw if raw else traces.filtered, traces.feed.rate_hz
        step, first_row = max(round(rate_hz / _COLUMNS_A_SECOND), 1), traces.rows - len(samples)
        oldest, end = -(-first_row // step), traces.rows // step
        fresh = self._shown != (traces.feed, raw) or self._next < oldest
        first = oldest if fresh else self._next
        self._shown, self._next = (traces.feed, raw), end
        groups = samples[first * step - first_row : end * step - first_row].reshape(-1, step, samples.shape[1])
        extremes = np.stack([np.fmin.reduce(groups, axis=1), np.fmax.reduce(groups, axis=1)], axis=-1)
        return {
            "fresh": fresh,
            "first": first,
            "count": end - first,
            "channels": samples.shape[1],
            "per_s": rate_hz / step,
            "values": base64.b64encode(extremes.astype("<f4").tobytes()).decode(),
        }


def _signal_state(watch: Watch) -> dict[str, Any]:
    """Each electrode's health, the spectrum and the link's counters."""
    feed, stats, findings = watch.feed, watch.link.stats, watch.findings
    faults = {name: [_worded(found) for found in findings if found.channel == name] for name in feed.names}
    general = quality.describe(found for found in findings if found.channel is None)
    others = [warning for warning in watch.warnings if code_of(warning) not in quality.KINDS]
    return {
        "checked": watch.checks >= _LEAST_CHECKS,
        "channels": [{"name": n, "unit": u, "faults": faults[n]} for n, u in zip(feed.names, feed.units, strict=True)],
        "warnings": [*general, *others, *watch.link.warnings],
        "spectrum": _spectrum(watch),
        "counters": [
            ["Samples a second", stats.measured_rate_hz and round(stats.measured_rate_hz)],
            ["Samples received", stats.samples],
            ["Samples lost", stats.lost],
            ["Damaged packets", stats.crc_errors],
            ["Interruptions", stats.dropouts],
            ["Restarts of the board", stats.resets],
        ],
    }


def _worded(finding: quality.Finding) -> str:
    what, cure = quality.KINDS[finding.kind]
    return f"{what}. {cure}"


def _spectrum(watch: Watch) -> dict[str, Any] | None:
    hz, power = watch.spectrum()
    if not 0 < power.max() < np.inf:
        return None
    peaks = np.maximum.reduceat(power, np.arange(0, len(power), -(-len(power) // _MOST_BINS)))
    return {"top_hz": float(hz[-1]), "db": (10 * np.log10(np.maximum(peaks / peaks.max(), 1e-9))).round().tolist()}
