"""The page that `evaluate --report` writes for a regression."""

from typing import Any

import numpy as np

from edge_emg.datasets.feature_rows import Indexes
from edge_emg.reports import value_summary
from edge_emg.reports.evaluation_page import add_method, opened_page
from edge_emg.reports.figures import colour, drawing, label
from edge_emg.reports.page import Page
from edge_emg.text import listing
from edge_emg.training import Evaluation, Result, ValueScores
from edge_emg.training.value_scores import runs

_SHOWN_S = 120
_SHOWN_PANELS = 32
_MARKED_BREAKS = 40


def value_page(evaluation: Evaluation[ValueScores]) -> Page:
    best = evaluation.best
    scores = best.scores
    task = f"predicting {listing([target.name for target in scores.targets], 4)}"
    page = opened_page(evaluation, task, value_summary.headline(best), value_summary.verdict(evaluation))
    page.table(*value_summary.by_target(scores))
    if len(evaluation.results) > 1:
        page.heading("Comparison")
        page.table(*value_summary.comparison(evaluation))
        page.paragraph(f"The sections that follow are about {best.name}.")
    page.heading("Prediction over truth")
    subjects = np.unique(scores.subject)
    shown = subjects[: max(_SHOWN_PANELS // len(scores.targets), 1)]
    for subject in shown:
        own = np.flatnonzero(scores.subject == subject)
        in_time = own[np.unique(scores.rows[own], return_index=True)[1]]  # a repeated split tests a row again
        name = scores.subject_names[subject]
        page.figure(*_traces(best, in_time, f"Subject {name}. " if name else ""))
    if len(shown) < len(subjects):
        page.paragraph(f"These are {len(shown)} of {len(subjects)} subjects. Choose others with --where subject=NAME.")
    if len(subjects) > 1:
        page.heading("Subjects")
        page.table(*value_summary.by_subject(scores))
    page.warnings(evaluation.warnings)
    add_method(page, best)
    return page


def _traces(result: Result[ValueScores], places: Indexes, caption: str) -> tuple[Any, str]:
    """A panel for each target, of the scores' rows at these places, and the caption continued."""
    scores, plan = result.scores, result.table.plan
    step_s, most = plan.segmenter().hop / plan.rate_hz, len(places)
    stretches = [places[run] for run in runs(result.table, scores.rows[places])]
    caption += "Tested windows, laid end to end."
    if most * step_s > _SHOWN_S:
        # Stretches from all over the test, so that the picture holds more than the first movement.
        every = min(int(np.ceil(most * step_s / _SHOWN_S)), len(stretches))
        places = np.concatenate(stretches[::every])[: round(_SHOWN_S / step_s)]
        stretches = [places[run] for run in runs(result.table, scores.rows[places])]
        caption += f" These are {len(places) * step_s:.0f} of {most * step_s:.0f} s; the figures are of all."
    times_s, breaks = np.arange(len(places)) * step_s, np.cumsum([len(stretch) for stretch in stretches[:-1]])
    if marked := 0 < len(breaks) <= _MARKED_BREAKS:
        caption += " An upright line marks a jump in time."
    count = len(scores.targets)
    with drawing(9, 0.9 + count * (1.9 if count <= 3 else 1.1)) as figure:
        panels = figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]
        for k, (axes, target) in enumerate(zip(panels, scores.targets, strict=True)):
            axes.plot(times_s, scores.truth[places, k], color=colour(6), linewidth=1.3, label="truth")
            axes.plot(times_s, scores.predicted[places, k], color=colour(3), linewidth=0.9, label="prediction")
            for row in breaks if marked else ():
                axes.axvline((row - 0.5) * step_s, color="#dddddd", linewidth=0.6, zorder=0)
            axes.set_ylabel(label(target.name, 18) + (f"\n({label(target.unit, 12)})" if target.unit else ""))
            axes.margins(x=0)
        panels[-1].set_xlabel("tested time (s)")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure, caption
