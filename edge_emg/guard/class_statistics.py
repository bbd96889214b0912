"""Where the classes lie in feature space: a mean for each, and one covariance for all.

The covariance is a diagonal plus the leading principal components of the correlations, so that size and time grow
with the columns and not with their square.
"""

import base64
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_emg.guard.applied import decoded

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]

_STORED_NUMBERS = 32768  # of components: all of them up to 181 columns
_LEAST_RANK = 16


@dataclass(frozen=True, eq=False)
class ClassStatistics:
    means: Floats  # classes x columns
    deviations: Floats  # of each column within the classes; 0 for a constant column, which is ignored
    components: Floats  # rank x columns, the largest first; components.T @ components approaches the correlations
    shrinkage: float  # the share by which the correlations are shrunk towards zero

    @classmethod
    def fit(cls, features: Floats, classes: Integers, rank: int | None = None) -> "ClassStatistics":
        """Each class weighs the same, however many rows it has. `classes` holds every number from 0 up."""
        means, residuals = means_and_residuals(features, classes)
        # The floor keeps a column that is constant within the classes from outweighing all others.
        deviations = np.sqrt((residuals**2).sum(axis=0) + 1e-3 * means.var(axis=0))
        deviations[deviations <= 1e-6 * np.abs(means).max(axis=0)] = 0
        rank = rank or max(_LEAST_RANK, _STORED_NUMBERS // features.shape[1])
        components = _principal_components(residuals * _inverse(deviations), rank)
        return cls(means, deviations, components, max(0.1, 20 / (20 + len(features))))

    def blended(self, means: Floats, residuals: Floats, share: float) -> "ClassStatistics":
        """With these means, and `share` of the covariance replaced by residuals.T @ residuals."""
        variances = (1 - share) * self.deviations**2 + share * (residuals**2).sum(axis=0)
        deviations = np.sqrt(variances) * (self.deviations > 0)
        rows = np.vstack([np.sqrt(1 - share) * self.components * self.deviations, np.sqrt(share) * residuals])
        components = _principal_components(rows * _inverse(deviations), len(self.components))
        return ClassStatistics(means, deviations, components, self.shrinkage)

    def leading(self, rank: int) -> "ClassStatistics":
        return replace(self, components=self.components[:rank])

    def factors(self) -> tuple[Floats, Floats]:
        """`gains` and `loadings`, such that features * gains has the covariance I + loadings.T @ loadings."""
        shared = np.sqrt(1 - self.shrinkage) * self.components
        own = np.sqrt(np.maximum(1 - (shared**2).sum(axis=0), self.shrinkage))
        return _inverse(self.deviations) / own, shared / own * (self.deviations > 0)

    def distances(self, features: Floats) -> Floats:
        """Squared Mahalanobis distances, rows x classes. A missing value counts as the mean of the classes."""
        centre = self.means.mean(axis=0)
        rows, means = np.nan_to_num(features - centre), self.means - centre
        solved_rows, solved_means = self.solve(rows), self.solve(means)
        squares = (rows * solved_rows).sum(axis=1)[:, None] + (means * solved_means).sum(axis=1)
        return np.asarray(np.maximum(squares - 2 * rows @ solved_means.T, 0))

    def discriminant(self) -> tuple[Floats, Floats]:
        """The weights (columns x classes) and bias of the linear discriminant with equal priors."""
        centre = self.means.mean(axis=0)
        weights = self.solve(self.means - centre)
        return weights.T, -(weights * (self.means + centre)).sum(axis=1) / 2

    def to_json(self) -> dict[str, Any]:
        return {
            "means": _encode(self.means, "<f4"),
            "deviations": _encode(self.deviations, "<f4"),
            "components": _encode(self.components, "<f2"),  # within +-1, and rounding is far below the shrinkage
            "shrinkage": self.shrinkage,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "ClassStatistics":
        deviations = np.array(decoded(stored["deviations"], "f"))
        means = np.reshape(decoded(stored["means"], "f"), (-1, len(deviations)))
        components = np.reshape(decoded(stored["components"], "e"), (-1, len(deviations)))
        return cls(means, deviations, components, float(stored["shrinkage"]))

    def solve(self, rows: Floats) -> Floats:
        """The rows times the inverse of the covariance, by Woodbury's identity."""
        gains, loadings = self.factors()
        inner = np.linalg.inv(np.eye(len(loadings)) + loadings @ loadings.T)
        scaled = rows * gains
        return np.asarray((scaled - scaled @ loadings.T @ inner @ loadings) * gains)


def means_and_residuals(features: Floats, classes: Integers) -> tuple[Floats, Floats]:
    """The residuals are weighted, so that residuals.T @ residuals is the mean of the classes' covariances."""
    values, known = features.astype(np.float64), np.isfinite(features)
    if not known.all():
        values = np.where(known, values, np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    counts = np.bincount(classes.astype(np.intp))
    means = np.array([values[classes == k].mean(axis=0) for k in range(len(counts))])
    return means, (values - means[classes]) / np.sqrt(len(counts) * counts[classes])[:, None]


def _principal_components(rows: Floats, rank: int) -> Floats:
    """The `rank` rows whose product with themselves comes closest to rows.T @ rows."""
    basis = None
    if rows.shape[1] > 2 * rank + 200:  # subspace iteration (Halko, Martinsson and Tropp 2011)
        basis = np.random.default_rng(0).standard_normal((rows.shape[1], rank + 10))
        for _ in range(3):
            basis = np.linalg.qr(rows.T @ (rows @ basis))[0]
        rows = rows @ basis
    variances, axes = np.linalg.eigh(rows.T @ rows)
    components = (axes * np.sqrt(np.maximum(variances, 0))).T[::-1][:rank]
    return np.asarray(components if basis is None else components @ basis.T)


def _inverse(deviations: Floats) -> Floats:
    return np.asarray(np.divide(1, deviations, out=np.zeros(len(deviations)), where=deviations > 0))


def _encode(values: Floats, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
