"""A muscle study in words, as a table, as a chart and as a page."""

from typing import Any

import numpy as np

from edge_emg.reports.figures import colour, drawing, label
from edge_emg.reports.page import Page
from edge_emg.reports.summary import TextTable, marked, percent
from edge_emg.text import listing
from edge_emg.training.muscle_study import MuscleStudy
from edge_emg.training.significance import p_text

_SHOWN = ("balanced_accuracy", "sensitivity", "specificity", "accuracy")


def verdict(study: MuscleStudy) -> list[str]:
    """A headline, and sentences on how far to trust it."""
    first, full, chance = study.muscles[0], float(study.full.by_fold().mean()), 1 / len(study.table.labels)
    needed = [muscle.name for muscle in study.muscles if muscle.significant and muscle.lost > 0]
    if study.alone:
        headline = f"{first.name} does best alone: {percent(full - first.lost)}, against {percent(full)} with all"
    elif needed:
        headline = f"The accuracy of {percent(full)} rests on {listing(needed)}"
    else:
        headline = f"No single muscle is shown to be needed for the accuracy of {percent(full)}"
    lines = [
        headline,
        f"Balanced accuracy, mean \u00b1 SD over folds, by {marked(study.split.description, study.split)}, "
        f"on {len(study.table)} {study.table.plan.recipe.segment.kind}s. "
        f"Chance is {percent(chance)}.",
    ]
    if study.full.balanced_accuracy < chance + 0.1:
        lines.append("Even with all muscles the recipe is near chance, so this says little about any of them.")
    if not study.alone:
        lines.append("Muscles that carry the same information cover for each other: drop one, then run this again.")
    if study.comparison:
        lines.append(
            f"ANOVA p: {p_text(study.comparison.anova_p)}. It and Tukey's HSD ignore that folds share training data; "
            "trust the corrected resampled t-test."
        )
    return lines


def table(study: MuscleStudy) -> TextTable:
    facts = study.to_json()

    def measures(row: dict[str, Any]) -> list[str]:
        return [percent(row[name], row[f"{name}_sd"]) for name in _SHOWN]

    def tests(row: dict[str, Any]) -> list[str]:
        return ["-" if row[name] is None else p_text(row[name]) for name in ("tukey_p", "corrected_p")]

    header = ["only" if study.alone else "without", "points lost", *(name.replace("_", " ") for name in _SHOWN)]
    rows: list[list[object]] = [["(all muscles)" if study.alone else "(none)", "", *measures(facts["all"]), "", ""]]
    rows += [[row["name"], f"{100 * row['lost']:+.1f}", *measures(row), *tests(row)] for row in facts["muscles"]]
    return TextTable([*header, "p, Tukey HSD", "p, corrected"], rows)


def chart(study: MuscleStudy) -> Any:
    muscles, places = study.muscles, np.arange(len(study.muscles))
    with drawing(7.5, 1.5 + 0.32 * len(muscles)) as figure:
        axes = figure.subplots()
        lost = np.array([100 * muscle.lost for muscle in muscles])
        margins = [50 * np.ptp(muscle.test.interval) if muscle.test else 0 for muscle in muscles]
        colours = [colour(3) if muscle.significant else colour(5) for muscle in muscles]
        axes.barh(places, lost, 0.65, xerr=margins, color=colours, error_kw={"lw": 1, "capsize": 2})
        axes.axvline(0, color="#333333", lw=0.8)
        axes.set_yticks(places, [label(muscle.name) for muscle in muscles])
        axes.invert_yaxis()
        axes.set_title(f"What is lost {'with each muscle alone' if study.alone else 'without each muscle'}")
        axes.set_xlabel(
            f"points of balanced accuracy below {percent(float(study.full.by_fold().mean()))}\n"
            "lines: 95% interval; red: p < 0.05 by the corrected test"
        )
    return figure


def muscles_page(study: MuscleStudy) -> Page:
    page = Page("Which muscles matter", f"{study.table.dataset.source}, recipe {study.table.plan.recipe.name}")
    page.verdict(*verdict(study))
    page.figure(chart(study), "A long bar to the right is a large loss. A line that crosses zero may be chance.")
    page.table(*table(study))
    page.paragraph("This is a research tool, not a diagnosis.")
    page.warnings(study.warnings)
    return page
