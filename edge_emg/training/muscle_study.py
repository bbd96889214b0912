"""What each muscle is worth to a recipe, and how well a recipe tells the muscles themselves apart.

Segments and folds are found once, with all channels, so that only the features differ between the scores.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge_emg.datasets.dataset import Source, load_dataset
from edge_emg.datasets.feature_rows import FeatureTable, feature_table
from edge_emg.datasets.progress import Progress, silent
from edge_emg.datasets.signals import Signals
from edge_emg.errors import EdgeEmgError
from edge_emg.notices import code_of
from edge_emg.pipeline.engine import extract_spans
from edge_emg.recipes.recipe import Modality, Recipe, load_recipe
from edge_emg.segmenters.segmenter import Span
from edge_emg.segmenters.sides import split_side
from edge_emg.text import listing
from edge_emg.training.evaluation import Evaluation, Result
from edge_emg.training.scores import MEASURES, Scores, spread
from edge_emg.training.settings_table import training_settings
from edge_emg.training.significance import LEVEL, Comparison, Pair, compare
from edge_emg.training.splits import Split, make_split
from edge_emg.training.validation import cross_validate

# A channel leaves its mark on the other channels' values of these, so dropping its own columns would not remove it.
_OF_SEVERAL_CHANNELS = {"logcov", "balance", "effort", "modulation"}


@dataclass(frozen=True)
class Muscle:
    """The score without this muscle, or with it alone."""

    name: str
    channels: list[str]
    scores: Scores
    lost: float  # mean balanced accuracy over the folds, against all muscles
    test: Pair | None  # None with a single fold

    @property
    def significant(self) -> bool:
        return self.test is not None and self.test.corrected_p < LEVEL


@dataclass(frozen=True)
class MuscleStudy:
    """`muscles` starts with the one that matters most."""

    alone: bool
    table: FeatureTable
    split: Split
    full: Scores
    muscles: list[Muscle]
    comparison: Comparison | None
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        def measures(scores: Scores) -> dict[str, Any]:
            spreads = {name: spread(scores.by_fold(name)) for name in MEASURES}
            return {name + end: spreads[name][key] for name in MEASURES for end, key in (("", "mean"), ("_sd", "sd"))}

        def tests(pair: Pair | None) -> dict[str, Any]:
            return {name: getattr(pair, name, None) for name in ("tukey_p", "corrected_p", "interval")}

        return {
            "question": "alone" if self.alone else "without",
            "recipe": self.table.plan.recipe.name,
            "split": self.split.name,
            "optimistic": self.split.optimistic,
            "folds": len(self.split.folds),
            "segments": len(self.table),
            "labels": list(self.table.labels),
            "all": measures(self.full),
            "muscles": [
                {"name": m.name, "channels": m.channels, **measures(m.scores), "lost": m.lost, **tests(m.test)}
                for m in self.muscles
            ],
            "anova": self.comparison.to_json()["anova"] if self.comparison else None,
            "warnings": self.warnings,
        }


def study_muscles(
    dataset: Source,
    recipe: Recipe | str | None = None,
    *,
    alone: bool = False,
    pairs: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> MuscleStudy:
    """Cross-validate without each muscle in turn (Nair et al. 2010), or with each `alone`.

    With `pairs`, a muscle's left and right channels go together.
    """
    signals, table, groups = _prepare(dataset, recipe, pairs, progress)
    split = make_split(table, training_settings(table.plan.recipe))

    def score(name: str, part: FeatureTable) -> Scores:
        try:
            return cross_validate(part, split, jobs=jobs, progress=lambda _, *at: progress(name, *at))
        except EdgeEmgError as error:
            raise EdgeEmgError(f"{name}: {error}") from error

    full, scores = score("with all muscles", table), {}
    for name, channels in groups.items():
        kept = channels if alone else [channel for channel in table.plan.measured if channel not in channels]
        scores[name] = score(f"{name} alone" if alone else f"without {name}", _with_only(table, signals, kept))
    by_fold = {"": full.by_fold()} | {name: found.by_fold() for name, found in scores.items()}
    comparison = compare(by_fold, split.test_share, against="") if len(split.folds) > 1 else None
    tests = {pair.second: pair for pair in comparison.pairs} if comparison else {}
    muscles = [
        Muscle(
            name,
            [table.plan.channels[channel] for channel in channels],
            scores[name],
            float(np.mean(by_fold[""] - by_fold[name])),
            tests.get(name),
        )
        for name, channels in groups.items()
    ]
    muscles.sort(key=lambda muscle: muscle.lost if alone else -muscle.lost)
    warnings = [*table.warnings, *split.warnings, *full.warnings]
    said = {code_of(note) for note in warnings}
    extra = {code_of(note): f"{m.name}: {note}" for m in muscles for note in m.scores.warnings}
    warnings += [note for code, note in extra.items() if code not in said]
    return MuscleStudy(alone, table, split, full, muscles, comparison, warnings)


def identify_muscles(
    dataset: Source,
    recipe: Recipe | str | None = None,
    *,
    pairs: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Evaluation[Scores]:
    """Classify each channel of each segment by its muscle (Lashgari and Demircan 2017).

    The channels of one segment share its subject and repetition, and so its side of every honest split.
    """
    signals, table, groups = _prepare(dataset, recipe, pairs, progress)
    names = [name for name, channels in groups.items() for _ in channels]
    parts = [_with_only(table, signals, [channel]) for channels in groups.values() for channel in channels]
    takes = [
        # A recording's channels are no copies of each other.
        replace(take, label=name, fingerprints=() if place else take.fingerprints)
        for place, name in enumerate(names)
        for take in table.takes
    ]
    keys = "features", "starts", "ends", "levels"
    arrays: dict[str, Any] = {key: np.concatenate([getattr(part, key) for part in parts]) for key in keys}
    stacked = replace(
        parts[0],
        labels=tuple(groups),
        takes=takes,
        take=np.concatenate([table.take + place * len(table.takes) for place in range(len(parts))]),
        **arrays,
    )
    chosen = table.plan.recipe
    chosen = replace(chosen, training={key: value for key, value in chosen.training.items() if key != "positive"})
    split = make_split(stacked, training_settings(chosen))
    scores = cross_validate(stacked, split, chosen, jobs=jobs, progress=progress)
    return Evaluation([Result(chosen, stacked, split, scores, {})], table.warnings + split.warnings + scores.warnings)


def _prepare(
    dataset: Source, recipe: Recipe | str | None, pairs: bool, progress: Progress
) -> tuple[Signals, FeatureTable, dict[str, list[int]]]:
    """The recordings, their features, and each muscle's channels."""
    recipe = load_recipe(recipe)
    training_settings(recipe)
    signals = Signals(load_dataset(dataset), recipe, progress=progress)
    table = feature_table(signals, recipe, progress=progress)
    plan, source = table.plan, table.dataset.source
    groups: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for channel in plan.measured:
        name = split_side(plan.channels[channel])[0] if pairs else plan.channels[channel]
        groups.setdefault(spellings.setdefault(name.casefold(), name) if pairs else name, []).append(channel)
    if pairs and len(groups) == len(plan.measured):
        raise EdgeEmgError(
            f"{source}: no two of {listing([plan.channels[i] for i in plan.measured])} are a left and right pair. "
            "Name them like L_soleus and R_soleus, or leave out --pairs."
        )
    if len(groups) < 2:
        raise EdgeEmgError(f"{source} has only the muscle {next(iter(groups))}. Choose two or more with --channels.")
    return signals, table, groups


