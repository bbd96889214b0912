"""What makes recordings unfit to calibrate on."""

from collections import Counter

import numpy as np

from edge_emg.calibration.postures import centres, squared_distances, whitened
from edge_emg.calibration.sample import Sample
from edge_emg.datasets import Dataset
from edge_emg.datasets.signals import Signals
from edge_emg.dsp import quality
from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.guard.class_statistics import ClassStatistics, Floats
from edge_emg.model import Model
from edge_emg.text import listing

_DEAD = ("flat", "railed", "floating")
_IDLE_SHARE = 0.3  # of the way from rest to a gesture in training
_STILL_RATIO = 1.6  # of the levels that rest spans


def check_one_wearer(dataset: Dataset) -> None:
    if len(subjects := sorted({entry.subject for entry in dataset.entries})) > 1:
        raise EdgeEmgError(
            f"{dataset.source} has {len(subjects)} subjects ({listing(subjects, 4)}), but a calibration fits one arm. "
            f"Choose one with --where subject={subjects[0]}."
        )


def check_labels(model: Model, labels: tuple[str, ...], source: str) -> None:
    if unknown := [label for label in labels if label not in model.labels]:
        raise EdgeEmgError(
            f"{source} has the label(s) {listing(unknown)}, which {model.path} lacks. "
            f"{suggest(unknown[0], model.labels)} A calibration adds no gesture: leave it out, or train again."
        )


def check_electrodes(model: Model, signals: Signals) -> None:
    """A fault would be learned as a part of the gestures. Channels that training did without are not looked at."""
    plan, guard = model.plan, model.guard
    used = [k for k in plan.measured if not guard or guard.electrodes.limits[k, 0] > 0]
    names = [plan.channels[source] for source in plan.sources]
    disturbed = Counter[quality.Finding]()
    for entry, recorded in zip(signals.entries, signals, strict=True):
        samples = recorded.samples[:, plan.sources]
        found = quality.find(samples[:, used], plan.rate_hz, [names[k] for k in used], [plan.units[k] for k in used])
        faults = [finding for finding in found if finding.kind in _DEAD]
        by_limits = guard.electrodes.faults(samples, plan.sections) if guard else {}
        if len(by_limits) <= len(used) / 2:  # what most channels share is a new gain, which is to be learned
            seen = [quality.Finding(kind, names[k]) for k, kind in by_limits.items()]
            disturbed.update(seen)
            # A gesture far stronger than in training can pass for noise, but a bad contact is there throughout.
            faults = faults or [fault for fault in seen if fault.kind in _DEAD or disturbed[fault] > len(signals) / 2]
        if faults:
            raise EdgeEmgError(f"{signals.name(entry)} has {quality.describe(faults)[0]} Then calibrate again.")


def idle_gestures(model: Model, sample: Sample, rest: int | None) -> list[int]:
    """The gestures of a labelled sample during which the arm stayed at rest."""
    present = np.unique(sample.classes).tolist()
    gestures = [k for k in present if k != rest]
    if rest is None:
        return []
    if not model.guard:
        levels = sample.level(50)
        resting = levels.get(rest, 2 * model.document["strength"]["rest"])
        return gestures if all(levels[k] < _STILL_RATIO * resting for k in gestures) else []
    trained = model.guard.familiar.trained
    means = whitened(trained, trained.means)
    today = dict(zip(present, whitened(trained, centres(sample.features, sample.classes)), strict=True))
    resting_at = today.get(rest, means[rest])
    return [
        k
        for k in gestures
        if np.linalg.norm(today[k] - resting_at) < _IDLE_SHARE * np.linalg.norm(means[k] - means[rest])
    ]


def are_alike(trained: ClassStatistics, points: Floats, share: float = _IDLE_SHARE) -> bool:
    """Whether these feature rows all lie within this share of the usual gap between two classes."""
    means, rows = whitened(trained, trained.means), whitened(trained, points)
    gaps = squared_distances(means, means)[np.triu_indices(len(means), 1)]
    return bool(squared_distances(rows, rows).max() < share**2 * np.median(gaps))


def is_still(trained: ClassStatistics, points: Floats, levels: Floats) -> bool:
    """Whether these postures differ no more than those of rest do, wherever today's gain has put them."""
    return bool(levels.max() <= _STILL_RATIO * levels.min()) and are_alike(trained, points, 1)


def only_rest(source: str) -> EdgeEmgError:
    return EdgeEmgError(
        f"{source} shows only rest, or one posture throughout, so there is nothing to calibrate on. "
        "Make each gesture as firmly as in training, and check that the electrodes touch the skin."
    )
