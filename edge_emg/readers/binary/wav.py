"""WAV, as sound cards and Backyard Brains' Spike Recorder write it, through SciPy."""

from typing import Literal

import numpy as np

from edge_emg.readers.damage import check_length, library
from edge_emg.readers.decoding import read_bytes
from edge_emg.recording import Channel, Recording
from edge_emg.units import COUNTS


def recognise(path: str, start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE"


def read(path: str) -> Recording:
    from scipy.io import wavfile

    start = read_bytes(path, 2**16)
    order: Literal["big", "little"] = "big" if start[:4] == b"RIFX" else "little"
    form, data = start.find(b"fmt "), start.find(b"data")
    if data > 0 and start[:4] != b"RF64":
        check_length(path, "WAV", data + 8 + int.from_bytes(start[data + 4 : data + 8], order))
    with library(path, "WAV"):
        rate_hz, samples = wavfile.read(path)
        columns = np.array(samples.reshape(len(samples), -1).T, dtype=np.float64, order="C")
    if int.from_bytes(start[form + 22 : form + 24], order) == 24:
        columns /= 256  # SciPy moves 24-bit samples to the top of 32 bits
    unit = "" if samples.dtype.kind == "f" else COUNTS
    return Recording([Channel("", column, float(rate_hz), unit) for column in columns], "WAV")
