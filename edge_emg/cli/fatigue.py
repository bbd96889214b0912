"""`edge-emg fatigue`: the trend of a muscle's spectrum, in a file or on a port."""

from contextlib import suppress

import click

from edge_emg.cli import console, learning, options
from edge_emg.errors import require
from edge_emg.fatigue import Assessment, ChannelAssessment, assess
from edge_emg.fatigue.frames import RECIPE
from edge_emg.recipes.recipe import Recipe, load_recipe


@click.command()
@click.argument("path", metavar="[FILE]", required=False)
@options.part
@options.port
@options.as_json
@options.report
@options.seconds
@options.of_a_source
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Change a filter: filter.mains_hz=50.")
def command(
    path: str | None,
    part: str | None,
    port: str | None,
    as_json: bool,
    report: str | None,
    seconds: float | None,
    rate_hz: float | None,
    channels: str | None,
    protocol: str | None,
    baud: int | None,
    overrides: tuple[str, ...],
) -> None:
    """Measure muscle fatigue in a recording, or live from a board. It needs raw EMG, and no model.

    Start with a fresh muscle, and keep the load the same. Live, Ctrl-C ends it with the full result.
    """
    if path is not None and (port or protocol or baud):
        raise click.UsageError("FILE does not go with --port, --protocol or --baud. Give a file or a port.")
    recipe = load_recipe(RECIPE, overrides)
    learning.check_output(report, [path])
    if report:
        require("matplotlib")  # now, and not after an exhausting test
    if path is not None:
        from edge_emg.readers import read

        recording = read(path, rate_hz, part=part)
        signal = recording.signal(channels)
        signal.samples = signal.samples[: round(min(seconds, signal.duration_s) * signal.rate_hz) if seconds else None]
        found = assess(signal, recipe, recording.trials)
    else:
        found = _live(port, protocol, baud, rate_hz, channels, recipe, seconds, as_json)

    console.warn(found.warnings)
    if as_json:
        console.result_json(found.to_json())
    else:
        _print(found)
    if report:
        from edge_emg.reports.fatigue_page import fatigue_page

        fatigue_page(found).save(report)
        console.say(f"wrote {report}")


def _live(
    port: str | None,
    protocol: str | None,
    baud: int | None,
    rate_hz: float | None,
    channels: str | None,
    recipe: Recipe,
    seconds: float | None,
    as_json: bool,
) -> Assessment:
    from edge_emg.link import LinkEvent, open_link
    from edge_emg.live.consumers import follow
    from edge_emg.live.fatigue_watch import FatigueWatch
    from edge_emg.live.fit import highest_position

    def tell(item: Assessment | LinkEvent) -> None:
        if isinstance(item, Assessment) and as_json:
            console.result_json(item.to_json())
        elif isinstance(item, Assessment):
            console.result(f"{item.duration_s:5.0f} s  " + " | ".join(map(_brief, item.channels)))
        elif as_json:
            console.result_json({"event": item.name, "reason": item.reason})
        else:
            console.say(": ".join(filter(None, [item.name, item.reason])))

    with open_link(port, protocol=protocol, baud=baud, rate_hz=rate_hz, channels=highest_position(channels)) as link:
        console.warn(link.warnings)
        watch = FatigueWatch(link, channels, recipe, tell)
        with suppress(KeyboardInterrupt):
            follow(link, [watch], seconds=seconds)
        return watch.finish()


def _brief(channel: ChannelAssessment) -> str:
    mdf = channel.trends["mdf"]
    if mdf.slope:
        return f"{channel.name}: {mdf.end:.0f} Hz ({mdf.change_percent or 0:+.0f}%), {channel.verdict}"
    return f"{channel.name}: {channel.active_s:.0f} s active, {channel.verdict}"


def _print(found: Assessment) -> None:
    for note in found.notes:
        console.say(note)
    header, rows = found.rows()
    if rows:
        console.result_table(header, rows)
        console.result()
    for channel in found.channels:
        console.result(f"{channel.name}: {channel.verdict}: {channel.reason}")
    if len(found.channels) > 1:
        console.result(f"verdict: {found.verdict}")
