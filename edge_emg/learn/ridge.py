"""Ridge regression, on the features or on a Gaussian kernel of them, tuned on blocks of the training rows."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from edge_emg.learn.base import Array, Regressor, estimator, standardised, within
from edge_emg.learn.distances import gaussian, spread
from edge_emg.learn.tuning import evenly
from edge_emg.model.stages import Stage

# The first of each is the default, which stays unless another is clearly better.
PENALTIES = (0.15, 0.04, 0.5, 1.5, 5.0, 15.0, 50.0, 150.0)
GAMMAS = (1.0, 0.25)  # in units of 1 / spread
TUNING_ROWS, TUNING_CENTRES = 4000, 200
_FOLDS = 4
# At 20 segments a second. Blocks are short and dealt out in turn, so that every fold trains on every movement.
_BLOCK_ROWS, _MARGIN_ROWS = 120, 10
# Keeps the weights of near-equal centres small enough for float32.
_JITTER = 1e-4

Folds = list[tuple[Array, Array]]  # as masks: the rows to train on, and those to test


class _Solution(NamedTuple):
    errors: Array  # in each inner fold
    penalty: float
    weights: Array
    bias: Array


@estimator
class Ridge(Regressor):
    """Least squares plus `penalty` times the squared weights (Hoerl and Kennard 1970)."""

    penalty: float | Literal["auto"] = within("auto", 1e-9, 1e9)

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        penalties = [spread(x) * penalty for penalty in PENALTIES] if self.penalty == "auto" else [self.penalty]
        folds = blocked_folds(len(x), groups) if self.penalty == "auto" else []
        _, self.details_["penalty"], self.weights_, self.bias_ = _solve(x, y, penalties, folds, np.eye(x.shape[1]))


@estimator
class KernelRidge(Regressor):
    """Ridge regression with the kernel exp(-gamma |x - x'|^2) + linear x.x' / spread.

    The Gaussian is spanned by evenly spaced training rows (Nystrom's method; Williams and Seeger 2001). Far from them
    it fades, and the linear part carries on. Neighbouring channels and memories rise and fall together, so distances
    are taken after each principal component has been divided by its deviation to the power `whitening`.
    """

    gamma: float | Literal["auto"] = within("auto", 1e-30, 1e30)
    penalty: float | Literal["auto"] = within("auto", 1e-9, 1e9)
    linear: float = within(0.3, 0, 1000)
    whitening: float = within(0.25, 0, 1)
    centres: int = within(500, 1, 3000)
    max_rows: int = within(20_000, 10, 200_000)

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        self.mixing_ = _whitening(x, self.whitening)
        x, folds = x @ self.mixing_, blocked_folds(len(x), groups)
        gammas = [gamma / spread(x) for gamma in GAMMAS] if self.gamma == "auto" else [self.gamma]
        small, full = (min(TUNING_ROWS, len(x)), TUNING_CENTRES), (min(self.max_rows, len(x)), self.centres)
        tried = [self._solved(x, y, folds, gamma, *small) for gamma in gammas]
        best = _clearly_best(np.array([solution.errors for _, solution in tried]))
        self.gamma_ = gammas[best]
        self.centres_, solution = tried[best] if small == full else self._solved(x, y, folds, self.gamma_, *full)
        self.errors_, penalty, self.weights_, self.bias_ = solution
        self.details_.update(gamma=self.gamma_, penalty=penalty, centres=len(self.centres_))

    def _solved(
        self, x: Array, y: Array, folds: Folds, gamma: float, most_rows: int, most_centres: int
    ) -> tuple[Array, _Solution]:
        rows = evenly(len(x), most_rows)
        x, y, folds = x[rows], y[rows], [(train[rows], test[rows]) for train, test in folds]
        centres = x[evenly(len(x), min(most_centres, self.centres))]
        # In these coordinates the squared weights are the function's norm under the kernel.
        root = cholesky(gaussian(centres, centres, gamma) + _JITTER * np.eye(len(centres)))
        curved, straight = solve_triangular(root, np.eye(len(root))), np.eye(x.shape[1])
        coordinates = block_diag(curved, straight * np.sqrt(self.linear / spread(x)))
        penalties = list(PENALTIES) if self.penalty == "auto" else [self.penalty]
        return centres, _solve(np.hstack([gaussian(x, centres, gamma), x]), y, penalties, folds, coordinates)

    def _basis(self, x: Array) -> Array:
        x = x @ self.mixing_
        return np.hstack([gaussian(x, self.centres_, self.gamma_), x])

    def _basis_stages(self) -> list[Stage]:
        return [
            Stage("affine", weights=self.mixing_, bias=np.zeros(len(self.mixing_))),
            Stage("kernel-and-inputs", centres=self.centres_.T, gamma=self.gamma_),
        ]


def helpful_columns(features: Array, values: Array, optional: Array, groups: Array | None) -> Array:
    """All columns if the `optional` ones clearly help a small kernel model, and else the others."""
    choices, x = [np.flatnonzero(~optional), np.arange(len(optional))], standardised(features.astype(float))
    errors = []
    for columns in choices:
        model = KernelRidge(centres=TUNING_CENTRES, max_rows=TUNING_ROWS)
        errors.append(model.fit(x[:, columns], values, groups).errors_)
    return choices[_clearly_best(np.array(errors))]


def blocked_folds(count: int, groups: Array | None) -> Folds:
    """Folds of rows in the order of time that keep groups whole, or else blocks. A margin beside a test is left out."""
    if groups is None or len(np.unique(groups)) < 2:
        blocks = max(_FOLDS, count // _BLOCK_ROWS)
        groups = np.arange(count) * blocks // count
    fold = np.unique(groups, return_inverse=True)[1] % _FOLDS
    margin = min(_MARGIN_ROWS, count // 25)
    tests = [fold == number for number in np.unique(fold)]
    return [(np.convolve(test, np.ones(2 * margin + 1), "same") == 0, test) for test in tests]


def _clearly_best(errors: Array) -> int:
    """Of candidates x folds, the best of those that beat the first in every fold; else the first.

    A few seconds of overlapping windows are so few independent cases that the least mean error is mostly chance.
    """
    better = (errors < errors[0]).all(axis=1)
    return int(np.where(better, errors.sum(axis=1), np.inf).argmin())


def _whitening(x: Array, power: float) -> Array:
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(x.T)))
    # The floor keeps a direction that holds only rounding errors from being blown up.
    return axes * (variances * x.shape[1] / spread(x) + 0.03) ** (-power / 2)


def _solve(x: Array, y: Array, penalties: list[float], folds: Folds, coordinates: Array) -> _Solution:
    """Ridge on x @ coordinates, with the penalty that the folds choose. The weights that it gives are those of x.

    Only sums of products are needed, so the rows are walked once, and one decomposition a fold serves all penalties.
    """
    x_mean, y_mean, width = x.mean(axis=0), y.mean(axis=0), x.shape[1]
    rows = np.hstack([x - x_mean, y - y_mean, np.ones((len(x), 1))])

    def products(chosen: Array) -> Array:
        part = rows[chosen]
        return part.T @ part

    def centred(sums: Array) -> tuple[Array, Array, Array]:
        """x'x and x'y about the means, in the coordinates, and those means."""
        means = sums[-1] / sums[-1, -1]
        moments = coordinates.T @ (sums - np.outer(sums[-1], means))[:width]
        return moments[:, :width] @ coordinates, moments[:, width:-1], means[:-1]

    tested = [products(test) for _, test in folds]
    whole = np.sum(tested, axis=0) if folds else rows.T @ rows
    errors = np.zeros((len(penalties), len(folds)))
    for fold, (train, test) in enumerate(folds):
        if not train.any():
            continue
        gram, cross, means = centred(whole - tested[fold] - products(~train & ~test))
        sizes, axes = np.linalg.eigh(gram)
        along = axes.T @ cross
        for place, penalty in enumerate(penalties):
            # `rows` times this matrix is the prediction less the truth.
            misfit = np.vstack([coordinates @ (axes @ (along / (sizes + penalty)[:, None])), -np.eye(y.shape[1])])
            misfit = np.vstack([misfit, -means @ misfit])
            errors[place, fold] = np.sum(misfit * (tested[fold] @ misfit))
    best = _clearly_best(errors)
    gram, cross, _ = centred(whole)
    weights = coordinates @ np.linalg.solve(gram + penalties[best] * np.eye(width), cross)
    return _Solution(errors[best], float(penalties[best]), weights, y_mean - x_mean @ weights)
