"""The RAM and flash that an export takes, with no compiler at hand."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from edge_emg.export.configuration import ExportBuild

CODE_BYTES = Path(__file__).with_name("code_bytes.json")  # of each part; benchmarks/export_sizes.py measures them
_INTAKE_BYTES, _SCALE_BYTES = 56, 8


def ram_bytes(memory_bytes: int, channels: int, queue_rows: int, count_bytes: int) -> int:
    """Without the stack."""
    return memory_bytes + _INTAKE_BYTES + channels * (_SCALE_BYTES + (queue_rows + 1) * count_bytes)


def flash_bytes(build: ExportBuild, processor: str) -> int:
    """At -Os, with the intake and what it needs of libm, but without the self-test and the JSON lines."""
    code = json.loads(CODE_BYTES.read_bytes())[processor]
    return constant_bytes(build) + sum(code.get(part, 0) for part in parts(build))


def constant_bytes(build: ExportBuild) -> int:
    return _array_bytes(build.designed) + _array_bytes(build.specialised)


def parts(build: ExportBuild) -> set[str]:
    """What the code's size depends on: the kinds that it names, and the bits that build_options.h explains."""
    constants, chosen = build.constants, build.chosen
    kinds = [constants["segment"], constants.get("guard"), *constants["model"]["stages"]]
    bits = {f"{key} {bit}" for key in ("features", "passes", "parts") for bit in range(64) if chosen[key] >> bit & 1}
    forms = {f"form {form}" for form, count in enumerate(chosen["sections"]) if count}
    return {"base", f"packed {bool(chosen['packed_bits'])}", *bits, *forms, *(part["kind"] for part in kinds if part)}


def _array_bytes(value: Any) -> int:
    if isinstance(value, dict | list):
        return sum(map(_array_bytes, value.values() if isinstance(value, dict) else value))
    return value.nbytes if isinstance(value, np.ndarray) else 0
