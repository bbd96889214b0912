"""`edge-emg monitor`: a board's signal in the terminal."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click
from rich.console import Console
from rich.text import Text

from edge_emg.cli import options, ssh_options
from edge_emg.cli.console import result, result_json, warn
from edge_emg.link import LinkEvent, open_link, watch_bytes
from edge_emg.live.consumers import follow
from edge_emg.live.fit import highest_position
from edge_emg.live.screen import Screen, hex_lines, plain_line
from edge_emg.live.watch import Watch
from edge_emg.live.watched_run import RunLink, RunWatch, watch_run
from edge_emg.model import load_model
from edge_emg.notices import code_of

_FRAME_S, _LINE_S = 0.1, 0.5


@click.command()
@click.argument("host", required=False, metavar="[USER@HOST]")
@options.port
@click.option(
    "--model", "model_path", metavar="MODEL", help="Show this model's decisions, and the faults that it finds."
)
@click.option("--watch", metavar="SOCKET", help="Watch the `run --watch SOCKET` on this computer.")
@click.option("--raw", is_flag=True, help="Show the bytes as hex and text, a frame at a time.")
@options.as_json
@options.seconds
@options.of_a_source
@ssh_options.connection
def command(host: str | None, model_path: str | None, as_json: bool, seconds: float | None, **given: Any) -> None:
    """Watch a board: traces, levels, spectrum, the link's health, and what is wrong with the signal.

    With USER@HOST it watches the service that `deploy` set up there, and shows its decisions. The service goes on.

    When piped it prints two plain lines a second. Ctrl-C stops it.
    """
    channels, of_a_port = given["channels"], {key: given[key] for key in ("port", "protocol", "baud", "rate_hz")}
    if given["raw"] and (model_path or as_json or channels):
        raise click.UsageError("--raw shows bytes, so it does not go with --model, --json or --channels.")
    if host and (host.startswith(("/", "./", "COM")) or ("://" in host and not host.startswith("ssh://"))):
        raise click.UsageError(f"{host} is no host. For a board, write --port {host}")
    if sum(map(bool, (host, given["watch"], given["raw"] or any(of_a_port.values())))) > 1:
        raise click.UsageError("give only one of USER@HOST, --watch, and a port's options such as --port and --raw.")
    with suppress(KeyboardInterrupt):
        if given["raw"]:
            return _show_bytes(given["port"], given["protocol"], given["baud"], seconds or math.inf)
        model, console = load_model(model_path) if model_path else None, Console()
        wanted = highest_position(channels) or (len(model.channels) if model else None)
        with _watched(host, given) if host or given["watch"] else open_link(channels=wanted, **of_a_port) as link:
            warn(link.warnings)
            plain = as_json or not sys.stdout.isatty() or console.is_dumb_terminal
            kind = RunWatch if isinstance(link, RunLink) and not model else Watch
            watch = kind(link, channels, model, warn, every_s=_LINE_S if plain else _FRAME_S)
            if plain:
                _show_lines(watch, seconds, as_json)
            else:
                _show_screen(watch, seconds, console)


def _watched(host: str | None, given: dict[str, Any]) -> RunLink:
    return ssh_options.remote_board(host, given).watch() if host else watch_run(given["watch"])


def _show_screen(watch: Watch, seconds: float | None, console: Console) -> None:
    screen, started_s = Screen(watch, ascii_only=console.options.ascii_only), time.monotonic()

    def draw(_: list[LinkEvent]) -> None:
        lines = [Text.assemble(*line) for line in screen.draw(*console.size)]
        page.update(Text("\n", no_wrap=True, overflow="crop").join(lines))

    with suppress(KeyboardInterrupt), console.screen() as page:
        _follow(watch, draw, seconds)
    result(plain_line(watch, time.monotonic() - started_s))
    warn(watch.warnings)


def _show_lines(watch: Watch, seconds: float | None, as_json: bool) -> None:
    started_s, said = time.monotonic(), set[str]()

    def print_json(events: list[LinkEvent]) -> None:
        for event in events:
            result_json({"event": event.name, "reason": event.reason})
        result_json(_status(watch, time.monotonic() - started_s))

    def print_text(events: list[LinkEvent]) -> None:
        nonlocal said
        for event in events:
            result(f"-- {event.name}: {event.reason}")
        result(plain_line(watch, time.monotonic() - started_s))
        # Here the warnings are the result. Their figures change from line to line, so each is known by its code.
        warnings = watch.warnings
        for warning in warnings:
            if code_of(warning) not in said:
                result(f"warning: {warning}")
        said = set(map(code_of, warnings))

    _follow(watch, print_json if as_json else print_text, seconds)


def _follow(watch: Watch, show: Callable[[list[LinkEvent]], None], seconds: float | None) -> None:
    watch.show = show
    follow(watch.link, [watch], seconds=seconds)
    watch.flush()


def _status(watch: Watch, elapsed_s: float) -> dict[str, object]:
    stats, feed, decision = watch.link.stats, watch.feed, watch.decision
    status: dict[str, object] = {
        "time": round(elapsed_s, 2),
        "connected": watch.link.connected,
        "rate": feed.rate_hz,
        "measured_rate": stats.measured_rate_hz,
        "lost": stats.lost,
        "crc_errors": stats.crc_errors,
        "detector": watch.state,
        "channels": [
            {"name": name, "unit": unit, "rms": rms}
            for name, unit, rms in zip(feed.names, feed.units, watch.levels.tolist(), strict=True)
        ],
        "warnings": watch.warnings,
    }
    if decision and decision.targets:
        status["values"], status["reason"] = decision.values, decision.reason
    elif decision:
        status["probabilities"] = dict(zip(watch.labels, map(float, decision.probabilities), strict=True))
        status["label"], status["reason"] = decision.label, decision.reason
    return status


def _show_bytes(port: str | None, protocol: str | None, baud: int | None, seconds: float) -> None:
    deadline = None
    for kind, data in watch_bytes(port, protocol=protocol, baud=baud, timeout_s=min(max(seconds, 2), 5)):
        for line in [f"-- {data.decode()}"] if kind == "note" else hex_lines(kind, data):
            result(line)
        deadline = deadline or time.monotonic() + seconds
        if time.monotonic() > deadline:
            return
