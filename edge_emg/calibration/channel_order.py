"""Finding where each of a model's channels arrives today.

An order gives, for each of the model's channels, the column of the samples that holds it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from edge_emg._core import COVARIANCE_CHANNELS
from edge_emg.calibration.postures import squared_distances
from edge_emg.guard.class_statistics import ClassStatistics, Floats, Integers
from edge_emg.model import Model
from edge_emg.pipeline.plan import Plan
from edge_emg.text import listing, quantity

Order = tuple[int, ...]

_EVERY_ORDER_UP_TO = 4  # channels
_FEWEST_IN_A_BAND = 4
_MOST_STEPS = 4
_LEAD, _LEAD_IF_ALL_MOVED = 0.1, 0.3  # in ln of a squared distance; two channels of many can change it only a little
_MOST_LOST = 0.2  # of what is gained: putting swapped leads right suits every gesture, unlike a swap that is chance
_NOISE = 0.1  # squared deviations a column that even a perfect fit leaves
_LEAST_ACCURACY, _ACCURACY_LEAD, _ROWS_A_CLASS = 0.7, 0.2, 12


class Rearranged:
    """A model's columns as they would be in any order, from rows of all its recipe's columns in its present one."""

    def __init__(self, plan: Plan, rows: Floats) -> None:
        self._rows = np.pad(np.nan_to_num(rows), [(0, 0), (0, 1)])  # the last column stands for any that is not there
        count, measured = len(plan.channels), np.array(plan.measured)
        self._channel_at = np.argsort(plan.sources)
        kinds: dict[tuple[str, bool, int, float], int] = {}
        places = []
        for column in plan.keeping(None).columns:
            is_pair = column.feature == "logcov"
            key = column.feature, column.log, 0 if is_pair else column.index, column.memory_ms
            kind = kinds.setdefault(key, len(kinds))
            other = column.channel - column.channel % COVARIANCE_CHANNELS + column.index if is_pair else column.channel
            places.append((kind, measured[column.channel], measured[other]))
        kind_of, first, second = np.array(places).T
        self._column_at = np.full((len(kinds), count, count), -1, np.int32)
        self._column_at[kind_of, first, second] = self._column_at[kind_of, second, first] = np.arange(len(places))
        for joint in np.flatnonzero(np.bincount(kind_of) == 1):  # a feature of all channels together
            self._column_at[joint] = self._column_at[joint].max()
        self._places = np.array(places)[list(plan.keep or range(len(places)))].T
        # Covariances are measured in blocks of channels, so another order would need pairs that are not there.
        self.complete = (self._places[1] == self._places[2]) | (len(measured) <= COVARIANCE_CHANNELS)

    def __call__(self, order: Order, columns: NDArray[np.intp] | slice = slice(None)) -> Floats:
        now = self._channel_at[list(order)]
        kind, first, second = self._places[:, columns]
        return self._rows.take(self._column_at[kind, now[first], now[second]], axis=1)


def by_statistics(plan: Plan, statistics: ClassStatistics, centres: Floats, classes: Integers | None) -> Order:
    """The order in which `centres` lie nearest to their classes, or without `classes` to any."""
    rearranged = Rearranged(plan, centres)
    columns = np.flatnonzero(rearranged.complete & (statistics.deviations > 0))
    if not len(columns):
        return tuple(plan.sources)
    # Correlations are left out: they belong to the electrodes as much as to the muscles, and would cost far more.
    gains = 1 / (statistics.deviations[columns] * np.sqrt(len(columns)))
    means = statistics.means[:, columns] * gains

    def fit(order: Order) -> tuple[Floats, int]:
        """Each centre's ln distance, and how many classes they show."""
        distances = squared_distances(rearranged(order, columns) * gains, means)
        shown = distances.argmin(axis=1) if classes is None else classes
        return np.log(distances[np.arange(len(shown)), shown] + _NOISE), len(set(shown.tolist()))

    order, trained = tuple(plan.sources), tuple(range(len(plan.channels)))
    bands = {trained, *dict(_turns(plan, trained))}
    for step in range(_MOST_STEPS):
        present, clear = fit(order)[0], dict[Order, float]()
        for other in _neighbours(plan, order):
            misfit, shown = fit(other)
            gained = present - misfit
            if gained.sum() <= 0:
                continue
            moved = sum(a != b for a, b in zip(order, other, strict=True)) / len(plan.measured)
            # The fewer gestures there are, the more easily some order fits them by chance.
            needed = min(_LEAD, _LEAD_IF_ALL_MOVED * moved) * len(means) / shown
            agreed = (other in bands and not step) or -gained[gained < 0].sum() < _MOST_LOST * gained[gained > 0].sum()
            if agreed and gained.mean() > needed:
                clear[other] = gained.mean()
        if not clear:
            break
        order = max(clear, key=lambda other: clear[other])
    return order


