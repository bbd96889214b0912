"""A plan is a recipe made definite for one rate and one set of channels: all that the core needs."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from edge_emg import _core
from edge_emg.dsp import mains
from edge_emg.dsp.filters import Filter, FilterSettings, design, zero_phase
from edge_emg.errors import EdgeEmgError
from edge_emg.features.columns import Column, columns
from edge_emg.features.vector import Features
from edge_emg.lazy_numpy import NDArray, np
from edge_emg.recipes.recipe import Modality, Recipe
from edge_emg.segmenters.segmenter import Segmenter

if TYPE_CHECKING:
    from edge_emg.recording import Signal

MIN_RATE_HZ, MAX_RATE_HZ = 20, 50_000
_PASS = [1.0, 0, 0, 1, 0, 0]
_AnyFilter = TypeVar("_AnyFilter", bound=FilterSettings)


@dataclass(frozen=True, eq=False)
class Plan:
    """`make_plan` fits one to signals, and a model file stores one."""

    recipe: Recipe
    rate_hz: float
    channels: tuple[str, ...]
    units: tuple[str, ...]
    cascades: list[list[list[float]]]  # the filter: channels x sections x 6
    keep: tuple[int, ...] | None = None  # the columns that a selection left
    notes: list[str] = field(default_factory=list)
    order: tuple[int, ...] | None = None  # from a calibration: the column of the samples that each channel now lies in

    @property
    def sources(self) -> Sequence[int]:
        return self.order or range(len(self.channels))

    @cached_property
    def sections(self) -> NDArray[np.float64]:
        """`cascades` as an array."""
        return np.array(self.cascades, float).reshape(len(self.cascades), len(self.cascades[0]), 6)

    @cached_property
    def measured(self) -> tuple[int, ...]:
        """The positions of the channels that give features: all but the triggers."""
        kinds = modalities(self.recipe, self.channels)
        return tuple(i for i, kind in enumerate(kinds) if kind is None or self.recipe.modality[kind].features)

    @cached_property
    def columns(self) -> list[Column]:
        """The feature vector's columns. Their `channel` counts within `measured`."""
        every = columns(self.recipe.features, [self.channels[i] for i in self.measured])
        return every if self.keep is None else [every[i] for i in self.keep]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    def keeping(self, keep: Sequence[int] | None) -> Plan:
        """The plan that computes only these of all the recipe's columns."""
        return replace(self, keep=None if keep is None else tuple(map(int, keep)))

    def segmenter(self) -> Segmenter:
        return self.recipe.segment.segmenter(self.rate_hz, self.channels, self.measured)

    def features(self, max_rows: int, fixed: bool = False) -> Features:
        return Features(self.recipe.features, self.columns, len(self.measured), self.rate_hz, max_rows, fixed)

    def filtered(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """A whole recording in the plan's order, through the filter, with zero phase if the recipe says so."""
        if self.order:
            samples = samples.take(self.order, axis=1)
        if self.recipe.filter.zero_phase:
            return zero_phase(self.sections, samples)
        return Filter(self.sections, len(self.channels)).process(samples)

    def unfiltered(self) -> Plan:
        """The plan for what `filtered` returns."""
        return replace(self, cascades=[[] for _ in self.channels], order=None)


def signal_part(signal: Signal, rows: slice) -> Signal:
    """These rows of a signal, with its events counted from the first of them."""
    start_s = (rows.start or 0) / signal.rate_hz
    events = [replace(event, time_s=event.time_s - start_s) for event in signal.events]
    return replace(signal, samples=signal.samples[rows], events=events)


def make_plan(recipe: Recipe, signals: Sequence[Signal], spans: Sequence[slice] | None = None) -> Plan:
    """Fit a recipe to training signals of one rate and one set of channels.

    Mains, the WAMP threshold and the segmenter's calibration are learned from them; no label is used. `signals` is
    walked once for each, so it may read its items on demand. Rows outside a signal's span only settle the filter.
    """
    first, spans = signals[0], spans or [slice(None)] * len(signals)
    rate_hz, where = first.rate_hz, f"{first.source}: " if first.source else ""
    # A rate that was estimated from time stamps may miss a limit by a hair.
    if not 0.99 * MIN_RATE_HZ <= rate_hz <= 1.01 * MAX_RATE_HZ:
        raise EdgeEmgError(f"{where}the rate is {rate_hz:g} Hz, but it must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz.")
    if not 1 <= len(first.names) <= _core.MAX_CHANNELS:
        raise EdgeEmgError(
            f"{where}there are {len(first.names)} channels; the limit is {_core.MAX_CHANNELS}. Choose with --channels."
        )
    notes = []
    if any(settings.mains_hz == "auto" for settings in (recipe.filter, *recipe.modality.values())):
        found = mains.detect((signal.samples[rows] for signal, rows in zip(signals, spans, strict=True)), rate_hz)
        if found:
            notes.append(f"mains hum found at {found} Hz, and notched")

        def resolved(settings: _AnyFilter) -> _AnyFilter:
            return replace(settings, mains_hz=found) if settings.mains_hz == "auto" else settings  # type: ignore[arg-type]

        modality = {key: resolved(settings) for key, settings in recipe.modality.items()}
        recipe = replace(recipe, filter=resolved(recipe.filter), modality=modality)

    kinds = modalities(recipe, first.names)
    designs = {kind: design(recipe.modality[kind] if kind else recipe.filter, rate_hz) for kind in dict.fromkeys(kinds)}
    sections = np.tile(_PASS, (len(kinds), max(len(sos) for sos, _ in designs.values()), 1))
    for channel, kind in enumerate(kinds):
        sections[channel, : len(designs[kind][0])] = designs[kind][0]
    notes += dict.fromkeys(note for _, changes in designs.values() for note in changes)
    if None in kinds and recipe.filter.lowpass_hz and not (recipe.filter.highpass_hz or recipe.filter.bandpass_hz):
        notes.append("the filter has no high-pass, so any offset stays in the features; add filter.highpass_hz")
    plan = Plan(recipe, float(rate_hz), tuple(first.names), tuple(first.units), sections.tolist(), notes=notes)
    if not plan.measured:
        raise EdgeEmgError(f"{where}every channel is a trigger, so none gives features. Add an EMG channel.")

    def filtered() -> Iterator[Signal]:
        for signal, rows in zip(signals, spans, strict=True):
            yield signal_part(replace(signal, samples=plan.filtered(signal.samples)), rows)

    recipe = replace(recipe, segment=recipe.segment.calibrated(filtered(), plan.measured))
    if "wamp" in recipe.features.names and recipe.features.wamp_threshold is None:
        steps = [
            np.median(np.abs(np.diff(s.samples[:, plan.measured], axis=0))) for s in filtered() if len(s.samples) > 1
        ]
        recipe = replace(recipe, features=replace(recipe.features, wamp_threshold=float(np.median(steps or [0]))))
    return replace(plan, recipe=recipe)


def modalities(recipe: Recipe, channels: Sequence[str]) -> list[str | None]:
    """Each channel's modality; None for plain EMG."""

    def claims(modality: Modality, position: int, name: str) -> bool:
        return any(
            item == position
            if isinstance(item, int)
            else item.casefold() == name.casefold() or fnmatch.fnmatchcase(name.casefold(), item.casefold())
            for item in modality.channels
        )

    return [
        next((key for key, modality in recipe.modality.items() if claims(modality, position, name)), None)
        for position, name in enumerate(channels, 1)
    ]
