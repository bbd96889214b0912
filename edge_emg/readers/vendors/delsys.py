"""Delsys EMGworks and Trigno Discover exports, in which each channel has a rate of its own."""

import re

from edge_emg.readers.column_roles import Role, assemble
from edge_emg.readers.layout import no_table, number
from edge_emg.readers.naming import split_unit
from edge_emg.readers.table import Table, Text
from edge_emg.recording import Recording

_FRAME_S = 0.0135  # a Trigno sensor sends a whole number of samples in each radio frame
_LABEL = re.compile(r"Label: (.+?) Sampling frequency: (\S+) Number of points: (\d+).*?Unit: (.*?) ?Domain Unit")


def recognise(text: Text) -> bool:
    return bool(
        re.search(r"(?m)^Application:\W*Trigno Discover|^X ?\[s\]\s*[,;\t|]|^Label: .* Sampling freq", text.head)
    )


def read(text: Text) -> Recording:
    return _discover(text) if "Trigno Discover" in text.head else _emgworks(text)


def _emgworks(text: Text) -> Recording:
    table = Table(text)
    labels = {match[1]: match for line in table.layout.above if (match := _LABEL.search(line))}
    columns = table.columns()
    for column in columns:
        if label := labels.get(column.name):
            column.rate_hz, column.unit = number(label[2]), column.unit or label[4]
    recording = assemble(text.path, columns, "Delsys EMGworks CSV")
    for channel in recording.channels:
        if (label := labels.get(channel.name)) and len(channel.samples) < int(label[3][:18]) - 1:
            text.warn_ends_early(f"{label[3]} samples of {channel.name}", len(channel.samples))
            break
    return recording


def _discover(text: Text) -> Recording:
    """Rows of sensors, their modes, channels and (since version 1.5) rates; time columns are optional."""
    table = Table(text)
    above = table.above
    at = next((i for i, row in enumerate(above) if "sensor mode" in " ".join(row).casefold()), None)
    if at is None or at + 1 == len(above):
        raise no_table(text.path)
    sensors, titles = above[at - 1], max(above[at + 1 :], key=lambda row: sum("(" in cell for cell in row))
    rates = next((row for row in above[at + 2 :] if any(cell.endswith("Hz") for cell in row)), [])
    table.layout.kinds = table.layout.kinds[: len(titles)]  # a table of markers may stand to the right
    table.name(titles)
    columns, sensor = table.columns(), ""
    for column, owner, rate in zip(columns, sensors + [""] * len(titles), rates + [""] * len(titles), strict=False):
        sensor = owner or sensor
        if rounded := re.fullmatch(r"(.*?) *\((\d+) ?Hz\)", column.name):
            exact_hz = round(float(rounded[2]) * _FRAME_S) / _FRAME_S
            column.name = rounded[1]
            column.rate_hz = round(exact_hz, 4) if abs(exact_hz - float(rounded[2])) < 1 else float(rounded[2])
        elif (rate_hz := number(rate.removesuffix("Hz")) or 0) > 0:
            column.rate_hz = rate_hz
        title, column.unit = split_unit(column.name)
        column.role = Role.TIME if "Time Series" in title else Role.CHANNEL
        column.name, column.emg = f"{sensor} / {title}", title.upper().startswith("EMG")
        if column.emg and column.role is Role.CHANNEL and re.match("E[CK]G", sensor):
            text.warn(
                "ekg-sensor", f"{column.name} is called EMG but comes from an EKG sensor; --channels can leave it out"
            )
    return assemble(text.path, columns, "Delsys Trigno Discover CSV")
