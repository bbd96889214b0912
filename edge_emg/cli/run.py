"""`edge-emg run`: a model on a port or a file."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge_emg.cli import options
from edge_emg.cli.console import say, warn
from edge_emg.errors import EdgeEmgError

if TYPE_CHECKING:
    from edge_emg.link import Link
    from edge_emg.live.consumers import Consumer
    from edge_emg.live.loop import Run
    from edge_emg.live.outlet import Message, Output
    from edge_emg.model import Model

Given = dict[str, Any]


@click.command()
@click.argument("model_path", metavar="MODEL")
@click.option("--file", "path", metavar="FILE", help="Decide on a recording instead of a port.")
@options.part
@options.port
@options.as_json
@options.seconds
@click.option("--vote", type=click.IntRange(1, 1000), metavar="N", help="Majority vote over the last N decisions.")
@click.option("--min-confidence", type=options.Number(0, 1), metavar="P", help="Reject a decision less sure than this.")
@options.caution
@options.runtime
@options.of_a_source
@click.option("--udp", multiple=True, metavar="HOST:PORT", help="Also send each JSON line as a datagram.")
@click.option("--actuator", metavar="PORT", help="Also send each decision as a short line to a serial port.")
@click.option("--actuator-baud", type=options.BAUD, default=115200, metavar="N", help="Its baud.")
@click.option("--mqtt", metavar="BROKER", help="Also publish each JSON line: mqtt://USER@HOST:PORT/TOPIC, or HOST.")
@click.option("--mqtt-password-file", metavar="FILE", help="Holds the password of its USER.")
@click.option("--lsl", metavar="NAME", help="Also offer the decisions as the LSL streams NAME and NAME-values.")
@click.option("--probabilities", is_flag=True, help="Add each label's probability to the JSON lines.")
@click.option("--record", metavar="FILE", help="Also record the port's samples.")
@click.option("--watch", metavar="SOCKET", help="Let `monitor --watch SOCKET` see the samples and the decisions.")
@click.option("--quiet", is_flag=True, help="Print events, but no decisions.")
def command(model_path: str, path: str | None, as_json: bool, **given: Any) -> None:
    """Turn a port or a file into decisions.

    Every output is told at once when the link is lost and when the run ends. Ctrl-C stops it.
    """
    _check_options(path, as_json, given)
    # A dropped SSH connection must release the actuator too, unless nohup says to go on.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    run = None
    with suppress(KeyboardInterrupt, BrokenPipeError), ExitStack() as stack:
        from edge_emg.live.loop import Run
        from edge_emg.live.outlet import FileOutlet, Message, Notice
        from edge_emg.live.outputs import TextLines, ValueLines, json_line, json_with_probabilities
        from edge_emg.model import load_model

        model = load_model(model_path, given["runtime"] or "auto")
        if given["probabilities"] and model.targets:
            raise EdgeEmgError(f"{model_path} predicts values, and has no probabilities. Leave out --probabilities.")
        as_line = json_with_probabilities(model.labels) if given["probabilities"] else json_line
        terminal = sys.stdout.isatty(), sys.stdout.encoding
        lines = ValueLines(model.targets, *terminal) if model.targets else TextLines(model.labels, *terminal)
        text = as_line if as_json else lines

        warned = set[tuple[str, str | None]]()

        def encode(message: Message) -> bytes:
            if not isinstance(message, Notice):
                return text(message)
            # JSON goes to a program, which may show none of it. Once is enough for whoever watches stderr.
            if as_json and not message.voids and (message.event, message.channel) not in warned:
                warned.add((message.event, message.channel))
                warn([message.reason])
            # That a file has ended is no news in JSON, and a run that never began has no end.
            no_news = (path and as_json) or not (run and run.samples)
            return b"" if message.event == "end" and no_news else text(message)

        outputs = _outputs(model, as_line, given)
        outputs.append(FileOutlet(sys.stdout.fileno(), encode, only=not (outputs or given["watch"])))
        outputs[-1].events_only = given["quiet"]
        run = Run(model, outputs, **{key: given[key] for key in ("vote", "min_confidence", "caution")}, warn=warn)
        gc.freeze()  # so that no search for garbage in the loop goes through all that was loaded
        with run:
            if path is None:
                _follow(run, given, stack)
            else:
                _play(run, path, given)
        if path is not None and not run.decisions:
            warn([f"{path} gave no decision: it is shorter than a window, or holds no burst or stride"])
    with suppress(OSError):
        say(run.summary() if run else "stopped before the first sample")


def _check_options(path: str | None, as_json: bool, given: Given) -> None:
    if path is not None and (given["port"] or given["protocol"] or given["baud"]):
        raise click.UsageError("--file does not go with --port, --protocol or --baud. Give a file or a port.")
    if path is not None and (given["record"] or given["watch"]):
        raise click.UsageError("--record and --watch are for a port, and do not go with --file.")
    if given["probabilities"] and not (as_json or given["udp"] or given["mqtt"] or given["lsl"]):
        raise click.UsageError("--probabilities adds to JSON lines. Give --json, --udp, --mqtt or --lsl too.")
    if given["mqtt_password_file"] and "@" not in (given["mqtt"] or ""):
        raise click.UsageError("--mqtt-password-file goes with --mqtt mqtt://USER@HOST.")
    if given["record"]:
        from edge_emg.live.recorder import check_new

        check_new(Path(given["record"]))


def _outputs(model: "Model", as_line: "Callable[[Message], bytes]", given: Given) -> list["Output"]:
    """All but stdout. Each is imported only if it is wanted."""
    from edge_emg.live.outputs import Udp

    outputs: list[Output] = [Udp(address, as_line) for address in given["udp"]]
    if given["mqtt"] is not None:
        from edge_emg.live.mqtt_output import MqttOutput, read_password

        outputs.append(MqttOutput(given["mqtt"], read_password(given["mqtt_password_file"]), as_line, _warn_of))
    if given["lsl"] is not None:
        from edge_emg.live.lsl_output import LslOutput

        outputs.append(LslOutput(given["lsl"], model, as_line))
    if given["actuator"]:
        from edge_emg.live.actuator import Actuator, ValueActuator

        # To refuse a setting before a controller is reset.
        model.description(given["vote"], given["min_confidence"], caution=given["caution"])
        port = given["actuator"], given["actuator_baud"]
        if model.targets:
            outputs.insert(0, ValueActuator(*port, model.targets, _warn_of))
        else:
            outputs.insert(0, Actuator(*port, model.labels, _warn_of))
    if "NOTIFY_SOCKET" in os.environ:
        from edge_emg.live.systemd_status import ServiceStatus

        outputs.append(ServiceStatus())
    return outputs


def _play(run: "Run", path: str, given: Given) -> None:
    from edge_emg.cli.model_input import model_signal
    from edge_emg.readers import read

    recording = read(path, given["rate_hz"], part=given["part"])
    rows, chosen = model_signal(run.model, recording, given["channels"])
    estimated = recording.rate_source.startswith("estimated")
    run.play(rows, chosen=chosen, estimated=estimated, seconds=given["seconds"], trials=recording.trials)


def _follow(run: "Run", given: Given, stack: ExitStack) -> None:
    """What it opens goes on `stack`, to be closed once the outputs have had the end."""
    from edge_emg.link import open_link
    from edge_emg.live.consumers import follow
    from edge_emg.live.fit import highest_position

    channels, seconds = given["channels"], given["seconds"]
    settings = {key: given[key] for key in ("protocol", "baud", "rate_hz")}
    wanted = highest_position(channels) or len(run.model.channels)
    link = open_link(given["port"], channels=wanted, timeout_s=min(10, 4 + (seconds or 10)), **settings)
    stack.enter_context(link)
    warn(link.warnings)
    run.attach(link, channels)
    consumers: list[Consumer] = [run]
    if given["watch"]:
        _offer_watching(run, link, consumers, given, stack)
    if given["record"]:
        consumers.append(_recording(link, Path(given["record"]), channels, stack))
    follow(link, consumers, seconds=seconds)


def _offer_watching(run: "Run", link: "Link", consumers: list["Consumer"], given: Given, stack: ExitStack) -> None:
    from edge_emg.live.watch_socket import WatchSocket

    try:
        stack.callback(WatchSocket(given["watch"], run, link, consumers, given["caution"]).close)
    except EdgeEmgError as error:
        if "NOTIFY_SOCKET" not in os.environ:
            raise
        _warn_of(str(error))  # a service on a card that was made read-only must still decide


def _recording(link: "Link", path: Path, channels: str | None, stack: ExitStack) -> "Consumer":
    from edge_emg.live.background import Background
    from edge_emg.live.feed import Feed
    from edge_emg.live.recorder import Recorder

    recorder = stack.enter_context(Recorder(Feed(link, channels), path))
    background = Background(recorder, lambda error: _warn_of(f"the recording has ended, but the run goes on: {error}"))
    stack.callback(lambda: say(f"{path}: {recorder.tape.totals}"))
    stack.callback(background.close)
    return background


def _warn_of(warning: str) -> None:
    warn([warning])
