"""Recordings that were stopped and started again: their blocks, joined end to end as trials."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from edge_emg.notices import add_warning
from edge_emg.recording import Channel, Event, LabelRun, Recording, lead_of
from edge_emg.units import factor


def join_blocks(blocks: Mapping[int, Recording]) -> Recording:
    """The blocks, by their numbers, that have the commonest channels and rates. The others become further channels."""
    setups = {number: tuple((c.name, c.rate_hz) for c in block.channels) for number, block in blocks.items()}
    usual = Counter(setups.values()).most_common(1)[0][0]
    alike = [block for number, block in blocks.items() if setups[number] == usual]
    recording = _joined(alike) if len(alike) > 1 else alike[0]
    apart = [
        Channel(f"{c.name} (block {number})", c.samples, c.rate_hz, c.unit, False)
        for number, block in blocks.items()
        if setups[number] != usual
        for c in block.channels
    ]
    if apart:
        recording.channels += apart
        add_warning(
            recording.warnings,
            "blocks-apart",
            "blocks with other channels or another rate are channels of their own, named (block N)",
        )
    return recording


def _joined(blocks: list[Recording]) -> Recording:
    first = blocks[0]
    lead = lead_of(first.channels)
    rate_hz = first.channels[lead].rate_hz or 1
    recording, row = Recording([], first.format, warnings=first.warnings), 0
    for block in blocks:
        start_s, end = row / rate_hz, row + len(block.channels[lead].samples)
        recording.events += [Event(start_s, "block")] if row else []
        recording.events += [replace(event, time_s=start_s + event.time_s) for event in block.events]
        recording.label_runs += [LabelRun(row + run.start, row + run.end, run.label) for run in block.label_runs]
        recording.trial_rows.append((row, end))
        row = end
    for index, channel in enumerate(first.channels):
        pieces = [block.channels[index] for block in blocks]
        # A block's values are in the unit of its own range.
        samples = np.concatenate([piece.samples * (factor(piece.unit, channel.unit) or 1) for piece in pieces])
        recording.channels.append(replace(channel, samples=samples))
    starts_s = ", ".join(f"{start / rate_hz:g}" for start, _ in recording.trial_rows[1:9])
    add_warning(
        recording.warnings,
        "blocks-joined",
        f"joined {len(blocks)} blocks end to end; the later ones start at {starts_s} s",
    )
    return recording
