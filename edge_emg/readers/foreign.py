"""Formats that are not read: what each is, and the way from it to one that is."""

import re
from pathlib import Path

from edge_emg.errors import EdgeEmgError
from edge_emg.readers.decoding import is_text

_UNPACK = "Unpack it, and give the recording in it"
_DELSYS = ("a Delsys EMGworks .hpf file", "Export it as CSV or MATLAB with the Delsys File Utility")
_SPIKE2 = ("a CED Spike2 file", "In Spike2, export it as MATLAB or spreadsheet text")
_BY_START = {
    rb".{16}datx": _DELSYS,
    rb"(?i:Biometrics DataLog).*[\0\x1a]": ("a binary Biometrics DataLOG file", "Export it as ASCII text from DataLOG"),
    rb"..\(C\) CED 87|S64[\0pl].*\0": _SPIKE2,
    rb"TDSm": ("an NI TDMS file", "Open it with NI's add-in for Excel, or with npTDMS, and save it as CSV"),
    rb"ABF[ 2].*\0": ("an Axon ABF file", "In Clampfit, save it as text (.atf)"),
    rb"POLY SAMPLE FILE": ("a TMSi Poly5 file", "Convert it to EDF with TMSi's software"),
    rb"GDF [12]\.": ("a GDF file", "Convert it to EDF with BioSig's save2gdf"),
    rb"(\xef\xbb\xbf)?Brain ?Vision Data Exchange": ("a BrainVision file", "Export the recording as EDF"),
    rb"ARROW1\0": ("an Arrow or Feather file", "Save the table as Parquet or CSV"),
    rb"SQLite format 3": ("an SQLite database", "Export the samples' table as CSV"),
    rb"\xd0\xcf\x11\xe0": ("an old Excel (.xls), a protected or another Office file", "Save it as .xlsx or CSV"),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis": ("an OpenDocument file", "Save it as .xlsx or CSV"),
    rb"PK\x03\x04": ("a zip archive or a document", "Unpack it, or save it as .xlsx or CSV"),
    rb".{257}ustar": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", _UNPACK),
    rb"fLaC\0|OggS\0|ID3[\2-\4]\0": ("compressed audio", "Convert it to WAV"),
}
# Tried only on a file that is no text and has no known signature.
_BY_FIRST_BYTE = {
    b"\x80": ("probably a pickle, which is unsafe to load", "Save the samples with numpy.save"),
    b"\xa0": ("probably a capture of a board's bytes", "Record with `edge-emg record`, which decodes them"),
}
_BY_SUFFIX = {
    ".hpf": _DELSYS,
    ".shpf": ("a Delsys Trigno Discover file", "Export it as CSV from Trigno Discover"),
    ".adicht .adidat": ("a LabChart file", "In LabChart, export it as MATLAB or text"),
    ".tdf": ("a BTS .tdf file", "Export its EMG as ASCII (.emt) or C3D"),
    ".otb .otb+ .otb4": ("an OT Bioelettronica file", "In OTBioLab, export it as MATLAB or CSV"),
    ".smr .smrx": _SPIKE2,
    ".rds .rdata .rda": ("an R data file", "Save the samples with write.csv"),
    ".fif": ("an MNE .fif file", "Export it as EDF with mne.export"),
    ".fdt": ("the samples of an EEGLAB set", "Save the set as one file, or as EDF"),
    ".dat": ("in no known format", "If it is a WFDB record, put its .hea beside it; otherwise export it as CSV"),
}
_UNKNOWN = ("in no known format", "Export it as CSV, xlsx, C3D, EDF, MATLAB, HDF5, Parquet, WAV or NumPy")


def refuse_foreign(path: str, start: bytes) -> None:
    """Raise unless the file is text and has no signature. Its name counts only where its content says nothing."""
    found = next((said for mark, said in _BY_START.items() if re.match(mark, start, re.DOTALL)), None)
    if not is_text(start):
        suffix = Path(path).suffix.casefold()
        named = next((said for suffixes, said in _BY_SUFFIX.items() if suffix in suffixes.split()), None)
        archive = found and "archive" in found[0]  # which a vendor's own format may be
        found = (named if archive else found) or found or named or _BY_FIRST_BYTE.get(start[:1], _UNKNOWN)
    if found:
        raise EdgeEmgError(f"{path} is {found[0]}. {found[1]}.")
