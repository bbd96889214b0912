"""Reading recordings. A file's format is recognised by its content, never by its name."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from edge_emg.errors import EdgeEmgError, missing_extra
from edge_emg.matching import conform
from edge_emg.notices import add_warning, code_of
from edge_emg.readers import compressed, delimited, json_samples, workbook
from edge_emg.readers.binary import acq, c3d, cyton, edf, hdf5, matlab, numpy_files, parquet, wav, wfdb, xdf
from edge_emg.readers.cells import read_cells
from edge_emg.readers.decoding import is_text, read_bytes, read_text, to_utf8
from edge_emg.readers.foreign import refuse_foreign
from edge_emg.readers.naming import tidy
from edge_emg.readers.readings import unfold
from edge_emg.readers.request import ReadRequest
from edge_emg.recording import Recording, Signal
from edge_emg.resampling import same_rate

__all__ = ["conform", "read", "read_cells", "read_signal", "read_text"]


class _BinaryFormat(Protocol):
    def recognise(self, path: str, start: bytes) -> bool: ...
    def read(self, path: str) -> Recording: ...


class _Container(Protocol):
    """A format that may hold several signals."""

    def recognise(self, path: str, start: bytes) -> bool: ...
    def read(self, path: str, request: ReadRequest) -> Recording: ...


_CONTAINERS: tuple[_Container, ...] = (workbook, numpy_files, matlab, hdf5, parquet, xdf)
_RATE_DOUBTS = ("rate-disputed", "rate-estimated", "time-unit")  # warnings that a given rate settles
_BINARY_FORMATS: tuple[_BinaryFormat, ...] = (edf, wav, c3d, acq, cyton)
_RATES_HZ = (1e-6, 1e8)


def read(
    path: str | os.PathLike[str],
    rate_hz: float | None = None,
    *,
    part: str | None = None,
    label_column: str | int | None = None,
    readings_per_row: int = 1,
) -> Recording:
    """Every channel of the file at `path`, with its events, labels and warnings.

    `rate_hz` is the EMG's rate, for a file that states none. Where the file says otherwise it wins, with a warning,
    and nothing is resampled. A file that is missing, damaged or in no known format raises EdgeEmgError.

    `part` is the variable, sheet, HDF5 path or XDF stream to read, in a file that has several; "emg:3" is one trial.
    `label_column` names the column of labels, or gives its position among the file's columns: 1 is the first, -1 the
    last, and 0 says that no unnamed column is one. `readings_per_row` is for rows that hold several samples of each
    channel; `rate_hz` then counts samples, not rows.

    >>> edge_emg.read("hold.csv").channels[0].rate_hz
    1000.0
    >>> [warning.code for warning in edge_emg.read("hold.csv", rate_hz=2000).warnings]
    ['rate-overruled']
    """
    path = os.fspath(path)
    warnings: list[str] = []
    try:
        with np.errstate(all="ignore"):  # a damaged file's values may be anything
            recording = _read(path, ReadRequest(part, label_column), warnings)
    except ModuleNotFoundError as error:  # a format imports its library on demand, as a plain install has none of them
        raise missing_extra(error.name or "a library") from error
    except MemoryError:
        raise EdgeEmgError(f"{path} does not fit in this computer's memory. Split it into shorter files.") from None
    recording.channels = [channel for channel in recording.channels if len(channel.samples)]
    if not recording.channels:
        raise EdgeEmgError(f"{path} holds no samples. Export it again.")
    recording.path = path
    recording.warnings = warnings + recording.warnings
    recording.events = sorted((e for e in recording.events if math.isfinite(e.time_s)), key=lambda e: e.time_s)
    if part and not recording.part:
        raise EdgeEmgError(f"{path} ({recording.format}) has no variables, sheets or streams. Leave out --part.")
    if label_column and recording.label_column is None:
        raise EdgeEmgError(f"{path} ({recording.format}) has no column that could be chosen as the label.")
    if readings_per_row != 1:
        unfold(recording, readings_per_row)
    tidy(recording.channels)
    for channel in recording.channels:
        if channel.rate_hz is not None and not _RATES_HZ[0] < channel.rate_hz < _RATES_HZ[1]:
            add_warning(
                recording.warnings,
                "bad-rate",
                f"the file's rate, {channel.rate_hz:g} Hz, cannot be right and was ignored",
            )
            channel.rate_hz = None
    if rate_hz is not None:
        _apply_rate(recording, rate_hz)
    recording.warnings = list(dict.fromkeys(recording.warnings))
    return recording


def read_signal(
    path: str | os.PathLike[str],
    rate_hz: float | None = None,
    channels: str | Sequence[str | int] | None = None,
    *,
    part: str | None = None,
) -> Signal:
    """A file's EMG channels, or the chosen ones, at one rate."""
    return read(path, rate_hz, part=part).signal(channels)


