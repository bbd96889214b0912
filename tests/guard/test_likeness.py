"""The core's distances against the textbook's, with the full covariance matrix."""

from dataclasses import replace

import numpy as np
import pytest

from edge_emg import _core
from edge_emg.guard.applied import class_tables
from edge_emg.guard.familiar import Familiar, deviations_from, novelty


def class_constants(familiar, sources):
    return _core.ClassConstants(sources=sources, **class_tables(familiar.to_json()))


def simulated(columns, count):
    rng = np.random.default_rng(columns)
    classes = np.repeat(np.arange(count), 60)
    noise = rng.normal(size=(len(classes), 3)) @ rng.normal(size=(3, columns))
    features = 2 * rng.normal(size=(count, columns))[classes] + noise + rng.normal(size=noise.shape)
    features = ((features + 100) * np.logspace(-4, 4, columns)).astype(np.float32)
    groups = np.arange(len(classes)) % 3
    return Familiar.fit(features, classes, groups, 1.0 + classes, None, np.zeros((3, columns))), features, classes


def textbook(familiar, row, label, used):
    statistics = familiar.statistics
    correlations = (1 - statistics.shrinkage) * statistics.components.T @ statistics.components
    np.fill_diagonal(correlations, 1)
    inverse = np.linalg.inv(correlations[np.ix_(used, used)])
    away = ((row - statistics.means[label]) / statistics.deviations)[used]
    lines = ((np.delete(statistics.means, label, 0) - statistics.means[label]) / statistics.deviations)[:, used]
    gaps = np.sqrt(np.diag(lines @ inverse @ lines.T))
    along = lines @ inverse @ away / gaps
    whole, towards = familiar.typical[label]
    mix = 0.85 * away @ inverse @ away / (whole * used.mean()) + 0.15 * np.mean(along**2) / towards
    return np.log(mix), np.min(gaps / 2 - along), gaps.min()


@pytest.mark.parametrize(("columns", "count"), [(5, 2), (40, 7), (150, 9)])
def test_with_any_channels_left_out(columns, count):
    familiar, features, _ = simulated(columns, count)
    sources = np.resize([0, 63, 5, _core.ALL_CHANNELS, _core.NO_CHANNEL], columns)
    constants = class_constants(familiar, sources.tolist())
    for lost in [], [63], [0, 5], [7], []:
        used = ~np.isin(sources, [*lost, _core.ALL_CHANNELS] if lost else [])
        for at, row in enumerate(features[::37]):
            found = constants.likeness(row, at % count, sum(1 << channel for channel in lost))
            assert found == pytest.approx(textbook(familiar, row, at % count, used), rel=5e-3, abs=5e-3)


def test_training_sets_its_thresholds_on_what_the_core_measures():
    familiar, features, classes = simulated(40, 5)
    features[::7, 3] = np.nan
    constants, deviations = class_constants(familiar, [0] * 40), deviations_from(familiar.statistics, features, classes)
    found = np.array([constants.likeness(row, label) for row, label in zip(features, classes, strict=True)])
    assert np.allclose(found[:, 0], novelty(deviations, familiar.typical[classes]), atol=1e-3)
    assert np.allclose(found[:, 1], deviations[:, 2], atol=1e-3)


@pytest.mark.parametrize("value", [np.inf, -np.inf, 3e38])
def test_a_feature_that_overflows_is_unfamiliar(value):
    familiar, features, _ = simulated(5, 2)
    features[0, 1] = value
    assert class_constants(familiar, [0] * 5).likeness(features[0], 0)[0] > 10


def test_the_gain_is_estimated_by_generalised_least_squares():
    familiar = simulated(40, 5)[0]
    slopes = np.resize([1.0, 0, np.nan, 2], 40)
    tables, used = class_tables(replace(familiar, gain_slopes=slopes).to_json()), np.isfinite(slopes)
    statistics = familiar.statistics
    correlations = (1 - statistics.shrinkage) * statistics.components.T @ statistics.components
    np.fill_diagonal(correlations, 1)
    covariance = (correlations * np.outer(statistics.deviations, statistics.deviations))[np.ix_(used, used)]
    solved = np.linalg.solve(covariance, slopes[used])
    weights = np.multiply(tables["gain_weights"], tables["gains"])
    assert tables["gain_precision"] == pytest.approx(solved @ slopes[used])
    assert weights[used] == pytest.approx(solved / (solved @ slopes[used])) and not weights[~used].any()
