"""The lines that `run --json` prints for a stream's events, as rows of c/constants.h's emg_event_line."""

import math
from collections.abc import Iterator
from functools import partial

from edge_emg import _core
from edge_emg.guard.limits import FAULTS
from edge_emg.guard.messages import RATIO_STEPS, stream_event
from edge_emg.live.outlet import Notice
from edge_emg.live.outputs import json_line
from edge_emg.model import Model
from edge_emg.pipeline.description import Description

_GAP, _ELECTRODE_FAULT, _ELECTRODE_BACK = range(3)  # of emg_event_kind
_CHANNEL = "<channel>"


def event_lines(model: Model, description: Description) -> Iterator[tuple[int, int, float, bytes]]:
    """Each is worded by the code that words `run`'s, and then has its channel or ratio replaced by a mark."""
    stream = _core.Pipeline(description)
    stream.skip(description.max_gap + 1)
    yield _GAP, 0, -math.inf, _line(stream.take_events()[0])
    if description.guard is None:
        return
    worded = partial(stream_event, [_CHANNEL], bool(model.targets) or model.rest_label is not None, not model.targets)
    for fault in range(len(FAULTS)):
        kind = _ELECTRODE_FAULT if fault else _ELECTRODE_BACK
        event = worded(0, kind, 0, fault, 0.0)
        yield kind, fault, -math.inf, _line(event).replace(_CHANNEL.encode(), b"\1")
    for kind, steps in RATIO_STEPS.items():
        for below, above in zip((math.inf, *steps), (*steps, -math.inf), strict=True):
            # No sentence has a 73 of its own.
            ratio = next((r for r in (73.0, 1 / 73) if above < r < below), 0.0)
            line = _line(worded(0, kind, 0, 0, ratio))
            yield kind, 0, above, line.replace(b"73", b"\2" if ratio > 1 else b"\3")


def _line(event: _core.StreamEvent) -> bytes:
    return json_line(Notice(event.event, event.reason, event.channel))
