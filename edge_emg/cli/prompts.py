"""Prompting a wearer in the terminal."""

import math
import sys
from pathlib import Path
from typing import Any

import click

from edge_emg.cli import options
from edge_emg.cli.console import say, warn
from edge_emg.dsp import quality
from edge_emg.live.consumers import follow
from edge_emg.live.feed import Feed
from edge_emg.live.guide import HOLD_S, REST_S, Guide, Prompt
from edge_emg.live.moving_cue import MovingCue
from edge_emg.live.session import Session
from edge_emg.text import fitted, for_terminal

_BAR = 40


def timing_options(repetitions: int, most: int, hold_s: float) -> options.Decorator:
    """--repetitions, --hold and --rest, with a command's own defaults."""
    count, hold, rest = click.IntRange(1, most), options.Number(0.1, 3600), options.Number(0, 3600)
    return options.together(
        click.option(
            "--repetitions",
            type=count,
            default=repetitions,
            metavar="N",
            help=f"Holds of each gesture ({repetitions}).",
        ),
        click.option("--hold", "hold_s", type=hold, default=hold_s, metavar="S", help=f"A hold's length ({hold_s:g})."),
        click.option("--rest", "rest_s", type=rest, default=REST_S, metavar="S", help=f"The countdown's ({REST_S:g})."),
    )


class StatusLine:
    """One line on stderr, redrawn in place on a terminal."""

    def __init__(self) -> None:
        self._line, self._in_place = "", sys.stderr.isatty()

    def show(self, line: str, *, piped: bool = True, style: str = "") -> None:
        if line != self._line and self._in_place:
            shown = click.style(for_terminal(line), fg=style, bold=True) if style else for_terminal(line)
            click.echo(f"\r{shown}\x1b[K", nl=False, err=True)
        elif line != self._line and piped:
            say(line)
        self._line = line

    def clear(self) -> None:
        self.show("", piped=False)

    def say(self, line: str) -> None:
        if self._in_place:
            self.clear()
        say(line)


def cue_line(cue: MovingCue, time_s: float, seconds: float) -> str:
    """The cue as a bar, with a mark at the peak that it is heading for."""
    name, level, peak = cue.shown(time_s)
    bar = ("#" * round(_BAR * level / 100)).ljust(round(_BAR * peak / 100), ".") + "|"
    width = min(max(map(len, cue.names)), 20)
    return f"{fitted(name, width)} [{bar:<{_BAR + 1}}] {math.ceil(seconds - time_s):3d} s left"


class Prompts:
    """Counts down to each hold of a session on stderr, and warns of a bad signal while it can still be put right.

    `Prompts(Session(folder, labels), Feed(link), repetitions=1).guide()` leaves a data set in the folder.
    """

    def __init__(self, session: Session, feed: Feed, repetitions: int, *, name_files: bool = True) -> None:
        self._session, self._feed, self._repetitions, self._name_files = session, feed, repetitions, name_files
        self._status = StatusLine()
        self._warned: set[tuple[str, str | None]] = set()

    def guide(self, hold_s: float = HOLD_S, rest_s: float = REST_S) -> None:
        tellers: dict[str, Any] = {"show": self._show, "saved": self._saved, "tell": self._status.say}
        try:
            with Guide(self._session, self._feed, self._repetitions, hold_s, rest_s, **tellers) as self.holds:
                follow(self._feed.link, [self.holds])
        finally:
            self._status.clear()

    def _show(self, prompt: Prompt) -> None:
        place, left = f"[{prompt.number}/{self._repetitions * len(self._session.labels)}]", math.ceil(prompt.left_s)
        if prompt.phase == "relax":
            self._status.show(f"{place} relax; {prompt.label} in {left}")
        else:
            self._status.show(f"{place} NOW: {prompt.label}, hold for {left}", style="green")

    def _saved(self, path: Path | None) -> None:
        if not path:
            self._status.say("the link failed during that hold; once more")
        elif self._name_files:
            self._status.say(f"saved {path}")
        new = [found for found in self.holds.findings if (found.kind, found.channel) not in self._warned]
        self._warned.update((found.kind, found.channel) for found in new)
        warn(quality.describe(new))