def by_classifier(model: Model, features: Floats, classes: Integers) -> Order:
    """For a model without statistics: the order in which its classifier is right most often."""
    own_rows = [np.flatnonzero(classes == k) for k in np.unique(classes)]
    rows = np.concatenate([own[np.linspace(0, len(own) - 1, _ROWS_A_CLASS).astype(int)] for own in own_rows])
    rearranged, present = Rearranged(model.plan, features[rows]), tuple(model.plan.sources)

    def right(order: Order) -> float:
        return float(model.predict_proba(rearranged(order))[np.arange(len(rows)), classes[rows]].mean())

    needed = max(_LEAST_ACCURACY, right(present) + _ACCURACY_LEAD)
    if needed > 1:
        return present
    best = max(_neighbours(model.plan, present), key=right, default=present)
    return best if right(best) >= needed else present


def placement(plan: Plan, order: Order) -> str:
    """In plain words, how an order differs from training's."""
    names, trained = plan.channels, tuple(range(len(order)))
    if order == trained:
        return "The electrodes are in the order of training."

    def unexplained(band: Order) -> int:
        return sum(a != b for a, b in zip(band, order, strict=True))

    band, sentences = trained, list[str]()
    if unexplained(trained) > 2:
        turns = {trained: "", **dict(_turns(plan, trained))}
        band = min(turns, key=unexplained)
        if band != trained:
            first = next(k for k in trained if band[k] != k)
            sentences.append(f"The band is {turns[band]}: {names[band[first]]} lies where {names[first]} did.")
    moves = {expected: found for expected, found in zip(band, order, strict=True) if expected != found}
    for one, other in moves.items():
        if one < other and moves[other] == one:
            sentences.append(f"The leads of {names[one]} and {names[other]} are swapped.")
    if others := [f"{names[one]} is on {names[other]}" for one, other in moves.items() if moves[other] != one]:
        sentences.append(f"Leads have changed places: {listing(others)}.")
    return " ".join(sentences)


def _alike(plan: Plan) -> list[list[int]]:
    """The groups of channels that can be taken for each other: those with one unit and one filter."""
    groups: dict[tuple[str, bytes], list[int]] = {}
    for channel in plan.measured:
        groups.setdefault((plan.units[channel], plan.sections[channel].tobytes()), []).append(channel)
    return list(groups.values())


def _moved(order: Sequence[int], places: Sequence[int], taken_from: Sequence[int]) -> Order:
    moved = list(order)
    for place, other in zip(places, taken_from, strict=True):
        moved[place] = order[other]
    return tuple(moved)


def _turns(plan: Plan, order: Order) -> Iterator[tuple[Order, str]]:
    """Every other way of wearing a band that lies in this order, with its name."""
    for ring in _alike(plan):
        if len(ring) < _FEWEST_IN_A_BAND:
            continue
        for steps in range(len(ring)):
            turned = ring[steps:] + ring[:steps]
            yield _moved(order, ring, turned[::-1]), "upside down"
            if steps:
                yield _moved(order, ring, turned), f"turned by {quantity(min(steps, len(ring) - steps), 'electrode')}"


def _neighbours(plan: Plan, order: Order) -> list[Order]:
    """What one mishap makes of an order, and the turns of training's, in case an earlier mishap was put right."""
    trained = tuple(range(len(order)))
    found = [trained, *dict(_turns(plan, trained)), *dict(_turns(plan, order))]
    for group in _alike(plan):
        if len(group) <= _EVERY_ORDER_UP_TO:
            found += [_moved(order, group, taken_from) for taken_from in permutations(group)]
        else:
            found += [_moved(order, (a, b), (b, a)) for a, b in combinations(group, 2)]
    return [other for other in dict.fromkeys(found) if other != order]
