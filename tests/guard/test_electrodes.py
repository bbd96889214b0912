"""The electrode check, on simulated EMG with simulated faults, and on a real armband."""

import functools
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import edge_emg
from edge_emg import _core
from edge_emg.dsp.filters import Filter, FilterSettings, design
from edge_emg.errors import EdgeEmgError
from edge_emg.guard.electrodes import Electrodes
from edge_emg.guard.limits import FAULTS
from edge_emg.guard.messages import explain
from edge_emg.simulated import SimulatedArm

FAULTY = {  # what a fault makes of 12-bit samples x at times t
    "stuck": ("flat", lambda x, t, random: 0 * t + 2050),
    "last bit": ("flat", lambda x, t, random: 2050 + random.integers(2, size=len(t))),
    "zeros": ("railed", lambda x, t, random: 0 * t),
    "both rails": ("railed", lambda x, t, random: 4095 * (np.sin(40 * t) > 0)),
    "hum": ("hum", lambda x, t, random: x + 1200 * np.sin(2 * np.pi * 60.3 * t)),
    "noise": ("noise", lambda x, t, random: x + random.normal(0, 3000, len(t))),
}


@functools.cache
def trained(rate_hz=1000, channels=4, mains_hz=None, highpass_hz=10):
    """The limits, the filter, and 3 s of another session."""
    arm, later = (SimulatedArm(rate_hz, channels, seed=seed, bits=12) for seed in (0, 1))
    sos, _ = design(FilterSettings(highpass_hz=highpass_hz, order=2, mains_hz=mains_hz), rate_hz)
    sections = np.broadcast_to(sos, (channels, *sos.shape))
    signal = arm.signal(arm.session(6, 1.5, 0.5)[0])
    return Electrodes.learn([signal], sections, range(channels)), sections, later.session(3, 1, 0.4)[0]


def with_fault(samples, rate_hz, name, channel=-1):
    """From 1.01 to 2.01 s."""
    samples, rows = samples.copy(), slice(round(1.01 * rate_hz), round(2.01 * rate_hz))
    time_s = np.arange(len(samples))[rows] / rate_hz
    samples[rows, channel] = FAULTY[name][1](samples[rows, channel], time_s, np.random.default_rng(0))
    return samples


@pytest.mark.parametrize("name", FAULTY)
@pytest.mark.parametrize(
    "setup", [(100, 3), (200, 64), (1000, 1), (2000, 9), (50_000, 1), (1000, 4, None, None)], ids=str
)
def test_a_fault_and_its_recovery_are_named_in_time(name, setup):
    electrodes, sections, sound = trained(*setup)
    faults, suspects, _ = electrodes.check(with_fault(sound, setup[0], name), sections)
    frame_s = _core.ElectrodeCheck(setup[0], electrodes.limits).frame_rows / setup[0]
    first, last = (np.flatnonzero(np.diff(faults[:, -1], prepend=0)) + 1) * frame_s
    assert 1.01 < first < 1.46
    assert 2.01 < last < 2.46
    assert FAULTS[faults[:, -1].max()] == FAULTY[name][0]
    assert not faults[:, :-1].any()
    assert suspects[faults > 0].all()
    assert suspects[round(1.01 / frame_s) : round(1.25 / frame_s), -1].any()


def test_a_contraction_that_clips_and_a_low_gain_are_no_faults():
    electrodes, sections, sound = trained()
    arm = SimulatedArm(bits=12, seed=3)
    clipped = np.vstack([arm.hold(label, 1, effort=10) for label in arm.labels])
    assert np.mean(clipped[1000:2000] % 4095 == 0, axis=0).max() > 0.3
    for samples in (clipped, 2048 + (sound - 2048) / 1000):
        assert not electrodes.check(samples, sections)[0].any()


def test_hum_that_the_filter_removes_is_named_but_leaves_the_channel_in_use():
    electrodes, sections, sound = trained(mains_hz=60)
    samples = sound.copy()
    samples[1010:2010, -1] += 1200 * np.sin(2 * np.pi * 60.02 * np.arange(1000) / 1000)
    faults, suspects, _ = electrodes.check(samples, sections)
    assert set(faults[:, -1]) == {0, FAULTS.index("notched hum")}
    assert not suspects[30:38].any()
    assert electrodes.faults(samples, sections) == {}


