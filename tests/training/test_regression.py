import json
import re
from dataclasses import replace

import numpy as np
import onnxruntime
import pytest
from click.testing import CliRunner
from scipy.stats import pearsonr
from sklearn.metrics import mean_squared_error, r2_score
from support.models import efforts

import edge_emg
from edge_emg import EdgeEmgError
from edge_emg.cli.main import edge_emg as command
from edge_emg.datasets import feature_table
from edge_emg.datasets.targets import values_at
from edge_emg.recording import Channel
from edge_emg.training import make_split, training_settings

QUICK = edge_emg.load_recipe("regression", ["regressor.centres=50"])


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def write(path, columns, header):
    np.savetxt(path, np.column_stack(columns), "%.6g", ",", header=header, comments="")
    return path


@pytest.fixture(scope="module")
def grip(tmp_path_factory):
    """Simulated: two muscles, and between them a force that the first one makes."""
    signal, wanted = efforts(20)
    columns = np.arange(20_000) / 1000, signal.samples[:, 0], 40 * wanted[:, 0], signal.samples[:, 1]
    return write(tmp_path_factory.mktemp("grip") / "grip.csv", columns, "time,flexor,force (N),extensor")


@pytest.fixture
def ramp(tmp_path):
    """A target that tells the time: the square of it, so that no reader takes it for a clock."""
    time_s = np.arange(4000) / 1000
    return write(tmp_path / "ramp.csv", [time_s, efforts(4)[0].samples[:, 0], (time_s - 1) ** 2], "time,emg,angle")


def test_one_recording_trains_and_is_scored(grip, tmp_path):
    model, page = tmp_path / "grip.onnx", tmp_path / "grip.html"
    trained = run("train", grip, "--predict", "force", "--regressor", "ridge", "-o", model)
    assert "contiguous blocks" in trained.stdout
    loaded = edge_emg.load_model(model)
    assert (loaded.channels, loaded.targets[0][:2]) == (("flexor", "extensor"), ("force", "N"))
    assert loaded.info["positions"] == {"channels": [1, 3], "targets": [2]}
    facts = json.loads(run("evaluate", grip, "--model", model, "--json", "--report", page).stdout)
    assert facts["r2"] == facts["targets"][0]["r2"] > 0.85
    assert "optimistic" in facts["warnings"][-1]
    assert "Prediction over truth" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", ["kernel", "ridge", "mlp"])
def test_the_score_is_that_of_the_stream_in_either_runtime(grip, kind):
    recipe = edge_emg.load_recipe("regression", [f"regressor.kind={kind}", "decide.smooth_ms=150"])
    model = edge_emg.train(grip, recipe, predict="force", score=False).model
    assert model.runtime == "core"
    best = edge_emg.evaluate(grip, model=model).best
    recording = edge_emg.read(grip)
    decisions = model.stream(guard=False).push(recording.signal(model.channels).samples)
    live = np.array([decision.values["force"] for decision in decisions])
    truth = recording.select("force")[0].samples[[decision.sample - 1 for decision in decisions]]
    (found,) = best.scores.by_target()
    expected = r2_score(truth, live), mean_squared_error(truth, live) ** 0.5, pearsonr(truth, live)[0]
    assert (found["r2"], found["rmse"], found["correlation"]) == pytest.approx(expected, rel=1e-4)
    (values,) = onnxruntime.InferenceSession(model.content).run(["values"], {"features": best.table.features})
    np.testing.assert_allclose(values, model.predict(best.table.features), atol=0.02)


@pytest.mark.parametrize("channels", [None, "1-3", "extensor,force,flexor"])
def test_a_target_is_never_a_feature(grip, channels):
    table = feature_table(edge_emg.load_dataset(grip, predict=["flexor", 2], channels=channels), QUICK)
    assert table.plan.channels == ("extensor",)
    np.testing.assert_array_equal(table.values, edge_emg.read(grip).signal("1-2").samples[table.ends - 1])


def test_a_subject_whose_target_never_moves_is_no_end_of_the_range(tmp_path):
    signal, wanted = efforts(10)
    for name, force in ("a", 0 * wanted[:, 0]), ("b", wanted[:, 0]), ("c", wanted[:, 1]):
        write(tmp_path / f"{name}.csv", [signal.samples[:, 0], force], "flexor,force")
    (tmp_path / "set.csv").write_text("path,subject,rate\na.csv,a,1000\nb.csv,b,1000\nc.csv,c,1000\n")
    shown = run("evaluate", tmp_path / "set.csv", "--predict", "force", "--regressor", "ridge").stdout
    assert re.search(r"Subjects range from -?\d\S+ \(c\) to \d\S+ \(b\)", shown), shown


