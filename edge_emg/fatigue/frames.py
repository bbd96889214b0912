"""A signal as a few measures of each quarter of a second, from a file or a port alike, in bounded memory."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_emg import _core
from edge_emg.dsp import quality
from edge_emg.errors import EdgeEmgError
from edge_emg.features.columns import FeatureSettings
from edge_emg.pipeline.engine import Extraction
from edge_emg.pipeline.plan import make_plan, modalities
from edge_emg.recipes.recipe import Recipe, load_recipe
from edge_emg.recording import Signal
from edge_emg.segmenters.segmenter import to_rows
from edge_emg.segmenters.windows import WindowSettings

RECIPE = "fatigue"
FRAME_MS = 250
MOST_FRAMES = 28_800  # two hours
_FEATURES = ("mdf", "mnf", "rms", "log_finsm5")
_CHECK_MS = 5000
_NOT_EMG = ("envelope", "floating")


class Frames:
    """Takes raw rows in blocks of any size. Mains hum is looked for in the first 5 s, which are held back until then.

    `recipe` gives the filters and modalities. Past `most_frames`, a random sample of all the frames is kept.

    >>> frames = Frames(1000, ["biceps"])
    >>> frames.push(np.random.default_rng(0).normal(size=(6000, 1)))  # simulated
    >>> len(frames.table)
    24
    """

    def __init__(
        self,
        rate_hz: float,
        names: Sequence[str],
        units: Sequence[str] = (),
        recipe: Recipe | None = None,
        source: str = "",
        most_frames: int = MOST_FRAMES,
    ) -> None:
        recipe = recipe or load_recipe(RECIPE)
        self._recipe = replace(
            recipe,
            segment=WindowSettings(window_ms=FRAME_MS, step_ms=FRAME_MS),
            features=FeatureSettings(_FEATURES),
            modality={key: replace(kind, features=True) for key, kind in recipe.modality.items()},
        )
        self.rate_hz, self.names, self.source = rate_hz, tuple(names), source
        self.units = tuple(units) or ("",) * len(names)
        self.modalities = [kind or "emg" for kind in modalities(recipe, names)]
        # Made now to refuse a bad rate at once, and again when the mains is known.
        self.plan = make_plan(self._recipe, [self._signal(np.zeros((0, len(names))))])
        self.frame_rows = to_rows("a frame", FRAME_MS, rate_hz)
        self.rows = self.lost = 0
        self.kept_share = 1.0
        self.steps = np.full(len(names), np.inf)  # the smallest change between two samples: an ADC's grain
        self.offsets = np.zeros(len(names))
        self._extraction: Extraction | None = None
        self._recent = np.empty((to_rows("a check", _CHECK_MS, rate_hz), len(names)))
        self._origin = 0  # the present trial's first row
        self._filled = self._count = self._checks = 0
        self._faults = Counter[quality.Finding]()
        self._suspect = np.zeros(len(names), bool)
        self._random = np.random.default_rng(0)
        shape = (len(names),)
        fields = [*((name, "f4", shape) for name in _FEATURES), ("suspect", "?", shape), ("start", "i8"), ("lot", "f8")]
        self._table = np.empty(most_frames, fields)

    @classmethod
    def of(
        cls,
        signal: Signal,
        recipe: Recipe | None = None,
        most_frames: int = MOST_FRAMES,
        trials: Sequence[tuple[float, float]] = (),
    ) -> "Frames":
        """Of a whole signal. No frame crosses from one of `trials` to the next."""
        frames = cls(signal.rate_hz, signal.names, signal.units, recipe, signal.source, most_frames)
        # A row counts as lost when any channel is, so a channel that is mostly missing would silence the others.
        missing = np.isnan(signal.samples).sum(axis=0) > 0.9 * len(signal.samples)
        samples = np.where(missing, 0, signal.samples) if missing.any() else signal.samples
        for rows in signal.rows_of(trials):
            if rows.start:
                frames._restart()
            frames.push(samples[rows])
        frames.finish()
        return frames

    @property
    def table(self) -> NDArray[np.void]:
        """A record a frame: its `start` row, and for each channel the four features and `suspect` (no raw EMG)."""
        return self._table[: self._count]

    @property
    def warnings(self) -> list[str]:
        lost = [quality.Finding("gaps", None, f"{self.lost} of {self.rows}")] if self.lost else []
        lasting = [fault for fault, count in self._faults.items() if count > self._checks / 4]
        return quality.describe(lost + lasting)

    def push(self, samples: ArrayLike) -> None:
        rows = np.asarray(samples, float)
        if rows.ndim != 2 or rows.shape[1] != len(self.names):
            raise EdgeEmgError(f"samples must be rows x {len(self.names)} channels, not of shape {rows.shape}.")
        while len(rows):
            room = len(self._recent) - self._filled
            part, rows = rows[:room], rows[room:]
            self._recent[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            self.rows += len(part)
            self.lost += int(np.sum(~np.isfinite(part).all(axis=1)))
            if self._extraction:
                self._measure(self._extraction, part)
            if len(part) == room:
                self._check()

    def skip(self, count: int) -> None:
        """Accounts for lost rows."""
        pushed = min(count, len(self._recent))
        self.push(np.full((pushed, len(self.names)), np.nan))
        if self._extraction and count > pushed:
            self._extraction.skip(count - pushed)
            self.rows += count - pushed
            self.lost += count - pushed

    def finish(self) -> None:
        """At the end of a signal, which may be shorter than what is held back."""
        if self._filled and not self._extraction:
            self._check()

    def _restart(self) -> None:
        """Between two trials, whose join would look like a fault. One that was too short for a check gets it now."""
        if self._filled and self.rows - self._origin < len(self._recent):
            self._check()
        self._extraction, self._origin, self._filled = Extraction(self.plan), self.rows, 0

    def _signal(self, samples: NDArray[np.float64]) -> Signal:
        return Signal(samples, self.rate_hz, self.names, self.units, source=self.source)

    def _check(self) -> None:
        recent, self._filled = self._recent[: self._filled], 0
        emg = {name for name, kind in zip(self.names, self.modalities, strict=True) if kind == "emg"}
        found = quality.find(recent, self.rate_hz, self.names, self.units)
        faults = {replace(f, detail="") for f in found if f.kind != "gaps" and f.channel in (None, *emg)}
        self._faults.update(sorted(faults, key=repr))
        self._checks += 1
        self._suspect[:] = [any(quality.Finding(kind, name) in faults for kind in _NOT_EMG) for name in self.names]
        if len(valid := recent[(np.abs(recent) < _core.MAX_SAMPLE).all(axis=1)]):
            steps = np.abs(np.diff(valid, axis=0))
            self.steps = np.minimum(self.steps, steps.min(axis=0, where=steps > 0, initial=np.inf))
            self.offsets = np.abs(valid.mean(axis=0))
        if not self._extraction:
            self.plan = make_plan(self._recipe, [self._signal(recent)])
            self._extraction = Extraction(self.plan)
            self._measure(self._extraction, recent)

    def _measure(self, running: Extraction, rows: NDArray[np.float64]) -> None:
        found = running.push(rows)
        for values, start in zip(found.features, self._origin + found.starts, strict=True):
            # By lot, since every second frame could fall in step with the exercise.
            while self._count == len(self._table):
                self.kept_share /= 2
                kept = self.table[self.table["lot"] < self.kept_share]
                self._table[: len(kept)], self._count = kept, len(kept)
            if (lot := self._random.random()) < self.kept_share:
                self._table[self._count] = (*values.reshape(len(_FEATURES), -1), self._suspect, start, lot)
                self._count += 1
