"""Plain tables, as people save and type them."""

import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edge_emg.errors import EdgeEmgError
from edge_emg.readers import read, read_cells, read_text
from edge_emg.recording import LabelRun

VALUES = np.random.default_rng(0).normal(scale=40, size=(200, 2)).round(2)
ROWS = "".join(f"{i / 1000:.3f},{a:.2f},{b:.2f}\n" for i, (a, b) in enumerate(VALUES))
HEADER = "time,Bíceps (µV),triceps [mV]\n"
CLEAN = HEADER + ROWS
BARE = "".join(f"{a},{b}\n" for a, b in VALUES)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def quoted(text, separator):
    return "".join(",".join(f'"{cell}"' for cell in line.split(separator)) + "\n" for line in text.splitlines())


SAME_TABLE = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "blanks": CLEAN.replace(",", "   "),
    "single blanks": CLEAN.replace(",", " "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and blanks": GERMAN.replace(";", "  "),
    "quoted decimal commas": quoted(GERMAN, ";"),
    "Excel's hint": "sep=;\n" + GERMAN,
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "empty lines": CLEAN.replace("\n", "\n\n") + ",,\n,,\n",
    "titles": "Trial 3,,\nSubject,12\n2024\n\n" + CLEAN,
    "comments": "# made by hand\n" + CLEAN.replace("0.050,", "# a pause\n0.050,") + "% the end\n",
    "commented header": "# " + CLEAN,
    "row of units": "time,Bíceps,triceps\ns,µV,mV\n" + ROWS,
    "wrapped header": 'time,"Bíceps\n(µV)",triceps_mV\n' + ROWS,
    "repeated header": CLEAN.replace("0.100,", HEADER + "0.100,"),
    "footer": CLEAN + "End of data\n",
    "footer of statistics": CLEAN + "Mean,0.5,0.25\n",
    "minus signs": CLEAN.replace("-", "\u2212"),
    "power cut": CLEAN + "\0" * 5000,
    "row numbers": "," + HEADER + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.split())),
    "R's row numbers": HEADER + "".join(f'"{i}",{row}\n' for i, row in enumerate(ROWS.split(), 1)),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")},
}


def samples(recording):
    return np.column_stack([channel.samples for channel in recording.channels])


def warns(recording, text):
    return any(text in warning for warning in recording.warnings)


@pytest.mark.parametrize("variant", SAME_TABLE)
def test_variants_read_like_the_clean_file(load, variant):
    recording = load(SAME_TABLE[variant])
    assert [(c.name, c.unit, c.rate_hz) for c in recording.channels] == [
        ("Bíceps", "uV", 1000),
        ("triceps", "mV", 1000),
    ]
    assert_array_equal(samples(recording), VALUES)


def test_a_clean_file_has_no_warning(load):
    assert load(CLEAN).warnings == []


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Бицепс", "cp1251"),
        ("mięsień łydki", "cp1250"),
        ("上腕二頭筋", "cp932"),
        ("肱二头肌", "gbk"),
        ("伸展 放松", "gbk"),
        ("肌电 电极", "gbk"),
        ("이두근", "cp949"),
        ("손 펴기", "cp949"),
    ],
)
def test_code_pages(load, name, encoding):
    recording = load(f"time,{name},b\n{ROWS}".encode(encoding))
    assert recording.channels[0].name == name
    assert warns(recording, encoding)


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the trial"])
    sheet = book.create_sheet()
    for row in (["Trial 1"], ["time (ms)", "a", "b"], *([i, *row] for i, row in enumerate(VALUES.tolist()))):
        sheet.append(row)
    book.save(tmp_path / "book")
    recording = read(tmp_path / "book")
    assert (recording.format, recording.channels[0].rate_hz) == ("xlsx", 1000)
    assert_array_equal(samples(recording), VALUES)
    assert read_cells(tmp_path / "book")[1] == (2, ["time (ms)", "a", "b"])


