"""`edge-emg evaluate`: score a model, or cross-validate and compare recipes."""

import click

from edge_emg import training
from edge_emg.cli import console, learning, options
from edge_emg.errors import EdgeEmgError
from edge_emg.model import load_model
from edge_emg.reports import summary, value_summary, wearer_section
from edge_emg.training.settings_table import SPLITS, task_recipe


@click.command()
@learning.predict
@learning.regressor
@learning.inputs
@click.option("--model", "model_path", metavar="MODEL.onnx", help="Test this model instead of cross-validating.")
@click.option("--split", type=click.Choice(SPLITS), metavar="NAME", help=f"What is left out: {', '.join(SPLITS)}.")
@click.option("--folds", type=int, metavar="K", help="Folds of a k-fold split.")
@click.option("--repeats", type=int, metavar="N", help="Repeats of a k-fold or hold-out split.")
@click.option("--seed", type=int, metavar="N", help="Seed of the folds and the classifier.")
@click.option("--sweep", "sweeps", multiple=True, metavar="KEY=V1,V2", help="Compare values of a recipe setting.")
@click.option("--no-stream", is_flag=True, help="Skip measuring what a wearer gets from continuous recordings.")
@options.as_json
@options.report
def command(
    given: learning.Inputs,
    model_path: str | None,
    sweeps: tuple[str, ...],
    no_stream: bool,
    as_json: bool,
    report: str | None,
    split: str | None,
    **splitting: int | None,
) -> None:
    """Score a model on a data set, or cross-validate a recipe on it.

    --split repetition trains and tests within each subject; --split subject leaves subjects out.
    --classifier takes several kinds to compare: lda,svm. So does --regressor.
    """
    lines = [f"training.{key}={value}" for key, value in splitting.items() if value is not None]
    overrides = [*given.overrides, *lines]
    sweep: dict[str, list[str]] = {}
    for key, values in map(_sweep, sweeps):
        sweep.setdefault(key, []).extend(values)
    for role, named in given.kinds.items():
        key, kinds = f"{role}.kind", _values(",".join(named))
        if len(kinds) == 1 and key not in sweep:
            overrides.append(f"{key}={kinds[0]}")
        elif kinds:
            sweep[key] = kinds + sweep.get(key, [])
    model = recipe = None
    if model_path is None:
        recipe = task_recipe(given.recipe, [], given.predict is not None)
    elif given.recipe or split or sweep or overrides:
        raise EdgeEmgError(
            "--model is tested as it is, on all of the data set. "
            "Leave out --recipe, --split, --classifier, --regressor, --sweep and --set, or leave out --model."
        )
    else:
        model = load_model(model_path)
    data = given.load_dataset(report, model=model)
    with learning.progress() as progress:
        evaluation = training.evaluate(
            data,
            recipe,
            model=model,
            split=split,
            sweep=sweep,
            overrides=overrides,
            stream=not no_stream,
            jobs=given.jobs,
            progress=progress,
        )
    console.note(evaluation.best.table.notes)
    console.warn(evaluation.warnings)
    predicts = bool(evaluation.best.table.targets)
    if as_json:
        console.result_json(evaluation.to_json())
    elif predicts:
        _show_values(evaluation)
    else:
        _show(evaluation)
    if report:
        from edge_emg.reports.evaluation_page import evaluation_page
        from edge_emg.reports.value_page import value_page

        page = value_page(evaluation) if predicts else evaluation_page(evaluation)
        page.save(report)
        console.say(f"wrote {report}")


def _values(text: str) -> list[str]:
    """Split at the commas that are outside brackets: [10,500],[20,450] is two values."""
    values, depth = [""], 0
    for letter in text:
        if letter == "," and not depth:
            values.append("")
            continue
        values[-1] += letter
        if letter in "[{":
            depth += 1
        elif letter in "]}":
            depth -= 1
    return [value.strip() for value in values if value.strip()]


def _sweep(text: str) -> tuple[str, list[str]]:
    key, _, values = text.partition("=")
    if not key.strip() or not _values(values):
        raise EdgeEmgError(f"--sweep {text!r} must have the form KEY=V1,V2, such as segment.window_ms=100,200.")
    return key.strip(), _values(values)


def _show_values(evaluation: training.Evaluation[training.ValueScores]) -> None:
    best = evaluation.best
    for line in value_summary.headline(best), *value_summary.verdict(evaluation):
        console.result(line)
    _show_table(value_summary.comparison(evaluation) if best.changes else value_summary.by_target(best.scores))
    if not best.changes and len(best.scores.by_subject()) > 1:
        _show_table(value_summary.by_subject(best.scores))


def _show(evaluation: training.Evaluation[training.Scores]) -> None:
    for line in summary.headline(evaluation.best), *summary.verdict(evaluation):
        console.result(line)
    if evaluation.wearer:
        for line in "", *wearer_section.lines(evaluation.wearer):
            console.result(line)
        for table in wearer_section.tables(evaluation.wearer):
            _show_table(table)
    if evaluation.best.changes:
        _show_table(summary.comparison(evaluation))
    else:
        facts = evaluation.best.scores.to_json()
        for table in summary.measures(facts), summary.by_class(facts), summary.by_subject(facts):
            if len(table.rows) > 1:
                _show_table(table)
    if significance := evaluation.significance:
        _show_table(summary.TextTable(significance.header, significance.rows()))
        console.result(significance.summary)


def _show_table(table: summary.TextTable) -> None:
    console.result()
    console.result_table(*table)
