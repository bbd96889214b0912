"""`edge-emg features`: a recording's features as CSV."""

import contextlib
import csv
import io
import json
import sys
from dataclasses import replace

import click
import numpy as np

from edge_emg import files, readers
from edge_emg.cli import console, learning, options
from edge_emg.dsp.filters import FilterSettings
from edge_emg.errors import EdgeEmgError
from edge_emg.notices import code_of
from edge_emg.pipeline.engine import Segments, extract
from edge_emg.pipeline.plan import Plan, make_plan, signal_part
from edge_emg.readers.choosing import recipe_signal
from edge_emg.recipes.recipe import Modality, load_recipe
from edge_emg.recording import Signal
from edge_emg.text import for_spreadsheet, for_terminal


@click.command()
@click.argument("file")
@click.option("--features", "names", metavar="LIST", help="Features or groups: mav,rms or htd; else the recipe's.")
@click.option("--window-ms", type=options.POSITIVE, metavar="MS", help="Length of a window.")
@click.option("--step-ms", type=options.POSITIVE, metavar="MS", help="Time from one window to the next.")
@click.option("--no-filter", is_flag=True, help="Measure the samples as they are in the file.")
@learning.recipe
@options.overrides
@options.rate
@options.channels
@options.part
@options.readings
@click.option("-o", "--output", metavar="FILE.csv", help="Write here instead of to the standard output.")
def command(
    file: str,
    names: str | None,
    window_ms: float | None,
    step_ms: float | None,
    no_filter: bool,
    recipe: str | None,
    overrides: tuple[str, ...],
    rate_hz: float | None,
    channels: str | None,
    part: str | None,
    readings: int | None,
    output: str | None,
) -> None:
    """Write a row for each segment: the time of its end in seconds, then <channel>_<feature>."""
    lines = [f"segment.{key}={value}" for key, value in (("window_ms", window_ms), ("step_ms", step_ms)) if value]
    if lines:
        lines.append("segment.kind=window")
    if names is not None:
        lines.append(f"features.names={json.dumps(names.replace(',', ' ').split())}")
    chosen = load_recipe(recipe, [*overrides, *lines])
    if no_filter:
        bare = {key: Modality(channels=kind.channels, features=kind.features) for key, kind in chosen.modality.items()}
        chosen = replace(chosen, filter=FilterSettings(), modality=bare)
    learning.check_output(output, [file, recipe])
    recording = readers.read(file, rate_hz, part=part, readings_per_row=readings or 1)
    signal = recipe_signal(recording, channels, chosen)
    plan = make_plan(chosen, [signal])
    segments = _by_trial(plan, signal, recording.trials)
    console.note(plan.notes)
    console.warn([warning for warning in signal.warnings if code_of(warning) != "trials"])
    if segments.invalid_samples:
        console.warn([f"{segments.invalid_samples} sample(s) are missing; short gaps were bridged, long ones left out"])
    segmenter = plan.segmenter()
    longest_s = max((end - start for start, end in recording.trials), default=signal.duration_s)
    if segmenter.fixed and round(longest_s * signal.rate_hz) < segmenter.longest:
        what = f"the longest trial of {file}" if recording.trials else file
        raise EdgeEmgError(f"{what} lasts {longest_s:g} s, less than one window. Use a shorter --window-ms.")
    if not len(segments):
        console.warn([f"{file} gave no {chosen.segment.kind}"])

    header = io.StringIO()
    titles = (for_spreadsheet(for_terminal(name)) for name in plan.column_names)
    csv.writer(header, lineterminator="\n").writerow(["time", *titles])
    with files.atomic(output) if output else contextlib.nullcontext(sys.stdout.buffer) as stream:
        stream.write(header.getvalue().encode())
        for at in range(0, len(segments), 4096):
            rows = np.column_stack([segments.ends[at : at + 4096] / plan.rate_hz, segments.features[at : at + 4096]])
            np.savetxt(stream, rows, ["%.12g"] + ["%.8g"] * len(plan.columns), delimiter=",")
    if output:
        console.say(f"wrote {output}: {len(segments)} rows of {len(plan.columns)} features")


def _by_trial(plan: Plan, signal: Signal, trials: list[tuple[float, float]]) -> Segments:
    """Each trial is filtered and cut by itself, so that no segment crosses from one to the next."""
    if not trials:
        return extract(plan, signal)
    found = [(rows.start, extract(plan, signal_part(signal, rows))) for rows in signal.rows_of(trials)]
    arrays = [(own.features, own.starts + first, own.ends + first, own.levels) for first, own in found]
    features, starts, ends, levels = map(np.concatenate, zip(*arrays, strict=True))
    return Segments(features, starts, ends, levels, sum(own.invalid_samples for _, own in found))
