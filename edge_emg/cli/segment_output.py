"""What `edge-emg segments` prints and draws: the bursts of all channels together or of each, or the strides."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_emg.cli import console
from edge_emg.pipeline.burst_trace import RECIPE, Activity, trace_activity, unlimited_recipe
from edge_emg.pipeline.channel_bursts import trace_channels
from edge_emg.pipeline.hidden_channels import hidden_warnings
from edge_emg.pipeline.stride_profiles import find_strides
from edge_emg.readers.choosing import recipe_signal
from edge_emg.recipes.recipe import load_recipe
from edge_emg.recording import Recording, Signal
from edge_emg.reports import burst_plot, figures, stride_plot
from edge_emg.text import listing, quantity

Times = Sequence[Sequence[float]]  # each segment's start and end, in seconds
_HEADER = ("#", "start (s)", "end (s)", "length (s)")


class Request(NamedTuple):
    """The command's options, with the recording that --rest names."""

    channels: str | None
    recipe: str | None
    overrides: Sequence[str]
    rest: Recording | None
    as_json: bool
    plot: str | None


def show_bursts(recording: Recording, given: Request) -> None:
    signal, at_rest = _burst_signals(recording, given)
    recipe = load_recipe(given.recipe or unlimited_recipe(signal), given.overrides)
    found = trace_activity(signal, recipe, at_rest, recording.trials)
    headline = f"{recording.path}: {quantity(len(found.bursts), 'burst')} in {signal.duration_s:.1f} s"
    _show(_times(found), headline, given.as_json)
    console.warn(signal.warnings + found.warnings + hidden_warnings(signal, found, recording.trials))
    console.note(found.plan.notes)
    if given.plot:
        figures.save_figure(burst_plot.draw_bursts(signal, found), given.plot)


def show_channel_bursts(recording: Recording, given: Request) -> None:
    signal, at_rest = _burst_signals(recording, given)
    recipe = load_recipe(given.recipe) if given.recipe else None
    found = trace_channels(signal, recipe, at_rest, recording.trials, given.overrides)
    named = [(activity.plan.channels[0], activity) for activity in found]
    if given.as_json:
        console.result_json([{"channel": name} | burst for name, own in named for burst in _objects(_times(own))])
    else:
        rows = [(name, *row) for name, activity in named for row in _rows(_times(activity))]
        counts = f"{quantity(len(rows), 'burst')} on {quantity(len(found), 'channel')}"
        console.result(f"{recording.path}: {counts} in {signal.duration_s:.1f} s")
        if rows:
            console.result_table(("channel", *_HEADER), rows)
    console.warn(signal.warnings + _by_text([(name, activity.warnings) for name, activity in named]))
    console.note(_by_text([(name, activity.plan.notes) for name, activity in named]))
    if idle := [name for name, activity in named if not activity.bursts]:
        console.note([f"no burst on {listing(idle)}. For weak ones lower segment.margin_db; a steady one needs --rest"])
    if given.plot:
        figures.save_figure(burst_plot.draw_channel_bursts(signal, found), given.plot)


def show_strides(recording: Recording, given: Request) -> None:
    recipe = load_recipe(given.recipe or "running", ["segment.kind=stride", *given.overrides])
    signal = recipe_signal(recording, given.channels, recipe)
    found = find_strides(signal, recipe)
    if recording.trials:
        joins_s = [end for _, end in recording.trials]
        whole = np.searchsorted(joins_s, found.times_s[:, 0], "right") == np.searchsorted(joins_s, found.times_s[:, 1])
        found = replace(found, times_s=found.times_s[whole], profiles=found.profiles[whole])
    times, lengths = found.times_s.tolist(), np.diff(found.times_s)
    pace = f", of {lengths.mean():.3f} \u00b1 {lengths.std():.3f} s" if times else ""
    headline = f"{recording.path}: {quantity(len(times), 'stride')} in {signal.duration_s:.1f} s{pace}"
    _show(times, headline, given.as_json)
    console.warn(signal.warnings)
    console.note(found.notes)
    if not times:
        console.warn(
            [
                "no stride was found. That takes a stride and a half of steady gait, within segment.min_stride_ms "
                "and segment.max_stride_ms. Check --rate and --channels."
            ]
        )
    if given.plot:
        figures.save_figure(stride_plot.profiles(found, Path(recording.path).name), given.plot)


def _burst_signals(recording: Recording, given: Request) -> tuple[Signal, Signal | None]:
    # Only the modalities matter here, so the recipe's own minimum must not contradict an override.
    recipe = load_recipe(given.recipe or load_recipe(RECIPE).changed({"segment": {"min_ms": 0}}), given.overrides)
    signal = recipe_signal(recording, given.channels, recipe)
    return signal, recipe_signal(given.rest, given.channels, recipe) if given.rest else None


def _show(times: Times, headline: str, as_json: bool) -> None:
    if as_json:
        console.result_json(_objects(times))
        return
    console.result(headline)
    if times:
        console.result_table(_HEADER, _rows(times))


def _times(activity: Activity) -> Times:
    return [(burst.start / activity.plan.rate_hz, burst.end / activity.plan.rate_hz) for burst in activity.bursts]


def _objects(times: Times) -> list[dict[str, object]]:
    return [{"start": round(start, 6), "end": round(end, 6)} for start, end in times]


def _rows(times: Times) -> list[tuple[object, ...]]:
    return [(n, f"{start:.3f}", f"{end:.3f}", f"{end - start:.3f}") for n, (start, end) in enumerate(times, 1)]


def _by_text(remarks: list[tuple[str, list[str]]]) -> list[str]:
    """Each remark once, with the channels that it concerns unless that is all of them."""
    lines = []
    for text in dict.fromkeys(text for _, own in remarks for text in own):
        names = [name for name, own in remarks if text in own]
        lines.append(text if len(names) == len(remarks) else f"{listing(names)}: {text}")
    return lines
