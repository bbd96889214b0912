"""Folds. No repetition sits on both sides of one, unless its split says so."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from edge_emg.datasets import duplicates
from edge_emg.datasets.feature_rows import FeatureTable, Indexes, require_variety
from edge_emg.errors import EdgeEmgError
from edge_emg.learn.chain import FEWEST_VALUES
from edge_emg.text import listing, quantity
from edge_emg.training.settings_table import TrainingSettings

# A subject with more repetitions than this has several left out at a time.
MAX_REPETITION_FOLDS = 10
HOLDOUTS = 30
# The settings that only some splits have, each with the words in those splits' names.
SETTINGS_OF_SPLITS = {
    "folds": ("kfold",),
    "subjects_per_fold": ("subject-kfold",),
    "repeats": ("kfold", "holdout"),
    "test_share": ("holdout",),
}
_MAX_FOLD_ROWS = 200_000_000
# A regression's contiguous blocks last at least this long and this many margins, if the recording has room for that.
_BLOCK_S, _BLOCK_MARGINS = 20.0, 5
_DRAWS = 30  # tries at a repeat whose folds are all new
Mask = NDArray[np.bool_]


class Fold(NamedTuple):
    """Rows of a feature table."""

    train: Indexes
    test: Indexes
    repeat: int = 0


@dataclass(frozen=True)
class Split:
    """What `make_split` gives: the folds, and what to know when reading their score."""

    name: str
    description: str
    folds: list[Fold]
    warnings: list[str] = field(default_factory=list)
    leaks: int = 0  # pairs of duplicate recordings that meet across a fold
    personal: bool = False  # the label belongs to the person, who is on both sides of a fold

    @property
    def optimistic(self) -> bool:
        return self.personal or self.name.startswith("shuffled")

    @property
    def test_share(self) -> float:
        """The mean of test size / training size, which the corrected t-test needs."""
        return float(np.mean([len(fold.test) / len(fold.train) for fold in self.folds]))

    @property
    def by_subject(self) -> bool:
        return self.name.startswith("subject")


def make_split(table: FeatureTable, settings: TrainingSettings | str = "auto") -> Split:
    """Divide a table's rows into folds. The same data set and seed give the same folds, and no two folds are alike.

    Args:
        table: From `feature_table`.
        settings: A split's name, as `--split` takes it, or a whole [training] table.

    Raises:
        EdgeEmgError: The data set has too few subjects, classes or repetitions for this split.

    >>> from edge_emg.training import feature_table
    >>> table = feature_table("dataset.csv", edge_emg.load_recipe("gesture"))
    >>> fold = make_split(table, "repetition").folds[0]
    >>> set(table.repetitions[fold.train]) & set(table.repetitions[fold.test])
    set()
    """
    settings = TrainingSettings(split=settings) if isinstance(settings, str) else settings
    require_variety(table)
    name = automatic(table) if settings.split == "auto" else settings.split
    source, subjects = table.dataset.source, np.unique(table.subjects)
    if name.startswith("subject") and len(subjects) < 2:
        has = f"only the subject {table.subject_names[0]!r}" if table.subject_names[0] else "no subject column"
        raise EdgeEmgError(f"{source} has {has}, and the split {name!r} needs two subjects. Use --split repetition.")
    within = name == "repetition" or (settings.within_subject and not name.startswith("subject"))
    scopes = [np.flatnonzero(table.subjects == s) for s in subjects] if within else [np.arange(len(table))]
    lone = [table.subject_names[table.subjects[rows[0]]] for rows in scopes if not _can_teach(table, rows)]
    needed = "enough windows" if table.targets else "two classes"
    if len(lone) == len(scopes) and table.targets:
        raise EdgeEmgError(f"{source} is too short to be split. Record for longer.")
    if len(lone) == len(scopes):
        raise EdgeEmgError(f"{source}: each subject has one class, so none can be tested alone. Use --split subject.")
    warnings = [f"{listing(lone)}: {'too short' if table.targets else 'only one class'}, so not tested"] if lone else []
    scopes = [rows for rows in scopes if _can_teach(table, rows)]
    margin = _margin(table, settings)

    repeats = 1 if name in ("repetition", "subject") else settings.repeats or (HOLDOUTS if "holdout" in name else 1)
    if repeats * (settings.folds if "kfold" in name else 1) * len(table) > _MAX_FOLD_ROWS:
        raise EdgeEmgError(f"{source}: so many folds of {len(table):,} segments would not fit in memory. Use fewer.")
    rng, folds, blocked = np.random.default_rng(settings.seed), list[Fold](), set[int]()
    exhausted = False
    for rows in scopes:
        single = _single_classes(table, rows) if name in ("repetition", "kfold", "holdout") else []
        blocked.update(single)
        draw = partial(_test_masks, table, rows, name, settings, single, margin, rng)
        drawn, complete = _different_masks(draw, repeats)
        exhausted |= not complete
        for repeat, tested in drawn:
            train = _clear_of(table, rows[~tested], rows[tested], margin) if single else rows[~tested]
            if _can_teach(table, train):
                folds.append(Fold(train, rows[tested], repeat))
            else:
                warnings.append(f"a fold is left out, since it would not leave {needed} to train on")
    if not folds:
        raise EdgeEmgError(
            f"{source} is too small for the split {name!r}: no fold leaves {needed} to train on. "
            f"Record more {'subjects' if name.startswith('subject') else 'or longer repetitions'}"
            f"{'' if table.targets else ' of each class'}."
        )
    if exhausted:
        warnings.append(
            f"only {len(folds)} different folds were found for {repeats} repeats, and each counts once. More need more "
            f"{'subjects' if name.startswith('subject') else 'repetitions'}."
        )
        repeats = max(fold.repeat for fold in folds) + 1 if "holdout" in name else 1
    description = _describe(name, settings, len(folds), repeats, len(blocked) == len(table.labels))
    description += ", within each subject" if within and len(subjects) > 1 else ""
    personal = (
        not within
        and labels_are_personal(table)
        and any(np.isin(table.subjects[fold.test], table.subjects[fold.train]).any() for fold in folds)
    )
    if personal:
        warnings.append(
            f"the {table.dataset.target} belongs to the person, and the split {name!r} trains and tests on the same "
            "people, so recognising them raises its score. Use --split subject."
        )
    if blocked and table.targets:
        warnings.append(
            f"there is only one repetition, so it is tested in contiguous blocks, {margin / table.plan.rate_hz:.2g} s "
            "clear of training. A new recording will be harder; test on one with `evaluate --model`."
        )
    elif blocked:
        warnings.append(
            f"{listing([table.labels[i] for i in sorted(blocked)])}: only one repetition, so it is tested in "
            "contiguous blocks that share no sample with training. A new repetition will be harder; record three."
        )
    if unseen := {c for fold in folds for c in np.setdiff1d(table.classes[fold.test], table.classes[fold.train])}:
        warnings.append(
            f"{listing([table.labels[i] for i in sorted(unseen)])}: tested in a fold that had none to train on, "
            "which counts as wrong. Record more of each."
        )
    leaking, harmless = _duplicates(table, folds)
    for pairs, harm in (leaking, "leak across the split and raise the score"), (harmless, "count twice"):
        if pairs:
            warnings.append(f"duplicate recordings {harm}: {listing(pairs, 20)}. Keep one of each.")
    return Split(name, description, folds, list(dict.fromkeys(warnings)), len(leaking), personal)


def labels_are_personal(table: FeatureTable) -> bool:
    """Whether knowing the person tells the label, as it does a diagnosis, unless the person is what is asked for.

    That is so if half of the subjects have only one class, or if they fall into groups that share none.
    """
    has = np.zeros((len(table.subject_names), len(table.labels)), bool)
    has[table.subjects, table.classes] = True
    has = has[has.any(axis=1)]
    if len(has) < 2 or table.dataset.target == "subject" or table.targets:
        return False
    return bool(np.mean(has.sum(axis=1) == 1) >= 0.5 or connected_components(has @ has.T)[0] > 1)


def automatic(table: FeatureTable) -> str:
    """By repetition, unless there are several subjects and most of their classes were recorded only once.

    A recipe that labels recordings itself needs no calibration to its wearer, so it too is tested on new subjects.
    """
    if table.targets:
        return "repetition"  # each person's muscles and sensors have a scale of their own
    if table.ruled and np.ptp(table.subjects):
        return "subject"
    scopes = [np.flatnonzero(table.subjects == subject) for subject in np.unique(table.subjects)]
    classes = [len(np.unique(table.classes[rows])) for rows in scopes]
    repeated = sum(n - len(_single_classes(table, rows)) for n, rows in zip(classes, scopes, strict=True) if n > 1)
    return "repetition" if len(scopes) == 1 or repeated > sum(classes) / 2 else "subject"


def _can_teach(table: FeatureTable, rows: Indexes) -> bool:
    return len(rows) >= FEWEST_VALUES if table.targets else len(np.unique(table.classes[rows])) > 1


def _margin(table: FeatureTable, settings: TrainingSettings) -> int:
    """Samples between a tested block's windows and those of training. A running mean gets two time constants."""
    memory_ms = max(table.plan.recipe.features.memory_ms, default=0)
    return round((2 * memory_ms + settings.ahead_ms) * table.plan.rate_hz / 1000)


