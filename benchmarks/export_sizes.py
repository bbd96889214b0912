"""The RAM and flash that `export` prints, beside those of real links for a Cortex-M4F and a Cortex-M0+.

    python benchmarks/export_sizes.py          checks the estimates on the built-in recipes and on seeded random ones
    python benchmarks/export_sizes.py --fit    first measures edge_emg/export/code_bytes.json anew, on other random ones

The models are trained on simulated EMG. A link counts from that of the same program without the export.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from job import REFERENCE
from scipy.optimize import nnls

from edge_emg import _core, export_model, load_recipe
from edge_emg.export import sizes
from edge_emg.export.configuration import ExportBuild
from edge_emg.simulated import SimulatedArm

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from support import microcontrollers
from support.models import simulated_regressor, trained_on

TARGETS = {"m4f": "cortex-m4", "m0plus": "pico"}
CLASSIFIERS = ["lda", "qda", "naive-bayes", "svm", "mlp", "tanh-mlp", "forest", "fuzzy"]
FITTED, CHECKED = range(40), range(100, 106)


def classifier(recipe, channels=2, rate_hz=1000):
    arm = SimulatedArm(rate_hz, channels)
    around = ["rest"] if recipe.segment.kind == "burst" or recipe.segment.skip_rest else []
    labels = [label for label in arm.labels if label not in around]
    holds = [np.vstack([arm.hold(k, 1.5) for k in (*around, label, *around)]) for label in labels * 3]
    return trained_on(list(map(arm.signal, holds)), labels, recipe)


def random_model(seed):
    choose = random.Random(seed)
    names = ",".join(
        choose.sample([name for name in _core.FEATURES if name != "duration"], choose.choice([2, 4, 7, 12]))
    )
    changes = [f"features.names={names}", f"filter.mains_hz={choose.choice(['false', 50])}"]
    changes += ["guard=false"] * (choose.random() < 0.2)
    if seed % 4 != 3:
        changes.append(f"segment.window_ms={choose.choice([128, 150, 200, 200, 250, 226])}")
        changes += ["segment.skip_rest=true"] * (choose.random() < 0.15 and seed % 8 != 0)
    if seed % 8 == 0:
        return simulated_regressor(*changes[1:])
    kind = CLASSIFIERS[choose.randrange(len(CLASSIFIERS))]
    changes += [f"classifier.kind={kind}", *["classifier.trees=5"] * (kind == "forest")]
    return classifier(load_recipe("lower-limb" if seed % 4 == 3 else None, changes), choose.choice([2, 3, 4]))


def linked(folder, processor, levels=(1,)):
    """Flash and RAM, for each WITH of least_firmware.c. The last link stays as FOLDER/PROCESSOR/elf."""
    library = microcontrollers.compile_sources(sorted(folder.glob("src/*.c")), processor, folder / processor, "-Os")
    return microcontrollers.added_bytes(folder, processor, library, levels)


def function_bytes(elf):
    symbols = subprocess.run(["arm-none-eabi-readelf", "-sW", elf], check=True, capture_output=True, text=True).stdout
    found = Counter()
    for size, name in re.findall(r"(\d+) FUNC .* (\S+)$", symbols, re.MULTILINE):
        found[name] += int(size)
    return found


def explained(used, found):
    """Each part's share of one function's bytes. Parts are added while one lowers the error; the first is the base."""
    chosen, centred = [0], used - used.mean(axis=0)
    weights, error = nnls(used[:, chosen], found)
    while error > 30:
        best = np.argmax(centred.T @ (found - used[:, chosen] @ weights) / (np.linalg.norm(centred, axis=0) + 1e-9))
        trial = nnls(used[:, [*chosen, best]], found)
        if trial[1] > 0.88 * error:
            break
        chosen, (weights, error) = [*chosen, best], trial
    return np.bincount(chosen, weights, used.shape[1])


def part_bytes(parts, code, functions):
    """A function depends on few parts, so fitting each by itself takes far fewer links than fitting their sum."""
    names = ["base", *sorted(set().union(*parts) - {"base"})]
    used = np.array([[name in own for name in names] for own in parts], float)
    table = np.array([[own[name] for own in functions] for name in sorted(set().union(*functions))], float)
    rest = code - table.sum(axis=0)
    shares = sum(explained(used, found) for found in [*table, rest - rest.min()])
    shares[0] += rest.min()
    return {name: round(share) for name, share in zip(names, shares, strict=True) if round(share)}


def fit(scratch):
    parts, code, functions = [], defaultdict(list), defaultdict(list)
    for seed in FITTED:
        model = random_model(seed)
        build = ExportBuild(model.description())
        parts.append(sizes.parts(build))
        folder = export_model(model, scratch / str(seed) / "model").folder
        for processor in TARGETS:
            code[processor].append(linked(folder, processor)[0, 0] - sizes.constant_bytes(build))
            functions[processor].append(function_bytes(folder / processor / "elf"))
        print(f"linked {seed + 1} of {len(FITTED)}", file=sys.stderr)
    table = {processor: part_bytes(parts, code[processor], functions[processor]) for processor in TARGETS}
    sizes.CODE_BYTES.write_text(json.dumps(table, indent=1) + "\n")


def check(scratch):
    models = {
        "gesture": classifier(load_recipe("gesture")),
        "lower-limb": classifier(load_recipe("lower-limb"), 4),
        "reference job": classifier(load_recipe(REFERENCE), 8, 2000),
        **{f"random {seed}": random_model(seed) for seed in CHECKED},
    }
    print(
        "| Model | Processor | RAM printed | linked | Flash printed | linked | Self-test | JSON lines |\n"
        + "|---" * 8
        + "|"
    )
    for name, model in models.items():
        for processor, target in TARGETS.items():
            export = export_model(model, scratch / name / "model", target=target)
            (flash, ram), (tested, _), (printing, _) = linked(export.folder, processor, (1, 2, 3))
            cells = name, processor, export.ram_bytes, ram, export.flash_bytes, flash, tested - flash, printing - tested
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if "--fit" in sys.argv:
            fit(Path(scratch))
        check(Path(scratch))
