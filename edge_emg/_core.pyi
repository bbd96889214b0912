from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_CHANNELS: int
MAX_TARGETS: int
MAX_SECTIONS: int
MIN_ROWS: int
MAX_ROWS: int
MAX_SAMPLE: float
MAX_AR_ORDER: int
COVARIANCE_CHANNELS: int
FEATURES: tuple[str, ...]
GUARD_RANK: int
ALONG_SHARE: float
ALL_CHANNELS: int
NO_CHANNEL: int
REASONS: tuple[str | None, ...]

def vector_paths() -> list[str]: ...
def vector_path() -> str: ...

class Filter:
    invalid_samples: int
    def __init__(self, sections: ArrayLike) -> None: ...
    def process(self, samples: ArrayLike) -> NDArray[np.float64]: ...
    def restart(self) -> None: ...

class Extractor:
    def __init__(
        self,
        columns: Sequence[tuple[int, int, int, bool]],
        channels: int,
        max_rows: int,
        fixed: bool,
        rate_hz: float,
        ar_order: int,
        thresholds: Sequence[float],
    ) -> None: ...
    def __call__(self, segment: ArrayLike) -> tuple[NDArray[np.float32], float]: ...

class Stages:
    count: int
    inputs: int
    outputs: int
    def __init__(self, layouts: Sequence[tuple[str, int, int, bytes, bytes]]) -> None: ...
    def __call__(self, features: ArrayLike) -> NDArray[np.float32]: ...
    def of_row(self, features: Iterable[float]) -> list[float]: ...

class Decision:
    start: int
    sample: int
    made_at: int
    time: float
    label: str | None
    values: dict[str, float] | None
    targets: tuple[str, ...]
    reason: str | None
    confidence: float
    strength: float
    probabilities: tuple[float, ...]

class StreamEvent(NamedTuple):
    sample: int
    event: str
    reason: str
    channel: str | None = None

class ElectrodeCheck:
    frame_rows: int
    def __init__(self, rate_hz: float, limits: ArrayLike) -> None: ...
    def push(
        self, raw: ArrayLike, filtered: ArrayLike
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.float32]]: ...

class ClassConstants:
    def __init__(
        self,
        centre: Sequence[float],
        gains: Sequence[float],
        means: Sequence[float],
        loadings: Sequence[float],
        typical: Sequence[float],
        sources: Sequence[int],
        shapes: Sequence[bool],
        gain_weights: Sequence[float],
        gain_precision: float,
    ) -> None: ...
    def likeness(self, features: Iterable[float], label: int, without: int = 0) -> tuple[float, float, float]: ...

class GuardConstants:
    classes: ClassConstants
    def __init__(
        self,
        classes: ClassConstants,
        limits: Sequence[Sequence[float]],
        spread: float,
        levels: tuple[float, float, float, float],
        rest: int,
        step_s: float,
        caution: float,
    ) -> None: ...
    def latch_wait_s(self, margin: float) -> float: ...

class Pipeline:
    samples: int
    invalid_samples: int
    features: NDArray[np.float32] | None
    feature_buffer: Sequence[float] | None
    rows_to_tick: int
    has_events: bool
    def __init__(self, given: object) -> None: ...
    def constants(self) -> dict[str, Any]: ...
    def push(self, samples: ArrayLike) -> list[Any]: ...
    def skip(self, count: int) -> list[Any]: ...
    def restart(self) -> None: ...
    def finish(self) -> list[Any]: ...
    def take_events(self) -> list[StreamEvent]: ...

def thresholds(
    levels_db: NDArray[np.float64], quiet_db: float, start: float, stop: float, margin_db: float
) -> dict[str, float]: ...

class Detector:
    def __init__(self, channels: int, settings: dict[str, float]) -> None: ...
    @property
    def active(self) -> bool: ...
    @property
    def rows(self) -> int: ...
    @property
    def frame_rows(self) -> int: ...
    @property
    def longest_rows(self) -> int: ...
    @property
    def history_rows(self) -> int: ...
    @property
    def levels_db(self) -> tuple[float, float, float]: ...
    def push(self, rows: ArrayLike) -> list[tuple[int, int]]: ...
    def finish(self) -> list[tuple[int, int]]: ...
    def restart(self) -> None: ...

def json_line(sample: int, time: float, label: bytes, confidence: float, strength: float) -> bytes:
    """`label` is the JSON that stands in the label's place."""

def uniform(seed: int, position: int) -> float: ...
def noise_pulses(rows: int, channels: int, rate_hz: float, level: float, seed: int, shake: float) -> memoryview: ...
def export_build(pipeline: Pipeline) -> dict[str, Any]: ...
