"""Reducers that keep some of the columns, so that the board need not compute the others."""

from typing import Any, Literal

import numpy as np
from sklearn.svm import LinearSVC

from edge_emg.learn.base import Array, Reducer, estimator, within
from edge_emg.learn.tuning import NO_FOLDS, class_weights, inner_folds, thin
from edge_emg.model.stages import Stage
from edge_emg.notices import add_warning

GOOD_ENOUGH = 0.002  # fewer features win if they cost no more balanced accuracy than this


@estimator
class Selector(Reducer):
    """Keeps the `count` best columns. "auto" takes the best of `counts`, ranking afresh within each inner fold."""

    count: int | Literal["auto"] = within("auto", 1, 100_000)
    counts: tuple[int, ...] = within((), 1, 100_000)
    max_rows: int = within(2000, 10, 10_000)

    supervised = True

    def _rank(self, x: Array, y: Array) -> Array:
        """All column numbers, best first."""
        raise NotImplementedError

    def _judge(self) -> Any:
        """The classifier that scores a choice of columns."""
        raise NotImplementedError

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        rows = thin(y, self.max_rows)
        self.ranking_ = self._rank(x[rows], y[rows])
        curve = self._curve(x, y, groups) if self.count == "auto" or self.counts else {}
        if self.count != "auto":
            count = self._at_most("count", x.shape[1])
        elif curve:
            count = min(n for n, score in curve.items() if score >= max(curve.values()) - GOOD_ENOUGH)
        else:
            count = min(max(self.counts, default=x.shape[1]), x.shape[1])
            add_warning(self.warnings_, "no-folds", f"kept {count} features without comparing counts: {NO_FOLDS}.")
        self.keep_ = np.sort(self.ranking_[:count])
        points = [{"count": n, "score": score} for n, score in curve.items()]
        self.details_.update(count=count, ranking=self.ranking_.tolist(), curve=points)

    def _curve(self, x: Array, y: Array, groups: Array | None) -> dict[int, float]:
        folds = inner_folds(y, groups, self.max_rows)
        if not folds:
            return {}
        counts = np.unique(np.minimum(self.counts or np.geomspace(1, x.shape[1], 16).round(), x.shape[1])).astype(int)
        hits = []
        for train, test in folds:
            ranking = self._rank(x[train], y[train])
            known, unseen = x[train][:, ranking], x[test][:, ranking]
            hits.append([self._judge().fit(known[:, :n], y[train]).predict(unseen[:, :n]) == y[test] for n in counts])
        weights = class_weights(np.concatenate([y[test] for _, test in folds]))
        return dict(zip(counts.tolist(), (np.hstack(hits) * weights).mean(axis=1).tolist(), strict=True))

    def _transform(self, x: Array) -> Array:
        return x[:, self.keep_]

    def stages(self) -> list[Stage]:
        return [Stage("select", columns=self.keep_)]


@estimator
class SvmRfe(Selector):
    """Drops the columns that a linear SVM weighs least, and trains again (Guyon et al. 2002).

    `step` is the share of the remaining columns dropped in a round; at least one is.
    """

    c: float = within(0.1, 1e-6, 1e6)
    step: float = within(0.1, 0, 0.9)

    def _judge(self) -> LinearSVC:
        return LinearSVC(C=self.c, class_weight="balanced", tol=1e-3, random_state=self.random_state)

    def _rank(self, x: Array, y: Array) -> Array:
        order, left = np.arange(x.shape[1]), x.shape[1]
        x = x - x.mean(axis=0)  # liblinear penalises the intercept, which would favour columns with an offset
        while left > 1:
            weights = (self._judge().fit(x[:, order[:left]], y).coef_ ** 2).sum(axis=0)
            order[:left] = order[np.argsort(-weights, kind="stable")]
            left -= max(1, int(self.step * left))
        return order
