import json
import subprocess
import sys

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import simulated_model, trained_on

import edge_emg
from edge_emg import _core
from edge_emg.errors import EdgeEmgError
from edge_emg.model import Model, container
from edge_emg.simulated import SimulatedArm


@pytest.fixture(scope="module")
def model():
    return simulated_model("features.names=spiewak,zc,ssc,logcov")


def bare(model):
    proto = onnx.load_from_string(model.content)
    del proto.metadata_props[:]
    return proto.SerializeToString()


def test_a_model_is_one_valid_onnx_file(model, tmp_path):
    model.save(tmp_path / "m.onnx")
    proto = onnx.load(tmp_path / "m.onnx")
    onnx.checker.check_model(proto, full_check=True)
    metadata = {entry.key: entry.value for entry in proto.metadata_props}
    assert metadata["edge_emg.format_version"] == "2"
    assert json.loads(metadata["edge_emg"])["recipe"]["filter"]["mains_hz"] == 50
    loaded = edge_emg.load_model(tmp_path / "m.onnx")
    assert (loaded.labels, loaded.rate_hz, loaded.units) == (model.labels, 1000, ("mV",) * 4)
    assert loaded.plan.recipe == model.plan.recipe


def test_other_tools_may_add_metadata(model):
    proto = onnx.load_from_string(model.content)
    proto.metadata_props.add(key="author", value="a lab")
    assert Model(proto.SerializeToString()).labels == model.labels


@pytest.mark.parametrize("path", _core.vector_paths())
def test_the_self_test_passes_on_every_vector_path(model, monkeypatch, path):
    monkeypatch.setenv("EDGE_EMG_SIMD", path)
    assert Model(model.content).labels == model.labels


@pytest.mark.parametrize("part", ["filter", "graph"])
def test_the_self_test_can_fail(model, part):
    document = container.unpack(model.content, "m")
    if part == "filter":
        document["filters"][0][0][:3] = [1.02 * b for b in document["filters"][0][0][:3]]
    else:
        document["self_test"]["graph_output"] = np.roll(document["self_test"]["graph_output"], 1, axis=1).tolist()
    with pytest.raises(EdgeEmgError, match="self-test"):
        Model(container.pack(bare(model), document))


@pytest.mark.parametrize(
    ("recipe", "table", "key", "value"),
    [
        ("gesture", "segment", "window_ms", 250),
        ("gesture", "segment", "step_ms", 40),
        ("gesture", "segment", "skip_rest", True),
        ("gesture", "decide", "vote", 3),
        ("gesture", "decide", "min_confidence", 0.7),
        ("lower-limb", "segment", "min_ms", 900),
        ("lower-limb", "segment", "smooth_ms", 1500),
    ],
)
def test_the_self_test_covers_the_segmenter_and_the_vote(model, recipe, table, key, value):
    if recipe != "gesture":
        arm = SimulatedArm()
        signals = [np.vstack([arm.hold(name, 1) for name in ("rest", label) * 4]) for label in ("fist", "open")]
        model = trained_on(list(map(arm.signal, signals)), ["fist", "open"], recipe)
    document = container.unpack(model.content, "m")
    document["recipe"][table][key] = value
    with pytest.raises(EdgeEmgError, match="self-test"):
        Model(container.pack(bare(model), document))


@pytest.mark.parametrize("labels", [["a", "b", "c"], ["a", "b", "c", "d", "e"], ["a", "a", "b", "c"]])
def test_a_wrong_count_of_labels_is_refused_on_loading(model, labels):
    document = container.unpack(model.content, "m") | {"labels": labels}
    document["strength"]["full"] = [1] * len(labels)
    with pytest.raises(EdgeEmgError, match=f"damaged.* {len(set(labels))} labels"):
        Model(container.pack(bare(model), document))


def test_a_foreign_or_newer_file_is_named_as_such(model, tmp_path):
    with pytest.raises(EdgeEmgError, match="no edge_emg metadata"):
        Model(bare(model))
    proto = onnx.load_from_string(model.content)
    proto.metadata_props[0].value = "3"
    with pytest.raises(EdgeEmgError, match=r"version 3.*Upgrade"):
        Model(proto.SerializeToString())
    for content in (b"", b"time,biceps\n0,1\n", b"\x80\x04\x95pickle"):
        with pytest.raises(EdgeEmgError, match="not an ONNX model"):
            Model(content)
    with pytest.raises(EdgeEmgError, match="No such file"):
        edge_emg.load_model(tmp_path / "none.onnx")
    with pytest.raises(EdgeEmgError, match="not a file"):
        edge_emg.load_model(tmp_path)


@given(st.floats(0.01, 0.999), st.integers(1, 255))
def test_a_changed_byte_or_a_cut_is_noticed(model, place, flip):
    content, at = bytearray(model.content), int(place * len(model.content))
    with pytest.raises(EdgeEmgError):
        Model(bytes(content[:at]))
    content[at] ^= flip
    with pytest.raises(EdgeEmgError):
        Model(bytes(content))


def test_zero_phase_cannot_be_deployed():
    with pytest.raises(EdgeEmgError, match="zero_phase"):
        simulated_model("filter.zero_phase=true")


def test_loading_imports_no_workstation_library_and_onnxruntime_only_on_request_without_telemetry(model, tmp_path):
    model.save(tmp_path / "m.onnx")
    script = """
import os, sys
os.environ.pop("ORT_DISABLE_TELEMETRY", None)
seen = []
sys.addaudithook(lambda event, args: event == "import" and args[0] == "onnxruntime" and seen.append(os.environ.get("ORT_DISABLE_TELEMETRY")))
import edge_emg
edge_emg.load_model(sys.argv[1]).stream()
assert not seen
edge_emg.load_model(sys.argv[1], "onnxruntime").stream()
print(seen[0], sorted({"scipy", "sklearn", "onnx", "rich"} & set(sys.modules)))
"""  # noqa: E501
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "m.onnx"], capture_output=True, text=True, check=True
    )
    assert done.stdout == "1 []\n"


def test_damage_to_what_only_a_calibration_reads_is_named_then(model):
    guard = model.document["guard"]
    familiar = guard["familiar"] | {"calibrated": guard["familiar"]["trained"], "trained": None}
    damaged = Model(container.pack(bare(model), model.document | {"guard": guard | {"familiar": familiar}}))
    with pytest.raises(edge_emg.EdgeEmgError, match="its guard cannot be read"):
        _ = damaged.guard
