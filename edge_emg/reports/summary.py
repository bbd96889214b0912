"""An evaluation in words and tables, the same in the terminal and on the page."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from edge_emg.text import quantity
from edge_emg.training import Evaluation, Result, Scores, Split
from edge_emg.training.scores import MEASURES, spread


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[object]]


def percent(value: float | None, sd: float | None = None) -> str:
    if value is None:
        return "-"
    return f"{100 * value:.1f}%" + (f" \u00b1 {100 * sd:.1f}" if sd is not None else "")


def size(count: int) -> str:
    return f"{count / 1e6:.1f} MB" if count >= 1e6 else f"{count / 1e3:.1f} kB"


def marked(text: str, split: Split) -> str:
    return f"{text} (optimistic)" if split.optimistic else text


def headline(result: Result[Scores]) -> str:
    return marked(f"{percent(result.scores.balanced_accuracy)} balanced accuracy", result.split)


def verdict(evaluation: Evaluation[Scores]) -> list[str]:
    """The sentences below the headline."""
    best = evaluation.best
    scores, kind = best.scores, best.recipe.segment.kind
    classes, tested = len(np.unique(scores.truth)), len(np.unique(scores.rows))
    chance = 1 / len((evaluation.model or scores).labels)
    lines = [
        f"Found by {best.split.description}, on {quantity(tested, kind)} of {quantity(classes, 'class')}.",
        f"Each {kind} counts, before any vote or rejection. Chance is {chance:.0%}.",
    ]
    return lines + caveats(evaluation, headline, percent) + worst_confusion(scores)


def caveats(evaluation: Evaluation[Any], headline: Callable[[Any], str], show: Callable[[float], str]) -> list[str]:
    """What to know when reading either task's score. `headline` words a result, and `show` a subject's score."""
    best, lines = evaluation.best, []
    scores, kind = best.scores, best.recipe.segment.kind
    if len(evaluation.results) > 1:
        lines.append(f"This is {best.name}, the best of {len(evaluation.results)}; picking it flatters it a little.")
    if evaluation.beside:
        lines.append(f"Beside it: {headline(evaluation.beside)} by {evaluation.beside.split.description}.")
    splits = [result.split for result in (best, evaluation.beside) if result]
    if any(split.personal for split in splits):
        lines.append("The label belongs to the person, so a split with a person on both sides scores too high.")
    if any(split.name.startswith("shuffled") for split in splits):
        lines.append("A shuffled split trains and tests on the same repetitions, so real use will score lower.")
    if best.split.leaks:
        lines.append(
            f"It is too high: training saw {quantity(best.split.leaks, 'tested recording')}. See the warnings."
        )
    subjects = {name: score for name, score in scores.by_subject().items() if np.isfinite(score)}
    if len(subjects) > 1:
        low, high = min(subjects, key=subjects.__getitem__), max(subjects, key=subjects.__getitem__)
        lines.append(f"Subjects range from {show(subjects[low])} ({low}) to {show(subjects[high])} ({high}).")
    if best.table.empty:
        lines.append(f"{len(best.table.empty)} of {len(best.table.dataset.entries)} recordings gave no {kind}.")
    return lines


def worst_confusion(scores: Scores) -> list[str]:
    shares = scores.confusion / np.maximum(scores.confusion.sum(axis=1, keepdims=True), 1)
    np.fill_diagonal(shares, 0)
    true, taken = np.unravel_index(shares.argmax(), shares.shape)
    if shares[true, taken] < 0.005:
        return []
    share, labels = shares[true, taken], scores.labels
    return [f"The commonest mistake: {share:.0%} of {labels[true]} is taken for {labels[taken]}."]


def measures(facts: dict[str, Any]) -> TextTable:
    """`facts`, here and below, is `Scores.to_json()`."""
    groups = [group for group in ("folds", "subjects") if facts[f"over_{group}"]["accuracy"]["count"] > 1]
    about = f" for {facts['positive']}" if facts["positive"] is not None else ", mean of classes"
    rows: list[list[object]] = []
    for name in MEASURES:
        spreads = [facts[f"over_{group}"][name] for group in groups]
        title = name.replace("_", " ") + ("" if "accuracy" in name else about)
        rows.append([title, percent(facts[name]), *(percent(item["mean"], item["sd"]) for item in spreads)])
    return TextTable(["measure", "all segments", *(f"over {group} (mean \u00b1 SD)" for group in groups)], rows)


def by_class(facts: dict[str, Any]) -> TextTable:
    rows = [
        [
            item["label"],
            item["segments"],
            *(percent(item[name], item[f"{name}_sd"]) for name in ("sensitivity", "specificity")),
            "-" if item["auc"] is None else f"{item['auc']:.3f}",
        ]
        for item in facts["by_class"]
    ]
    return TextTable(["class", "segments", "sensitivity", "specificity", "ROC area"], rows)


def by_subject(facts: dict[str, Any]) -> TextTable:
    rows = [[s["subject"], s["segments"], *(percent(s[name]) for name in MEASURES)] for s in facts["by_subject"]]
    return TextTable(["subject", "segments", *(name.replace("_", " ") for name in MEASURES)], rows)


def comparison(evaluation: Evaluation[Scores]) -> TextTable:
    def cells(result: Result[Scores]) -> list[str]:
        scores = result.scores
        balanced = percent(scores.balanced_accuracy, spread(scores.by_fold())["sd"])
        return [marked(balanced, result.split), percent(scores.accuracy)]

    return variants_table(evaluation, ["balanced accuracy", "accuracy"], cells)


def variants_table(evaluation: Evaluation[Any], titles: list[str], cells: Callable[[Any], list[str]]) -> TextTable:
    """A row for each variant: its settings, the `cells` of its result under these `titles`, and its cost."""
    keys = [key.removesuffix(".kind") for key in evaluation.best.changes]
    table = TextTable([*keys, *titles, "features", "model size", "inference"], [])
    for result in evaluation.results:
        cost = result.cost
        costs = [cost.features, size(cost.model_bytes), f"{cost.inference_us:.1f} us"] if cost else ["-", "-", "-"]
        table.rows.append([*result.changes.values(), *cells(result), *costs])
    if any(result.iterations for result in evaluation.results):
        table.header.append("iterations")
        for row, result in zip(table.rows, evaluation.results, strict=True):
            row.append("-" if result.iterations is None else f"{result.iterations:.0f}")
    return table
