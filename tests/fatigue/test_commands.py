import json
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat
from support.tiring import save, three_modalities, tiring

from edge_emg import load_model
from edge_emg.datasets.fatigue_labels import FirstAndLast
from edge_emg.pipeline.plan import make_plan
from edge_emg.recipes.recipe import load_recipe
from edge_emg.training import evaluate, feature_table, train

PLAIN = """import sys
sys.modules.update(dict.fromkeys(["scipy", "pywt", "sklearn", "matplotlib", "onnx"]))
from edge_emg.cli.main import main
main()"""


def plain(*arguments, code=0):
    """edge-emg without the workstation's libraries."""
    done = subprocess.run([sys.executable, "-c", PLAIN, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done


@contextmanager
def board(path, link, channels="1"):
    command = [
        sys.executable,
        "-m",
        "edge_emg",
        "simulate",
        path,
        "--link",
        link,
        "--speed",
        "0",
        "--channels",
        channels,
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        try:
            while not link.exists():
                assert process.poll() is None
                time.sleep(0.02)
            yield link
        finally:
            process.terminate()


def until_the_link_is_lost(*arguments):
    """The JSON lines of a plain install's live command, which is then stopped."""
    with subprocess.Popen([sys.executable, "-c", PLAIN, *arguments, "--json"], stdout=subprocess.PIPE) as process:
        lines = []
        for line in map(json.loads, process.stdout):
            lines.append(line)
            if line.get("event") == "link lost":
                process.terminate()
    assert process.returncode == 0
    return [line for line in lines if "event" not in line]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiring")
    rows = [f"{save(three_modalities(seed), folder / f'{seed}.csv').name},s{seed // 2}" for seed in range(4)]
    (folder / "table.csv").write_text("\n".join(["path,subject", *rows]))
    return folder / "table.csv"


def labelled(signal, *overrides):
    warnings = []
    return FirstAndLast().runs(signal, make_plan(load_recipe("fatigue", overrides), [signal]), warnings), warnings


@pytest.mark.parametrize(("rest_s", "step_ms"), [((0, 0), 1000), ((5, 30), 1000), ((5, 3), 250)])
def test_a_hold_is_labelled_inside_its_trimmed_ends(rest_s, step_ms):
    runs, warnings = labelled(tiring(60, rest_s=rest_s), f"segment.step_ms={step_ms}")
    assert [run.label for run in runs] == ["fresh", "fatigued"]
    assert [edge / 1000 - rest_s[0] for run in runs for edge in (run.start, run.end)] == pytest.approx(
        [2, 12, 48, 58], abs=0.3
    )
    assert not warnings


def test_cyclic_labels_hold_ten_seconds_of_contraction_and_no_rest():
    runs, _ = labelled(tiring(100, cycle_s=(3, 2), rest_s=(0, 9)))
    assert all(run.start % 5000 + run.end - run.start <= 3000 and run.end < 100_000 for run in runs)
    assert [sum(r.end - r.start for r in runs if r.label == label) for label in ("fresh", "fatigued")] == [10_000] * 2


def test_the_joins_between_trials_do_not_count(cli, tmp_path):
    def measured(offsets_mv):
        trials = tiring(22).samples.reshape(20, 1100, 1) + np.reshape(offsets_mv, (-1, 1, 1))
        savemat(tmp_path / "trials.mat", {"emg": trials, "fs": 1000})
        found = cli("fatigue", tmp_path / "trials.mat", "--part", "emg:trials,samples", "--json")
        return json.loads(found.stdout)["channels"][0]

    level, stepped = measured(0), measured(np.arange(20) % 2 * 30)
    assert level["active_s"] == 20  # four whole frames of each trial
    for name in "active_s", "mdf_start_hz", "mdf_end_hz", "rms_end":
        assert stepped[name] == pytest.approx(level[name], rel=1e-3)


def test_a_noisy_channel_does_not_hide_the_rest():
    samples = np.hstack([tiring(30, rest_s=(0, 30)).samples, np.random.default_rng(0).standard_normal((60_000, 1))])
    assert labelled(replace(tiring(1), samples=samples, names=("a", "b"), units=("mV",) * 2))[0][-1].end == 28_000


def test_contractions_shorter_than_a_window_are_labelled_too():
    assert {run.label for run in labelled(tiring(100, cycle_s=(0.4, 0.7)))[0]} == {"fresh", "fatigued"}


def test_a_short_recording_is_cut_or_left_out():
    assert "cut to 7 s" in labelled(tiring(18))[1][0]
    runs, warnings = labelled(tiring(8, rest_s=(20, 20)))
    assert not runs
    assert "only 8 s of contraction" in warnings[0]


def test_modalities_are_fused_and_any_subset_works(table, tmp_path):
    fused = feature_table(table, load_recipe("fatigue")).features
    assert fused.shape == (80, 48)
    unnamed = replace(three_modalities(0), names=("a", "b", "c"))
    told = load_recipe("fatigue", ["modality.mmg.channels=2", "modality.amg.channels=c"])
    np.testing.assert_array_equal(feature_table(save(unnamed, tmp_path / "abc.csv"), told).features, fused[:20])
    mmg = replace(unnamed, samples=unnamed.samples[:, 1:2], names=("acc_z",))
    assert train(save(mmg, tmp_path / "mmg.csv"), "fatigue").scores.accuracy > 0.8


def test_the_shuffled_score_stands_beside_the_subject_wise_one(table):
    found = evaluate(table, load_recipe("fatigue", ["reduce.kind=lle-rank"]), sweep={"reduce.count": [5, 15]}, jobs=1)
    assert [result.split.name for result in found.results] == ["subject"] * 2
    assert found.balanced_accuracy > 0.9
    assert (found.beside.split.optimistic, len(found.beside.split.folds)) == (True, 100)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_plain_install_classifies_each_second_from_a_port(table, tmp_path):
    recipe = load_recipe("fatigue", ["features.denoise.wavelet=coif2"])
    train(table, recipe, score=False).save(model := tmp_path / "fatigue.onnx")
    assert len(load_model(model).plan.columns) == 48
    with board(save(three_modalities(9), tmp_path / "new.csv"), tmp_path / "port", "1-3") as port:
        lines = until_the_link_is_lost("run", model, "--port", port)
    assert [line["sample"] for line in lines] == list(range(1000, 48_001, 1000))
    labels = [line["label"] for line in lines]
    from_file = plain("run", model, "--file", tmp_path / "new.csv", "--json").stdout.splitlines()
    assert [line["label"] for line in map(json.loads, from_file) if "event" not in line] == labels
    assert labels[3:13].count("fresh") >= 9
    assert labels[33:43].count("fatigued") >= 9


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_port_gives_what_its_file_gives(tmp_path):
    path = save(tiring(30, rest_s=(2, 4)), tmp_path / "hold.csv")
    (expected,) = json.loads(plain("fatigue", path, "--json").stdout)["channels"]
    with board(path, tmp_path / "port") as port:
        lines = until_the_link_is_lost("fatigue", "--port", port)
    assert len(lines) > 2
    assert lines[-1]["verdict"] == expected["verdict"] == "fatigue"
    for key in ("mdf_start_hz", "mdf_end_hz", "mdf_slope_hz_per_min", "active_s"):
        assert lines[-1]["channels"][0][key] == pytest.approx(expected[key], abs=0.3)


def test_the_report(cli, tmp_path):
    samples = np.hstack([tiring(20).samples, np.zeros((20_000, 1))])
    path = save(replace(tiring(1), samples=samples, names=("<b>$x^$", "flat")), tmp_path / "two.csv")
    assert "verdict: fatigue" in cli("fatigue", path, "--channels", "1-2", "--report", tmp_path / "r.html").stdout
    page = (tmp_path / "r.html").read_text()
    assert (page.count("<img"), "<b>" in page, "flat: cannot tell" in page) == (2, False, True)
    assert "pip install" in plain("fatigue", path, "--report", tmp_path / "other.html", code=2).stderr
    assert "destroy an input" in cli("fatigue", path, "--report", path, code=2).stderr


def test_the_real_recording_alone_trains_a_model(shared, tmp_path):
    (table := tmp_path / "table.csv").write_text(f"path\n{shared / 'data/biceps/fatigue.csv'}\n")
    trained = train(table, "fatigue")
    assert np.bincount(trained.table.classes).tolist() == [10, 10]
    assert trained.table.ends.max() < 121_000
    assert trained.scores.accuracy >= 0.8
