"""A calibration from start to end: check the recordings, find the order, label, adapt and score."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge_emg.calibration import channel_order, refusals
from edge_emg.calibration.adaptation import adapted, novelties, step_size
from edge_emg.calibration.ordinary_use import guessed_classes, postures_in
from edge_emg.calibration.outcome import Calibration, Change
from edge_emg.calibration.postures import centres
from edge_emg.calibration.rewriting import is_discriminant, rewritten, with_statistics
from edge_emg.calibration.sample import Sample
from edge_emg.datasets.dataset import Source, load_dataset
from edge_emg.datasets.feature_rows import FeatureTable, feature_table
from edge_emg.datasets.origins import explained
from edge_emg.datasets.signals import Signals
from edge_emg.errors import EdgeEmgError
from edge_emg.guard.class_statistics import Floats, Integers
from edge_emg.guard.familiar import Familiar
from edge_emg.model import Model, load_model
from edge_emg.notices import code_of
from edge_emg.text import listing

_POOR_ACCURACY = 0.7
_SCORE_NOISE = 0.01


def calibrate(model: Model | str | os.PathLike[str], dataset: Source, *, unlabelled: bool = False) -> Calibration:
    """Fit a model to today's arm: the order of its channels, its classes, its guard and its scale of strength.

    Args:
        model: A `Model`, or its file. It is not changed.
        dataset: One wearer's recordings, as a `Dataset` or what `load_dataset` takes. One contraction of each
            gesture is enough.
        unlabelled: Take the recordings for ordinary use, and read no label.

    Returns:
        The calibrated `model`, what was found, and the scores before and after.

    Raises:
        EdgeEmgError: The recordings hold only rest, a faulty electrode, several subjects or a label that the model
            lacks; or `unlabelled` is asked of a model without class statistics.

    >>> calibration = edge_emg.calibrate("hand.onnx", "dataset.csv")
    >>> calibration.placement
    'The electrodes are in the order of training.'
    >>> calibration.save("today.onnx")
    """
    model = model if isinstance(model, Model) else load_model(model)
    check_possible(model, unlabelled)
    dataset = load_dataset(dataset, target="label" if unlabelled else None, model=model)
    refusals.check_one_wearer(dataset)
    signals = Signals(dataset, model.plan.recipe, model.plan)
    refusals.check_electrodes(model, signals)

    # With all of the recipe's columns, since in another order a selection needs other ones.
    given = feature_table(signals, model.plan.keeping(None), labelled=not unlabelled)
    # The model's rate is no longer a matter of choice.
    warnings = [warning for warning in given.warnings if code_of(warning) != "rate"]
    given = given.rows(given.settled)
    if not unlabelled:
        given = _usable_rows(model, given, warnings)
    order = _order(model, given, unlabelled)
    table = given
    if order != tuple(model.plan.sources):
        table = feature_table(signals, replace(given.plan, order=order), labelled=not unlabelled)
        table = table.rows(table.settled & np.isin(table.classes, given.classes))

    sample = Sample.of(model, table)
    if unlabelled and model.guard:
        own_classes = guessed_classes(model.guard.familiar, sample, table, model.rest_class)
        table, sample = table.rows(own_classes >= 0), replace(sample, classes=own_classes).rows(own_classes >= 0)
    if missing := [label for k, label in enumerate(model.labels) if k not in sample.classes]:
        seen = "nothing looked like" if unlabelled else "there is no contraction of"
        warnings.append(f"{seen} {listing(missing)}, which can only follow the others. Include every gesture.")
    return _fitted(model, signals, order, Sample.of(model, given), sample, table, warnings)


def check_possible(model: Model, unlabelled: bool) -> None:
    """What can be refused before anything is recorded."""
    if model.targets:
        raise EdgeEmgError(
            f"{model.path} predicts values, and only a classifier can be calibrated. Record a minute with "
            "`edge-emg record --cue` or `--predict`, and train on that."
        )
    if unlabelled and not model.guard:
        raise EdgeEmgError(
            f"{model.path} holds no class statistics, which a calibration without labels needs. "
            "Leave out --unlabelled, or train the model again."
        )


def _fitted(
    model: Model,
    signals: Signals,
    order: channel_order.Order,
    given: Sample,
    sample: Sample,
    table: FeatureTable,
    warnings: list[str],
) -> Calibration:
    """`given` is in the model's order and `sample`, whose rows are those of `table`, in today's."""
    labelled = table.labels != ("",)
    notes = explained(signals, labelled) if labelled else list(signals.dataset.provenance.notes)
    right = sample.mean_of_classes(model.predict_proba(sample.features).argmax(axis=1) == sample.classes)
    statistics, classifier, familiar = None, False, None
    scored_on = "on these recordings, which served only to find the order"
    if model.guard:
        learned = model.guard.familiar
        step = step_size(learned, sample, labelled)
        statistics = adapted(learned, sample, step)
        if step == 1 and not labelled:
            warnings.append("much has changed since training, so gestures may be mixed up. Calibrate with labels too.")
        halves, scored_on = _halves(sample.classes, table.repetitions if labelled else np.zeros_like(sample.classes))
        held_out_right, held_out_familiar = _held_out(learned, sample, halves, step)
        familiar = Change(_familiar_share(learned, given.features), held_out_familiar)
        if not is_discriminant(model):
            kind = model.plan.recipe.classifier.get("kind", "lda")
            notes.append(f"the {kind} classifier stays as it was trained: only a plain lda can be adapted")
        elif (step or learned.calibrated) and held_out_right > right - _SCORE_NOISE:
            classifier, right = True, held_out_right
        else:
            notes.append("the classifier stays as it is, since adapting it would gain nothing")
    else:
        notes.append("the model holds no class statistics, so its classes stay as they are. Train it again to get them")

    accuracy = None
    if labelled:
        before = given.mean_of_classes(model.predict_proba(given.features).argmax(axis=1) == given.classes)
        accuracy = Change(before, right)
        if right < _POOR_ACCURACY:
            warnings.append(
                f"even after calibrating, only {right:.0%} of these contractions' segments are recognised, so expect "
                "wrong commands. Check the electrodes and calibrate again, following each prompt; or train anew."
            )
    calibrated = rewritten(model, order, signals, sample, statistics, classifier)
    done = {"order": True, "classifier": classifier, "guard": model.guard, "strength": True}
    parts = tuple(part for part, is_done in done.items() if is_done)
    placement = channel_order.placement(model.plan, order)
    return Calibration(calibrated, placement, order, parts, accuracy, familiar, scored_on, notes, warnings)


def _usable_rows(model: Model, table: FeatureTable, warnings: list[str]) -> FeatureTable:
    """All but the gestures that the wearer did not make."""
    refusals.check_labels(model, table.labels, table.dataset.source)
    sample, rest = Sample.of(model, table), model.rest_class
    idle, found = refusals.idle_gestures(model, sample, rest), centres(sample.features, sample.classes)
    all_alike = model.guard and len(found) > 2 and refusals.are_alike(model.guard.familiar.trained, found)
    if all_alike or set(sample.classes.tolist()) <= {rest, *idle}:
        raise refusals.only_rest(table.dataset.source)
    if idle:
        warnings.append(f"left out {listing([model.labels[k] for k in idle])}, during which the arm stayed at rest")
    return table.rows(~np.isin(sample.classes, idle))


def _order(model: Model, table: FeatureTable, unlabelled: bool) -> channel_order.Order:
    sample = Sample.of(model, table)
    if not model.guard:
        return channel_order.by_classifier(model, table.features, sample.classes)
    familiar = model.guard.familiar
    groups = postures_in(familiar, sample, table) if unlabelled else sample.classes
    classes = None if unlabelled else np.unique(groups)
    return channel_order.by_statistics(model.plan, familiar.trained, centres(table.features, groups), classes)


def _halves(classes: Integers, repetitions: Integers) -> tuple[NDArray[np.bool_], str]:
    """Each class's rows in two parts, by repetition where it has several, and what a score across them means."""
    second, by_repetition = np.zeros(len(classes), bool), True
    for k in np.unique(classes):
        rows = np.flatnonzero(classes == k)
        numbers = np.unique(repetitions[rows], return_inverse=True)[1]
        second[rows] = numbers % 2 if numbers.any() else np.arange(len(rows)) >= len(rows) / 2
        by_repetition &= bool(numbers.any())
    if by_repetition:
        return second, "on repetitions that were held out in turn"
    return second, "on halves of each gesture's segments, held out in turn; new contractions will score lower"


def _held_out(familiar: Familiar, sample: Sample, second: NDArray[np.bool_], step: float) -> tuple[float, float]:
    """The balanced accuracy and the familiar share of each part, after adapting to the other."""
    right, share = np.zeros(len(second), bool), 0.0
    for tested in second, ~second:
        if tested.any():
            statistics = familiar.trained if tested.all() else adapted(familiar, sample.rows(~tested), step)
            features = sample.features[tested]
            right[tested] = statistics.distances(features).argmin(axis=1) == sample.classes[tested]
            share += tested.mean() * _familiar_share(with_statistics(familiar, statistics), features)
    return sample.mean_of_classes(right), float(share)


def _familiar_share(familiar: Familiar, features: Floats) -> float:
    nearest = familiar.statistics.distances(features).argmin(axis=1)
    return float(np.mean(novelties(familiar, features, nearest) <= familiar.spread))
