"""Classifiers that take each class for a Gaussian.

A shrunk covariance is a diagonal plus a product of the rows, and is never formed when there are more columns than
rows: 2,400 columns then cost no more than the rows do.
"""

from typing import Any, Literal

import numpy as np
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.naive_bayes import GaussianNB

from edge_emg.learn.base import Array, Classifier, estimator, within
from edge_emg.model.stages import Stage

LEAST_SHRINKAGE = 1e-6


def ledoit_wolf(centred: Array) -> float:
    """The share by which to shrink the correlations of these rows towards zero (Ledoit and Wolf 2004)."""
    deviation = centred.std(axis=0)
    z = centred[:, deviation > 0] / deviation[deviation > 0]
    if len(z) < 3 or z.shape[1] < 2:  # two rows lie on a line, which the formula takes for certainty
        return 1.0
    return max(float(ledoit_wolf_shrinkage(z, assume_centered=True, block_size=256)), LEAST_SHRINKAGE)


def variance_floor(x: Array) -> Array:
    """Keeps a column that is constant within classes from dividing by zero."""
    return np.where(np.ptp(x, axis=0) > 0, 1e-8 * x.var(axis=0), 1.0)


@estimator
class Gaussian(Classifier):
    priors: Literal["equal", "data"] = "equal"

    def _priors(self, y: Array) -> Array:
        counts = np.bincount(y)
        return counts / len(y) if self.priors == "data" else np.full(len(counts), 1 / len(counts))

    def _centre(self, x: Array, y: Array) -> list[Array]:
        parts = [x[y == k] for k in range(len(self.classes_))]
        self.means_ = np.array([part.mean(axis=0) for part in parts])
        return [(part - mean) * (np.ptp(part, axis=0) > 0) for part, mean in zip(parts, self.means_, strict=True)]


@estimator
class ShrunkGaussian(Gaussian):
    shrinkage: float | Literal["auto"] = within("auto", 0, 1)

    def _share(self, centred: Array) -> float:
        return ledoit_wolf(centred) if self.shrinkage == "auto" else max(self.shrinkage, LEAST_SHRINKAGE)


@estimator
class Lda(ShrunkGaussian):
    """Linear discriminant analysis: one covariance, the mean of the classes' shrunk covariances."""

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        parts = self._centre(x, y)
        shares = [self._share(part) for part in parts]
        diagonal = sum(s * (p**2).sum(axis=0) for s, p in zip(shares, parts, strict=True)) / len(x)
        scale = np.sqrt(diagonal + variance_floor(x))
        z = np.concatenate([p * np.sqrt((1 - s) / len(x)) for s, p in zip(shares, parts, strict=True)]) / scale
        centre = self.means_.mean(axis=0)
        means = self.means_ - centre
        right = (means / scale).T
        if len(z) < z.shape[1]:  # Woodbury's identity
            solved = right - z.T @ np.linalg.solve(z @ z.T + np.eye(len(z)), z @ right)
        else:
            solved = np.linalg.solve(z.T @ z + np.eye(z.shape[1]), right)
        self.weights_ = self._project(solved / scale[:, None], means)
        self.bias_ = np.log(self._priors(y)) - np.diag(means @ self.weights_) / 2 - centre @ self.weights_
        self.details_["shrinkage"] = float(np.mean(shares))

    def _project(self, weights: Array, means: Array) -> Array:
        return weights

    def _scores(self, x: Array) -> Array:
        return x @ self.weights_ + self.bias_

    def stages(self) -> list[Stage]:
        return [Stage("affine", weights=self.weights_, bias=self.bias_), Stage("softmax")]


@estimator
class Fisher(Lda):
    """The nearest class mean along the directions that best separate the classes (Fisher 1936, Rao 1948)."""

    dimensions: int | Literal["auto"] = within("auto", 1, 10_000)

    def _project(self, weights: Array, means: Array) -> Array:
        most = min(len(means) - 1, means.shape[1])
        count = most if self.dimensions == "auto" else self._at_most("dimensions", most)
        leading = np.linalg.eigh(means @ weights)[1][:, -count:]
        self.details_["dimensions"] = count
        return weights @ leading @ leading.T


