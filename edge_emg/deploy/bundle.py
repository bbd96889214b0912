"""A bundle: the model, the software and their installer. `deploy` sends one over ssh, or writes it to a file."""

import io
import json
import os
import re
import tarfile
import time
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from edge_emg import __version__, files
from edge_emg.deploy.board import checks
from edge_emg.deploy.software import BoardSystem, Software, check_model_runs
from edge_emg.errors import EdgeEmgError
from edge_emg.link.address import parse_address
from edge_emg.live.mqtt_output import parse_broker
from edge_emg.model import Model
from edge_emg.text import for_terminal, listing

TOP = "edge-emg-bundle"
Members = Mapping[str, bytes | Path]


@dataclass(frozen=True)
class Setup:
    """Where a model goes on the board, and how it runs. `options` are `run`'s: {"--port": ["/dev/ttyACM0"]}."""

    options: dict[str, list[str]] = field(default_factory=dict)
    name: str = "edge-emg"
    folder: str | None = None
    service: bool = True

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,30}", self.name):
            raise EdgeEmgError(f"--name {self.name!r} cannot name a service. Use up to 31 letters, digits, - and _.")
        for option, values in {**self.options, "--folder": [self.folder or ""]}.items():
            for value in values:
                if option == "--mqtt":
                    parse_broker(value)  # first, so that no message shows a password
                if for_terminal(value) != value:
                    raise EdgeEmgError(f"{option} {value!r} has a control character in it. Leave that out.")
                if option == "--port" and "://" in value:
                    address = parse_address(value)
                    if address.scheme == "udp" and address.port < 1024:
                        raise EdgeEmgError(f"the service, never root, cannot listen on {value}. Use a port over 1023.")
                elif option == "--mqtt-password-file" and not value.startswith("/"):
                    raise EdgeEmgError(f"{option} {value} must be a file on the board. Give its whole path there.")
                elif option in ("--port", "--actuator") and not value.startswith("/"):
                    raise EdgeEmgError(
                        f"{option} {value} is not a port on the board. Give its whole path there, such as "
                        "/dev/ttyACM0. For ssh's port, write ssh://user@host:2222."
                    )


def description(model: Model) -> dict[str, str]:
    outputs = ", ".join(model.labels) or f"values of {listing([target.name for target in model.targets])}"
    return {
        "model": for_terminal(Path(model.path).name),
        "about": f"{len(model.channels)} channels at {model.rate_hz:g} Hz; {for_terminal(outputs)}",
    }


def members(model: Model, setup: Setup, software: Software) -> Members:
    """All but the software's wheels."""
    here = Path(__file__).parent
    release = {
        **vars(setup),
        **description(model),
        "version": __version__,
        "software": software.key,
        "extras": software.extras,
        "machine": software.target.machine,
        "pythons": software.target.pythons,
    }
    return {
        "install.sh": (here / "install.sh").read_bytes().replace(b"\r\n", b"\n"),  # as git checks it out on Windows
        "release.json": json.dumps(release, indent=1).encode(),
        "model.onnx": model.content,
        **{f"installer/{path.name}": path for path in sorted((here / "board").glob("*.py"))},
    }


def write_tar(file: IO[bytes], content: Members, compress: bool = False) -> None:
    with tarfile.open(fileobj=file, mode="w|gz" if compress else "w|") as archive:
        for name, member in content.items():
            data, entry = _read(member), tarfile.TarInfo(f"{TOP}/{name}")
            entry.size, entry.mode, entry.mtime = len(data), 0o755 if name.endswith(".sh") else 0o644, int(time.time())
            archive.addfile(entry, io.BytesIO(data))


def write_bundle(
    path: str | os.PathLike[str],
    model: Model,
    setup: Setup,
    target: BoardSystem | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> list[str]:
    """A .zip, a .tar or, by any other name, a .tar.gz. Returns warnings."""
    files.check_writable(path)
    if Path(path).exists() and Path(model.path).exists() and Path(path).samefile(model.path):
        raise EdgeEmgError(f"the bundle would overwrite the model {path}. Name it, say, pi.tar.gz.")
    target, extras, suffix = target or BoardSystem(), checks.extras(setup.options), Path(path).suffix.lower()
    check_model_runs(model, target.machine, setup.options)
    if problem := checks.extra_problem(extras, target.machine, target.glibc, has_liblsl=True):
        raise EdgeEmgError(problem)
    # The installer asks this again, of the board itself.
    lack = checks.extra_problem(extras, target.machine, target.glibc, has_liblsl=False)
    software, warnings = Software(target, extras), [lack] if lack else []
    content = {**members(model, setup, software), **software.members(progress)}
    with files.atomic(path) as file:
        if suffix == ".zip":
            with zipfile.ZipFile(file, "w") as archive:
                for name, member in content.items():
                    archive.writestr(f"{TOP}/{name}", _read(member))
        else:
            write_tar(file, content, compress=suffix != ".tar")
    if software.prebuilt:
        return warnings
    return [
        *warnings,
        "this computer has no cross-compiler, so the board will compile the core, and must have gcc and python3-dev. "
        f"For a bundle that needs neither: {software.target.how_to_get_a_compiler}.",
    ]


def _read(member: bytes | Path) -> bytes:
    return member.read_bytes() if isinstance(member, Path) else member