def _with_only(table: FeatureTable, signals: Signals, kept: Sequence[int]) -> FeatureTable:
    """The same segments, with the features that these channels would give by themselves."""
    recipe = table.plan.recipe
    others = tuple(channel + 1 for channel in table.plan.measured if channel not in kept)
    modality = {"left out": Modality(channels=others, features=False), **recipe.modality}
    plan = replace(table.plan, recipe=replace(recipe, modality=modality))
    if not _OF_SEVERAL_CHANNELS & {column.feature for column in plan.columns}:
        places = {name: place for place, name in enumerate(table.plan.column_names)}
        return replace(table, plan=plan, features=table.features[:, [places[name] for name in plan.column_names]])
    features = np.empty((len(table), len(plan.columns)), np.float32)
    places_of = {id(entry): index for index, entry in enumerate(signals.entries)}
    recordings = np.array([places_of[id(take.entry)] for take in table.takes])[table.take]
    for index in np.unique(recordings):
        rows = np.flatnonzero(recordings == index)
        entry = signals.entries[index]
        first = signals.span(entry).start
        spans = list(map(Span, (first + table.starts[rows]).tolist(), (first + table.ends[rows]).tolist()))
        features[rows] = extract_spans(plan, signals.padded(entry), spans).features
    return replace(table, plan=plan, features=features)