@estimator
class Qda(ShrunkGaussian):
    """Quadratic discriminant analysis: a shrunk covariance for each class."""

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        parts = self._centre(x, y)
        shares = [self._share(part) for part in parts]
        pooled = sum((part**2).sum(axis=0) for part in parts) / len(x)
        floor = 10 * variance_floor(x)
        self.bias_, self.gains_ = np.log(self._priors(y)), np.empty_like(self.means_)
        self.directions_ = np.zeros((*self.means_.shape, min(x.shape[1], max(map(len, parts)))))
        for k, (part, share) in enumerate(zip(parts, shares, strict=True)):
            # Ten rows' worth of the pooled variance steadies a tiny class.
            scale = np.sqrt(share * ((part**2).sum(axis=0) + 10 * pooled) / (len(part) + 10) + floor)
            z = part / scale * np.sqrt((1 - share) / len(part))
            _, singular, axes = np.linalg.svd(np.linalg.qr(z, mode="r"), full_matrices=False)
            # With these A, I - A A' whitens a row. A difference of two squared lengths would not survive float32.
            self.directions_[k, :, : len(axes)] = axes.T * np.sqrt(1 - 1 / np.sqrt(1 + singular**2))
            self.gains_[k] = np.sqrt(0.5) / scale
            self.bias_[k] -= np.log(scale).sum() + np.log1p(singular**2).sum() / 2
        self.bias_ -= self.bias_.max()
        self.details_["shrinkage"] = float(np.mean(shares))

    def _scores(self, x: Array) -> Array:
        distances = []
        for mean, gain, directions in zip(self.means_, self.gains_, self.directions_, strict=True):
            z = (x - mean) * gain
            distances.append(((z - z @ directions @ directions.T) ** 2).sum(axis=1))
        return self.bias_ - np.transpose(distances)

    def stages(self) -> list[Stage]:
        means, gains, directions = self.means_[:, None], self.gains_[:, None], self.directions_
        _, columns, rank = directions.shape
        if columns > 2 * rank:
            densities = Stage("low-rank-gaussian", means=means, gains=gains, directions=directions, bias=self.bias_)
        else:  # a triangular factor is less work, and rounds less
            factors: Any = np.linalg.qr((np.eye(columns) - directions @ directions.swapaxes(1, 2)) * gains, mode="r")
            densities = Stage("gaussian", means=means, whitening=factors.swapaxes(1, 2), bias=self.bias_)
        return [densities, Stage("softmax")]


@estimator
class Bayes(Qda):
    """The Bayes rule with each class's full covariance, shrunk only if it has under five rows a column."""

    def _share(self, centred: Array) -> float:
        enough = self.shrinkage == "auto" and len(centred) >= 5 * centred.shape[1]
        return 1e-4 if enough else super()._share(centred)


@estimator
class NaiveBayes(Gaussian):
    """The Bayes rule with independent features. `smoothing` is the share of a column's variance added in each class."""

    smoothing: float = within(0.01, 1e-9, 10)

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        self.model_ = GaussianNB(priors=self._priors(y), var_smoothing=0).fit(x, y)
        self.model_.var_ += self.smoothing * x.var(axis=0) + variance_floor(x)

    def _scores(self, x: Array) -> Array:
        return self.model_.predict_joint_log_proba(x)

    def stages(self) -> list[Stage]:
        means, gains = self.model_.theta_[:, None], 1 / np.sqrt(2 * self.model_.var_[:, None])
        bias = np.log(self.model_.class_prior_) + np.log(gains).sum(axis=(1, 2))
        return [Stage("diagonal-gaussian", means=means, gains=gains, bias=bias - bias.max()), Stage("softmax")]
