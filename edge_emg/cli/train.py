"""`edge-emg train`: a data set in, a model out."""

import click

from edge_emg import training
from edge_emg.cli import console, learning
from edge_emg.reports import summary, value_summary
from edge_emg.text import listing, quantity


@click.command()
@click.option("-o", "--output", required=True, metavar="MODEL.onnx", help="Where to write the model.")
@learning.predict
@learning.regressor
@learning.inputs
@click.option("--no-score", is_flag=True, help="Skip the cross-validation.")
def command(given: learning.Inputs, output: str, no_score: bool) -> None:
    """Train a model, and print its cross-validated score.

    DATASET is a table with the columns path and label, a folder of recordings, or a recording with a label column.
    `edge-emg info DATASET` shows what is found in it. With --predict it needs no labels, and may be one recording.
    """
    chosen, data = given.load_recipe(), given.load_dataset(output)
    with learning.progress() as progress:
        trained = training.train(data, chosen, score=not no_score, jobs=given.jobs, progress=progress)
    trained.save(output)
    model, table = trained.model, trained.table
    console.note(table.notes)
    console.warn(trained.warnings)
    if model.targets:
        ranges = [
            f"{name} ({low:.4g} to {high:.4g}{f' {unit}' if unit else ''})" for name, unit, low, high in model.targets
        ]
        console.result(f"Targets: {listing(ranges, 4)}")
        kind = chosen.regressor.get("kind", "kernel")
    else:
        console.result(f"Classes: {listing(model.labels, 20)}")
        kind = chosen.classifier.get("kind", "lda")
    console.result(f"Channels: {listing(model.channels)}, at {model.rate_hz:.7g} Hz")
    learned = int(table.settled.sum())
    used = quantity(len({id(take.entry) for take in table.takes}), "recording")
    console.result(
        f"Trained {kind} on {quantity(len(model.plan.columns), 'feature')} of "
        f"{quantity(learned, chosen.segment.kind)} from {used}, by the recipe {chosen.name}"
    )
    if learned < len(table):
        console.result(f"Left out {quantity(len(table) - learned, 'window')} just after a change of label")
    if trained.scores and trained.split:
        for line in _score_lines(trained.scores, trained.split.description):
            console.result(line)
        if len(table.subject_names) > 1 and not trained.split.by_subject:
            console.result("That holds for these subjects. `edge-emg evaluate --split subject` scores new ones.")
    console.result(f"Wrote {output} ({summary.size(len(model.content))})")


def _score_lines(scores: training.Scores | training.ValueScores, split: str) -> list[str]:
    if isinstance(scores, training.ValueScores):
        return [f"Cross-validated: R\u00b2 {value_summary.decimal(scores.r2)} ({split})"]
    balanced, plain = summary.percent(scores.balanced_accuracy), summary.percent(scores.accuracy)
    return [
        f"Cross-validated: {balanced} balanced accuracy, {plain} accuracy ({split})",
        *summary.worst_confusion(scores),
    ]