@pytest.mark.parametrize("header", ["", "0,1\n", "My recording\n"])
def test_without_names_channels_are_numbered(load, header):
    recording = load(header + BARE)
    assert [(channel.name, channel.rate_hz) for channel in recording.channels] == [("ch1", None), ("ch2", None)]
    assert_array_equal(samples(recording), VALUES)


def test_two_whole_numbers_or_one_decimal_comma(load):
    assert_array_equal(samples(load("".join(f"{a:.2f}\n".replace(".", ",") for a, _ in VALUES))), VALUES[:, :1])
    counts = (VALUES + 512).astype(int)
    assert_array_equal(samples(load("ready\n" + "".join(f"{a},{b}\n" for a, b in counts))), counts)


def test_thousands(load):
    assert samples(load("a;b\n1.234,5;-12,25\n2.000.000,5;3\n")).tolist() == [[1234.5, -12.25], [2000000.5, 3]]
    recording = load('a,b\n"1,023",998\n"1,001",997\n')
    assert samples(recording).tolist() == [[1023, 998], [1001, 997]]
    assert warns(recording, "1,001 as 1001")


@pytest.mark.parametrize("line", ["Sampling rate: 1259.259 Hz", "# fs=1259.259", "Sample Rate (kHz),1.259259"])
def test_a_rate_above_the_table(load, line):
    recording = load(f"{line}\na,b\n{BARE}")
    assert recording.channels[0].rate_hz == pytest.approx(1259.259)
    assert_array_equal(samples(recording), VALUES)


@pytest.mark.parametrize(
    ("row", "expected", "warning"),
    [
        ("7,", [7, np.nan], None),
        ("NaN,NA", [np.nan, np.nan], None),
        ("7", [7, np.nan], "too few cells, first line 4"),
        ("7,oops", [7, np.nan], "column 2 of line 4"),
        ("#DIV/0!,8", [np.nan, 8], "column 1 of line 4"),
        ("1e999,8", [np.nan, 8], "column 1 of line 4"),
        ("7,87,8", [np.nan, np.nan], "too many values, first line 4"),
        ("7,8,electrode moved", [7, 8], None),
    ],
)
def test_a_damaged_row_keeps_its_place(load, row, expected, warning):
    recording = load(f"a,b\n1.5,2\n3,4\n{row}\n{BARE}")
    assert_array_equal(samples(recording), [[1.5, 2], [3, 4], expected, *VALUES])
    assert warns(recording, warning) if warning else not recording.warnings


@pytest.mark.parametrize("stump", ["0.200,1", "0.200,12.50,-3", "0.2"])
def test_a_cut_off_last_line_is_reported(load, stump):
    recording = load(CLEAN + stump)
    assert_array_equal(samples(recording), VALUES)
    assert warns(recording, "last line, 202")


@pytest.mark.parametrize(("header", "labels"), [("a,b,Gesture\n", ["rest", "a, b"]), ("a,b,class\n", "02"), ("", "02")])
def test_label_runs(load, header, labels):
    recording = load(header + "".join(f'{row},"{labels[i // 150 % 2]}"\n' for i, row in enumerate(BARE.split() * 2)))
    assert len(recording.channels) == 2
    first, second = labels
    assert recording.label_runs == [LabelRun(0, 150, first), LabelRun(150, 300, second), LabelRun(300, 400, first)]


def test_labels_that_start_late_and_vary_in_case(load):
    labels = [""] * 170 + ["Fist"] + ["fist"] * 29
    recording = load("a,b,label\n" + "".join(f"{row},{x}\n" for row, x in zip(BARE.split(), labels, strict=True)))
    assert recording.label_runs == [LabelRun(170, 200, "fist")]


def test_a_slow_channel_in_every_nth_row(load):
    rows = (f"{i / 1000},{a},{b if i % 10 == 0 else ''}\n" for i, (a, b) in enumerate(VALUES))
    _, slow = load("time,emg,angle\n" + "".join(rows)).channels
    assert slow.rate_hz == 100
    assert_array_equal(slow.samples, VALUES[::10, 1])


