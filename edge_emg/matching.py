"""Fitting a signal to the channels, units and rate of a model or of a data set's other recordings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_emg import resampling
from edge_emg.channel_choice import matching_order, unit_scales
from edge_emg.errors import EdgeEmgError
from edge_emg.notices import add_warning
from edge_emg.recording import Signal


def conform(
    signal: Signal,
    names: Sequence[str],
    units: Sequence[str],
    rate_hz: float,
    *,
    resample: bool,
    by_position: bool = False,
) -> Signal:
    """`signal` with exactly these channels, units and rate. What was changed is added to its warnings.

    Channels match as in `channel_choice.matching_order`.
    """
    source, notes = signal.source or "the recording", list(signal.warnings)
    order = matching_order(signal.names, names, source, notes, by_position)
    if not resampling.same_rate(signal.rate_hz, rate_hz):
        if not resample:
            raise EdgeEmgError(
                f"{source} is sampled at {signal.rate_hz:.7g} Hz, but {rate_hz:.7g} Hz is needed. "
                "Record at that rate, or train at this one."
            )
        add_warning(notes, "resampled", f"resampled from {signal.rate_hz:.7g} Hz to {rate_hz:.7g} Hz")

    scales = unit_scales([(signal.names[k], signal.units[k]) for k in order], units, source, notes)
    columns = [
        resampling.resample(signal.samples[:, index] * scale, signal.rate_hz, rate_hz)
        for index, scale in zip(order, scales, strict=True)
    ]
    return replace(
        signal,
        samples=np.column_stack(columns),
        rate_hz=rate_hz,
        names=tuple(names),
        units=tuple(unit or signal.units[index] for index, unit in zip(order, units, strict=True)),
        warnings=list(dict.fromkeys(notes)),
    )
