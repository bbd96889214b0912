"""Options that several commands share, so that each is spelled and checked once."""

import math
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Number(click.FloatRange):
    """A FloatRange that also refuses nan and inf."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return number


def together(*options: Decorator) -> Decorator:
    """One decorator for several options, which --help lists in this order."""

    def add(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def typed() -> dict[str | None, str]:
    """The names of the options that the user gave to this command, each with its long spelling."""
    context = click.get_current_context()
    return {
        option.name: option.opts[-1]
        for option in context.command.params
        if context.get_parameter_source(option.name or "") == click.core.ParameterSource.COMMANDLINE
    }


POSITIVE = Number(min=0, min_open=True)
BAUD = click.IntRange(300, 12_000_000)

rate = click.option("--rate", "rate_hz", type=POSITIVE, metavar="HZ", help="Sampling rate, if the source states none.")
channels = click.option("--channels", metavar="LIST", help="Names, or positions from 1 with ranges: 1-4.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
report = click.option("--report", metavar="FILE.html", help="Write a self-contained HTML report.")
plot = click.option("--plot", metavar="FILE.png", help="Draw a picture.")
seconds = click.option("--seconds", type=POSITIVE, metavar="S", help="Stop after this long.")
port = click.option(
    "--port",
    metavar="PORT",
    help="A serial port, tcp://HOST:PORT, udp://:PORT, lsl://NAME or brainflow://BOARD. Default: the board on USB.",
)
protocol = click.option("--protocol", metavar="NAME", help="The board's protocol; detected by default.")
baud = click.option("--baud", type=BAUD, metavar="N", help="Baud; detected by default.")
of_a_source = together(rate, channels, protocol, baud)
caution = click.option("--caution", type=Number(0, 1), metavar="X", help="The guard's, from 0 (ready) to 1 (cautious).")
runtime = click.option(
    "--runtime",
    type=click.Choice(["core", "onnxruntime"]),
    help="What runs the model's graph. By default the core, where it can.",
)
overrides = click.option(
    "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Change a recipe setting: segment.window_ms=250."
)
part = click.option(
    "--part", metavar="NAME", help="The variable, sheet or stream to read, as `info` lists them. NAME:3 is one trial."
)
readings = click.option(
    "--readings", type=click.IntRange(1, 4096), metavar="N", help="Each row holds N readings of every channel."
)
