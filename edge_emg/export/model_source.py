"""The two files that hold one model: its sizes, and its constants."""

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from edge_emg import _core, units
from edge_emg.export.c_text import DescriptionSource, braced, number, row, string, utf8
from edge_emg.export.configuration import ExportBuild
from edge_emg.export.known_answer import KnownAnswer
from edge_emg.export.prefixes import Prefix, identifier
from edge_emg.model import Model


def model_header(model: Model, memory_bytes: int, count_type: str, queue_rows: Sequence[int], gain: float) -> str:
    """`queue_rows` is for an ARM processor with floating point, and for any other."""
    names = [identifier(name).upper() for name in model.labels or [target.name for target in model.targets]]
    if len(set(names)) < len(names):
        names = [f"{name}_{place}" for place, name in enumerate(names)]
    places = braced(f"EMG_{'TARGET' if model.targets else 'LABEL'}_{name} = {k}" for k, name in enumerate(names))
    return f"""\
/* Written by `edge-emg export`. */
#ifndef EMG_MODEL_H
#define EMG_MODEL_H

#define EMG_RATE_HZ {number(np.float64(model.rate_hz))}
#define EMG_CHANNELS {len(model.channels)}
#define EMG_LABELS {len(model.labels)}
#define EMG_TARGETS {len(model.targets)}
#define EMG_SENSOR_GAIN {number(gain)} /* from --gain; 0 if that was not given */
#define EMG_MEMORY_BYTES {memory_bytes}

/* Places in a decision's `{"values" if model.targets else "outputs"}`{"" if model.targets else ", and its `label`"}. */
enum {places};

/* A build may define these two otherwise, for all its files. */
#ifndef EMG_COUNT_TYPE
#define EMG_COUNT_TYPE {count_type}
#endif
#ifndef EMG_QUEUE_ROWS
#ifdef __ARM_FP
#define EMG_QUEUE_ROWS {queue_rows[0]}
#else
#define EMG_QUEUE_ROWS {queue_rows[1]}
#endif
#endif

#endif
"""


def model_constants(build: ExportBuild, model: Model, answer: KnownAnswer) -> str:
    source = DescriptionSource("emg_exported", build.specialised)
    per_volt = np.array([units.factor("V", unit) if units.is_voltage(unit) else 0 for unit in model.units], np.float32)
    arrays = {**build.designed, "emg_units_per_volt": per_volt}
    regions = [*source.regions, *((name, array.tobytes()) for name, array in arrays.items())]
    texts = _texts(model)
    checked = [utf8(text) + b"\0" for key in ("labels", "targets", "json_names") for text in texts[key]]
    fields = {key: number(value) for key, value in asdict(answer).items() if key != "bounds"} | {
        "bounds": "bounds",
        "bound_count": str(len(answer.bounds)),
        "regions": "regions",
        "region_count": str(len(regions)),
        "crc": f"0x{zlib.crc32(b''.join([*(content for _, content in regions), *checked])):08X}u",
    }
    return f"""\
/* Written by `edge-emg export`. The self-test fails after any change to these numbers. */
#include "constants.h"

{source.text}
const float emg_units_per_volt[EMG_CHANNELS] = {row(per_volt)};

extern const float {", ".join(f"{name}[]" for name in build.designed)};
static const emg_region regions[] = {braced(f"{{{address}, {len(content)}}}" for address, content in regions)};

static const emg_bounds bounds[] = {braced(map(row, answer.bounds or [(0, 0.0, 0.0)]))};

const emg_known_answer emg_expected = {braced(f".{key} = {value}" for key, value in fields.items())};
"""


def model_texts(model: Model, prefix: Prefix, events: Iterable[tuple[int, int, float, bytes]]) -> str:
    """Already prefixed, since a label may look like one of the core's names."""
    lines = [f"{{{kind}, {fault}, {number(float(above))}, {string(text)}}}" for kind, fault, above, text in events]
    parts = [prefix.applied('/* Written by `edge-emg export`. */\n#include "constants.h"\n')]
    for key, texts in _texts(model).items():
        parts.append(f"const char *const {prefix.name}_{key}[] = {braced([*map(string, texts), 'NULL'])};\n")
    parts.append(
        f"const {prefix.name}_event_line {prefix.name}_event_lines[] = {braced([*lines, '{0, 0, 0, NULL}'])};\n"
    )
    return "\n".join(parts)


def _texts(model: Model) -> dict[str, Sequence[str]]:
    targets = [target.name for target in model.targets]
    return {
        "labels": model.labels,
        "targets": targets,
        "channel_names": model.channels,
        "channel_units": model.units,
        "json_names": [json.dumps(name) for name in model.labels or targets],
        "json_channels": [json.dumps(name)[1:-1] for name in model.channels],
        "json_reasons": [json.dumps(reason) for reason in _core.REASONS],
    }
