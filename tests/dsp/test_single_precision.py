"""The build without doubles, against SciPy and NumPy in float64, on real recordings as a 12-bit ADC would give them."""

import ctypes
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from support.formulas import WAMP_THRESHOLD, expected
from support.sanitized import build

import edge_emg
from edge_emg import _core
from edge_emg.features.columns import FeatureSettings
from edge_emg.pipeline.description import Description
from edge_emg.pipeline.engine import extract
from edge_emg.pipeline.plan import make_plan
from edge_emg.recipes.recipe import load_recipe
from edge_emg.recording import Signal

DETECTOR = ["frame_rows", "hum_rows", "smooth", "hold", "shortest", "longest", "memory", "drop_overlong", "own_onset",
            "start", "stop", "margin_db", "rest_db", "fixed_start_db", "fixed_stop_db"]  # fmt: skip
# One step of a count or of a bin is all that these can be off by, and rounding decides a near tie.
STEPPED = {"zc", "ssc", "wamp", "mdf", "pkf", "mmdf"}
# These take the logarithm of each sample's square, and of differences that may vanish. No precision bounds their error.
OF_LOG_SIGNAL = {"m0", "m2", "m4", "sparsi", "irf", "wlf"}
RECORDINGS = {
    "hand": ("hand/1_2_4.txt", 1000, 2),
    "armband": ("armband/Female0/training0_1.csv", 200, 8),
    "leg": ("lower_limb/6Amar.txt", 1000, 4),
}


@pytest.fixture
def single_precision(need_tool, tmp_path):
    flags = ["-shared", "-fPIC", "-DEMG_SINGLE_PRECISION"]
    program = Path(__file__).with_name("single_precision.c")
    library = ctypes.CDLL(build(need_tool("gcc"), "core", program, tmp_path / "single.so", *flags))

    def run(plan, samples):
        """The filtered rows that lie in a segment (NaN elsewhere), each segment's start and end, and its features."""
        d = Description(plan)
        detector = [d.segmenter.detector[name] if d.segmenter.detector else 0 for name in DETECTOR]
        numbers = [*samples.shape, d.rate_hz, len(d.sections[0]), d.column_count, d.ar_order, d.thresholds[2]]
        numbers = np.array([*numbers, d.segmenter.longest, d.segmenter.hop, *detector], float)
        filtered = np.full(samples.shape, np.nan, np.float32)
        spans, features = np.zeros((len(samples), 2), np.int64), np.zeros((len(samples), d.column_count), np.float32)
        arrays = [numbers, np.array(d.sections), np.array(d.columns, np.uint8), samples.astype(np.float32, order="C")]
        count = library.run(*(array.ctypes for array in [*arrays, filtered, spans, features]))
        assert count > 0
        return filtered, spans[:count], features[:count]

    return run


def through_an_adc(shared, name, rate_hz, hum, drift):
    """Counts around 2048. The strongest burst swings 600 either way, and the hum, a little off 50 Hz, `hum`."""
    path, recorded_hz, channels = RECORDINGS[name]
    x = edge_emg.read(shared / "data" / path, rate_hz=recorded_hz).signal(f"1-{channels}").samples
    x = x[np.isfinite(x).all(axis=1)]
    x = signal.resample_poly(x - x.mean(axis=0), rate_hz, recorded_hz)
    time = np.arange(len(x))[:, None] / rate_hz
    phase = 2 * np.pi * 50.03 * time + np.arange(channels)
    mains = hum * (np.sin(phase) + 0.1 * np.sin(2 * phase) + 0.3 * np.sin(3 * phase))
    return np.round(2048 + 600 * x / np.abs(x).max() + mains + drift * np.sin(0.7 * time))


def plan_for(recipe, samples, rate_hz):
    names = [f"c{i}" for i in range(samples.shape[1])]
    source = Signal(samples.astype(np.float32).astype(float), rate_hz, names, [""] * len(names))
    return make_plan(replace(recipe, filter=replace(recipe.filter, mains_hz=50)), [source]), source


def errors(single_precision, plan, source):
    """For the filter, the worst sample over its channel's RMS. For a feature, that of each value over its size."""
    filtered, spans, features = single_precision(plan, source.samples)
    sos, x = plan.sections[0], source.samples
    wanted = signal.sosfilt(sos, x, axis=0, zi=signal.sosfilt_zi(sos)[:, :, None] * x[0])[0]
    settled = wanted[2 * int(source.rate_hz) :]  # the notches' ringing would flatter the ratio
    found = {"filter": np.nanmax(np.abs(filtered - wanted) / settled.std(axis=0))}
    some = np.unique(np.linspace(0, len(spans) - 1, 12).astype(int))
    for name in plan.recipe.features.names:
        base = name.removeprefix("log_")
        right = np.array([expected(base, wanted[start:end], source.rate_hz) for start, end in spans[some]])
        ours = features[some][:, [column.feature == base for column in plan.columns]]
        if base != name:
            found[name] = np.abs(ours - np.log(right))
        else:  # a feature with a sign passes through zero
            found[name] = np.abs(ours - right) / (np.abs(right).max() or 1 if right.min() <= 0 else right)
    return found, spans


def assert_close(found):
    for name, error in found.items():
        if name in STEPPED:
            assert np.mean(error < 1e-3) > 0.95, name
        elif name in OF_LOG_SIGNAL:
            assert np.median(error) < 1e-3, name
        else:
            assert np.max(error) < (1e-4 if name == "filter" else 1e-3), name


@pytest.mark.parametrize(
    ("recipe", "name", "rate_hz", "per_count"),
    [
        ("reference", "hand", 2000, 1),
        ("reference", "hand", 10_000, 3.3 / 4096),
        ("reference", "armband", 200, 1),
        ("gesture", "armband", 200, 1e-6),
        ("gesture", "hand", 1000, 1),
        ("gesture", "hand", 2000, 1e-6),
        ("gesture", "hand", 10_000, 4096),
        ("lower-limb", "leg", 1000, 1),
        ("lower-limb", "leg", 2000, 1e-6),
    ],
)
def test_recipes_hold_a_thousandth_under_offset_drift_and_hum(
    single_precision, shared, recipe, name, rate_hz, per_count
):
    samples = per_count * through_an_adc(shared, name, rate_hz, hum=300, drift=500)
    plan, source = plan_for(
        load_recipe(shared / "reference_job.toml" if recipe == "reference" else recipe), samples, rate_hz
    )
    found, spans = errors(single_precision, plan, source)
    assert_close(found)
    usual = extract(plan, source)
    np.testing.assert_array_equal(spans, np.column_stack([usual.starts, usual.ends]))


@pytest.mark.parametrize("per_count", [1e-9, 1e8])
def test_every_feature_fits_a_floats_range(single_precision, per_count):
    samples = per_count * np.round(2048 + 100 * np.random.default_rng(0).standard_normal((3000, 3)))
    features = FeatureSettings(
        tuple(name for name in _core.FEATURES if name not in OF_LOG_SIGNAL), wamp_threshold=WAMP_THRESHOLD
    )
    plan, source = plan_for(replace(load_recipe("gesture"), features=features), samples, 1000)
    assert_close(errors(single_precision, plan, source)[0])
