"""`edge-emg ports`"""

import os
import sys

import click

from edge_emg.cli import options
from edge_emg.cli.console import result_json, result_table, say, warn
from edge_emg.link.port import permission_cure
from edge_emg.link.port_list import list_ports


@click.command()
@options.as_json
def command(as_json: bool) -> None:
    """List serial ports, with the likely board. No port is opened."""
    ports = list_ports()
    if as_json:
        result_json([port._asdict() for port in ports])
    elif ports:
        rows = [
            (port.device, port.board or "-", port.usb_id or "-", port.stable_path or port.description) for port in ports
        ]
        result_table(("port", "likely board", "USB id", "name"), rows)
    on_usb = [port.device for port in ports if port.usb_id]
    if not on_usb:
        say("No board found on USB. Plug one in with a data cable (some only charge), or try edge-emg simulate.")
    forbidden = [path for path in on_usb if sys.platform != "win32" and not os.access(path, os.R_OK | os.W_OK)]
    warn(f"no permission to open {path}. {permission_cure(path)}" for path in forbidden)
