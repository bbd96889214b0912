"""What the guard's events say to the user."""

from collections.abc import Sequence

from edge_emg._core import StreamEvent
from edge_emg.dsp.findings import Finding, describe
from edge_emg.guard.limits import FAULTS

_KINDS = ("gap", "electrode", "electrode back", "far level", "far gain", "calibrate")  # emg_event_kind
_CHECK = "Check the sensor's gain and the samples' unit"
_NO_SIGNAL_RATIO, _NOTABLE_RATIO = 1e-9, 2.5
# For each emg_event_kind that has a ratio: the ratios, from the top, above which its sentence is another.
RATIO_STEPS = {
    _KINDS.index("far level"): (1, _NO_SIGNAL_RATIO),
    _KINDS.index("far gain"): (1,),
    _KINDS.index("calibrate"): (_NOTABLE_RATIO,),
}


def stream_event(
    channels: Sequence[str],
    has_rest: bool,
    can_calibrate: bool,
    at: int,
    kind: int,
    channel: int,
    fault: int,
    ratio: float,
) -> StreamEvent:
    """The arguments from `at` on are the fields of an emg_stream_event."""
    cure = "run `edge-emg calibrate`" if can_calibrate else "record and train again"
    match _KINDS[kind]:
        case "far level":
            return StreamEvent(at, "level", _far_level(ratio, has_rest))
        case "far gain":
            return StreamEvent(at, "level", _far_gain(ratio, cure))
        case "calibrate":
            return StreamEvent(at, "calibrate", _calibrate(ratio, cure))
        case event:
            return StreamEvent(at, event, explain(channels[channel], fault), channels[channel])


def explain(channel: str, fault: int) -> str:
    """The sentence for a channel's emg_fault, with its cure."""
    return describe([Finding(FAULTS[fault], channel)])[0] if fault else f"{channel} is sound again."


def _far_level(ratio: float, has_rest: bool) -> str:
    """`ratio` is the level over the nearest one of training."""
    if ratio < _NO_SIGNAL_RATIO:
        return "there is no signal: its level is zero. Check the sensor's power and leads."
    if ratio > 1:
        return f"the signal's level is {_times(ratio)} the strongest in training. {_CHECK}."
    unless = "" if has_rest else ", unless the muscles are at rest, which this model has no class for"
    return f"the signal's level is 1/{_number(1 / ratio)} of the weakest in training. {_CHECK}{unless}."


def _far_gain(ratio: float, cure: str) -> str:
    gain = _times(ratio) if ratio > 1 else f"1/{_number(1 / ratio)} of"
    return f"the signal has a familiar shape, but about {gain} its level in training. {_CHECK}, or {cure}."


def _calibrate(ratio: float, cure: str) -> str:
    """`ratio` is the lowest level of the latest unfamiliar stretch, over that of training's quietest class."""
    advice = f"unfamiliar input keeps coming. If the electrodes have moved or were put on again, {cure}."
    if ratio > _NOTABLE_RATIO:
        advice += f" Its level stays at least {_times(ratio)} that of training's quietest class: check the gain too."
    return advice


def _times(ratio: float) -> str:
    return f"{_number(ratio)} times"


def _number(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"
