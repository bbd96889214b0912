"""False alarms of the electrode check on real recordings, and how soon it names simulated faults added to them.

    python benchmarks/electrode_check.py [--development] [SET ...]

Its constants were chosen on every other subject (--development); by default it measures the rest.
"""

import argparse
import csv
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from peers import SHARED

import edge_emg
from edge_emg import _core
from edge_emg.dsp.quality import adc_step
from edge_emg.guard.electrodes import Electrodes
from edge_emg.guard.limits import FAULTS
from edge_emg.pipeline.plan import make_plan

DATA = SHARED / "data"
TRIALS = 24  # of each fault, for each subject
# The tables of each set, and which rows train. Without a rule, the first half of each recording does.
SETS = {
    "armband": (["train", "test"], lambda row: row["sitting"] == "training0"),
    "daily": (["train", "test"], lambda row: "session1" in row["path"]),
    "days": (["dataset", "combined"], lambda row: row["day"] == "1" and "+" not in row["label"]),
    "hand": (["dataset"], lambda row: row["repetition"] == "1"),
    "lower_limb": (["dataset"], None),
    "walking": (["dataset"], None),
    "glove": (["train"], None),
}


def subjects(name, development):
    """Each subject's training signals and test signals."""
    tables, trains = SETS[name]
    by_subject = defaultdict(dict)
    for table in tables:
        for row in csv.DictReader((DATA / name / f"{table}.csv").read_text().splitlines()):
            by_subject[row["subject"]][row["path"]] = row
    for path in sorted((DATA / name).glob("*/session2/fidget.csv")):
        by_subject[path.parts[-3]][path] = {"path": "fidget", "rate": 200}
    for rows in list(by_subject.values())[0 if development else 1 :: 2]:
        training, test = [], []
        for path, row in rows.items():
            recording = edge_emg.read(DATA / name / path, float(row["rate"]) if "rate" in row else None)
            signal = recording.signal(row.get("channels"))
            if trains:
                (training if trains(row) else test).append(signal)
            else:
                first, second = np.array_split(signal.samples, 2)
                training.append(replace(signal, samples=first))
                test.append(replace(signal, samples=second))
        yield training, test


def faults(sound, rate_hz, loud, step, rails, random):
    """What each fault makes of one channel's samples. `loud` is the RMS of its hard contractions."""
    time_s = np.arange(len(sound)) / rate_hz
    mains = np.sin(2 * np.pi * random.choice([50, 60]) * random.uniform(0.996, 1.004) * time_s)
    noise = random.normal(0, loud, len(sound))
    return {
        "zeros": np.zeros_like(sound),
        "last bit": sound[0] + step * random.integers(2, size=len(sound)),
        "one rail": np.full_like(sound, rails[1]),
        "both rails": np.where(np.sin(44 * time_s) > 0, *rails),
        "hum x 2": sound + 2 * np.sqrt(2) * loud * mains,
        "noise x 3": sound + 3 * noise,
        "noise x 10": sound + 10 * noise,
    }


def measure(name, development):
    random, alarms, seconds, delays = np.random.default_rng(0), defaultdict(Counter), 0.0, defaultdict(list)
    for training, test in subjects(name, development):
        plan = make_plan(edge_emg.load_recipe("gesture"), training)
        electrodes = Electrodes.learn(training, plan.sections, plan.measured)
        trained = np.vstack([signal.samples for signal in training])
        middle, rails = np.nanmedian(trained, axis=0), (np.nanmin(trained), np.nanmax(trained))
        for signal in test:
            seconds += signal.duration_s
            sound = {
                "as recorded": signal.samples,
                "x 4, clipped": np.clip(middle + 4 * (signal.samples - middle), *rails),
            }
            if name in ("armband", "daily", "days"):
                sound["turned"] = np.roll(signal.samples, 3, axis=1)
            for how, samples in sound.items():
                named = electrodes.check(samples, plan.sections)[0]
                starts = (np.diff(named, axis=0, prepend=0) != 0) & (named > 0)
                alarms[how].update(FAULTS[fault] for fault in named[starts])

        stream, second = np.vstack([signal.samples for signal in test]), round(plan.rate_hz)
        stream = stream[np.isfinite(stream).all(axis=1)]
        frame_rows = _core.ElectrodeCheck(plan.rate_hz, electrodes.limits).frame_rows
        for _ in range(TRIALS if len(stream) > 3 * second else 0):
            piece = stream[random.integers(len(stream) - 3 * second) :][: 3 * second]
            channel, start = random.integers(piece.shape[1]), random.integers(0.6 * second, 0.7 * second)
            end, loud = start + round(1.3 * second), np.sqrt(electrodes.limits[channel, 0])
            step = adc_step(trained[:, channel])
            for fault, values in faults(piece[start:end, channel], plan.rate_hz, loud, step, rails, random).items():
                samples = piece.copy()
                samples[start:end, channel] = values
                named = electrodes.check(samples, plan.sections)[0][:, channel]
                rows = (np.flatnonzero(named) + 1) * frame_rows
                rows = rows[rows > start]
                times = (rows[0] - start, rows[-1] + frame_rows - end) if len(rows) else (np.inf, np.nan)
                delays[fault].append(np.divide(times, plan.rate_hz))

    print(f"\n{name}: {seconds / 60:.1f} minutes of {plan.rate_hz:g} Hz")
    for how, counts in alarms.items():
        print(f"  {how:<13} {counts.total() * 3600 / seconds:5.1f} alarms an hour {dict(counts) or ''}")
    for fault, times in delays.items():
        named_s, back_s = np.transpose(times)
        back_s = back_s[np.isfinite(named_s)] if np.isfinite(named_s).any() else back_s
        print(  # 0.45 s leaves a step of 50 ms for the event
            f"  {fault:<13} named within 0.45 s {np.mean(named_s <= 0.45):4.0%} (median {np.median(named_s):.2f} s),"
            f" cleared within 0.45 s {np.mean((back_s >= 0) & (back_s <= 0.45)):4.0%} ({np.median(back_s):.2f} s)"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS))
    parser.add_argument("--development", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.sets:
        measure(name, arguments.development)