def _read(path: str, request: ReadRequest, warnings: list[str]) -> Recording:
    start = read_bytes(path, 4096)
    if wfdb.recognise(path, start):  # its samples have no signature, so they may look like anything
        return wfdb.read(path)
    for container in _CONTAINERS:
        if container.recognise(path, start):
            return container.read(path, request)
    if packer := compressed.packer(start):
        recording = _unpacked(path, compressed.unpack(path, packer), request, warnings)
        return replace(recording, format=f"{recording.format} ({packer})")
    for format in _BINARY_FORMATS:
        if format.recognise(path, start):
            return format.read(path)
    refuse_foreign(path, start)
    return _text(path, read_bytes(path), request, warnings)


def _unpacked(path: str, data: bytes, request: ReadRequest, warnings: list[str]) -> Recording:
    if xdf.recognise(path, data):
        return xdf.read(path, request, data)
    if not data or not is_text(data) or data.startswith(b"ustar", 257):
        raise EdgeEmgError(f"{path} is compressed, and what it holds is not text. Unpack it first.")
    return _text(path, data, request, warnings)


def _text(path: str, data: bytes, request: ReadRequest, warnings: list[str]) -> Recording:
    data = to_utf8(data, warnings)
    if json_samples.recognise(data):
        return json_samples.read(path, data, request)
    return delimited.read(path, data, warnings, request)


def _apply_rate(recording: Recording, rate_hz: float) -> None:
    if not _RATES_HZ[0] < rate_hz < _RATES_HZ[1]:
        raise EdgeEmgError(f"{recording.path}: {rate_hz:g} Hz is not a sampling rate. Give the samples a second.")
    emg = [channel for channel in recording.channels if channel.emg] or recording.channels
    stated = [channel.rate_hz for channel in emg if channel.rate_hz]
    certain = [warning for warning in recording.warnings if code_of(warning) not in _RATE_DOUBTS]
    if stated and not any(same_rate(rate, rate_hz) for rate in stated):
        # The file's clock is taken to be wrong, so everything that it timed moves alike.
        speed = rate_hz / max(stated)
        recording.warnings = certain
        add_warning(
            recording.warnings,
            "rate-overruled",
            f"used the given rate of {rate_hz:.7g} Hz instead of {max(stated):.7g} Hz ({recording.rate_source}); "
            "the samples were not resampled",
        )
        recording.events = [replace(event, time_s=event.time_s / speed) for event in recording.events]
        for channel in recording.channels:
            channel.rate_hz = channel.rate_hz and rate_hz * (channel.rate_hz / max(stated))
    elif stated and (len(set(stated)) > 1 or recording.rate_source == Recording.rate_source):
        rate_hz = min(stated, key=lambda rate: abs(rate - rate_hz))
    else:
        recording.warnings = certain
    for channel in recording.channels:
        if channel.rate_hz is None or same_rate(channel.rate_hz, rate_hz):
            channel.rate_hz = rate_hz
    if rate_hz not in stated:
        recording.rate_source = "given"
