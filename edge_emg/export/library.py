"""Putting an export together: the core's sources, the model's constants, the intake, examples and manifests."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_emg import units
from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.export import sizes
from edge_emg.export.chips import CHIPS, ChipTime, problems
from edge_emg.export.configuration import LEFT_OUT, ExportBuild
from edge_emg.export.core_sources import reached, read_core
from edge_emg.export.event_lines import event_lines
from edge_emg.export.exportable import check_exportable
from edge_emg.export.folder import write_folder
from edge_emg.export.instruction_counts import instructions
from edge_emg.export.known_answer import known_answer
from edge_emg.export.manifests import manifests
from edge_emg.export.model_source import model_constants, model_header, model_texts
from edge_emg.export.prefixes import Prefix
from edge_emg.model import Model, load_model
from edge_emg.settings import check_range

_OWN_C = Path(__file__).with_name("c")
_EXAMPLES = {"replay.c": "examples/replay.c", "Sampling.ino": "examples/Sampling/Sampling.ino"}
_ARM_FP = "cortex-m4"  # the chip whose queue a build with ARM floating point gets
_ROOMY_QUEUE_S = 0.05
_MOST_MEMORY_BYTES = 32_000_000


@dataclass(frozen=True)
class Export:
    """What `export_model` wrote. The figures are estimates for the target, or without one for a Cortex-M4F.

    name                    of the library; its header and each of its C names begin so
    ram_bytes, flash_bytes  without the stack, the self-test and the JSON lines
    load, decision_s        the share of the processor's time, and the time of the longest decision
    problems                a sentence, with the cure, for each of the target's limits that the model passes
    notes, warnings         what the firmware must know, and files that were kept as the user had changed them

    >>> edge_emg.export_model("hand.onnx", "hand", target="esp32").problems
    []
    """

    folder: Path
    name: str
    ram_bytes: int
    flash_bytes: int
    load: float
    decision_s: float
    problems: list[str]
    notes: list[str]
    warnings: list[str]


def export_model(
    model: Model | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    target: str | None = None,
    gain: float | None = None,
    adc_bits: int | None = None,
    queue_ms: float | None = None,
    vote: int | None = None,
    min_confidence: float | None = None,
    caution: float | None = None,
) -> Export:
    """Write a model's whole pipeline as a C library, for CMake, the Arduino IDE and PlatformIO. No compiler is needed.

    Args:
        model: A `Model`, or its file.
        folder: Its name gives the library's. It may hold an earlier export, and files of the user's.
        target: "pico", "esp32" or "cortex-m4": the chip to check against. The code runs on any.
        gain: The sensor's, for the example sketch of a model that was trained in a voltage.
        adc_bits: Above 15, a queued count takes 32 bits in the place of 16.
        queue_ms: How long the main loop may be busy. By default a decision and a printed line.
        vote, min_confidence, caution: As for `Model.stream`.

    Raises:
        EdgeEmgError: A stage has no C, a setting is out of range, or a file of the user's is in the way.

    >>> export = edge_emg.export_model("hand.onnx", "hand")
    >>> (export.folder / "src" / f"{export.name}.h").is_file(), export.name
    (True, 'hand_emg')
    """
    # A model may have been loaded to run in onnxruntime.
    model = Model(model.content, model.path) if isinstance(model, Model) else load_model(model)
    _check_settings(model, folder, target, gain, adc_bits, queue_ms)
    check_exportable(model)
    description = model.description(vote, min_confidence, caution=caution)
    build = ExportBuild(description)
    memory_bytes = build.chosen["memory_bytes"]
    if memory_bytes > _MOST_MEMORY_BYTES:
        raise EdgeEmgError(
            f"{model.path} needs {memory_bytes / 1e6:.0f} MB of RAM, and an export may have "
            f"{_MOST_MEMORY_BYTES / 1e6:.0f}. Train it with shorter segments or fewer channels."
        )

    timings = {key: ChipTime.on(chip, description, *instructions(build, chip.processor)) for key, chip in CHIPS.items()}
    other = "esp32" if target == "esp32" else "pico"
    queues_s = timings[_ARM_FP].queue_s, max(timings[other].queue_s, _ROOMY_QUEUE_S)
    queue_rows = [math.ceil(model.rate_hz * (queue_ms / 1000 if queue_ms else time_s)) for time_s in queues_s]
    count_bytes = 4 if (adc_bits > 15 if adc_bits else _may_pass_15_bits(model)) else 2

    prefix = Prefix(Path(os.path.abspath(folder)).name)  # noqa: PTH100 - resolve() would take a link's target
    own = {path.name: path.read_text("utf-8") for path in _OWN_C.glob("[A-Za-z]*.*")}
    own["model.h"] = model_header(model, memory_bytes, f"int{8 * count_bytes}_t", queue_rows, float(gain or 0))
    own["model.c"] = model_constants(build, model, known_answer(model, description, build.chosen["packed_bits"]))
    texts = _prefixed_files(own, build.macros(), prefix)
    texts[f"src/{prefix.file('texts.c')}"] = model_texts(model, prefix, event_lines(model, description))
    texts |= manifests(prefix.name, [name for name in texts if name.startswith("src/") and name.endswith(".c")])
    kept = write_folder(Path(folder), texts)

    key = target or _ARM_FP
    ram = sizes.ram_bytes(memory_bytes, len(model.channels), queue_rows[key != _ARM_FP], count_bytes)
    flash, timing = sizes.flash_bytes(build, CHIPS[key].processor), timings[key]
    return Export(
        Path(folder),
        prefix.name,
        ram,
        flash,
        timing.load,
        timing.decision_s,
        list(problems(model, CHIPS[key], ram, flash, timing)) if target else [],
        _notes(model, prefix.name, gain),
        [
            f"kept {Path(folder, name)} as you changed it; delete it and export again to get the new one"
            for name in kept
        ],
    )


def _check_settings(
    model: Model, folder: object, target: str | None, gain: float | None, adc_bits: int | None, queue_ms: float | None
) -> None:
    if folder == "":
        raise EdgeEmgError("the folder's name is empty. Give one, as in: -o hand")
    if target is not None and target not in CHIPS:
        raise EdgeEmgError(f"there is no target {target!r}. {suggest(str(target), CHIPS)}")
    check_range("the gain", gain, 1e-3, 1e9)
    check_range("the ADC's bits", adc_bits, 1, 32)
    check_range("the queue's length in ms", queue_ms, 1, 60_000)
    if gain and not any(map(units.is_voltage, model.units)):
        raise EdgeEmgError(
            f"{model.path} does not say that it was trained in a voltage, so a gain means nothing to it. "
            "Leave --gain out. To convert counts, call the library's set_scale."
        )


def _may_pass_15_bits(model: Model) -> bool:
    """Whether the counts of training did, or nothing shows that they did not."""
    if any(map(units.is_voltage, model.units)):
        return False
    if model.guard is None:
        return True
    rails = np.abs(model.guard.electrodes.limits[:, 4:6])  # rail_low and rail_high, which are 1e30 if unchecked
    return bool(np.any((rails > 2**13) & (rails < 2**32)))


def _prefixed_files(own: Mapping[str, str], macros: Mapping[str, str], prefix: Prefix) -> dict[str, str]:
    core, licence = read_core()
    defined = "".join(f"#define {name} {value}\n" for name, value in macros.items())
    core["build_options.h"] = f"/* For this model. */\n{defined}\n{core['build_options.h']}"
    core = reached({name: text for name, text in core.items() if name not in LEFT_OUT}, own.values())
    texts = {_EXAMPLES.get(name, f"src/{prefix.file(name)}"): text for name, text in (core | dict(own)).items()}
    return {name: prefix.applied(text) for name, text in texts.items()} | {"LICENSE": licence}


def _notes(model: Model, name: str, gain: float | None) -> list[str]:
    if gain or set(model.units) == {units.COUNTS}:
        return []
    if voltages := ", ".join(dict.fromkeys(filter(units.is_voltage, model.units))):
        cure = f"give the sensor's gain to {name}_set_gain, or for the sketch export with --gain"
        return [f"the model was trained in {voltages}: {cure}"]
    cure = f"If the training recordings were not in such counts, call {name}_set_scale"
    return [f"ADC counts are taken as they are. {cure}"]