def test_looking_ahead_stays_inside_the_row(ramp, tmp_path):
    (tmp_path / "set.csv").write_text("path,start,end\nramp.csv,1,3\n")
    recipe = QUICK.changed({"training": {"ahead_ms": 300}})
    table = feature_table(edge_emg.load_dataset(tmp_path / "set.csv", predict="angle"), recipe)
    assert table.ends[[0, -1]].tolist() == [200, 1700]
    np.testing.assert_allclose(table.values[:, 0], ((table.ends - 1) / 1000 + 0.3) ** 2, rtol=1e-5)
    whole = feature_table(edge_emg.load_dataset(ramp, predict="angle"), recipe)
    np.testing.assert_allclose(table.features, whole.features[20 : 20 + len(table)], atol=1e-4)  # the memory is warm


@pytest.mark.parametrize(("header", "predict"), [("emg,target", "target"), ("", "2")])
def test_a_target_in_steps_is_not_lost_to_the_label_column(tmp_path, header, predict):
    steps = np.repeat([0, 20, 40], 1000)
    path = write(tmp_path / "steps.csv", [efforts(3)[0].samples[:, 0], steps], header)
    table = feature_table(edge_emg.load_dataset(path, rate_hz=1000, predict=predict), QUICK)
    np.testing.assert_array_equal(table.values[:, 0], steps[table.ends - 1])


def test_a_target_keeps_its_own_rate_unit_and_gaps():
    samples = np.arange(100.0)
    samples[40:60] = np.nan
    times_s = np.array([0.05, 3.9, 5, 6, 9.9, 10])
    found = values_at(Channel("load", samples, 10, "V"), 10, "mV", times_s)
    np.testing.assert_allclose(found, [500, 39_000, np.nan, 60_000, 99_000, np.nan])
    sparse = np.where(np.arange(1000) % 100, np.nan, np.arange(1000.0))  # a slow sensor in a fast table
    assert values_at(Channel("load", sparse), 1000, "", np.array([0.25])) == pytest.approx(250)


def test_blocks_keep_a_margin_for_window_memory_and_looking_ahead(grip):
    recipe = QUICK.changed({"training": {"ahead_ms": 100}, "features": {"memory_ms": [400]}})
    table = feature_table(edge_emg.load_dataset(grip, predict="force"), recipe)
    folds = make_split(table, training_settings(recipe)).folds
    assert np.array_equal(np.concatenate([fold.test for fold in folds]), np.arange(len(table)))
    for fold in folds:
        assert np.ptp(fold.test) == len(fold.test) - 1
        assert np.abs(table.ends[fold.train, None] - table.ends[fold.test]).min() == 200 + 2 * 400 + 100


def test_a_shuffled_split_is_marked_and_has_an_honest_one_beside_it(grip):
    shown = run("evaluate", grip, "--predict", "force", "--regressor", "ridge", "--split", "shuffled-kfold").stdout
    assert "(optimistic)" in shown.splitlines()[0]
    assert "by leaving contiguous blocks out" in shown


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--predict", "forse"], "Did you mean 'force'"),
        (["--predict", "1-3"], "no channel is left"),
        (["--predict", "force", "--classifier", "svm"], "--regressor"),
        (["--regressor", "ridge"], "--predict"),
        (["--predict", "force", "--set", "reduce.kind=svm-rfe"], "needs classes"),
        (["--predict", "force", "--set", "segment.kind=burst"], "from windows"),
    ],
)
def test_bad_requests(grip, arguments, words):
    with pytest.raises(EdgeEmgError, match=words):
        run("evaluate", grip, *arguments)


def test_the_knee_angle_of_a_real_walk(shared):
    walk = edge_emg.load_dataset(shared / "data/lower_limb", where={"subject": "5A", "label": "walk"})
    first, last = (replace(walk, entries=[replace(walk.entries[0], **cut)]) for cut in ({"end_s": 27}, {"start_s": 27}))
    model = edge_emg.train(first, predict="5", score=False).model
    assert edge_emg.evaluate(last, model=model).r2 > 0.7


def test_many_targets_are_weighted_by_their_variances(shared):
    where = {"subject": "s1", "repetition": ["1", "3"]}
    dataset = edge_emg.load_dataset(shared / "data/glove/train.csv", where=where)
    evaluation = edge_emg.evaluate(
        dataset, predict="11-32", overrides=["regressor.kind=ridge", "features.memory_ms=300"]
    )
    scores = evaluation.best.scores
    assert evaluation.r2 == pytest.approx(r2_score(scores.truth, scores.predicted, multioutput="variance_weighted"))
    assert evaluation.r2 > 0.2
    assert "is an envelope" in evaluation.best.table.notes[0]
    assert not any("flat" in warning or "envelope" in warning for warning in evaluation.warnings)
