"""`edge-emg`: finds the command, and turns every expected failure into one message and an exit code."""

import importlib
import io
import os
import signal
import sys
from typing import NoReturn

import click

from edge_emg import __version__
from edge_emg.cli.console import say
from edge_emg.errors import EdgeEmgError, missing_extra, suggest

# The summaries stand here so that --help imports no command.
COMMANDS = {
    "demo": "Train on simulated EMG and watch live decisions; no hardware.",
    "web": "See, record, train and try on one page, in a browser.",
    "ports": "List serial ports, with the likely board.",
    "flash": "Put the streaming firmware on a Pico, an ESP32 or an Uno.",
    "monitor": "Watch a board's signal in the terminal.",
    "record": "Record from a board; guided, it makes a data set.",
    "info": "Show what a recording or a data set holds, and what is wrong with it.",
    "features": "Write a recording's features as CSV.",
    "segments": "List a recording's bursts or strides.",
    "fatigue": "Measure muscle fatigue in a recording or live.",
    "train": "Train a model from a data set.",
    "calibrate": "Fit a model to today's arm, from one contraction of each gesture.",
    "evaluate": "Score a model or a recipe on a data set.",
    "muscles": "Find which muscles a recipe's accuracy rests on.",
    "run": "Turn a port or a file into decisions.",
    "simulate": "Be a virtual board on a pseudo-terminal.",
    "deploy": "Install a model as a service on a Raspberry Pi.",
    "export": "Write a model as C, for a microcontroller with no Pi.",
    "bench": "Measure a model's latency, CPU and memory.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            raise click.UsageError(f"there is no command {cmd_name!r}. {suggest(cmd_name, COMMANDS)}", ctx)
        return importlib.import_module(f"edge_emg.cli.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="edge-emg")
def edge_emg() -> None:
    """Surface EMG in, decisions out, on a small board."""


def main() -> NoReturn:
    # The matrices are small, and idle BLAS threads would spin on a board's battery.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # No Python that a command starts (pip, mpremote, joblib's workers) may import from the working folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    # SIGTERM unwinds like Ctrl-C, so that every `finally` runs. A script's `&` must not make either be ignored.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with edge_emg.make_context("edge-emg", sys.argv[1:]) as context:
            edge_emg.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as stop:
        sys.exit(stop.exit_code)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (KeyboardInterrupt, click.Abort):
        sys.exit(130)
    except BrokenPipeError:
        # The reader has all it wants. Python flushes stdout once more on exit, which must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except EdgeEmgError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        if not error.name or error.name.startswith("edge_emg"):
            raise
        _fail(str(missing_extra(error.name)))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
    except MemoryError:
        _fail("this machine ran out of memory. Try fewer channels or a shorter recording.")
    sys.exit(0)


def _fail(message: str) -> NoReturn:
    for line in f"error: {message}".split("\n"):
        say(line)
    sys.exit(2)
