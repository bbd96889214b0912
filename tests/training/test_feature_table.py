import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import signal
from support.datasets import noise, write_recording, write_table

from edge_emg import EdgeEmgError, load_dataset, load_recipe
from edge_emg.datasets import feature_table, labelling, signals
from edge_emg.recording import LabelRun

RMS = load_recipe(None, ["features.names=rms", "filter.bandpass_hz=false", "filter.mains_hz=false"])


def table_of(folder, rows, header=("path", "label", "rate"), recipe=RMS):
    return feature_table(write_table(folder / "table.csv", header, rows), recipe)


@pytest.mark.parametrize("cache_bytes", [0, signals.CACHE_BYTES])
def test_start_and_end_cut_the_recording(tmp_path, monkeypatch, cache_bytes):
    monkeypatch.setattr(signals, "CACHE_BYTES", cache_bytes)
    samples = noise(3000, 0)
    write_recording(tmp_path / "a.csv", samples)
    rows = [["a.csv", "x", 1000, 0.5, 1], ["a.csv", "y", 1000, 2.7, ""]]
    table = table_of(tmp_path, rows, ("path", "label", "rate", "start", "end"))
    starts = [*range(500, 801, 50), 2700, 2750, 2800]
    expected = [np.sqrt(np.mean(samples[at : at + 200] ** 2, axis=0)) for at in starts]
    np.testing.assert_allclose(table.features, expected, rtol=1e-5)
    assert table.classes.tolist() == [0] * 7 + [1] * 3
    with pytest.raises(EdgeEmgError, match=r"line 2: .*lasts 3 s"):
        table_of(tmp_path, [["a.csv", "x", 1000, 500]], ("path", "label", "rate", "start"))


def test_labels_keep_their_times_when_no_channel_looks_like_emg(tmp_path):
    force, angle = noise(4000, 0).T
    rows = [[i / 1000, force[i], "" if i % 2 else angle[i], "a" if i < 1000 else "b"] for i in range(4000)]
    path = write_table(tmp_path / "knee.csv", ("time", "force", "angle", "label"), rows)
    table = feature_table(load_dataset(path, channels="angle"), RMS)
    assert table.plan.rate_hz == 500
    assert [(take.label, take.span_s) for take in table.takes] == [("a", (0, 1)), ("b", (1, 4))]


def test_channels_units_and_rates_are_matched_to_the_commonest(tmp_path):
    samples = signal.sosfilt(signal.butter(8, 0.4, output="sos"), noise(1000, 0), axis=0) * [1, 5]
    write_recording(tmp_path / "fast.csv", signal.resample_poly(samples, 2, 1), ["Biceps (mV)", "Triceps (mV)"])
    write_recording(tmp_path / "plain.csv", samples, ["Biceps (mV)", "Triceps (mV)"])
    write_recording(tmp_path / "other.csv", 1000 * samples[:, ::-1], ["TRICEPS (uV)", "biceps (uV)"])
    table = table_of(tmp_path, [["fast.csv", "a", 2000], ["plain.csv", "b", 1000], ["other.csv", "c", 1000]])
    fast, plain, other = (table.features[table.classes == i] for i in range(3))
    assert (table.plan.rate_hz, table.plan.units) == (1000, ("mV", "mV"))
    np.testing.assert_allclose(other, plain, rtol=1e-4)
    np.testing.assert_allclose(fast, plain, rtol=0.02)
    assert "fast.csv: resampled from 2000 Hz to 1000 Hz" in table.warnings
    assert "other.csv: converted uV to mV" in table.warnings

    write_recording(tmp_path / "odd.csv", samples, ["Biceps (mV)", "Soleus (mV)"])
    with pytest.raises(EdgeEmgError, match=r"line 3: .*Triceps cannot be found"):
        table_of(tmp_path, [["plain.csv", "a", 1000], ["odd.csv", "b", 1000]])
    for count in 2, 3:
        np.save(tmp_path / f"{count}.npy", noise(500, 0, channels=count))
    with pytest.raises(EdgeEmgError, match="3 unnamed channels, but 2"):
        table_of(tmp_path, [["2.npy", "a", 1000], ["3.npy", "b", 1000]])


def test_each_run_of_a_label_column_is_a_repetition(tmp_path):
    labels = np.repeat(["rest", "fist", "", "rest", "fist"], 600)
    path = write_recording(tmp_path / "a.csv", noise(3000, 0), labels=labels)
    table = feature_table(load_dataset(path, rate_hz=1000), RMS)
    assert len(table) == 4 * 9
    for start, end, number in zip(table.starts, table.ends, table.classes, strict=True):
        assert set(labels[start:end]) == {table.labels[number]}
    assert table.repetitions.tolist() == [0] * 18 + [1] * 18


def test_faults_and_empty_recordings_are_summed_up(tmp_path):
    for name in "abc":
        write_recording(tmp_path / f"{name}.csv", noise(1000, ord(name)) * [1, name == "c"])
    write_recording(tmp_path / "short.csv", noise(100, 0))
    table = table_of(tmp_path, [[f"{name}.csv", name, 1000] for name in ("a", "b", "c", "short")])
    assert (table.empty, table.labels) == (["short.csv"], ("a", "b", "c"))
    assert sum("2 of 4 recordings (a.csv, b.csv)" in warning for warning in table.warnings) == 1
    assert any("1 of 4 recordings gave no window" in warning for warning in table.warnings)
    switched = RMS.changed({"modality": {"switch": {"channels": ["m2"], "features": False}}})
    assert not table_of(tmp_path, [["a.csv", "x", 1000]], recipe=switched).warnings
    with pytest.raises(EdgeEmgError, match="no recording gave"):
        table_of(tmp_path, [["short.csv", "x", 1000]])
    with pytest.raises(EdgeEmgError, match="line 2 gives no label"):
        table_of(tmp_path, [["a.csv", "", 1000]])


