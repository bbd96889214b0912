import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scipy.io import savemat
from support.models import simulated_model

from edge_emg import _core, load_dataset, train
from edge_emg.link.virtual import VirtualBoard
from edge_emg.live.bench import machine, summary
from edge_emg.live.bench.delay import filter_delay_rows
from edge_emg.live.bench.stage_times import time_stages
from edge_emg.live.bench.workload import Workload
from edge_emg.model import load_model
from edge_emg.simulated import SimulatedArm


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    simulated_model().save(path := tmp_path_factory.mktemp("bench") / "model.onnx")
    return path


def test_the_report_adds_up(cli, path):
    given = ["--vote", 5, "--caution", 0.9, "--budget-ms", 60_000]
    report = json.loads(cli("bench", path, "--seconds", 2, *given, "--json").stdout)
    assert 0 < report["decisions"] == sum(bar["count"] for bar in report["histogram"]) <= 37
    assert report["decisions"] + report["missed_deadlines"] == 37  # 200 ms windows, every 50 ms
    assert report["histogram"][-1]["up_to_ms"] >= report["latency_ms"]["max"]
    assert list(report["stages_ms"]) == ["decode", "filter", "features", "classify", "pipeline", "encode"]
    for times in (report["latency_ms"], *report["stages_ms"].values()):
        assert 0 < times["p50"] <= times["p99"] <= times["p99.9"] <= times["max"]
    assert min(report["cpu_percent"], report["memory_mb"], report["startup_s"]) > 0
    assert (report["runtime"], report["vector_path"]) == ("core", _core.vector_path())
    delay = report["delay_ms"]
    assert (delay["window"], delay["step"], delay["vote"], delay["frame"]) == (100, 25, 100, 3.5)
    assert delay["guard"] == pytest.approx(1000 * load_model(path).guard_wait_s(0.9), abs=1e-3) and delay["guard"]
    assert delay["baud"] == pytest.approx((8 * 4 * 2 + 15) * 10 / report["baud"] * 1000, abs=1e-3)
    assert delay.pop("total") == pytest.approx(sum(delay.values()), abs=0.01)


def test_a_files_own_warnings_are_shown(cli, path, tmp_path):
    savemat(tmp_path / "trials.mat", {"emg": SimulatedArm().session(4)[0].reshape(5, 800, 4), "fs": 1000})
    given = ["--file", tmp_path / "trials.mat", "--part", "emg:trials,samples,channels", "--seconds", 0.5]
    assert "5 trials" in cli("bench", path, *given).stderr


def test_its_child_imports_nothing_from_the_working_folder(path, tmp_path):
    for name in ("edge_emg", "numpy"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('imported from the working folder')")
    as_installed = [sys.executable, "-P", "-m", "edge_emg"]
    done = subprocess.run([*as_installed, "bench", path, "--seconds=0.5"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr


def test_a_port_in_another_protocol_and_a_missed_budget(cli, path):
    arm = SimulatedArm(bits=None)
    with VirtualBoard(arm.signal(arm.session(9)[0]), protocol="text", repeats=math.inf) as board:
        given = ["--rate", 1000, "--seconds", 1, "--budget-ms", 1e-6, "--runtime", "onnxruntime"]
        done = cli("bench", path, "--port", board.port, *given, code=1)
    for words in (board.port, "ran in onnxruntime", "last byte in to decision out", "###", "a wearer feels"):
        assert words in done.stdout
    assert "over budget" in done.stderr


def test_a_burst_model_is_given_bursts(tmp_path):
    arm = SimulatedArm(bits=12)
    for label in arm.labels[1:3]:
        (tmp_path / label).mkdir()
        np.save(tmp_path / label / "a.npy", np.vstack([arm.hold(held, 1) for held in ["rest", label, "rest"] * 5]))
    work = Workload(train(load_dataset(tmp_path, rate_hz=1000), "lower-limb", score=False, jobs=1).model)
    assert work.decided(9)
    assert {"segment", "features", "classify"} < set(time_stages(work))


def test_percentiles_are_measured_values():
    assert summary(np.arange(1.0, 2001)) == {"p50": 1000, "p99": 1980, "p99.9": pytest.approx(1998, abs=1), "max": 2000}


def test_the_filter_delay_is_scipys():
    b, a = signal.butter(2, [20, 450], "bandpass", fs=1000)
    expected = np.median(signal.group_delay((b, a), np.linspace(20, 150, 999), fs=1000)[1])
    assert filter_delay_rows(signal.tf2sos(b, a), 1000) == pytest.approx(expected, rel=0.01)


def test_a_pi_is_described_from_its_files(tmp_path):
    for name, text in {
        "proc/device-tree/model": "Raspberry Pi 4 Model B Rev 1.4\0",
        "sys/devices/system/cpu/cpu0/cpufreq/scaling_governor": "ondemand\n",
        "sys/class/thermal/thermal_zone0/temp": "61300\n",
        "sys/devices/platform/soc/soc:firmware/get_throttled": "50001\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    board = machine.describe(tmp_path)
    assert (board["model"], board["governor"]) == ("Raspberry Pi 4 Model B Rev 1.4", "ondemand")
    assert (board["temperature_c"], board["throttling"]) == (61.3, ["under-voltage now", "throttled since boot"])


@pytest.mark.slow
def test_a_short_soak_accounts_for_every_sample(path):
    soak = Path(__file__).parents[2] / "benchmarks" / "soak.py"
    done = subprocess.run([sys.executable, soak, "--hours=0.5", "--rounds=4", "--model", path], capture_output=True)
    assert done.returncode == 0, done
    outcome = json.loads(done.stdout)
    assert outcome["played"] == outcome["received"] + outcome["lost"] == 1_800_000
    assert outcome["lost"] > 90 * 310  # the rows that the board dropped, and more for the bad cable


@pytest.mark.parametrize("limit", [2**31, 2**32])
def test_a_stream_counts_on_past_32_bits(path, limit):
    model, samples = load_model(path), SimulatedArm().hold("fist", 1)
    late, start = model.stream(), limit - 500
    late.skip(start)
    found, expected = late.push(samples), model.stream().push(samples)
    assert found[0].sample < limit < found[-1].sample
    assert [(d.sample - start, d.probabilities) for d in found] == [(d.sample, d.probabilities) for d in expected]
