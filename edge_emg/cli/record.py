"""`edge-emg record`: a board's signal into a file, or prompted holds into a data set."""

import re
import shlex
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from edge_emg.cli import options
from edge_emg.cli.console import result, say, warn
from edge_emg.cli.prompts import Prompts, StatusLine, cue_line, timing_options
from edge_emg.dsp import quality
from edge_emg.link import open_link
from edge_emg.live.consumers import follow
from edge_emg.live.feed import Feed
from edge_emg.live.fit import highest_position
from edge_emg.live.guide import HOLD_S, REPETITIONS
from edge_emg.live.moving_cue import CuedFeed, MovingCue, feed_and_targets
from edge_emg.live.recorder import Recorder, check_new
from edge_emg.live.session import Session

_GUIDED = ("repetitions", "hold_s", "rest_s", "subject", "add")


@click.command()
@click.argument("target", metavar="[FILE|FOLDER]", required=False)
@click.option("-o", "--output", metavar="FILE|FOLDER", help="The same as the argument. By default, named by the time.")
@options.port
@options.seconds
@click.option("--labels", metavar="LIST", help="Guide the wearer through these gestures: rest,fist,open.")
@timing_options(REPETITIONS, most=1000, hold_s=HOLD_S)
@click.option("--subject", default="", metavar="NAME", help="Who wears the electrodes.")
@click.option("--add", is_flag=True, help="Add holds to a data set that record made before.")
@click.option("--predict", metavar="CHANNELS", help="These channels of the board are targets, such as a load cell.")
@click.option("--cue", metavar="NAMES", help="Have the wearer follow a moving cue, stored as a target: grip,open.")
@options.of_a_source
def command(
    target: str | None,
    output: str | None,
    seconds: float | None,
    labels: str | None,
    repetitions: int,
    hold_s: float,
    rest_s: float,
    subject: str,
    add: bool,
    predict: str | None,
    cue: str | None,
    channels: str | None,
    **of_a_port: Any,
) -> None:
    """Record from a board until Ctrl-C; with --labels, make a data set for train.

    With --predict or --cue, the recording holds targets for `train --predict`.

    A recording is never overwritten, and stays readable however this ends.
    """
    if target and output:
        raise click.UsageError("give the name once: as the argument or with -o.")
    if labels is None and any(name in _GUIDED for name in options.typed()):
        raise click.UsageError("--repetitions, --hold, --rest, --subject and --add go with --labels.")
    if labels is not None and seconds:
        raise click.UsageError("--seconds does not go with --labels. --hold sets the length of each hold.")
    if sum(option is not None for option in (labels, predict, cue)) > 1:
        raise click.UsageError("give only one of --labels, --predict and --cue.")
    moving = None if cue is None else MovingCue(cue.split(","))
    path = Path(target or output or time.strftime(f"{'session' if labels else 'recording'}-%Y%m%d-%H%M%S"))
    session = None if labels is None else Session(path, labels.split(","), subject, add=add)
    if not session:
        path = path if target or output else path.with_suffix(".csv")
        check_new(path)

    wanted = highest_position(f"{channels or ''},{predict or ''}")
    with open_link(channels=wanted, **of_a_port) as link:
        warn(link.warnings)
        feed, targets = feed_and_targets(link, channels, predict, moving)
        say(f"recording {', '.join(feed.names)} at {feed.rate_hz:g} Hz from {link.port}; Ctrl-C stops")
        if session:
            _record_holds(session, Prompts(session, feed, repetitions), hold_s, rest_s)
        else:
            _record_file(path, feed, seconds or (moving.usual_s if moving else None), targets)


def _record_file(path: Path, feed: Feed, seconds: float | None, targets: list[int]) -> None:
    status = StatusLine()

    def progress() -> None:
        if isinstance(feed, CuedFeed) and seconds:
            status.show(cue_line(feed.cue, recorder.tape.saved_s, seconds), style="green")
        else:
            status.show(recorder.tape.totals, piped=False)

    if isinstance(feed, CuedFeed):
        say(f"for {seconds:g} s, follow the bar with your effort: empty is rest, and full is firm but not straining")
    recorder = Recorder(feed, path, seconds, status.say, progress)
    try:
        with suppress(KeyboardInterrupt), recorder:
            follow(feed.link, [recorder])
    finally:
        status.clear()
    names = [feed.names[k] for k in targets]
    warn(quality.describe(recorder.tape.findings(without=names)))
    result(f"{path}: {recorder.tape.totals}")
    if targets and recorder.tape.saved:
        # In a list of channels, a name such as 2 or a,b would mean something else.
        words = [name if re.fullmatch(r"[^\W\d][\w ]*", name) else str(feed.names.index(name) + 1) for name in names]
        say(f"next: edge-emg train {shlex.quote(str(path))} --predict {shlex.quote(','.join(words))} -o model.onnx")


def _record_holds(session: Session, prompts: Prompts, hold_s: float, rest_s: float) -> None:
    with suppress(KeyboardInterrupt):
        prompts.guide(hold_s, rest_s)
    if session.rows:
        result(f"{session.table}: {session.holds} holds, {prompts.holds.tape.totals}")
        say(f"next: edge-emg train {shlex.quote(str(session.table))} -o model.onnx")
    else:
        say("stopped before the end of the first hold, so there is no data set")
