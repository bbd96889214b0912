"""Inner cross-validation, and other choices that are made from the training rows alone."""

import warnings

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from edge_emg.learn.base import Array

NO_FOLDS = "each class needs two repetitions or subjects for inner cross-validation"
_FOLDS = 3


def inner_folds(y: Array, groups: Array | None, most_rows: int) -> list[tuple[Array, Array]]:
    """(train, test) row numbers over at most `most_rows` rows. Groups stay whole and every class is trained on.

    The list is empty where no such split exists. Rows are not shuffled, as neighbouring windows overlap.
    """
    rows = thin(y, most_rows)
    y, groups = y[rows], None if groups is None else np.unique(groups[rows], return_inverse=True)[1]
    count = min(_FOLDS, np.bincount(y).max(), len(y) if groups is None else groups.max() + 1)
    if count < 2:
        return []
    with warnings.catch_warnings(action="ignore"):  # about classes with fewer rows than folds
        folds = list((StratifiedKFold if groups is None else StratifiedGroupKFold)(count).split(y, y, groups))
    return [(rows[train], rows[test]) for train, test in folds if len(test) and set(y[train]) == set(y)]


def evenly(count: int, most: int) -> Array:
    """At most `most` evenly spaced numbers of `count` rows."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def thin(y: Array, most_rows: int) -> Array:
    """At most `most_rows` row numbers (but two a class), evenly spaced in each class. Large classes give way first."""
    if len(y) <= most_rows:
        return np.arange(len(y))
    counts = np.bincount(y)
    ordered = np.sort(counts)
    quota = max(2, ((most_rows - np.cumsum(ordered) + ordered) // np.arange(len(counts), 0, -1)).max())
    picks = [np.flatnonzero(y == k)[evenly(n, quota)] for k, n in enumerate(counts)]
    return np.sort(np.concatenate(picks))


def thin_and_warn(y: Array, max_rows: int, notes: list[str]) -> Array:
    rows = thin(y, max_rows)
    if len(rows) < len(y):
        notes.append(f"learned from at most {max_rows} evenly spaced rows. Raise max_rows to use more.")
    return rows


def class_weights(y: Array) -> Array:
    """A weight for each row, with mean 1, that makes all classes count alike."""
    counts = np.bincount(y)
    return len(y) / np.count_nonzero(counts) / counts[y]


def calibrate(y: Array, scores: Array) -> tuple[float, float]:
    """The factor on `scores` whose softmax predicts `y` best (Guo et al. 2017), and its loss.

    Targets are softened as by Platt (1999), so that a faultless fold does not give an infinite factor.
    """
    weights, doubt = class_weights(y), 1 / (len(y) + 2)
    unit = float(scores.std(axis=1).mean()) or 1.0

    def loss(log_factor: float) -> float:
        logs = log_softmax(scores * np.exp(log_factor) / unit, axis=1)
        return -np.mean(weights * ((1 - doubt) * logs[np.arange(len(y)), y] + doubt * logs.mean(axis=1)))

    best = minimize_scalar(loss, bounds=(-3, 5), method="bounded", options={"xatol": 0.01})
    return float(np.exp(best.x) / unit), float(best.fun)


def best_of(
    scores: dict[tuple[float, float], list[Array]], y: Array, folds: list[tuple[Array, Array]]
) -> tuple[float, float, float]:
    """The pair of settings whose held-out scores, a block a fold, have the least calibrated loss; and its factor."""
    truth = np.concatenate([y[test] for _, test in folds])
    fits = {pair: calibrate(truth, np.concatenate(blocks)) for pair, blocks in scores.items()}
    best = min(fits, key=lambda pair: fits[pair][1])
    return *best, fits[best][0]