@pytest.mark.parametrize(
    ("header", "emg"),
    [
        ("EMG 1,ACC X,gyro_z,Fz1,knee angle,battery", ["EMG 1"]),
        ("a,b (N),c (deg),d (mV),ECG,sync", ["a", "d"]),
        ("EMG semitendinosus,vastus medialis,PushSW,AccX,My,trigger", ["EMG semitendinosus", "vastus medialis"]),
        ("EMG 1,adductor longus,abductor,aductor,AUX 1,AUX 2", ["EMG 1", "adductor longus", "abductor", "aductor"]),
        ("x1,x2,noise,hand_x,hand_y,hand_z", ["x1", "x2", "noise"]),
        ("raw,envelope,ax,ay,az,temp", ["raw"]),
        ("IMU 3: EMG,EMG 3: ACC.X,EMG,emg,EMG,pitch", ["IMU 3: EMG", "EMG", "emg #2", "EMG #3"]),
    ],
)
def test_which_channels_are_emg(load, header, emg):
    recording = load(header + "\n" + "".join(f"{row},{row},{row}\n" for row in BARE.split()))
    assert len(recording.channels) == 6
    assert [channel.name for channel in recording.channels if channel.emg] == emg


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of samples"),
        ("Dear reader,\nthis is a letter.\n", "no rows of samples"),
        ("<!DOCTYPE html>\n1,2\n", "not a recording"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "no known format"),
        (b"\x1f\x8b\x08" + bytes(40), "gzip"),
        ("path,label,rate\na.csv,rest,1000\nb.csv,fist,1000\n", "no column of samples"),
        (("a " + "1" * 3000 + "x\n") * 100, "no rows of samples"),
        (BARE + "(1),(2)\n" * 300, "not rows of plain numbers, first line 201"),
        (",".join(["1.5"] * 5000) + "\n", "over 4096 columns"),
        ("a," * 4000 + "\n" + "1,2\n" * 20_000, "far fewer"),
        ("a,b\n" + BARE.replace("\n", " mV\n"), "not a plain number"),
        ("a,b\n" + BARE + "1,2,3\n" * 200, "line 202"),
        ("a,b\n" + BARE + "1,(2)\n" * 200, "column 2 are not numbers, first in line 202"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_refusals_name_the_file_and_the_cause(load, content, message):
    with pytest.raises(EdgeEmgError, match=rf"recording\.xyz.*{message}"):
        load(content)


def test_what_is_not_a_file(tmp_path):
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "none", "does not exist")):
        with pytest.raises(EdgeEmgError, match=message):
            read(path)


@given(
    st.lists(
        st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2), min_size=1, max_size=7
    ),
    st.sampled_from([",", ";", "\t", " "]),
)
def test_floats_come_back_exactly(tmp_path, rows, separator):
    (tmp_path / "t").write_text("".join(separator.join(map(str, row)) + "\n" for row in [["emg1", "emg2"], *rows]))
    assert samples(read(tmp_path / "t")).tolist() == rows


def test_cells_and_text(tmp_path):
    (tmp_path / "t").write_bytes('Title\r\n\r\npath; label\r\n"a;1.csv";puño, cerrado\r\n;\r\n'.encode("utf-16"))
    assert read_cells(tmp_path / "t") == [(1, ["Title"]), (3, ["path", "label"]), (4, ["a;1.csv", "puño, cerrado"])]
    assert read_text(tmp_path / "t").startswith("Title\n\npath")


def test_text_and_npy_need_only_numpy(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN, encoding="utf-8")
    np.save(tmp_path / "a.npy", VALUES)
    script = """
import sys
sys.modules.update(dict.fromkeys("scipy pandas openpyxl matplotlib h5py ezc3d wfdb bioread pyedflib".split()))
from edge_emg.readers import conform, read_signal
for path in sys.argv[1:]:
    print(conform(read_signal(path, 1000), "ab", ["", ""], 500, resample=True).samples.shape)
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.csv", tmp_path / "a.npy"], text=True)
    assert output.splitlines() == ["(100, 2)"] * 2
