"""`edge-emg info`: what a recording or a data set holds, and what is wrong with it."""

from collections import Counter
from pathlib import Path
from typing import Any

import click
import numpy as np

from edge_emg import readers
from edge_emg.cli import console, dataset_info, dataset_options, learning, options
from edge_emg.datasets import sheet
from edge_emg.dsp import quality
from edge_emg.errors import EdgeEmgError
from edge_emg.notices import add_warning, code_of
from edge_emg.readers.naming import may_be_emg
from edge_emg.recording import Channel, Recording, side_by_side
from edge_emg.reports.channel_plot import MOST_CHANNELS, plot_channels
from edge_emg.text import listing


@click.command()
@click.argument("file", metavar="FILE|DATASET")
@options.rate
@options.channels
@dataset_options.target
@dataset_options.add
@learning.recipe
@options.as_json
@options.plot
def command(file: str, as_json: bool, plot: str | None, **given: Any) -> None:
    """Show a recording's channels and check their quality. --plot draws signal and spectrum.

    Of a data set, which is a folder or a table, show what `train` would see: subjects, classes, repetitions, minutes
    and faults. So it does of one recording, if it is given --recipe or an option that chooses classes.
    """
    asked = any(given[name] for name in ("pattern", "where", "leave_out", "rename", "recipe"))
    if not asked and not Path(file).is_dir() and not sheet.is_table(Path(file)):
        recording = readers.read(
            file,
            given["rate_hz"],
            part=given["part"],
            label_column=given["target"],
            readings_per_row=given["readings"] or 1,
        )
        _show(recording, given["channels"], as_json, plot)
    elif plot:
        raise EdgeEmgError(f"--plot draws one recording, and {file} is taken as a data set. Give one of its files.")
    else:
        dataset_info.show(file, given, as_json)


def _show(recording: Recording, channels: str | None, as_json: bool, plot: str | None) -> None:
    file = recording.path
    listed = recording.channels if channels is None else recording.select(channels)
    checked = [channel for channel in listed if channel.emg or (channels is not None and may_be_emg(channel.unit))]
    warnings = list(recording.warnings)
    if not checked:
        add_warning(warnings, "no-emg", "no channel looks like EMG; choose with --channels")
    if any(channel.rate_hz is None for channel in listed):
        add_warning(warnings, "no-rate", "the file does not state its sampling rate; give it with --rate")
    faults = _faults(checked)
    if plot:
        if Path(plot).exists() and Path(plot).samefile(file):
            raise EdgeEmgError(f"--plot {plot} would overwrite the recording. Choose another name.")
        drawn = listed if channels else checked or listed
        plot_channels(drawn[:MOST_CHANNELS], Path(file).name, plot)
        if len(drawn) > MOST_CHANNELS:
            add_warning(warnings, "plot-cut", f"drew the first {MOST_CHANNELS} channels; --channels chooses others")
    positions = {id(channel): position for position, channel in enumerate(recording.channels, 1)}
    if as_json:
        untimed: list[Any] = [(None, None)] * len(recording.trial_rows)  # without a rate, trials can only be counted
        console.result_json(
            {
                "format": recording.format,
                "channels": [{"position": positions[id(channel)], **_facts(channel)} for channel in listed],
                "events": [
                    {"time": event.time_s, "name": event.name, "side": event.side} for event in recording.events
                ],
                "labels": Counter(run.label for run in recording.label_runs),
                "label_column": recording.label_column,
                "part": recording.part or None,
                "parts": [{"name": part.name, "description": part.description} for part in recording.parts],
                "trials": [{"start": start, "end": end} for start, end in recording.trials or untimed],
                "warnings": warnings + faults,
                "warning_codes": list(map(code_of, warnings + faults)),
            }
        )
        return
    console.result(f"{file}: {recording.format}")
    header = ("#", "channel", "unit", "rate (Hz)", "samples", "seconds", "EMG")
    console.result_table(header, [(positions[id(channel)], *_cells(channel)) for channel in listed])
    _summarise(recording)
    if checked and not faults:
        console.result("Quality: no fault found")
    if recording.parts:
        console.result()
        console.result_table(
            ("also holds (--part)", "size"), [(part.name, part.description) for part in recording.parts]
        )
    console.warn(warnings + faults)
    if plot:
        console.say(f"wrote {plot}")


def _faults(channels: list[Channel]) -> list[str]:
    """The quality check, on each channel at its own rate: resampling would hide clipping and repeats."""
    findings = []
    for rate_hz in dict.fromkeys(channel.rate_hz for channel in channels):
        group = [channel for channel in channels if channel.rate_hz == rate_hz]
        samples = side_by_side([channel.samples for channel in group])
        findings += quality.find(samples, rate_hz, [c.name for c in group], [c.unit for c in group])
    return quality.describe(findings)


def _facts(channel: Channel) -> dict[str, object]:
    first = float(channel.samples[0])
    return {
        "name": channel.name,
        "unit": channel.unit,
        "rate": channel.rate_hz,
        "samples": len(channel.samples),
        "first": first if np.isfinite(first) else None,
        "emg": channel.emg,
    }


def _cells(channel: Channel) -> tuple[object, ...]:
    count, rate_hz = len(channel.samples), channel.rate_hz
    rate, seconds = (f"{rate_hz:.7g}", f"{count / rate_hz:.3f}") if rate_hz else ("unknown", "-")
    return channel.name, channel.unit or "-", rate, count, seconds, "yes" if channel.emg else "no"


def _summarise(recording: Recording) -> None:
    if recording.part:
        console.result(f"Part: {recording.part}")
    if lengths := [end - start for start, end in recording.trial_rows]:
        rows = " to ".join(f"{length:,}" for length in sorted({min(lengths), max(lengths)}))
        console.result(f"Trials: {len(lengths):,}, of {rows} samples each")
    if any(channel.rate_hz for channel in recording.channels):
        console.result(f"Rate: {recording.rate_source}")
    events = (f"{event.side} {event.name}".strip() for event in recording.events)
    for title, names in (("Events", events), ("Label runs", (run.label for run in recording.label_runs))):
        if counts := Counter(names):
            console.result(f"{title}: {listing([f'{name} ({count})' for name, count in counts.items()])}")
