"""`edge-emg calibrate`: fit a model to today's arm, here or on the board that runs it."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from edge_emg import files
from edge_emg.calibration import Calibration, Change, calibrate
from edge_emg.calibration.procedure import check_possible
from edge_emg.cli import console, dataset_options, learning, options, ssh_options
from edge_emg.cli.prompts import Prompts, StatusLine, timing_options
from edge_emg.datasets import load_dataset
from edge_emg.errors import EdgeEmgError
from edge_emg.link import open_link
from edge_emg.live.consumers import follow
from edge_emg.live.feed import Feed
from edge_emg.live.fit import fit_link, highest_position
from edge_emg.live.guide import CALIBRATION_HOLD_S, CALIBRATION_REPETITIONS
from edge_emg.live.recorder import Recorder
from edge_emg.live.session import Session
from edge_emg.model import Model, load_model

_USE_S_A_CLASS = 8.0
_OF_A_PORT = ("port", "protocol", "baud", "hold_s", "rest_s", "repetitions", "seconds")
_OF_A_HOST = ("name", "folder", "ssh_config", "ssh_option")
_OF_PROMPTS = ("hold_s", "rest_s", "repetitions")


@click.command()
@click.argument("model_path", metavar="MODEL")
@click.argument("source", metavar="[DATASET|USER@HOST]", required=False)
@click.option("-o", "--output", metavar="NEW.onnx", help="Where to write the calibrated model.")
@click.option("--unlabelled", is_flag=True, help="Learn from ordinary use, with no prompts or labels.")
@options.port
@timing_options(CALIBRATION_REPETITIONS, most=100, hold_s=CALIBRATION_HOLD_S)
@click.option("--seconds", type=options.POSITIVE, metavar="S", help="Of ordinary use (8 for each gesture).")
@dataset_options.add
@options.of_a_source
@options.as_json
@ssh_options.long_connection
def command(model_path: str, source: str | None, output: str | None, as_json: bool, **given: Any) -> None:
    """Fit a model to today's arm, from one contraction of each gesture.

    It finds a turned band or swapped leads, and adapts the classes and the guard. Without a DATASET it prompts the
    wearer and reads a board. With USER@HOST it does so on the Pi that `deploy` set up, and installs the result;
    MODEL may then be left out.
    """
    if source is None and _is_host(model_path):
        _on_host(model_path, None, output, given)
    elif source is not None and _is_host(source):
        _on_host(source, model_path, output, given)
    elif output is None:
        raise click.UsageError("give -o NEW.onnx: the calibrated model is a new file.")
    else:
        _refuse(_OF_A_HOST, "without USER@HOST")
        learning.check_output(output, [model_path])
        model = load_model(model_path)
        calibration = _from_port(model, given) if source is None else _from_dataset(model, source, output, given)
        calibration.save(output)
        _show(calibration, output, as_json)


def _is_host(word: str) -> bool:
    return (
        ("@" in word or word.startswith("ssh://")) and not Path(word).exists() and not word.endswith((".onnx", ".csv"))
    )


def _refuse(names: tuple[str, ...], where: str) -> None:
    if typed := [flag for name, flag in options.typed().items() if name in names]:
        raise click.UsageError(f"{typed[0]} cannot be used {where}.")


def _check_port_options(given: dict[str, Any]) -> None:
    _refuse(dataset_options.NAMES, "without a DATASET")
    if given["unlabelled"]:
        _refuse(_OF_PROMPTS, "with --unlabelled, whose length --seconds sets")
    else:
        _refuse(("seconds",), "without --unlabelled; --hold sets the length of each hold")


def _from_dataset(model: Model, source: str, output: str, given: dict[str, Any]) -> Calibration:
    _refuse(_OF_A_PORT, "with a DATASET")
    check_possible(model, given["unlabelled"])
    reading = {name: given[name] for name in ("rate_hz", "channels")} | dataset_options.among(given)
    dataset = load_dataset(source, target="label" if given["unlabelled"] else None, model=model, **reading)
    learning.check_output(output, [dataset.source, *(entry.path for entry in dataset.entries)])
    return calibrate(model, dataset, unlabelled=given["unlabelled"])


def _from_port(model: Model, given: dict[str, Any]) -> Calibration:
    _check_port_options(given)
    check_possible(model, given["unlabelled"])
    channels, settings = given["channels"], {name: given[name] for name in ("protocol", "baud", "rate_hz")}
    with tempfile.TemporaryDirectory(prefix="edge-emg-") as folder:
        with open_link(given["port"], channels=highest_position(channels) or len(model.channels), **settings) as link:
            console.warn([*link.warnings, *fit_link(model, link, channels).warnings])
            feed = Feed(link, channels)
            feed.rate_hz = model.rate_hz  # as `run` takes it, with no resampling
            if given["unlabelled"]:
                path = Path(folder, "use.csv")
                _record_use(feed, path, given["seconds"] or _USE_S_A_CLASS * len(model.labels))
            else:
                session = Session(Path(folder, "holds"), model.labels)
                Prompts(session, feed, given["repetitions"], name_files=False).guide(given["hold_s"], given["rest_s"])
                path = session.table
        dataset = load_dataset(path, channels=channels and f"1-{len(feed.names)}", leave_out=(), rename={})
        try:
            return calibrate(
                model, replace(dataset, source=f"the signal from {link.port}"), unlabelled=given["unlabelled"]
            )
        except EdgeEmgError as error:
            raise EdgeEmgError(str(error).replace(f"{folder}/", "")) from error


def _record_use(feed: Feed, path: Path, seconds: float) -> None:
    status = StatusLine()
    console.say(f"use every gesture in the next {seconds:g} s, in any order, and relax in between")

    def count_down() -> None:
        status.show(f"{seconds - recorder.tape.saved_s:.0f} s left", piped=False)

    try:
        with Recorder(feed, path, seconds, status.say, count_down) as recorder:
            follow(feed.link, [recorder])
    finally:
        status.clear()


def _on_host(host: str, model_path: str | None, output: str | None, given: dict[str, Any]) -> None:
    _refuse(("as_json",), "with a host, whose prompts share the terminal")
    _check_port_options(given)
    learning.check_output(output, [model_path])
    model = load_model(model_path) if model_path else None
    if model:
        check_possible(model, given["unlabelled"])
    passed_on = {name: flag for name, flag in options.typed().items() if name in given and name not in _OF_A_HOST}
    arguments = [flag if given[name] is True else f"{flag}={given[name]}" for name, flag in passed_on.items()]
    board = ssh_options.remote_board(host, given)
    if outcome := board.calibrate(arguments, model, console.say):
        console.result(outcome)
    if output:
        files.write(output, board.current_model())


def _show(calibration: Calibration, output: str, as_json: bool) -> None:
    console.warn(calibration.warnings)
    console.note(calibration.notes)
    if as_json:
        console.result_json(calibration.to_json() | {"output": output})
        return
    console.result(calibration.placement)
    if calibration.accuracy:
        console.result(f"Balanced accuracy: {_percentages(calibration.accuracy)}")
    if calibration.familiar:
        console.result(f"Familiar to the guard: {_percentages(calibration.familiar)} (90% in training)")
    console.result(f"Scored {calibration.scored_on}.")
    if not calibration.accuracy:
        console.result("Without labels the accuracy is unknown. Try each gesture with `edge-emg run`.")
    console.result(f"Wrote {output}, with today's {', '.join(calibration.adapted[:-1])} and {calibration.adapted[-1]}")


def _percentages(change: Change) -> str:
    return f"{change.before:.1%} before, {change.after:.1%} after"
