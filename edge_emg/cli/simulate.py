"""`edge-emg simulate`"""

import math
import re
import signal as signals
import sys
from contextlib import closing, suppress

import click

from edge_emg.cli import options
from edge_emg.cli.console import say, warn
from edge_emg.errors import EdgeEmgError
from edge_emg.link.protocols import PROTOCOLS, protocol_named
from edge_emg.link.virtual import VirtualBoard, board_end, simulated_signal
from edge_emg.text import quantity


@click.command()
@click.argument("file", required=False)
@click.option("--link", required=True, metavar="PATH", help="Where to link the port; or tcp://:PORT, or udp://:PORT.")
@click.option("--protocol", metavar="NAME", help=f"{', '.join(PROTOCOLS)}. Default: edge.")
@click.option(
    "--speed",
    type=options.Number(0, 1e6),
    default=1.0,
    metavar="X",
    help="Times real time; 0 is as fast as the reader takes it.",
)
@click.option(
    "--corrupt", type=options.Number(0, 1), default=0.0, metavar="P", help="Damage each byte with this probability."
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Of the damage and the simulated EMG.")
@click.option("--loop", is_flag=True, help="Play FILE over and over.")
@options.part
@options.rate
@options.channels
@options.seconds
def command(
    file: str | None,
    link: str,
    protocol: str | None,
    speed: float,
    corrupt: float,
    seed: int,
    loop: bool,
    part: str | None,
    rate_hz: float | None,
    channels: str | None,
    seconds: float | None,
) -> None:
    """Be a virtual board on a pseudo-terminal (Linux and macOS), or over TCP or UDP on this computer.

    Plays FILE once, from its first sample, when a reader connects. Without FILE it plays simulated EMG until stopped,
    and --channels is how many.
    """
    protocol = protocol_named(protocol) or "edge"
    if sys.platform != "win32" and signals.getsignal(signals.SIGHUP) != signals.SIG_IGN:
        signals.signal(signals.SIGHUP, signals.default_int_handler)  # so that the link is removed
    # The link comes before the slow work, as a reader may be started in the same breath.
    with suppress(KeyboardInterrupt), closing(board_end(link)) as end:
        if file is None:
            signal = simulated_signal(protocol, rate_hz, _count(channels), seed)
        else:
            from edge_emg.readers import read_signal

            signal = read_signal(file, rate_hz, channels, part=part)
        repeats = math.inf if loop or file is None else 1.0
        if seconds and signal.duration_s:
            repeats = min(repeats, seconds / signal.duration_s)
        board = VirtualBoard(signal, end, protocol=protocol, speed=speed, corrupt=corrupt, seed=seed, repeats=repeats)
        warn([*signal.warnings, *board.warnings])
        say(
            f"{file or 'simulated EMG'}: {quantity(len(signal.names), 'channel')} at {signal.rate_hz:g} Hz in the "
            f"{protocol} protocol. Waiting for a reader on {end.path}"
        )
        board.play()
        say(f"played {board.rows_played:,} samples ({board.rows_played / signal.rate_hz:.1f} s)")


def _count(channels: str | None) -> int | None:
    if channels is None:
        return None
    match = re.fullmatch(r"(?:1-)?([0-9]{1,2})", channels.strip())
    if not match or not 1 <= int(match[1]) <= 64:
        raise EdgeEmgError(f"without a FILE, --channels is how many to simulate, 1 to 64; not {channels!r}.")
    return int(match[1])
