"""`edge-emg deploy`"""

import re
import shlex
from pathlib import Path
from typing import Any

import click

from edge_emg.cli import options, run, ssh_options
from edge_emg.cli.console import result, result_json, say, warn
from edge_emg.deploy import BoardSystem, Deployment, RemoteBoard, Setup, Ssh, write_bundle
from edge_emg.deploy.board.checks import ARM32, MACHINES
from edge_emg.deploy.bundle import TOP
from edge_emg.link.address import parse_address
from edge_emg.link.protocols import protocol_named
from edge_emg.live.outputs import split_address
from edge_emg.model import load_model

_PASSED_ON = ["--port", "--protocol", "--baud", "--rate", "--channels", "--runtime"]
_PASSED_ON += ["--vote", "--min-confidence", "--caution", "--udp", "--actuator", "--actuator-baud"]
_PASSED_ON += ["--mqtt", "--mqtt-password-file", "--lsl", "--probabilities"]
_RUN_OPTIONS = [option for option in run.command.params if option.opts[0] in _PASSED_ON]


@click.command(params=list(_RUN_OPTIONS))
@click.argument("words", nargs=-1, metavar="[MODEL] [USER@HOST]")
@click.option("--dry-run", is_flag=True, help="Check the board, show what would be done, and change nothing.")
@click.option("--status", is_flag=True, help="Show what runs on the board. Exits 1 unless it is deciding.")
@click.option("--logs", is_flag=True, help="Show the end of the service's log.")
@click.option("--lines", type=click.IntRange(1, 10**6), default=50, metavar="N", help="With --logs: how many.")
@click.option("--follow", is_flag=True, help="With --logs: go on until Ctrl-C.")
@click.option("--rollback", is_flag=True, help="Go back to the release before.")
@click.option("--bundle", metavar="FILE", help="Write an archive for a board with no network: .tar.gz, .tar or .zip.")
@click.option("--python", multiple=True, metavar="3.N", help="With --bundle: the board's. Default: 3.11 and 3.13.")
@click.option(
    "--machine",
    type=click.Choice(sorted([*MACHINES, "armv7l"])),
    default="aarch64",
    help="With --bundle. Default: aarch64. For 32-bit Raspberry Pi OS, on any Pi: armv6l.",
)
@click.option("--no-service", is_flag=True, help="Install, but leave systemd alone.")
@ssh_options.connection
@options.as_json
def command(words: tuple[str, ...], **given: Any) -> None:
    """Install a model as a service on a Raspberry Pi, with the system's ssh.

    The board switches only once the model has passed its self-test there, and switches back if it does not start.
    Without --port, the options of the last deploy stay.

    \b
      edge-emg deploy hand.onnx pi@raspberrypi.local --port /dev/ttyACM0 --udp 9000
      edge-emg deploy --status pi@raspberrypi.local
      edge-emg deploy hand.onnx --bundle pi.tar.gz --port /dev/ttyACM0
    """
    if len(words) == 2 and words[0] in ("status", "logs", "rollback") and not Path(words[0]).exists():
        given[words[0]], words = True, words[1:]
    actions = [name for name in ("status", "logs", "rollback", "bundle") if given[name]]
    if len(actions) > 1 or (actions and given["dry_run"]):
        raise click.UsageError("Give only one of --dry-run, --status, --logs, --rollback and --bundle.")
    if len(words) != (1 if actions else 2):
        wanted = "MODEL and no host" if given["bundle"] else "USER@HOST and no model" if actions else "MODEL USER@HOST"
        raise click.UsageError(f"Give {wanted}.")
    setup = Setup(_run_options(given), given["name"], given["folder"], not given["no_service"])
    if given["bundle"]:
        return _bundle(words[0], setup, given)
    ssh = Ssh(words[-1], given["ssh_config"], given["ssh_option"])
    model = None if actions else load_model(words[0])
    board = RemoteBoard(ssh, setup)
    if model:
        plan = board.plan(model)
        warn(plan.warnings)
        if given["dry_run"]:
            _show_plan(ssh.host, plan)
        elif outcome := board.deploy(plan, say):
            result(outcome)
    elif given["status"]:
        _show_status(board.status(), given["as_json"])
    elif given["logs"]:
        board.logs(result, given["lines"], given["follow"])
    elif outcome := board.rollback(say):
        result(outcome)


def _run_options(given: dict[str, Any]) -> dict[str, list[str]]:
    protocol = protocol_named(given["protocol"])
    if "://" in (given["port"] or ""):
        parse_address(given["port"], protocol, given["baud"])
    for address in given["udp"]:
        split_address(address)
    typed, found = options.typed(), {}
    for option in _RUN_OPTIONS:
        if option.name and option.name in typed:
            values = given[option.name] if option.multiple else [given[option.name]]
            found[option.opts[0]] = [str(value) for value in values if value is not True]  # a flag has none
    return found


def _bundle(model_path: str, setup: Setup, given: dict[str, Any]) -> None:
    path, pythons = given["bundle"], tuple(dict.fromkeys(given["python"])) or BoardSystem.pythons
    for python in pythons:
        if not re.fullmatch(r"3\.(1[1-9]|[2-9]\d)", python):
            raise click.UsageError(f"--python {python} is not 3.11 or later. Bookworm has 3.11, and Trixie 3.13.")
    machine = ARM32 if given["machine"] == "armv7l" else given["machine"]
    warn(write_bundle(path, load_model(model_path), setup, BoardSystem(machine, pythons), say))
    unpack = "unzip" if path.lower().endswith(".zip") else "tar -xf"
    result(f"Wrote {path}: {Path(path).stat().st_size / 1e6:.0f} MB, for Python {' or '.join(pythons)}. On the board:")
    if machine == ARM32:
        result("  sudo apt install python3-numpy    # unless it is there")
    result(f"  {unpack} {shlex.quote(Path(path).name)} && sh {TOP}/install.sh")


def _show_plan(host: str, plan: Deployment) -> None:
    where = "" if plan.software.prebuilt else ", compiling the core on the board"
    result(f"{host} passes the checks: {plan.board}. Nothing was changed. In {plan.folder} a deploy would")
    result(f"- install the software in a virtual environment{where}" if plan.needs_software else "- keep the software")
    result(f"- copy {plan.model.path}, run its self-test, and switch to it")
    result(f"- {'run' if plan.unit else 'write a script for'}: edge-emg run model.onnx {shlex.join(plan.arguments)}")
    if plan.unit:
        for line in ["- with this systemd unit:", "", *plan.unit.splitlines()]:
            result(line)


def _show_status(status: dict[str, Any], as_json: bool) -> None:
    if as_json:
        result_json(status)
    else:
        boot = "starts at boot" if status["at_boot"] else "does not start at boot"
        result(f"state     {status['state']} ({boot}; {status['restarts']} restarts)")
        if status.get("advice"):
            result(f"advice    {status['advice']}")
        calibrated = ", calibrated" if status.get("calibrated") else ""
        result(f"model     {status['model']}{calibrated}: {status['about']}")
        result(
            f"release   {status['release']} of {status['date']}, edge_emg {status['version']}, in {status['folder']}"
        )
        result(f"options   {shlex.join(status['arguments'])}")
        result(f"earlier   {', '.join(status['earlier']) or 'none'}")
    if status["state"] != "running":
        raise click.exceptions.Exit(1)