def _single_classes(table: FeatureTable, rows: Indexes) -> list[int]:
    classes, repetitions = table.classes[rows], table.repetitions[rows]
    return [int(c) for c in np.unique(classes) if not np.ptp(repetitions[classes == c])]


def _different_masks(draw: Callable[[], Iterable[Mask]], repeats: int) -> tuple[list[tuple[int, Mask]], bool]:
    """Each repeat's test sets, with its number, and whether there were enough different ones.

    A fold that is run again gives the same score, which a test of significance would take for new evidence.
    """
    found: dict[bytes, tuple[int, Mask]] = {}
    complete = True
    for repeat in range(repeats):
        new: dict[bytes, tuple[int, Mask]] = {}
        for _ in range(_DRAWS):
            masks = {np.packbits(mask).tobytes(): (repeat, mask) for mask in draw() if mask.any()}
            new = max(new, {key: masks[key] for key in masks if key not in found}, key=len)
            if len(new) == len(masks):
                break
        else:
            complete = False
        if not new:
            break
        found |= new
    return list(found.values()), complete


def _test_masks(
    table: FeatureTable,
    rows: Indexes,
    name: str,
    settings: TrainingSettings,
    single: list[int],
    margin: int,
    rng: np.random.Generator,
) -> Iterator[Mask]:
    """One repeat's test sets, as masks over `rows`. Units are dealt out like cards, sorted so that folds are alike."""
    by_subject, classes = name.startswith("subject"), table.classes[rows]
    units = table.subjects[rows] if by_subject else rows if name.startswith("shuffled") else table.repetitions[rows]
    dealt = ~np.isin(classes, single)
    kinds = np.zeros_like(rows) if by_subject or name.startswith("shuffled") else table.subjects[rows]
    rank = _ranks(units[dealt], classes[dealt], kinds[dealt], None if name in ("repetition", "subject") else rng)
    count = int(rank.max(initial=-1)) + 1
    # Where each row of a class with one repetition lies in it, from 0 to 1.
    along = np.zeros(len(rows))
    for c in single:
        along[classes == c] = (np.arange(np.sum(classes == c)) + 0.5) / np.sum(classes == c)

    if single and table.targets and "holdout" not in name:
        # A long recording goes through its movements one after another, so each fold gets blocks from all over it.
        block = max(_BLOCK_S * table.plan.rate_hz, _BLOCK_MARGINS * margin) / table.plan.segmenter().hop
        along = along * max(len(rows) // (settings.folds * block), 1) % 1

    if "holdout" in name:
        size = min(max(round(settings.test_share * count), 1), count - 1) if count else 0
        tested = (along - rng.random() * (1 - settings.test_share)) % 1 < settings.test_share
        tested[dealt] = np.isin(rank, ((np.arange(size) + rng.random()) * count / max(size, 1)).astype(int))
        yield tested
        return
    most = {"subject": count, "repetition": MAX_REPETITION_FOLDS}.get(name, settings.folds)
    if name == "subject-kfold" and settings.subjects_per_fold:
        most = max(-(-count // settings.subjects_per_fold), 2)
    folds = min(most, count) or settings.folds
    fold = (along * folds).astype(np.intp)
    fold[dealt] = rank % folds
    yield from (fold == number for number in range(folds))


def _ranks(units: Indexes, classes: Indexes, kinds: Indexes, rng: np.random.Generator | None) -> Indexes:
    """For each row, its unit's place when units are sorted by the classes that they hold, then kind, then chance."""
    _, first, unit = np.unique(units, return_index=True, return_inverse=True)
    holds = np.zeros((int(classes.max(initial=0)) + 1, len(first)), bool)
    holds[classes, unit] = True
    order = np.lexsort([rng.permutation(len(first)) if rng else np.arange(len(first)), kinds[first], *holds])
    return np.argsort(order)[unit]


def _clear_of(table: FeatureTable, train: Indexes, test: Indexes, margin: int) -> Indexes:
    """The training rows that lie `margin` samples clear of every tested one."""
    # All on one axis, far apart. A regression's rows of one file keep their places in it, as they share their memory.
    origins = np.arange(len(table.takes)) << 40
    if table.targets:
        files = np.unique([str(take.entry.source) for take in table.takes], return_inverse=True)[1]
        origins = (files << 40) + [round(take.span_s[0] * table.plan.rate_hz) for take in table.takes]
    starts, ends = origins[table.take] + table.starts, origins[table.take] + table.ends
    begun = np.searchsorted(np.sort(starts[test]), ends[train] + margin, "left")
    over = np.searchsorted(np.sort(ends[test]), starts[train] - margin, "right")
    return train[begun == over]


def _describe(name: str, settings: TrainingSettings, folds: int, repeats: int, blocks: bool) -> str:
    units = "subjects" if name.startswith("subject") else "contiguous blocks" if blocks else "repetitions"
    units = "shuffled segments" if name.startswith("shuffled") else units
    if "holdout" in name:
        return f"{quantity(repeats, 'hold-out')} of {settings.test_share:.0%} of the {units}"
    return f"leaving {units} out, " + (f"{repeats} x {folds // repeats} folds" if repeats > 1 else f"{folds} folds")


def _duplicates(table: FeatureTable, folds: list[Fold]) -> tuple[list[str], list[str]]:
    """The recordings that repeat each other: those that meet across a fold, and those that never do."""
    takes = table.takes
    copies = dict.fromkeys(
        duplicates.overlaps([((t.entry.source, t.entry.channels), *t.span_s) for t in takes]), "overlaps"
    )
    copies |= dict.fromkeys(duplicates.pairs([take.fingerprints for take in takes]), "repeats")
    sides = [(set(table.take[fold.train]), set(table.take[fold.test])) for fold in folds] if copies else []
    leaking, harmless = list[str](), list[str]()
    for (a, b), verb in copies.items():
        leaks = any((a in train and b in test) or (b in train and a in test) for train, test in sides)
        (leaking if leaks else harmless).append(f"{takes[b].name} {verb} {takes[a].name}")
    return leaking, harmless