@dataclass(frozen=True)
class Ends:
    rows: int = 0

    def runs(self, signal, plan, warnings):
        count = len(signal.samples)
        return [LabelRun(0, self.rows, "early"), LabelRun(count - self.rows, count, "late")]


@pytest.mark.parametrize("label", ["", "a filler"])
def test_a_rule_labels_recordings_itself(tmp_path, monkeypatch, label):
    monkeypatch.setitem(labelling.RULES, "ends", Ends)
    for name in "ab":
        write_recording(tmp_path / f"{name}.csv", noise(1000, ord(name)))
    recipe = RMS.changed({"training": {"labelling": {"kind": "ends", "rows": 250}}})
    table = table_of(tmp_path, [["a.csv", label, 1000], ["b.csv", label, 1000]], recipe=recipe)
    assert (table.labels, table.ruled) == (("early", "late"), True)
    assert table.starts.tolist() == [0, 50, 750, 800] * 2
    assert table.repetitions.tolist() == [0] * 4 + [1] * 4


def continuous(tmp_path, runs, recipe=RMS):
    labels = np.repeat(*zip(*runs, strict=True))
    path = write_recording(tmp_path / "a.csv", noise(len(labels), 0), labels=labels)
    return feature_table(load_dataset(path, rate_hz=1000), recipe)


@pytest.mark.parametrize(("between", "rows", "takes"), [("", 1, 1), ("", 300, 3), ("rest", 2, 3)])
def test_blank_or_stray_cells_do_not_make_more_repetitions(tmp_path, between, rows, takes):
    broken = [("fist", 700), (between, rows), ("fist", 700), (between, rows), ("fist", 700)]
    table = continuous(tmp_path, [("rest", 1000), *broken, ("", 1000), ("fist", 700)])
    assert [take.repetition for take in table.takes if take.label == "fist"] == ["#1"] * takes + ["#2"]


def test_rows_that_cut_a_contraction_leave_it_one_repetition(tmp_path):
    write_recording(tmp_path / "a.csv", noise(3000, 0), labels=np.repeat(["rest", "fist"], [1000, 2000]))
    table = table_of(tmp_path, [["a.csv", 1000, 0, 2], ["a.csv", 1000, 2, 3]], ("path", "rate", "start", "end"))
    assert [(take.label, take.repetition) for take in table.takes] == [("rest", "#1"), ("fist", "#1"), ("fist", "#1")]
    assert table.settled[table.take == 2].all()


def test_transitions_are_in_the_table_but_not_settled(tmp_path):
    table = continuous(tmp_path, [("rest", 1000), ("fist", 2000), ("rest", 2000), ("tap", 400)])
    left_out = [*range(1000, 1400, 50), *range(3000, 3400, 50), 5000, 5050]  # a short run keeps its later half
    assert table.starts[~table.settled].tolist() == left_out
    assert continuous(tmp_path, [("a", 500), ("b", 500)], RMS.changed({"training": {"transition_ms": 0}})).settled.all()

    write_recording(tmp_path / "a.csv", noise(3000, 0))
    rows = [["a.csv", "rest", 1000, 0, 0.5], ["a.csv", "fist", 1000, 0.5, 2], ["a.csv", "open", 1000, 2.5, 3]]
    table = table_of(tmp_path, rows, ("path", "label", "rate", "start", "end"))
    assert table.starts[~table.settled].tolist() == list(range(0, 400, 50))
    assert set(table.classes[~table.settled]) == {table.labels.index("fist")}


def test_a_board_reads_a_data_set_without_the_workstations_libraries(tmp_path):
    path = write_recording(tmp_path / "a.csv", noise(1000, 0))
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['scipy', 'sklearn', 'joblib', 'onnx', 'matplotlib']));"
        "import edge_emg; from edge_emg.datasets import feature_table, load_dataset;"
        "print(len(feature_table(load_dataset(sys.argv[1], rate_hz=1000), edge_emg.load_recipe(), labelled=False)))"
    )
    assert subprocess.run([sys.executable, "-c", code, path], capture_output=True, check=True).stdout.strip() == b"17"


@pytest.mark.parametrize("zero_phase", [False, True])
def test_a_row_is_cut_after_filtering(tmp_path, zero_phase):
    samples = noise(6000, 0) + 512 + 100 * np.sin(np.arange(6000) * 2 * np.pi * 50 / 1000)[:, None]
    write_recording(tmp_path / "a.csv", samples)
    recipe = load_recipe(
        None, ["features.names=rms,wamp", "filter.mains_hz=50", f"filter.zero_phase={str(zero_phase).lower()}"]
    )
    table = table_of(tmp_path, [["a.csv", "x", 1000, 3, 3.4]], ("path", "label", "rate", "start", "end"), recipe)
    run = signal.sosfiltfilt if zero_phase else signal.sosfilt
    filtered = run(table.plan.sections[0], samples, axis=0)[3000:3400]
    expected = [np.sqrt(np.mean(filtered[at : at + 200] ** 2, axis=0)) for at in range(0, 201, 50)]
    np.testing.assert_allclose(table.features[:, :2], expected, rtol=1e-3)
    assert table.features[:, :2].max() < 2  # of a hum of 70
    steps = np.abs(np.diff(filtered, axis=0))
    assert table.plan.recipe.features.wamp_threshold == pytest.approx(np.median(steps), rel=1e-3)
