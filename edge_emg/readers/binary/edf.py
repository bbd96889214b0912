"""EDF, EDF+, BDF and BDF+, through pyEDFlib."""

import re

from edge_emg.errors import EdgeEmgError
from edge_emg.readers.damage import check_length, damaged, library
from edge_emg.readers.decoding import read_bytes
from edge_emg.readers.naming import gait_event, mark_emg
from edge_emg.recording import Channel, Recording


def recognise(path: str, start: bytes) -> bool:
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in start[:256]


def read(path: str) -> Recording:
    import pyedflib

    header = read_bytes(path, 256 * 4097)
    kind = "BDF" if header[0] == 0xFF else "EDF"
    _check(path, kind, header)
    with library(path, kind), pyedflib.EdfReader(path) as file:
        channels = [
            Channel(
                file.getLabel(i), file.readSignal(i), float(file.getSampleFrequency(i)), file.getPhysicalDimension(i)
            )
            for i in range(file.signals_in_file)
        ]
        mark_emg(channels, [_verdict(channel.name, file.getTransducer(i)) for i, channel in enumerate(channels)])
        onsets, _, texts = file.readAnnotations()
    events = [gait_event(float(onset), str(text)) for onset, text in zip(onsets, texts, strict=True)]
    return Recording(channels, f"{kind}+" if header[195:196] == b"+" else kind, events=events)


def _verdict(label: str, transducer: str) -> bool | None:
    """Amplifiers store their calibration and test signals beside the real ones."""
    if "EMG" in label + transducer:
        return True if "EMG" in transducer else None
    return False if re.search(r"(?i)\b(sine|square|ramp|noise|calibration|dc)", label) else None


def _check(path: str, kind: str, header: bytes) -> None:
    """The library's own messages do not name the cause, and it prints one of them on stdout."""
    if header[192:197].endswith(b"+D"):
        raise EdgeEmgError(f"{path} is discontinuous ({kind}+D), which pyEDFlib cannot read. Export it as {kind}+C.")
    if len(header) < 256:
        raise damaged(path, kind, "it ends within its header")
    if header[170:171] != b"." or header[173:174] != b".":
        shown = header[168:176].decode("latin-1")
        raise damaged(
            path, kind, f"byte 168 should begin a date, not {shown!r}, so the header's fields are out of place"
        )
    try:
        records, signals = int(header[236:244]), int(header[252:256])
        counts = header[256 + 216 * signals :]
        record_bytes = sum(int(counts[8 * i : 8 * i + 8]) for i in range(signals)) * (3 if kind == "BDF" else 2)
    except ValueError:
        raise damaged(path, kind, "its header's counts of records and samples are missing") from None
    if records < 1:
        raise damaged(path, kind, "its header gives no length, so the recorder never closed it")
    check_length(path, kind, 256 * (signals + 1) + records * record_bytes)
