"""The reference job in a real `edge-emg run`, beside a bare C reader and, if one is named, another checkout.

They take turns, so that all meet the same state of the machine. Needs Linux and a C compiler.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import job
import numpy as np
from peers import ROOT

from edge_emg.live.bench import machine
from edge_emg.live.bench.real_time import through_terminal
from edge_emg.live.bench.workload import Workload
from edge_emg.model import load_model

TURN_S = 15
STARTS = 41


def checkout_command(folder, model_path):
    """`run` from a built checkout, with a model that the same checkout has trained."""
    compileall.compile_dir(folder / "edge_emg", quiet=1)  # as pip leaves an install
    python = ["env", f"PYTHONPATH={folder}:{folder / 'benchmarks'}", sys.executable, "-P"]
    subprocess.run([*python, "-c", "import job, sys; job.model().save(sys.argv[1])", model_path], check=True)
    return [*python, "-m", "edge_emg", "run", "--json", str(model_path), "--port"]


def bare_command(work, program):
    subprocess.run([os.environ.get("CC", "cc"), "-O2", "-o", program, ROOT / "benchmarks/bare_reader.c"], check=True)
    windows = work.model.plan.segmenter()
    row_bytes = len(work.model.channels) * np.dtype(np.float32).itemsize
    return [str(program), str(row_bytes), str(windows.first), str(windows.hop)]


def in_turns(work, commands, rounds, seconds):
    turns = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            turns[name].append(through_terminal(work, command, seconds))
    return turns


def figures(turns, starts):
    latencies_ms = np.concatenate([turn.latencies_ms for turn in turns])
    return {
        "Last byte to decision, p50, ms": np.percentile(latencies_ms, 50),
        "Last byte to decision, p99, ms": np.percentile(latencies_ms, 99),
        "Last byte to decision, max, ms": latencies_ms.max(),
        "CPU, % of one core": np.median([turn.cpu_percent for turn in turns]),
        "Resident memory, MB": max(turn.memory_mb for turn in turns),
        "Ready, s": np.median([start.startup_s for start in starts]),
        "CPU until ready, s": np.median([start.startup_cpu_s for start in starts]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", nargs="?", type=float, default=60, help="for each contestant (60)")
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="another checkout, built in place")
    given = parser.parse_args()
    os.environ["EDGE_EMG_SHARED"] = str(job.REFERENCE.parent)
    rounds = max(round(given.seconds / TURN_S), 1)
    with tempfile.TemporaryDirectory() as scratch:
        commands = {"edge-emg run": checkout_command(ROOT, Path(scratch, "ours.onnx"))}
        if given.against:
            commands["other checkout"] = checkout_command(given.against.resolve(), Path(scratch, "other.onnx"))
        work = Workload(load_model(Path(scratch, "ours.onnx")), job.samples(16))
        commands["bare C reader"] = bare_command(work, Path(scratch, "bare_reader"))
        turns = in_turns(work, commands, rounds, given.seconds / rounds)
        starts = in_turns(work, commands, STARTS, 0.01)  # one start can take half as long again as the next
    columns = {name: figures(turns[name], starts[name]) for name in commands}
    ours = columns["edge-emg run"]
    if given.against:
        columns["ours / other"] = {title: value / columns["other checkout"][title] for title, value in ours.items()}
    print(f"{machine.describe()['model']}, {given.seconds:g} s of simulated EMG each\n")
    print(f"| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for title in ours:
        print(f"| {title} | {' | '.join(f'{column[title]:.3g}' for column in columns.values())} |")


if __name__ == "__main__":
    main()
