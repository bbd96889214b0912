"""An estimate of the instructions that an export takes. benchmarks/microcontroller_fit.py fits the weights."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from edge_emg import _core
from edge_emg.export.configuration import ExportBuild

# For each of `row_work`, and for each of `decision_work`.
WEIGHTS = {
    "m4f": ((168, 0.938, 228, 66.7, 4060), (2510, 31.1, 2.1, 1.76, 8.99)),
    "m0plus": ((168, 52.2, 3480, 0, 43000), (0, 192, 58, 36.3, 105)),
}

# Operations a sample, of each pass beyond the level's. Features that share a pass share a key.
_LEVEL_OPERATIONS = 2
_OF_SQUARES_ALONE = {"ssi", "var", "rms", "activity", "dasdv", "mobility", "balance", "effort", "thirds", "duration",
                     "modulation"}  # fmt: skip
_PASS_OPERATIONS = {
    tuple(set(_core.FEATURES) - _OF_SQUARES_ALONE): 3,
    ("dasdv", "std2", "mobility", "complexity", "m0", "m2", "m4", "sparsi", "irf", "wlf"): 3,
    ("std2", "complexity", "m0", "m2", "m4", "sparsi", "irf", "wlf"): 4,
    ("m0", "m2", "m4", "sparsi", "irf", "wlf"): 33,
    ("zc", "ssc", "wamp"): 8,
    ("mean", "variance", "std", "skew", "kurt", "ls", "ar", "logcov"): 2,
    ("variance", "std", "skew", "kurt"): 5,
    ("msr",): 12,
    ("peak",): 3,
    ("mavs",): 5,
    ("thirds",): 3,
    ("modulation",): 2,
    ("vcf",): 3,
    ("mmnf", "mmdf"): 6,
}
_FORM_OPERATIONS = (12, 8, 7)  # of a filter section, by emg_form
_UNPACKING_OPERATIONS = 6
_GUARD_RANK = 16


def instructions(build: ExportBuild, processor: str) -> tuple[float, float]:
    """For a row, and for a decision on the longest segment, on an "m4f" or an "m0plus"."""
    for_rows, for_decisions = WEIGHTS[processor]
    return float(np.dot(row_work(build), for_rows)), float(np.dot(decision_work(build), for_decisions))


def row_work(build: ExportBuild) -> list[float]:
    """The row itself, the filter's operations, the electrode check's looks, and the detector's samples and frames."""
    constants = build.constants
    channels, rate_hz = constants["input"]["channels"], constants["input"]["rate_hz"]
    looks = channels / ((max(int(rate_hz / 250), 1) - 1) | 1) if _guard(constants) else 0
    detector = constants["segment"].get("detector")
    detecting = [channels, 1 / detector["frame_rows"]] if detector else [0, 0]
    return [1, channels * np.dot(build.chosen["sections"], _FORM_OPERATIONS), looks, *detecting]


def decision_work(build: ExportBuild, rows: int | None = None) -> list[float]:
    """The decision itself, its columns, the operations of its sums and of its FFT, and the products of the model and
    the guard. Without `rows`, the segment is the longest, and of an awkward length."""
    constants, chosen = build.constants, build.chosen
    features, fixed = constants["features"], constants["segment"]["kind"] != "emg_bursts"
    rows, channels = rows or chosen["longest"] | (not fixed), constants["input"]["measured"]
    names = {_core.FEATURES[column[0]] for column in features["columns"]}
    operations: float = _LEVEL_OPERATIONS + sum(count for key, count in _PASS_OPERATIONS.items() if names & set(key))
    if "ar" in names:
        operations += 8 * features["ar_order"] - 3
    if "ls" in names:
        operations += math.log2(rows) ** 2 / 2
    if not fixed and chosen["packed_bits"]:
        operations += _UNPACKING_OPERATIONS
    if "logcov" in names:
        block = min(channels, _core.COVARIANCE_CHANNELS)
        operations += block + 2 + 25 * block**2 / rows
    products = sum(map(_products, constants["model"]["stages"]))
    return [
        1,
        features["count"],
        operations * rows * channels,
        _fft_operations(chosen["fft_size"], rows, channels, fixed),
        products + _guard_products(constants),
    ]


def _fft_operations(size: int, rows: int, channels: int, fixed: bool) -> float:
    if not size:
        return 0
    size = size if fixed else rows * (1 + rows % 2)  # most lengths need the chirp
    transform = size * (4 * math.log2(size) + 8)
    each = transform if size == (rows if rows % 2 else rows // 2) else 2 * transform + 12 * size
    return channels * each + (0 if fixed else transform + 100 * size)  # a new length needs new tables


def _products(stage: Mapping[str, Any]) -> float:
    if stage["kind"] == "emg_stage_trees":
        trees, branches = stage["indices"][:2]
        return float(trees * (math.log2(branches / trees + 1) + stage["outputs"]))
    has_exponentials = any(word in stage["kind"] for word in ("kernel", "tanh", "logistic", "softmax"))
    return float(stage["weight_count"] + stage["outputs"] * (12 if has_exponentials else 1))


def _guard(constants: Mapping[str, Any]) -> Any:
    return (constants.get("guard") or {}).get("classes")


def _guard_products(constants: Mapping[str, Any]) -> float:
    if not (classes := _guard(constants)):
        return 0
    columns, count = classes["means"].shape
    return float((columns + _GUARD_RANK) * (_GUARD_RANK + 2 * count) * (2 if classes["gain_precision"] > 0 else 1))
