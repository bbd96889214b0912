"""What familiar input looks like: the classes, how far held-out repetitions lay from them, and the range of levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_emg._core import ALONG_SHARE, GUARD_RANK
from edge_emg.guard.applied import guard_rank
from edge_emg.guard.class_statistics import ClassStatistics, Floats, Integers

PROBE_GAINS = (1 / 8, 1, 8)  # powers of two change no rounding, and so no count
_FOLDS = 4
_MOST_ROWS = 20_000
_ONE_REPETITION_ALLOWANCE = 0.3  # parts of one contraction are more alike than two contractions


@dataclass(frozen=True, eq=False)
class Familiar:
    """A segment's novelty is ln of a mix of its two `deviations_from` its class, each over the class's typical one."""

    trained: ClassStatistics  # every calibration starts from these, so that calibrations do not pile up
    calibrated: ClassStatistics | None
    gain_slopes: Floats  # what each column gains when the signal is e times as large; NaN where that is no constant
    typical: Floats  # classes x 2: the medians of the held-out rows
    spread: float  # the novelty that nine in ten held-out movements stayed below
    margin: float  # the median of the held-out movements
    quietest: float  # RMS
    loudest: float
    resting: float  # the median RMS of the quietest class

    @property
    def statistics(self) -> ClassStatistics:
        """Those that the guard applies."""
        return _leading(self.calibrated or self.trained)

    @classmethod
    def fit(
        cls, features: Floats, classes: Integers, groups: Integers, levels: Floats, rest: int | None, probes: Floats
    ) -> "Familiar":
        """Rows are in the order of time. Those of one group, a repetition or a subject, are held out together.

        `probes` are the features of one signal at each of PROBE_GAINS.
        """
        trained = ClassStatistics.from_json(ClassStatistics.fit(features, classes).to_json())
        count, slopes = len(trained.means), _gain_slopes(probes, trained.deviations)
        held_out = np.full((len(classes), 3), np.nan)
        for fitted, tested in _folds(classes, groups):
            statistics = _leading(ClassStatistics.fit(features[fitted], classes[fitted], GUARD_RANK))
            held_out[tested] = deviations_from(statistics, features[tested], classes[tested])
        known = ~np.isnan(held_out[:, 0])
        if not known.any():  # a row for each class says nothing of how they vary
            return cls(trained, None, slopes, np.full((count, 2), 1e30), 0, 0, *_level_range(levels, classes))

        typical = _typical(held_out[known, :2], classes[known], count)
        movements = known & (classes != rest) if (known & (classes != rest)).any() else known
        spread = float(np.quantile(novelty(held_out[movements], typical[classes[movements]]), 0.9))
        spread += 1 / np.sqrt(movements.sum())  # a quantile of few rows is uncertain
        if np.median([len(np.unique(groups[classes == k])) for k in range(count)]) < 2:
            spread += _ONE_REPETITION_ALLOWANCE
        margin = float(np.median(held_out[movements, 2]))
        return cls(trained, None, slopes, typical, float(spread), margin, *_level_range(levels, classes))

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "trained": self.trained.to_json(),
            "calibrated": self.calibrated.to_json() if self.calibrated else None,
            "gain_slopes": [None if np.isnan(slope) else slope for slope in self.gain_slopes.tolist()],
            "typical": self.typical.tolist(),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Familiar":
        return cls(
            ClassStatistics.from_json(stored["trained"]),
            ClassStatistics.from_json(stored["calibrated"]) if stored["calibrated"] else None,
            np.array(stored["gain_slopes"], np.float64),
            np.array(stored["typical"], np.float64),
            *(float(stored[name]) for name in ("spread", "margin", "quietest", "loudest", "resting")),
        )


def deviations_from(statistics: ClassStatistics, features: Floats, classes: Integers) -> Floats:
    """How each row lies to the class that it is given, in three columns.

    0  its squared distance
    1  the mean square of its deviations along the lines to the other classes, where a mistake matters
    2  its margin: the way to the nearest border with another class, in standard deviations
    """
    distances = statistics.distances(features)
    own = distances[np.arange(len(classes)), classes]
    gaps = np.sqrt(np.maximum(statistics.distances(statistics.means), 1e-6))[classes]
    margins = (distances - own[:, None]) / (2 * gaps)
    others = classes[:, None] != np.arange(len(statistics.means))
    along = np.where(others, (gaps / 2 - margins) ** 2, 0).sum(axis=1) / max(len(statistics.means) - 1, 1)
    return np.column_stack([own, along, np.where(others, margins, 1e6).min(axis=1)])


def novelty(deviations: Floats, typical: Floats) -> Floats:
    """0 for a typical segment of the class; 1 for one that is e times as far, in squared distance."""
    return np.asarray(np.log(np.maximum(deviations[:, :2] / typical @ [1 - ALONG_SHARE, ALONG_SHARE], 1e-6)))


def _leading(statistics: ClassStatistics) -> ClassStatistics:
    return statistics.leading(guard_rank(len(statistics.deviations)))


def _folds(classes: Integers, groups: Integers) -> Iterator[tuple[NDArray[np.bool_], NDArray[np.bool_]]]:
    """Rows to fit and rows to test. A class with one group is cut into stretches; one with one row is never tested."""
    fold, used = np.full(len(classes), -1), np.zeros(len(classes), bool)
    step = 1 + len(classes) // _MOST_ROWS
    for k in np.unique(classes):
        rows = np.flatnonzero(classes == k)[::step]
        used[rows] = True
        numbers = np.unique(groups[rows], return_inverse=True)[1]
        if numbers.any():
            fold[rows] = numbers % _FOLDS
        elif len(rows) > 1:
            fold[rows] = np.arange(len(rows)) * _FOLDS // len(rows)
    for number in np.unique(fold[fold >= 0]):
        yield used & (fold != number), fold == number


def _typical(deviations: Floats, classes: Integers, count: int) -> Floats:
    """Each class's medians, steadied by ten rows' worth of the median of all."""
    logs = np.log(np.maximum(deviations, 1e-3))
    typical = np.tile(np.median(logs, axis=0), (count, 1))
    for k in np.unique(classes):
        own = logs[classes == k]
        typical[k] += (np.median(own, axis=0) - typical[k]) * len(own) / (len(own) + 10)
    return np.asarray(np.exp(typical))


def _gain_slopes(probes: Floats, deviations: Floats) -> Floats:
    quiet, usual, loud = probes
    slopes = np.round((loud - quiet) / np.log(PROBE_GAINS[2] / PROBE_GAINS[0]), 3)
    in_line = np.abs(loud + quiet - 2 * usual) <= 0.01 * (np.abs(loud - quiet) + deviations)
    return np.where(in_line, slopes, np.nan)


def _level_range(levels: Floats, classes: Integers) -> tuple[float, float, float]:
    low, median, high = np.transpose([np.percentile(levels[classes == k], [5, 50, 95]) for k in np.unique(classes)])
    return float(low.min()), float(high.max()), float(median.min())
