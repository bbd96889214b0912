"""A board's folder. Replacing one link changes the model, its options and its software at once.

envs/KEY/       a virtual environment; it counts once it has a file `complete`
releases/N/     model.onnx, release.json, this installer, and the scripts start, edge-emg and manage
current         a link to a release
pause           `start` waits while this file is locked
watch           the running service's socket, unless that is in /run
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import time
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import Failure, checks, say, wheel

if sys.platform != "win32":  # a workstation imports this file too
    import fcntl

Release = dict[str, Any]
_KEPT = 5
# Isolated, so that nothing is imported from the working folder.
_RUN_INSTALLER = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); runpy.run_module('installer', None, '__main__')"
)
# Importing all that `run` needs also leaves its bytecode behind, for a quick start.
_SELF_TEST = """
import sys, edge_emg.cli.main, edge_emg.cli.run, edge_emg.live.loop, edge_emg.live.outputs
import edge_emg.live.watch_socket
from edge_emg import EdgeEmgError, _core, load_model
try:
    load_model(sys.argv[1]).stream()
except EdgeEmgError as error:
    sys.exit(str(error))
print(_core.vector_path())
"""


def as_arguments(options: dict[str, list[str]]) -> list[str]:
    """An option with no values is a flag."""
    return [word for option, values in options.items() for word in [f"{option}={v}" for v in values] or [option]]


def run_arguments(options: dict[str, list[str]]) -> list[str]:
    """Decisions go to the journal only if they go nowhere else."""
    flags = ["--json", "--quiet"] if {"--udp", "--actuator", "--mqtt", "--lsl"} & set(options) else ["--json"]
    return as_arguments(options) + flags


def describe(release: Release) -> str:
    calibrated = ", calibrated" if release.get("calibrated") else ""
    return f"{release['model']} (release {release['number']}{calibrated})"


def environment_name(key: str, python: list[int]) -> str:
    return "{}-{}.{}".format(key, *python)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._pause = folder, folder / "pause"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / checks.MARKER).open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Failure(f"another deploy is at work in {self.folder}. Try again when it has ended.") from None
            try:
                yield
            finally:
                self._prune()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Holds back a service that starts. The kernel ends the pause however this process ends."""
        with self._pause.open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def is_paused(self) -> bool:
        with self._pause.open() as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def history(self) -> list[Release]:
        """The current release, and then each one that a rollback would reach."""
        found: list[Release] = []
        path = self.folder / "current"
        while (path / "release.json").exists() and len(found) < _KEPT:
            found.append(json.loads((path / "release.json").read_text()))
            path = self.release(found[-1]["previous"])
        return found

    def release(self, number: int) -> Path:
        return self.folder / "releases" / str(number)

    def environment(self, name: str, bundle: Path) -> Path:
        """The environment's Python. It is made from the bundle's wheels if need be."""
        folder = self.folder / "envs" / name
        python = folder / "bin" / "python"
        if not (folder / "complete").exists():
            wheels = bundle / "wheels"
            if not wheels.is_dir():
                raise Failure("the board's software changed during this deploy. Deploy again.")
            try:
                venv.create(folder, clear=True, symlinks=True, system_site_packages=checks.machine() == checks.ARM32)
            except ValueError as error:
                raise Failure(f"{error} Choose another --folder.") from error
            # By relative names, since pip reads a path with % or # in it as a URL.
            pip = [str(python), "-I", f"{max(wheels.glob('pip-*.whl')).name}/pip", "install", "--quiet"]
            pip += ["--no-compile", "--no-cache-dir", "--disable-pip-version-check", "--no-input"]
            if checks.lacks_numpy():
                say("the board has no NumPy, so its pip fetches one")
                fetch = [*pip, "--only-binary=:all:", "--retries=1", "numpy"]
                _call(fetch, f"the board's pip could not fetch NumPy. {checks.GET_NUMPY}. pip said", wheels)
                _call(
                    [str(python), "-I", "-c", "import numpy"], f"pip's NumPy fails. {checks.GET_NUMPY}. It said", wheels
                )
            own = next(wheels.glob("edge_emg-*.whl"), None) or _compile(bundle / "source.zip", folder)
            say("installing the software in a virtual environment")
            offline = ["--isolated", "--no-index", "--find-links=.", "--ignore-installed"]
            _call([*pip, *offline, str(own)], "pip could not install the software", wheels)
            os.sync()
            (folder / "complete").touch()
        return python

    def add(self, bundle: Path, model: Path, release: Release) -> Release:
        """A new release that has passed its self-test here. It is not the current one yet."""
        python = self.environment(release["environment"], bundle)
        history = self.history()
        previous = history[0]["number"] if history else 0
        release = {**release, "number": previous + 1, "previous": previous, "date": time.strftime("%Y-%m-%d %H:%M")}
        folder = self.release(release["number"])
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(bundle / "installer", folder / "installer", copy_function=shutil.copyfile)
        shutil.copyfile(model, folder / "model.onnx")
        self._pause.touch()
        program = [str(python), "-I", "-m", "edge_emg"]
        run = [*program, "run", str(folder / "model.onnx"), *run_arguments(release["options"])]
        run.append(f"--watch={release['watch']}")
        manage = ["python3", "-I", "-B", "-X", "utf8", "-c", _RUN_INSTALLER, str(folder)]
        for name, line in {
            "start": f"flock --shared {shlex.quote(str(self._pause))} true\nexec {shlex.join(run)}",
            "edge-emg": f'exec {shlex.join(program)} "$@"',
            "manage": f'exec {shlex.join(manage)} "$@"',
        }.items():
            (folder / name).write_text(f"#!/bin/sh\n{line}\n")
            (folder / name).chmod(0o755)
        (folder / "release.json").write_text(json.dumps(release, indent=1))
        self.self_test(release)
        return release

    def self_test(self, release: Release) -> None:
        python = self.folder / "envs" / release["environment"] / "bin" / "python"
        command = [str(python), "-I", "-c", _SELF_TEST, "model.onnx"]
        path = _call(command, f"{release['model']} fails its self-test on the board", self.release(release["number"]))
        say(f"the self-test passed, on the {path} path")

    def switch(self, release: Release) -> None:
        link = self.folder / "next"
        link.unlink(missing_ok=True)
        link.symlink_to(Path("releases", str(release["number"])))
        os.sync()  # a board's power is often just pulled
        link.replace(self.folder / "current")
        os.sync()

    def _prune(self) -> None:
        history = self.history()
        for kind, field in (("releases", "number"), ("envs", "environment")):
            kept = {str(release[field]) for release in history}
            # The newest finished environment stays too, so that the next try is quick.
            finished = sorted(self.folder.glob(f"{kind}/*/complete"), key=os.path.getmtime)
            kept |= {path.parent.name for path in finished[-1:]}
            for path in self.folder.glob(f"{kind}/*"):
                if path.name not in kept:
                    (path / "complete").unlink(missing_ok=True)
                    shutil.rmtree(path, ignore_errors=True)


def _compile(source: Path, folder: Path) -> Path:
    say("compiling the core on the board; this takes minutes, once")
    files = wheel.unzipped(source.read_bytes())
    # One compiler at a time, for a board with 512 MB.
    files |= wheel.compile_extensions(files[wheel.NATIVE], ["cc"], Path(sysconfig.get_path("include")), ["-lm"], 1)
    name, content = wheel.make_wheel(files, wheel.STABLE_ABI, checks.machine())
    (folder / name).write_bytes(content)
    return folder / name


def _call(command: list[str], failure: str, folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"{failure}:\n{done.stderr.strip()[-1000:] or f'it ended with code {done.returncode}'}")
    return done.stdout.strip()
