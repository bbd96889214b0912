"""`edge-emg flash`"""

from typing import Any

import click

from edge_emg.cli import console, options
from edge_emg.flash import BOARDS, flash, make_plan


@click.command()
@click.option("--board", required=True, type=click.Choice(list(BOARDS), case_sensitive=False), help="The board.")
@click.option("--pins", metavar="LIST", help="Analog pins, in channel order: 26,27 or A0-A3. Default: the first.")
@click.option("--rate", "rate_hz", type=options.POSITIVE, default=1000, metavar="HZ", help="Default: 1000.")
@options.port
@click.option("--baud", type=options.BAUD, metavar="N", help="Default: the lowest that fits.")
@click.option("--gain", type=options.POSITIVE, metavar="G", help="The sensor's gain: stream mV, not ADC counts.")
@click.option("--tx", metavar="PIN", help="Pico, ESP32: stream out of a UART on this pin, not over USB.")
@click.option("--stream-port", metavar="PORT", help="With --tx: where that UART arrives, to confirm the stream.")
def command(port: str | None, stream_port: str | None, **request: Any) -> None:
    """Put the streaming firmware on a board, and confirm that it streams at the rate.

    A Pico or an ESP32 needs MicroPython on it; its main.py is kept as main.py.bak. On an Uno or a Nano the sketch that
    it had is overwritten.

    \b
      edge-emg flash --board pico --pins 26,27 --rate 1000
      edge-emg flash --board uno --pins A0-A3 --port /dev/ttyACM0
    """
    settings = make_plan(**request)
    console.warn(settings.warnings)
    flashed = flash(settings, port, stream_port=stream_port, progress=console.say)
    line = f"{settings.baud} baud" if settings.baud else "USB"
    job = f"{', '.join(settings.names)} at {settings.rate_hz:g} Hz over {line}"
    if measured := flashed.measured:
        console.result(
            f"The {settings.board.title} on {flashed.port} streams {job}: "
            f"measured {measured.rate_hz:.1f} Hz, {measured.lost} of {measured.rows + measured.lost} samples lost."
        )
    else:
        console.result(f"The {settings.board.title} is set to stream {job} from {settings.board.prefix}{settings.tx}.")
        console.warn(["the stream is not confirmed. Give --stream-port, or run edge-emg monitor at the UART's end."])
    console.say("While electrodes are on a person, run everything on battery or through a USB isolator.")
