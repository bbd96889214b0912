"""BTS Bioengineering's ASCII export (.emt): a key and a value a line, then frames."""

import re

from edge_emg.readers.table import Table, Text
from edge_emg.recording import Recording


def recognise(text: Text) -> bool:
    return text.head.startswith("BTS ASCII format")


def read(text: Text) -> Recording:
    recording = Table(text).recording("BTS ASCII")
    stated, rows = re.search(r"(?m)^Frames:\W*(\d{1,18})", text.head), max(len(c.samples) for c in recording.channels)
    if stated and int(stated[1]) > rows:
        text.warn_ends_early(f"{stated[1]} frames", rows)
    return recording
