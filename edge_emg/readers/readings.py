"""Rows that hold several readings of each channel, as Myo loggers write them."""

from dataclasses import replace

from edge_emg.errors import EdgeEmgError
from edge_emg.readers.column_roles import FileColumn, is_whole, label_runs
from edge_emg.recording import Channel, LabelRun, Recording, side_by_side


def unfold(recording: Recording, readings: int) -> None:
    """A row has every EMG channel's first reading, then every channel's second, and so on."""
    emg = [channel for channel in recording.channels if channel.emg]
    one_over = 1 < readings < len(emg) and len(emg) % readings == 1
    if one_over and not recording.label_runs and is_whole(emg[-1].samples):
        label = emg.pop()  # the column that is left over
        recording.label_runs = label_runs(FileColumn("", label.samples), None, len(label.samples))
        recording.label_column = label.name or -1
    if readings < 1 or not emg or len(emg) % readings:
        raise EdgeEmgError(
            f"{recording.path} has {len(emg)} columns of EMG, which are not {readings} readings of each channel. "
            "Check the number, and whether a column is the label."
        )
    columns = side_by_side([channel.samples for channel in emg]).reshape(-1, len(emg) // readings).T.copy()
    rate_hz = emg[0].rate_hz
    if rate_hz and recording.rate_source != Recording.rate_source:  # time stamps count rows
        rate_hz *= readings
    unfolded = [Channel("", column, rate_hz, emg[0].unit) for column in columns]
    others = [replace(c, rate_hz=rate_hz and rate_hz / readings) for c in recording.channels if not c.emg]
    recording.channels = unfolded + others
    for runs in (recording.label_runs, *recording.groups.values()):
        runs[:] = [LabelRun(run.start * readings, run.end * readings, run.label) for run in runs]
    recording.trial_rows = [(start * readings, end * readings) for start, end in recording.trial_rows]
