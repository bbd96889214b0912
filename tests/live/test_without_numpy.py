"""A live run of a model that the core holds whole never loads NumPy, at its start or later."""

import json
import os
import pickle
import socket
from dataclasses import asdict, replace
from pathlib import Path
from signal import SIGTERM

import numpy as np
import pytest
from support.models import simulated_model

from edge_emg import load_model
from edge_emg.link import decode
from edge_emg.link.virtual import VirtualBoard
from edge_emg.live.watch_socket import unix_address
from edge_emg.simulated import SimulatedArm

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def start_bare(start, tmp_path, monkeypatch):
    """`start`, where importing NumPy ends the process."""
    (tmp_path / "numpy.py").write_text("import os, traceback; traceback.print_stack(); os._exit(99)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return start


def lines(process):
    return [json.loads(line) for line in process.lines[:]]


def test_a_service_with_other_channels_and_units_and_a_dead_electrode(start_bare, wait_for, tmp_path, monkeypatch):
    (model := simulated_model(channels=8)).save(tmp_path / "model.onnx")
    arm = SimulatedArm(channels=8, seed=1)
    signal = arm.signal(arm.hold("fist", 3))
    signal.samples[1000:, 1] = signal.samples[1000, 1]
    assert signal.units[0] == "mV"
    sent = replace(signal, samples=signal.samples[:, ::-1] * 1024, names=signal.names[::-1], units=("uV",) * 8)
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    controller, actuator = os.openpty()
    with VirtualBoard(sent, tmp_path / "board", speed=0) as board:
        outputs = ["--json", "--actuator", os.ttyname(actuator)]
        process = start_bare("run", tmp_path / "model.onnx", "--port", board.port, *outputs)
        wait_for(lambda: process.poll() or any(line.get("sample") == 3000 for line in lines(process)))
        assert "converted uV to mV" in process.finish(SIGTERM)
    os.close(controller)
    os.close(actuator)
    expected = {decision.sample: decision.label for decision in model.stream().push(signal.samples * 1.024)}
    found = {line["sample"]: line["label"] for line in lines(process) if "sample" in line}
    assert "fist" in found.values() and found == expected
    assert [line["channel"] for line in lines(process) if line.get("event") == "electrode"] == ["ch2"]


@pytest.mark.parametrize(
    ("protocol", "rate_hz", "channels"),
    [("text", 1000, 4), ("olimex", 250, 6), ("chords", 250, 6), ("cyton", 250, 8), ("spikershield", 10050, 1)],
)
def test_other_makers_protocols_with_a_watcher(start_bare, wait_for, tmp_path, protocol, rate_hz, channels):
    arm_settings = {"rate_hz": rate_hz, "channels": channels, **({} if protocol == "cyton" else {"bits": 10})}
    simulated_model(**arm_settings).save(tmp_path / "model.onnx")
    arm = SimulatedArm(**arm_settings)
    with VirtualBoard(arm.signal(arm.hold("fist", 2)), tmp_path / "board", protocol=protocol, repeats=50) as board:
        process = start_bare(
            "run", tmp_path / "model.onnx", "--port", board.port, "--rate", rate_hz, "--watch", tmp_path / "w"
        )
        with socket.socket(socket.AF_UNIX) as watcher, unix_address(tmp_path / "w") as address:
            wait_for(lambda: process.poll() or watcher.connect_ex(address) == 0)
            told = (json.loads(line) for line in watcher.makefile("rb"))
            assert any("block" in line for line in told) and any("sample" in line.get("message", ()) for line in told)
        process.finish(SIGTERM)


@pytest.mark.parametrize("name", ["v1-gesture", "v1-lower-limb", "v2-calibrated", "v2-mlp"])
def test_stored_models(start_bare, wait_for, tmp_path, name):
    model = load_model(STORED / f"{name}.onnx")
    arm = SimulatedArm(model.rate_hz, len(model.channels))
    signal = replace(arm.signal(arm.session(10)[0]), names=model.channels, units=model.units)
    with VirtualBoard(signal, tmp_path / "board", speed=0) as board:
        process = start_bare("run", model.path, "--port", board.port, "--json")
        wait_for(lambda: process.poll() or any("sample" in line for line in lines(process)))
        process.finish(SIGTERM)


def test_a_block_is_still_an_array_for_whoever_asks():
    [block] = decode(b"1,2\n3,4\n5,6\n7,8\n9,10\n")[1]
    assert pickle.loads(pickle.dumps(block)).samples.tolist() == block.view().tolist()
    assert list(asdict(block)) == ["samples", "lost", "broken", "arrival_s", "late_s"]
    block.samples[0] = 0
    assert isinstance(block.samples, np.ndarray) and replace(block, lost=3).view().tolist()[0] == [0, 0]
