"""The page that `evaluate --report` writes."""

import json
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from edge_emg.reports import charts, summary, wearer_section
from edge_emg.reports.page import Page
from edge_emg.text import listing, quantity
from edge_emg.training import Evaluation, Result, Scores
from edge_emg.training.learners import learner_for
from edge_emg.training.space import feature_space

_LISTED_FEATURES = 25


def evaluation_page(evaluation: Evaluation[Scores]) -> Page:
    best = evaluation.best
    table, scores, facts = best.table, best.scores, best.scores.to_json()
    lines = summary.verdict(evaluation)
    if evaluation.wearer:
        lines.append(wearer_section.lines(evaluation.wearer)[0])
    page = opened_page(evaluation, f"classified by {table.dataset.target}", summary.headline(best), lines)
    page.table(*summary.measures(facts))
    if evaluation.wearer:
        wearer_section.add_section(page, evaluation.wearer)
    if len(evaluation.results) > 1:
        _comparison(page, evaluation)

    page.heading("Confusion matrix")
    page.figure(charts.confusion(scores), "What each true class was taken for, in percent of its row.")
    page.table(*summary.by_class(facts))
    page.heading("ROC")
    page.figure(charts.roc(scores), "Each class against the rest, as the threshold on its probability moves.")
    page.heading("Feature space")
    space = feature_space(best)
    caption = "Each point is a segment."
    if not evaluation.model:
        who = [table.subject_names[i] for i in np.unique(table.subjects[space.rows[space.tested]])]
        caption = f"The first fold{f', which tests {listing(who, 4)}' if who[0] else ''}. "
        caption += "Pale points trained the classifier and chose this view; solid ones were tested."
    page.figure(charts.feature_space(space, scores.labels), caption)
    for step, found in enumerate(scores.details[0]["reduce"] if scores.details else ()):
        if "ranking" in found:
            _selection(page, best, step)
    if len(facts["by_subject"]) > 1:
        page.heading("Subjects")
        page.table(*summary.by_subject(facts))
    page.warnings(evaluation.warnings)
    add_method(page, best)
    return page


def opened_page(evaluation: Evaluation[Any], task: str, headline: str, lines: list[str]) -> Page:
    """A page with its title and its verdict."""
    best, warnings = evaluation.best, evaluation.warnings
    what = evaluation.model.path if evaluation.model else f"the recipe {best.recipe.name}"
    page = Page(f"Evaluation of {what}", f"{best.table.dataset.source}, {task}")
    more = [f"There is more to know: {quantity(len(warnings), 'data warning')}, below."] if warnings else []
    page.verdict(headline, *lines, *more, tone="warn" if best.split.optimistic or warnings else "plain")
    return page


def _comparison(page: Page, evaluation: Evaluation[Scores]) -> None:
    page.heading("Comparison")
    page.table(*summary.comparison(evaluation))
    page.paragraph(
        "Size and inference time are those of the first fold's ONNX graph, for one segment on one thread of the "
        f"machine that made this page. The sections that follow are about {evaluation.best.name}."
    )
    page.figure(
        charts.comparison(evaluation.results), "Balanced accuracy over all folds. Pale marks show their spread."
    )
    if significance := evaluation.significance:
        page.paragraph(significance.summary)
        page.table(significance.header, significance.rows())


def _selection(page: Page, result: Result[Scores], step: int) -> None:
    folds = [details["reduce"][step] for details in result.scores.details]
    page.heading(f"Feature selection ({folds[0]['kind']})")
    curves, caption = [fold["curve"] for fold in folds if fold["curve"]], "Each pale line is one fold's"
    if not curves:  # a fixed count needs no curve, so one is made only now
        steps = list(result.recipe.reduce)
        steps[step] = steps[step] | {"count": "auto"}
        quick = {"kind": "lda", "scale": result.recipe.classifier.get("scale", "standard")}
        recipe = replace(result.recipe, reduce=tuple(steps[: step + 1]), classifier=quick)
        fitted = learner_for(result.table, recipe, result.split.by_subject).fit(result.split.folds[0].train)
        curves, caption = [fitted.details["reduce"][step]["curve"]], "The first fold's"
    if curves[0]:
        points = [{point["count"]: point["score"] for point in curve} for curve in curves]
        caption += " selection curve, found within its training data."
        page.figure(charts.selection(points, [fold["count"] for fold in folds]), caption)
    kept = Counter(name for fold in folds for name in fold["ranking"][: fold["count"]])
    ranks = Counter[str]()
    for fold in folds:
        ranks.update({name: rank / len(folds) for rank, name in enumerate(fold["ranking"], 1)})
    best = sorted(kept, key=lambda name: (-kept[name], ranks[name]))[:_LISTED_FEATURES]
    rows = [(name, f"{kept[name]} of {len(folds)}", f"{ranks[name]:.1f}") for name in best]
    page.table(("feature", "folds that kept it", "mean rank"), rows)


def add_method(page: Page, result: Result[Any]) -> None:
    plan, stages = result.table.plan, result.table.plan.recipe.to_table()
    predictor = "regressor" if result.table.targets else "classifier"
    stages |= {"reduce": list(result.recipe.reduce), predictor: getattr(result.recipe, predictor)}
    rows = [("input", f"{listing(plan.channels, 64)} at {plan.rate_hz:.7g} Hz")]
    for name in "filter", "modality", "segment", "features", "reduce", predictor:
        for table in stages[name] if name == "reduce" else [stages[name]]:
            given = {key: value for key, value in table.items() if value not in (None, (), {})}
            text = "; ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given.items())
            if text:
                rows.append((name, text))
    rows.append(("split", f"{result.split.name}: {result.split.description}"))
    if result.iterations:
        rows.append(("iterations", f"{result.iterations:.0f} a fold, on average"))
    rows += [("note", note) for note in result.table.notes]
    page.heading("Method")
    page.table(("stage", "settings"), rows)
