"""A regressor's stream."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from support.models import efforts, simulated_regressor

from edge_emg.errors import EdgeEmgError
from edge_emg.model import Model, Stream, container, protobuf
from edge_emg.model.graph_reader import METADATA
from edge_emg.model.heads import _single_range
from edge_emg.pipeline.engine import extract

SIGNAL, WANTED = efforts(8, seed=1)


@functools.cache
def regressor():
    return simulated_regressor("decide.smooth_ms=100")


def values_of(decisions):
    return np.array([list(decision.values.values()) for decision in decisions])


def edited(change):
    stored = container.unpack(regressor().content, "m")
    change(stored)
    return Model(container.pack(protobuf.without(memoryview(regressor().content), METADATA), stored))


@pytest.mark.parametrize("runtime", ["core", "onnxruntime"])
def test_values_are_the_graphs_clipped_and_smoothed(runtime):
    model = Model(regressor().content, runtime=runtime)
    samples = 1.5 * SIGNAL.samples
    raw = model.predict(extract(model.plan, type(SIGNAL)(samples, 1000, SIGNAL.names, SIGNAL.units)).features)
    clipped, keep = np.clip(raw, [0, -10], [40, 80]), np.exp(-0.5)
    assert (clipped != raw).any()
    expected = lfilter([1 - keep], [1, -keep], clipped, axis=0, zi=keep * clipped[:1])[0]
    decisions = model.stream(guard=False).push(samples)
    np.testing.assert_allclose(values_of(decisions), expected, atol=2e-3)
    assert (decisions[0].label, decisions[0].reason, list(decisions[0].values)) == (None, None, ["grip", "knee"])


def test_blocks_change_nothing_and_nothing_outlives_a_gap():
    whole, stream = regressor().stream().push(SIGNAL.samples), regressor().stream()
    assert [d for block in np.array_split(SIGNAL.samples, 613) for d in stream.push(block)] == whole
    stream.skip(300)
    assert [d.values for d in stream.push(SIGNAL.samples)] == [d.values for d in whole]


def test_an_output_that_is_no_number_gives_no_values_and_smoothing_starts_afresh():
    description, outputs = regressor().description(guard=False), iter([[0, 0], [np.nan, 1], [30, 1e30]])
    description.predict = lambda _: next(outputs)
    decisions = Stream(description).push(SIGNAL.samples[:300])
    assert [(d.values, d.reason) for d in decisions[1:]] == [(None, "unfamiliar"), ({"grip": 30, "knee": 80}, None)]


def test_what_only_a_classifier_has_is_refused():
    for call in (lambda m: m.stream(vote=3), lambda m: m.stream(min_confidence=0), lambda m: m.predict_proba([])):
        with pytest.raises(EdgeEmgError, match="predicts values"):
            call(regressor())


def test_the_self_test_covers_smoothing_and_ranges():
    with pytest.raises(EdgeEmgError, match="fails its self-test"):
        edited(lambda stored: stored["recipe"]["decide"].update(smooth_ms=110))
    with pytest.raises(EdgeEmgError, match="fails its self-test"):
        edited(lambda stored: stored["targets"][1].update(high=70))
    with pytest.raises(EdgeEmgError, match="cannot range from 0 to -1"):
        edited(lambda stored: stored["targets"][0].update(high=-1))
    with pytest.raises(EdgeEmgError, match="a name of its own"):
        edited(lambda stored: stored["targets"][0].update(name="knee"))


@given(st.floats(-1e29, 1e29), st.floats(-1e29, 1e29))
def test_a_range_is_the_widest_in_single_precision_that_prints_within_the_target(a, b):
    low, high = sorted((a, b))
    inner = np.float32(_single_range(low, high))
    if inner[0] < inner[1]:
        outer = np.nextafter(inner, np.float32([-np.inf, np.inf]))
        inside = [low <= v <= high and low <= float(f"{v:.7g}") <= high for v in [*inner.tolist(), *outer.tolist()]]
        assert inside == [True, True, False, False]
