"""Turning a fitted chain into the cheapest ONNX graph that agrees with it."""

import itertools
from collections.abc import Iterator

import numpy as np
import onnx
from numpy.typing import ArrayLike

from edge_emg.errors import EdgeEmgError
from edge_emg.learn.base import Array, Regressor, Step
from edge_emg.learn.chain import Fitted, quiet
from edge_emg.learn.graph_writer import GraphWriter, Tensor
from edge_emg.learn.tuning import evenly
from edge_emg.model.onnx_session import OnnxSession
from edge_emg.model.stage_building import fold
from edge_emg.model.stages import compile_stages, read_stages

TOLERANCE = 2e-4  # in any probability of any row
VALUE_TOLERANCE = 1e-3  # in any value, as a share of that target's range
CHECKED_ROWS = 2000
MOST_BYTES = 1_500_000_000  # an ONNX file ends at 2 GB


def export(fitted: Fitted, features: ArrayLike) -> onnx.ModelProto:
    """A graph from "features" [N, kept columns] to "probabilities" or "values", checked in each runtime."""
    rows = _probes(fitted.inputs(features))
    expected = fitted.outputs(rows)
    name, allowed = "probabilities", np.array(TOLERANCE)
    if isinstance(fitted.predictor, Regressor):
        # A constant target has no range, and one far from zero loses digits in float32.
        name, allowed = "values", VALUE_TOLERANCE * np.ptp(expected, axis=0) + 1e-5 * np.abs(expected).max(axis=0)
    with quiet():
        for output in _forms(fitted):
            if sum(constant.ByteSize() for constant in output.graph.constants) > MOST_BYTES:
                raise EdgeEmgError("the model is too large for an ONNX file. Use fewer features or a lower max_rows.")
            model = output.graph.model(output, rows.shape[1], expected.shape[1], name)
            errors = _errors(model.SerializeToString(), rows, expected)
            if not (wrong := ~(errors <= allowed).all(axis=1)).any():
                return model
    raise EdgeEmgError(
        f"the ONNX graph of {fitted.details[fitted.role]['kind']} disagrees with scikit-learn on {wrong.sum()} of "
        f"{len(rows)} rows, by up to {errors.max():.2g} in its {name}, so no model was written. "
        f'Try scale = "standard", or another {fitted.role}.'
    )


def _errors(content: bytes, rows: Array, expected: Array) -> Array:
    """Each output's larger error of that in onnxruntime, and that in the core if it will run the graph."""
    found = [OnnxSession(content)(rows)]
    if stages := read_stages(content):
        found.append(compile_stages(stages)(rows))
    return np.abs(np.array(found) - expected).max(axis=0)


def _probes(x: Array) -> Array:
    """Evenly spaced rows, and blends of them: on its own training rows almost any classifier is sure, and right."""
    if not len(x):
        raise EdgeEmgError("the ONNX graph cannot be checked without features to run it on.")
    x = x[evenly(len(x), CHECKED_ROWS)]
    rng = np.random.default_rng(0)
    first, second = x[rng.integers(len(x), size=(2, 200))]
    share = rng.random((len(first), 1), dtype=np.float32)
    return np.concatenate([x, first * share + second * (1 - share)])


def _forms(fitted: Fitted) -> Iterator[Tensor]:
    """The same function three ways, fastest first: folded stages, step by step in float32, and in float64."""
    steps: list[Step] = [*fitted.steps, fitted.predictor]
    described = [step.stages() for step in steps]
    if all(described):
        stages = list(itertools.chain(*described))
        if len(folded := fold(stages)) < len(stages):
            yield Tensor(GraphWriter(np.float32), "features", np.float32).through(folded)
    for dtype in np.float32, np.float64:
        x = Tensor(GraphWriter(dtype), "features", np.float32)
        for step in steps:
            x = step.graph(x.cast(dtype))
        yield x
