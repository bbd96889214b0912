"""What the commands that take a recipe or a data set share."""

import dataclasses
import functools
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from edge_emg import files
from edge_emg.cli import console, dataset_options, options
from edge_emg.datasets import Dataset, load_dataset
from edge_emg.errors import EdgeEmgError
from edge_emg.model import Model
from edge_emg.recipes.recipe import Recipe
from edge_emg.text import for_terminal

recipe = click.option("--recipe", metavar="NAME|FILE", help="A built-in recipe or a TOML file; gesture by default.")


@dataclasses.dataclass(frozen=True)
class Inputs:
    """The data set and the recipe, as `train`, `evaluate` and `muscles` are given them."""

    dataset: str
    recipe: str | None
    classifiers: tuple[str, ...]
    overrides: tuple[str, ...]
    target: str | None
    choices: dict[str, Any]  # the options of `dataset_options`
    rate_hz: float | None
    channels: str | None
    jobs: int | None
    predict: str | None = None
    regressors: tuple[str, ...] = ()

    @property
    def kinds(self) -> dict[str, tuple[str, ...]]:
        return {"classifier": self.classifiers, "regressor": self.regressors}

    def load_recipe(self, *more: str) -> Recipe:
        """--recipe, changed by --classifier, --regressor, --set and `more` such lines together."""
        from edge_emg.training.settings_table import task_recipe  # `calibrate` uses this module without the extra

        lines = []
        for role, kinds in self.kinds.items():
            if any("," in kind for kind in kinds):
                raise EdgeEmgError(f"--{role} takes one kind here. `edge-emg evaluate` compares several.")
            lines += [f"{role}.kind={kind}" for kind in kinds]
        return task_recipe(self.recipe, [*lines, *self.overrides, *more], self.predict is not None)

    def load_dataset(self, *outputs: str | None, model: Model | None = None) -> Dataset:
        """The data set, once it is sure that writing `outputs` will destroy no input."""
        with progress() as shown:
            found = load_dataset(
                self.dataset,
                target=self.target,
                rate_hz=self.rate_hz,
                channels=self.channels,
                predict=self.predict,
                model=model,
                progress=shown,
                **self.choices,
            )
        read = [found.source, self.recipe, model.path if model else None, *(entry.path for entry in found.entries)]
        for output in outputs:
            check_output(output, read)
        return found


_INPUTS = options.together(
    click.argument("dataset"),
    recipe,
    click.option(
        "--classifier",
        "classifiers",
        multiple=True,
        metavar="KIND",
        help="Use this classifier instead of the recipe's: lda, svm, mlp, ...",
    ),
    options.overrides,
    dataset_options.target,
    dataset_options.add,
    options.rate,
    options.channels,
    click.option("--jobs", type=click.IntRange(1, 256), metavar="N", help="Folds at a time; one a core by default."),
)


predict = click.option(
    "--predict", metavar="CHANNELS", help="Predict these channels' values instead of a label: names, or positions 5-7."
)
regressor = click.option(
    "--regressor", "regressors", multiple=True, metavar="KIND", help="With --predict: kernel, ridge or mlp."
)


def inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options of `Inputs` to a command, which gets them as its first argument. It gathers `predict` and
    `regressor` too, if they stand above it.
    """

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        names = [field.name for field in dataclasses.fields(Inputs) if field.name in given]
        choices = {name: given.pop(name) for name in dataset_options.NAMES}
        shared = Inputs(choices=choices, **{name: given.pop(name) for name in names})
        command(shared, **given)

    return _INPUTS(gathered)


def check_output(path: str | None, inputs: Iterable[str | Path | None]) -> None:
    """Refuse, before the work, an output that cannot be written or that would replace an input."""
    if path is None:
        return
    files.check_writable(path)
    if Path(path).exists() and any(item and Path(item).exists() and Path(path).samefile(item) for item in inputs):
        raise EdgeEmgError(f"writing {path} would destroy an input of this command. Choose another name.")


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar in a terminal; elsewhere a line for each stage."""
    if not sys.stderr.isatty():

        def announce(stage: str, done: int, total: int) -> None:
            if not done:
                console.say(stage + (f" ({total})" if total > 1 else ""))

        yield announce
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.MofNCompleteColumn()
    with bars.Progress(*columns, bars.TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)

        def advance(stage: str, done: int, total: int) -> None:
            if not done:
                bar.reset(task)
            bar.update(task, description=for_terminal(stage), completed=done, total=total)

        yield advance
