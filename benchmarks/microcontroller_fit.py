"""Fits the weights of edge_emg/export/instruction_counts.py to exports of simulated models, counted in qemu at -O2.

It prints the weights, and for each model the estimate over the count when that model is left out of the fit.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from microcontroller import digitised, unguarded
from microcontroller_contestants import count_export
from peers import ROOT, SHARED
from scipy.optimize import nnls

from edge_emg.export.configuration import ExportBuild
from edge_emg.export.instruction_counts import WEIGHTS, decision_work, row_work
from edge_emg.recipes.recipe import load_recipe
from edge_emg.simulated import SimulatedArm

sys.path.append(str(ROOT / "tests"))
from support.models import trained_on

REFERENCE = SHARED / "reference_job.toml"
# Recipe, changes, rate, channels, and whether it keeps its guard.
MODELS = [
    (REFERENCE, [], 2000, 8, True),
    (REFERENCE, ["segment.window_ms=256", "classifier.kind=qda"], 1000, 1, False),
    ("gesture", [], 1000, 2, True),
    ("gesture", [], 200, 8, True),
    ("gesture", ["classifier.kind=mlp", "filter.mains_hz=50"], 500, 4, False),
    ("gesture", ["features.names=mav,wl,zc,ssc", "classifier.kind=svm"], 1000, 3, True),
    ("gesture", ["features.names=log_mav,log_wl", "classifier.kind=forest"], 200, 6, True),
    ("gesture", ["features.names=log_rms,mnf,mdf,ar", "segment.window_ms=214"], 1000, 2, False),
    ("gesture", ["features.names=log_mav"], 4000, 1, True),
    ("gesture", ["features.names=log_mav", "classifier={kind='mlp',hidden=[128,128]}"], 200, 2, False),
    ("gesture", ["features.names=logcov", "classifier.kind=qda"], 200, 12, True),
    ("lower-limb", ["filter={highpass_hz=20}"], 200, 2, True),
    ("lower-limb", [], 1000, 4, True),
    ("lower-limb", ["features.names=log_mav,mnf", "segment.max_ms=2000", "classifier={kind='lda'}"], 500, 2, False),
    ("lower-limb", ["features.names=log_mav,zc", "segment.max_ms=3000", "classifier={kind='lda'}"], 2000, 2, True),
]


def simulated(recipe, changes, rate_hz, channels):
    arm, recipe = SimulatedArm(rate_hz, channels), load_recipe(recipe, changes)
    if recipe.segment.kind != "burst":
        signals = [arm.signal(arm.hold(label, 2)) for label in arm.labels * 2]
        return trained_on(signals, arm.labels, recipe), np.vstack([arm.hold(label, 0.5) for label in arm.labels[:3]])
    moves = [label for label in arm.labels if label != "rest"]

    def bursts(label):
        lengths_s = [("rest", 1), (label, 0.8), ("rest", 0.7), (label, 1.7), ("rest", 2), (label, 1.1), ("rest", 0.7)]
        return np.vstack([arm.hold(*hold) for hold in lengths_s])

    return trained_on([arm.signal(bursts(label)) for label in moves * 2], moves, recipe), bursts(moves[0])


def equations(model, samples, processor):
    """The work and the count up to the first decision, and from there to the last. Each burst has its own."""
    counts, units_per_count = digitised(samples)
    with tempfile.TemporaryDirectory() as folder:
        counted = count_export(model, counts, units_per_count, processor, Path(folder), "-O2").instructions
    build, stream, work, waited = ExportBuild(model.description()), model.stream(), [], 0
    for_a_row = np.array(row_work(build))
    for row in counts * units_per_count:
        waited += 1
        for decision in stream.push(row):
            work.append([*waited * for_a_row, *decision_work(build, decision.sample - decision.start)])
            waited = 0
    work = np.array(work)
    if model.plan.segmenter().fixed:
        work, counted = np.array([work[0], work[1:].sum(axis=0)]), np.array([counted[0], counted[1:].sum()])
    return work / counted[:, None]


def fit(parts):
    """Least squares of the relative error."""
    work = np.vstack(parts)
    scale = work.max(axis=0)
    return nnls(work / scale, np.ones(len(work)))[0] / scale


def main():
    models = [(*simulated(*settings), guarded) for *settings, guarded in MODELS]
    for processor, (for_rows, _) in WEIGHTS.items():
        parts = [
            equations(model if guard else unguarded(model), samples, processor) for model, samples, guard in models
        ]
        weights = tuple(float(f"{weight:.3g}") for weight in fit(parts))
        print(f'"{processor}": {weights[: len(for_rows)], weights[len(for_rows) :]},')
        for k, part in enumerate(parts):
            print(f"  {k + 1}: {np.round(part @ fit(parts[:k] + parts[k + 1 :]), 2)}", flush=True)


if __name__ == "__main__":
    main()
