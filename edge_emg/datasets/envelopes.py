"""Recognising sensors that give an envelope, such as a MyoWare, and fitting a recipe's first stages to them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge_emg import _core
from edge_emg.datasets.labelling import label_settings
from edge_emg.dsp import quality
from edge_emg.dsp.filters import FilterSettings
from edge_emg.pipeline.plan import modalities
from edge_emg.recipes.recipe import DEFAULT, Modality, Recipe, load_recipe
from edge_emg.recording import Signal
from edge_emg.text import listing

REGRESSION = "regression"  # the built-in recipe that --predict picks
_FOR_CLASSES, _FOR_VALUES = ("msr", "mav", "std", "wl", "peak"), ("msr",)
_AMPLITUDES = {*_FOR_CLASSES, "iemg", "mavs", "mean", "rms", "ssi", "var"}
_LOWEST_RAW_RATE_HZ = 99.0


class Trace(NamedTuple):
    """What one channel looked like in one recording."""

    envelope: bool
    low: float  # of the means of four samples
    mean: float
    deviation: float
    slow_share: float


def traces(signal: Signal, findings: Iterable[quality.Finding]) -> dict[str, Trace]:
    found, result = {finding.channel for finding in findings if finding.kind == "envelope"}, {}
    for name, column in zip(signal.names, signal.samples.T, strict=True):
        values = column[np.abs(column) <= _core.MAX_SAMPLE]
        if len(values) >= quality.FEWEST_ROWS:
            slow = quality.slow_share(values[None], signal.rate_hz)[0]
            low = values[: len(values) // 4 * 4].reshape(-1, 4).mean(axis=1).min()
            result[name] = Trace(name in found, low, values.mean(), values.std(), slow)
    return result


def takes_envelopes(recipe: Recipe) -> bool:
    """Whether the recipe leaves in what an envelope consists of, and measures only its size."""
    unfiltered = "envelope" in recipe.modality or not (recipe.filter.bandpass_hz or recipe.filter.highpass_hz)
    return unfiltered and all(name.removeprefix("log_") in _AMPLITUDES for name in recipe.features.names)


def faults(findings: Sequence[quality.Finding], rows: int) -> list[quality.Finding]:
    """Of the findings in a file's rows, those that a sound envelope does not give. It may rest through a whole row."""
    flat = Counter(finding.channel for finding in findings if finding.kind == "flat")
    return [
        finding
        for finding in findings
        if finding.kind not in ("envelope", "rate")
        and finding.detail != quality.ONLY_DRIFT
        and (finding.kind != "flat" or flat[finding.channel] == rows)
    ]


def suited(
    recipe: Recipe, names: Sequence[str], rate_hz: float, seen: Sequence[dict[str, Trace]], values: bool
) -> tuple[Recipe, list[str]]:
    """The recipe with its default stages changed if most of these channels are envelopes, and a note that says so.

    `seen` holds each recording's `traces`, and `values` says whether the recipe is to predict values.
    """
    settings = label_settings(recipe)
    plain = [name for name, kind in zip(names, modalities(recipe, names), strict=True) if kind is None]
    kinds = {name: _kind([each[name] for each in seen if name in each]) for name in plain}
    if settings.envelope is True or rate_hz < _LOWEST_RAW_RATE_HZ:
        kinds = dict.fromkeys(plain, "envelope")
    raw = [name for name in plain if kinds[name] == "raw"]
    found = sum(kind == "envelope" for kind in kinds.values())
    if settings.envelope is False or found <= len(raw) or found < len(plain) / 3:
        return recipe, []
    defaults, changes = [load_recipe(DEFAULT), load_recipe(REGRESSION)], []
    enveloped = tuple(name for name in plain if name not in raw)
    if "filter" not in settings.keep and any(recipe.filter == default.filter for default in defaults):
        changes.append("no band-pass or notch")
        if raw:
            recipe = replace(recipe, modality=recipe.modality | {"envelope": Modality(channels=enveloped)})
        else:
            recipe = replace(recipe, filter=FilterSettings())
    if "features" not in settings.keep and any(recipe.features.names == d.features.names for d in defaults):
        amplitudes: tuple[str, ...] = _FOR_VALUES if values else _FOR_CLASSES
        # Many sensors rest on exactly zero, which has no logarithm.
        if all(each[name].low > 0 for each in seen for name in enveloped if name in each):
            amplitudes += ("log_mav",)
        changes.append(f"the amplitude features {listing(amplitudes)}")
        recipe = replace(recipe, features=replace(recipe.features, names=amplitudes))
    note = (
        f"the signal of {listing(enveloped, 4)} is an envelope, so it gets {' and '.join(changes)}; "
        "--set training.envelope=false takes it as raw EMG"
    )
    return recipe, [note] if changes else []


def _kind(seen: list[Trace]) -> str:
    """One channel over all recordings: "envelope", "raw", or "" for one that is too quiet to tell."""
    if not seen:
        return ""
    envelope, low, mean, deviation, slow_share = np.array(seen, float).T
    lively = deviation >= np.median(deviation)
    slow = np.median(slow_share[lively])
    # A steady hold shows no rise from a floor. Then the levels differ between the recordings more than within them.
    held = slow > 0.5 and mean.std() > np.median(deviation) and -0.15 * np.ptp(mean) <= low.min() <= np.ptp(mean)
    if envelope[lively].mean() >= 0.5 or held:
        return "envelope"
    return "raw" if slow < 0.3 and deviation.max() > 0 else ""
