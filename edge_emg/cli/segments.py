"""`edge-emg segments`: a recording's bursts or strides."""

from collections.abc import Sequence

import click

from edge_emg import readers
from edge_emg.cli import console, learning, options
from edge_emg.cli.segment_output import Request, show_bursts, show_channel_bursts, show_strides
from edge_emg.errors import EdgeEmgError
from edge_emg.recipes.recipe import load_recipe
from edge_emg.reports import figures


@click.command()
@click.argument("file")
@click.option("--kind", type=click.Choice(["burst", "stride"]), help="What to find; bursts, or what --recipe cuts.")
@click.option("--per-channel", is_flag=True, help="Each channel's own onsets and offsets, also within a stride.")
@options.rate
@options.channels
@options.part
@click.option("--recipe", metavar="NAME|FILE", help="Filter and cut exactly as this recipe does.")
@options.overrides
@click.option("--rest", metavar="FILE", help="A recording of the same channels at rest, to calibrate on.")
@options.as_json
@options.plot
def command(
    file: str,
    kind: str | None,
    per_channel: bool,
    rate_hz: float | None,
    channels: str | None,
    part: str | None,
    recipe: str | None,
    overrides: Sequence[str],
    rest: str | None,
    as_json: bool,
    plot: str | None,
) -> None:
    """List a recording's bursts or strides, in seconds. --plot draws the bursts, or each muscle's mean stride."""
    if plot:
        figures.picture_format(plot)
        learning.check_output(plot, [file, rest, recipe])
    kind = kind or (load_recipe(recipe).segment.kind if recipe else "burst")
    if rest and kind == "stride":
        raise EdgeEmgError("--rest calibrates the burst detector, which strides do not use. Leave it out.")
    if per_channel and kind == "stride":
        raise EdgeEmgError(
            "--per-channel finds bursts; a stride is the same for all channels. Leave out one of the two."
        )
    recording = readers.read(file, rate_hz, part=part)
    at_rest = readers.read(rest, rate_hz) if rest else None
    show = show_strides if kind == "stride" else show_channel_bursts if per_channel else show_bursts
    show(recording, Request(channels, recipe, overrides, at_rest, as_json, plot))
    if plot:
        console.say(f"wrote {plot}")
