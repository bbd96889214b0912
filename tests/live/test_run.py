"""`edge-emg run` as a user starts it, on a virtual board."""

import json
import math
import os
import select
import socket
import subprocess
import sys
from dataclasses import replace
from signal import SIGHUP, SIGTERM

import pytest
from support.models import simulated_model

from edge_emg.link.virtual import VirtualBoard
from edge_emg.simulated import SimulatedArm


def parsed(process):
    return [json.loads(line) for line in process.lines[:]]


def story(messages):
    """The events, with each stretch of decisions as one word."""
    words = [message.get("event", "decisions") for message in messages]
    return [word for word, last in zip(words, [None, *words], strict=False) if word != last and word != "gap"]


def test_a_file_a_port_and_the_library_agree(cli, start, wait_for, model, model_file, signal, signal_file):
    from_file = cli("run", model_file, "--file", signal_file, "--json", "--vote", 3, "--min-confidence", 0.9)
    expected = [json.loads(line) for line in from_file.stdout.splitlines()]
    decisions = model.stream(vote=3, min_confidence=0.9).push(signal.samples)
    assert [(line["sample"], line["label"]) for line in expected] == [(d.sample, d.label) for d in decisions]
    assert {line["label"] for line in expected} == {*model.labels, None}
    with VirtualBoard(signal, speed=0) as board:
        process = start("run", model_file, "--port", board.port, "--json", "--vote", 3, "--min-confidence", 0.9)
        wait_for(lambda: board.finished.is_set() and "link lost" in story(parsed(process))[-1:])
    assert f"{len(expected)} decisions from 60000 samples" in process.finish(SIGTERM)
    assert [line for line in parsed(process) if "event" not in line] == expected


def test_text_is_for_a_person_and_seconds_cut_a_file(cli, model_file, signal_file):
    *lines, end = cli("run", model_file, "--file", signal_file, "--seconds", 2).stdout.splitlines()
    assert lines[-1].split()[:3] == ["2.00", "s", "fist"]
    assert end == "-- end: finished"


def test_every_output_hears_of_a_stall_an_unplugging_and_the_end(start, wait_for, model_file, signal, tmp_path):
    controller, actuator = os.openpty()
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 0))
    listener.setblocking(False)
    datagrams, commands, port = [], bytearray(), tmp_path / "board"

    def heard(*words):
        while ready := select.select([listener, controller], [], [], 0)[0]:
            if listener in ready:
                datagrams.append(json.loads(listener.recv(999)))
            else:
                commands.extend(os.read(controller, 4096))
        return story(datagrams)[-len(words) :] == list(words)

    outputs = ["--json", "--udp", listener.getsockname()[1], "--actuator", os.ttyname(actuator)]
    with listener, VirtualBoard(signal, port) as board:
        process = start("run", model_file, "--port", port, *outputs)
        wait_for(lambda: heard("decisions"))
        board.paused = True
        wait_for(lambda: heard("link lost") and commands.endswith(b"-1,0,0,link lost\n"))
        board.paused = False
        wait_for(lambda: heard("link back", "decisions"))
        board.close()
        wait_for(lambda: heard("link lost"))
        with VirtualBoard(signal, port):
            wait_for(lambda: heard("decisions") and "reset" in story(datagrams))
            summary = process.finish(SIGHUP)
        wait_for(lambda: heard("end") and commands.endswith(b"-1,0,0,end\n"))
    os.close(controller)
    os.close(actuator)
    assert "1 resets" in summary and " 0 samples lost" not in summary
    assert story(parsed(process)) == story(datagrams)
    assert commands.startswith(b"0,") and commands.split(b"\n")[0].endswith(b",rest")


def test_a_dead_electrode_is_named_everywhere_and_the_model_carries_on(start, wait_for, tmp_path, monkeypatch):
    simulated_model(channels=8, bits=12).save(tmp_path / "model.onnx")
    arm = SimulatedArm(channels=8, seed=1, bits=12)
    samples = arm.hold("fist", 6)
    samples[2000:4000, 1] = samples[2000, 1]
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        VirtualBoard(arm.signal(samples), speed=0) as board,
    ):
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        process = start("run", tmp_path / "model.onnx", "--port", board.port, "--json", "--caution", 0.4)
        statuses = [systemd.recv(4096).decode()]
        while not (board.finished.is_set() and "waiting" in statuses[-1]):
            statuses.append(systemd.recv(4096).decode())
        errors = process.finish(SIGTERM)
    fault, recovery = (line for line in parsed(process) if line.get("voids") is False)
    assert (fault["event"], recovery["event"], fault["channel"]) == ("electrode", "electrode back", "ch2")
    assert "flat" in fault["reason"] and fault["reason"] in errors
    assert statuses[statuses.index(f"STATUS=running: {fault['reason']}") :].count("STATUS=running")
    assert {line["label"] for line in parsed(process) if 3 < line.get("time", 0) < 4} == {"fist"}


def test_seconds_end_it_while_the_link_is_down(cli, model_file, signal, tmp_path):
    # By a link, which goes with the board. The terminal's own name may pass to another test's board.
    with VirtualBoard(replace(signal, samples=signal.samples[:500]), tmp_path / "board", speed=0) as board:
        done = cli("run", model_file, "--port", board.port, "--json", "--seconds", 2)
    assert story(map(json.loads, done.stdout.splitlines()))[-2:] == ["link lost", "end"]


@pytest.mark.parametrize("paused", [False, True])
def test_a_closed_pipe_ends_it(start, model_file, signal, paused):
    with VirtualBoard(signal, repeats=math.inf) as board:
        process = start("run", model_file, "--port", board.port, read=False)
        process.stdout.readline()
        board.paused = paused
        while paused and "link lost" not in process.stdout.readline():
            pass
        process.stdout.close()
        assert "decisions from" in process.finish()


def test_another_board_after_a_reconnect_is_refused(start, wait_for, model_file, signal, tmp_path):
    with VirtualBoard(signal, tmp_path / "board") as board:
        process = start("run", model_file, "--port", board.port, "--json")
        wait_for(lambda: process.lines)
    with VirtualBoard(replace(signal, rate_hz=500), tmp_path / "board"):
        error = process.finish(code=2)
    assert "500 Hz" in error and "1000 Hz" in error
    assert parsed(process)[-1] == {"event": "end", "reason": "error"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--port", "x"], "a file or a port"), (["--udp", "host"], "HOST:PORT"), (["--actuator", "none"], "actuator")],
)
def test_bad_options_get_their_cure(cli, model_file, signal_file, arguments, words):
    done = cli("run", model_file, "--file", signal_file, *arguments, code=2)
    assert words in done.stderr and not done.stdout


@pytest.mark.parametrize(("more", "heavy"), [([], set()), (["--runtime=onnxruntime"], {"onnxruntime"})])
def test_it_imports_nothing_heavy_unless_asked(model_file, signal, more, heavy):
    with VirtualBoard(signal) as board:
        command = ["-X", "importtime", "-m", "edge_emg", "run", model_file, "--port", board.port, "--seconds", "0.3"]
        done = subprocess.run([sys.executable, *command, *more], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "serial" in imported
    assert heavy or not imported & {"numpy.ma", "tomllib", "socket"}
    assert imported & {"onnxruntime", "rich", "scipy", "sklearn", "matplotlib", "onnx", "edge_emg.readers"} == heavy
