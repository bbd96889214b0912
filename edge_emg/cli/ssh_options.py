"""The options by which `deploy`, `monitor`, `bench` and `calibrate` find a board and the install on it."""

from typing import TYPE_CHECKING, Any

import click

from edge_emg.cli.options import Decorator, together

if TYPE_CHECKING:
    from edge_emg.deploy import RemoteBoard


def _options(*ssh_option: str) -> Decorator:
    return together(
        click.option(
            "--name", default="edge-emg", metavar="NAME", help="The service's name, for several on one board."
        ),
        click.option(
            "--folder", metavar="PATH", help="On the board. Default: ~/.local/share/NAME; for root, /opt/NAME."
        ),
        click.option("-F", "--ssh-config", metavar="FILE", help="ssh's config file, if not the usual one."),
        click.option(*ssh_option, multiple=True, metavar="KEY=VALUE", help="For ssh: Port=2222, IdentityFile=KEY."),
    )


connection = _options("-o", "--ssh-option")
long_connection = _options("--ssh-option")  # for a command whose -o is its output


def remote_board(host: str, given: dict[str, Any]) -> "RemoteBoard":
    from edge_emg.deploy import RemoteBoard, Setup, Ssh

    return RemoteBoard(Ssh(host, given["ssh_config"], given["ssh_option"]), Setup({}, given["name"], given["folder"]))
