"""`edge-emg web`: one page from the first signal to a working model."""

import asyncio
import os
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from edge_emg.cli import options, ssh_options
from edge_emg.cli.console import result, say, warn


def _address(context: click.Context, option: click.Parameter, given: str) -> tuple[str, int]:
    host, _, port = given.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 65536):
        raise click.BadParameter(f"{given!r} has no port from 0 to 65535. Write 8000, or 192.168.1.20:8000.")
    return host.strip("[]") or "127.0.0.1", int(port)


@click.command()
@click.argument("work_folder", metavar="[FOLDER]", default="emg", type=click.Path(path_type=Path))
@options.port
@click.option("--watch", "host", metavar="USER@HOST", help="Watch the service on a Pi that `deploy` set up.")
@click.option(
    "--listen", default="0", callback=_address, metavar="[HOST:]PORT", help="The page's address; any free local port."
)
@click.option("--no-browser", is_flag=True, help="Only print the link.")
@options.of_a_source
@ssh_options.connection
def command(
    work_folder: Path, port: str | None, host: str | None, listen: tuple[str, int], no_browser: bool, **given: Any
) -> None:
    """Serve a page on which to see the signal, record, train, calibrate and try a model. Ctrl-C stops it.

    Recordings and models are kept in FOLDER, by default ./emg. With no board, the page offers a simulated arm.
    """
    if port and host:
        raise click.UsageError("give --port or --watch, not both. The page can change between them.")
    if port and port.isdecimal():
        raise click.UsageError(f"--port is the board's port. For the page's own, give --listen {port}.")
    from edge_emg.web.access import is_loopback
    from edge_emg.web.server import PageServer
    from edge_emg.web.station import Station

    link_options = {name: given[name] for name in ("protocol", "baud", "rate_hz")}
    service_options = {"config": given["ssh_config"], "options": given["ssh_option"]}
    service_options |= {name: given[name] for name in ("name", "folder")}
    station = Station(work_folder, port, given["channels"], link_options, service_options)
    server = PageServer(station, *listen)
    if host:
        station.watch_pi(host)
    else:
        station.use_usual_board()
    with suppress(KeyboardInterrupt):
        result(server.link)
        say(f"open that link; the page keeps its work in {station.folder.root}; Ctrl-C stops")
        if not is_loopback(listen[0]):
            warn(["other computers can reach the page, and nothing is encrypted. Use a network that you trust."])
        if not no_browser and _has_desktop():
            threading.Thread(target=webbrowser.open, args=[server.link], daemon=True).start()
        asyncio.run(server.serve())


def _has_desktop() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