def test_readings_match_a_closed_form():
    time_s = np.arange(2000) / 200
    samples = 5e5 + np.outer(np.sin(2 * np.pi * 60 * time_s), [30, 10])
    readings = _core.ElectrodeCheck(200, trained(200, 2)[0].limits).push(samples, samples)[2][-1, 0]
    _, _, power, steadiness, roughness, _, correlation, line, share, raw_line, _ = readings
    assert_allclose([power, line, raw_line], 450, rtol=2e-3)
    assert_allclose([steadiness, correlation, share], 1, rtol=2e-3)
    assert_allclose(roughness, 2 - 2 * np.cos(2 * np.pi * 60 / 200), rtol=2e-3)


@pytest.mark.parametrize("rate_hz", [200, 2000])
@pytest.mark.parametrize("path", _core.vector_paths())
def test_neither_the_blocks_nor_the_vector_path_change_anything(monkeypatch, rate_hz, path):
    electrodes, sections, sound = trained(rate_hz, 9)
    samples = with_fault(sound, rate_hz, "noise")
    filtered = Filter(sections, 9).process(samples)
    whole = _core.ElectrodeCheck(rate_hz, electrodes.limits).push(samples, filtered)
    monkeypatch.setenv("EDGE_EMG_SIMD", path)
    check, cuts = _core.ElectrodeCheck(rate_hz, electrodes.limits), np.cumsum(np.arange(1500) % 9)
    parts = [check.push(*block) for block in zip(np.split(samples, cuts), np.split(filtered, cuts), strict=True)]
    for expected, found in zip(whole, zip(*parts, strict=True), strict=True):
        assert_array_equal(np.concatenate(found), expected)


def test_a_coarse_adc_may_rest_on_one_value_and_a_trigger_on_any():
    arm = SimulatedArm(1000, 3, bits=8, drift_mv=0, hum_mv=0.002)
    samples, sections = arm.session(12)[0], trained(1000, 3)[1]
    electrodes = Electrodes.learn([arm.signal(samples)], sections, [0, 1])
    assert electrodes.faults(np.tile([128.0, 128, 0], (2000, 1)), sections) == {}
    assert electrodes.faults(np.zeros((2000, 3)), sections) == {0: "railed", 1: "railed"}


def test_a_calibration_of_rest_with_a_dead_channel_does_not_narrow_the_limits():
    earlier, sections, sound = trained()
    arm = SimulatedArm(bits=12, seed=2)
    rest = arm.hold("rest", 2) * [1, 1, 0, 1]
    assert earlier.faults(rest, sections) == {2: "railed"}
    electrodes = Electrodes.learn([arm.signal(rest)], sections, range(4), earlier)
    assert electrodes.faults(sound, sections) == {}
    assert electrodes.faults(rest, sections) == {2: "railed"}


def test_limits_are_stored_whole_and_damage_is_refused():
    electrodes = trained()[0].reordered([2, 0, 1, 3])
    assert_array_equal(electrodes.limits[0], trained()[0].limits[2])
    stored = json.loads(json.dumps(electrodes.to_json(), allow_nan=False))
    assert_array_equal(Electrodes.from_json(stored, 4).limits, electrodes.limits)
    for damage in ({"rate_hz": 0}, {"flat_span": [1]}, {"roughness": [None] * 4}, {"isolation": "abcd"}):
        with pytest.raises(EdgeEmgError, match="damaged"):
            Electrodes.from_json(stored | damage, 4)


def test_each_fault_has_a_sentence_with_a_cure():
    sentences = [explain("biceps", fault) for fault in range(len(FAULTS))]
    assert sentences[0] == "biceps is sound again."
    assert len(set(sentences)) == len(FAULTS)
    assert all(" on biceps. " in sentence for sentence in sentences[1:])


def test_a_real_armband_raises_no_alarm_in_a_later_sitting_even_when_turned(shared):
    first, later = (
        [edge_emg.read(path, 200).signal() for path in sorted((shared / "data/armband/Male0").glob(f"{sitting}_*.csv"))]
        for sitting in ("training0", "Test1")
    )
    sections = trained(200, 8)[1]
    electrodes, samples = Electrodes.learn(first, sections, range(8)), np.vstack([s.samples for s in later])
    for sound in (samples, np.roll(samples, 3, axis=1), np.clip(4 * samples, -128, 127)):
        assert not electrodes.check(sound, sections)[0].any()
    samples[:, 5] = np.random.default_rng(0).integers(-1, 1, len(samples))
    assert electrodes.faults(samples, sections) == {5: "flat"}
