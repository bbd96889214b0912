"""Last byte in to decision out, at real-time pace."""

import json
import math
import os
import select
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, process_time
from typing import IO

import edge_emg
from edge_emg.errors import EdgeEmgError
from edge_emg.link import BAUDS, Link
from edge_emg.link.protocols import firmware_frame_rows, least_baud
from edge_emg.link.terminal import Terminal
from edge_emg.live.bench import machine
from edge_emg.live.bench.workload import Workload
from edge_emg.live.loop import Run
from edge_emg.live.outlet import Callback, Message, Notice
from edge_emg.live.outputs import json_line
from edge_emg.model import Model

_PATIENCE_S = 60.0


@dataclass(frozen=True)
class Measured:
    """None is what this system does not tell."""

    source: str
    latencies_ms: list[float]
    unsent: int  # decisions that were due and never came
    cpu_percent: float | None
    frame_rows: int
    baud: int
    memory_mb: float | None = None
    startup_s: float | None = None
    startup_cpu_s: float | None = None


def run_command(model: Model, vote: int | None = None, caution: float | None = None) -> list[str]:
    """`edge-emg run --json` from the package that this process has, lacking only the port at its end.

    `python -m` would put the working folder first, where a clone's edge_emg, which has no compiled core, may lie.
    """
    here, home = Path.cwd(), Path(edge_emg.__file__).resolve().parents[1]
    folders = [folder for folder in sys.path if here == home or Path(folder).resolve() != here]
    program = f"import sys; sys.path[:] = {folders!r}; from edge_emg.cli.main import main; main()"
    command = [sys.executable, "-I" if sys.flags.isolated else "-P", "-c", program, "run", "--json"]
    command.append(f"--runtime={model.runtime}")
    if vote:
        command.append(f"--vote={vote}")
    if caution is not None:
        command.append(f"--caution={caution}")
    return [*command, str(Path(model.path).absolute()), "--port"]


def through_terminal(work: Workload, command: list[str], seconds: float, baud: int | None = None) -> Measured:
    """Starts `command` with a port added. Times from just before a frame is written to when its JSON line is read."""
    if sys.platform == "win32":
        raise EdgeEmgError("Windows has no pseudo-terminal to measure through. Give a --port, or the Pi's user@host.")
    model, decided, sender = work.model, work.decided(seconds), work.sender()
    with closing(Terminal()) as terminal, tempfile.TemporaryFile() as errors:
        command, started_s = [*command, terminal.path], perf_counter()
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors) as run:
            try:
                lines = _Lines(run, errors)
                while not terminal.has_reader:
                    terminal.receive(0)
                    lines.read_until(perf_counter() + 0.005)
                    if perf_counter() > started_s + _PATIENCE_S:
                        raise EdgeEmgError(f"`edge-emg run` did not open its port in {_PATIENCE_S:g} s.")
                ready_s, cpu_s, sent_s, waiting = perf_counter(), machine.cpu_s(run.pid), [], sender.opening()
                for start, end in work.frames(seconds):
                    waiting += sender.rows(start, end)
                    lines.read_until(ready_s + end / model.rate_hz)
                    sent_s.append(perf_counter())
                    waiting = waiting[terminal.write(waiting) :]
                lines.read_until(perf_counter() + 0.1)
                used_s, span_s = machine.cpu_s(run.pid), perf_counter() - 0.1 - ready_s
                memory_mb = machine.memory_mb(run.pid, "VmHWM")
            finally:
                run.kill()
    latencies_ms = []
    for sample, read_s in lines.decisions():
        last_row = decided[sample][1] if sample in decided else sample
        latencies_ms.append(1000 * (read_s - sent_s[math.ceil(last_row / work.frame_rows) - 1]))
    cpu_percent = None if used_s is None or cpu_s is None else 100 * (used_s - cpu_s) / span_s
    needed = least_baud(model.rate_hz, len(model.channels), work.frame_rows)
    baud = baud or min((usual for usual in BAUDS if usual >= max(needed, 115200)), default=needed)
    unsent = max(len(decided) - len(latencies_ms), 0)
    process = memory_mb, ready_s - started_s, cpu_s
    return Measured("a pseudo-terminal", latencies_ms, unsent, cpu_percent, work.frame_rows, baud, *process)


def through_port(
    model: Model, link: Link, channels: str | None, seconds: float, vote: int | None, caution: float | None
) -> Measured:
    """Runs in this process, and times from the read that brought the last byte: the driver's share is unseen."""
    latencies_ms: list[float] = []

    def note(message: Message) -> None:
        # What piled up while the protocol was detected does not count.
        if not isinstance(message, Notice) and run.block and run.block.arrival_s > started_s:
            json_line(message)
            latencies_ms.append(1000 * (perf_counter() - run.block.arrival_s))

    started_s, cpu_s = perf_counter(), process_time()
    with Run(model, [Callback(note)], vote=vote, caution=caution) as run:
        run.follow(link, channels, seconds=seconds)
    cpu_percent = 100 * (process_time() - cpu_s) / (perf_counter() - started_s)
    ours = link.info.protocol == "edge"
    rows = firmware_frame_rows(round(1e6 / model.rate_hz), link.info.channels) if ours else 1
    return Measured(link.port, latencies_ms, run.stale, cpu_percent, rows, link.baud)


class _Lines:
    """A run's output, with the time at which each piece came. It is parsed afterwards, to keep out of the way."""

    def __init__(self, run: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
        assert run.stdout
        self._descriptor, self._errors = run.stdout.fileno(), errors
        self._pieces: list[tuple[float, bytes]] = []

    def read_until(self, deadline_s: float) -> None:
        while select.select([self._descriptor], [], [], max(deadline_s - perf_counter(), 0))[0]:
            piece = os.read(self._descriptor, 65536)
            self._pieces.append((perf_counter(), piece))
            if not piece:
                self._errors.seek(0)
                raise EdgeEmgError(f"`edge-emg run` stopped: {self._errors.read().decode(errors='replace')[-600:]}")

    def decisions(self) -> list[tuple[int, float]]:
        times_s = [at_s for at_s, piece in self._pieces for _ in range(piece.count(b"\n"))]
        lines = map(json.loads, b"".join(piece for _, piece in self._pieces).split(b"\n")[:-1])
        return [(line["sample"], at_s) for line, at_s in zip(lines, times_s, strict=True) if "event" not in line]
