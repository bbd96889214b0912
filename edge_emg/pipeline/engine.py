"""From samples to feature rows, through the same pipeline that a model's stream runs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_emg import _core
from edge_emg.pipeline.description import Description
from edge_emg.pipeline.plan import Plan, signal_part
from edge_emg.recording import Signal
from edge_emg.segmenters.given import GivenSpans
from edge_emg.segmenters.segmenter import Segmenter, Span


@dataclass
class Segments:
    """A recording's segments, a row each. `starts` and `ends` count samples; `levels` is the RMS over all channels."""

    features: NDArray[np.float32]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    levels: NDArray[np.float32]
    invalid_samples: int = 0

    def __len__(self) -> int:
        return len(self.ends)


class Extraction:
    """A plan's pipeline without a model. Segments with too few real samples are left out."""

    def __init__(self, plan: Plan, segmenter: Segmenter | None = None) -> None:
        self._pipeline = _core.Pipeline(Description(plan, segmenter))
        none = np.empty(0, np.int64)
        self._empty = np.empty(0, np.float32), none, none, np.empty(0, np.float32)
        self._columns = len(plan.columns)

    def push(self, samples: ArrayLike, last: bool = False) -> Segments:
        """The segments that these rows complete. `last` also completes one that is still open."""
        return self._joined(self._pipeline.push(samples) + (self._pipeline.finish() if last else []))

    def skip(self, count: int) -> Segments:
        return self._joined(self._pipeline.skip(count))

    def _joined(self, batches: list[Any]) -> Segments:
        features, starts, ends, levels = map(np.concatenate, zip(self._empty, *batches, strict=True))
        return Segments(
            features.reshape(len(ends), self._columns), starts, ends, levels, self._pipeline.invalid_samples
        )


def extract(
    plan: Plan, signal: Signal, first: int = 0, last: int | None = None, segmenter: Segmenter | None = None
) -> Segments:
    """A recording's segments: those of a stream, unless zero phase or the file's own events are used.

    The rows outside `first` to `last` only settle the filter, and positions count from `first`.
    """
    part = signal_part(signal, slice(first, last))
    marked = None if segmenter else plan.recipe.segment.marked(part)
    if marked is None and not first and not plan.recipe.filter.zero_phase:
        return Extraction(plan, segmenter).push(part.samples, last=True)
    filtered, valid = plan.filtered(signal.samples)[first:last], np.isfinite(part.samples)
    filtered[~valid.all(axis=1) if marked is None else plan.recipe.segment.lost_rows(valid)] = np.nan
    segmenter = segmenter if marked is None else GivenSpans(marked, plan.rate_hz)
    segments = Extraction(plan.unfiltered(), segmenter).push(filtered, last=True)
    return replace(segments, invalid_samples=int(np.sum(~valid.all(axis=1))))


def extract_spans(plan: Plan, signal: Signal, spans: list[Span]) -> Segments:
    """The features of given stretches of a recording, in the order of their ends. Every gap is bridged."""
    return Extraction(plan.unfiltered(), GivenSpans(spans, plan.rate_hz)).push(plan.filtered(signal.samples), last=True)
