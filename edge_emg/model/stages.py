"""A model's graph as typed stages, which the core runs without onnxruntime."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from edge_emg import _core
from edge_emg.lazy_numpy import ArrayLike, NDArray, np
from edge_emg.model import protobuf
from edge_emg.model.graph_reader import METADATA, Node, OnnxGraph, read_graph
from edge_emg.model.stage_kinds import INDICES, KINDS
from edge_emg.model.stored_floats import StoredFloats

# The recipe's kinds that training writes as stages, for messages on the board side.
CORE_CLASSIFIERS = (
    *("lda", "fisher", "qda", "bayes", "naive-bayes", "svm", "mlp", "bpnn", "tanh-mlp"),
    *("fuzzy", "neuro-fuzzy", "cgf", "cgpi", "cgpii", "cgpiii", "forest", "boosting"),
)
CORE_REDUCERS = ("svm-rfe", "lle-rank", "pca")


class Stage:
    """One step of a model: a kind in `stage_kinds.KINDS`, and the arrays that it names.

    `inputs` is known for a stage that was read from a graph. Others take it from their arrays or the stage before.
    """

    def __init__(self, kind: str, inputs: int | None = None, **arrays: ArrayLike) -> None:
        self.kind, self.inputs = kind, inputs
        self.given = {name: a if isinstance(a, StoredFloats) else np.asarray(a) for name, a in arrays.items()}

    @cached_property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: np.asarray(array) for name, array in self.given.items()}

    def sizes(self, inputs: int | None) -> tuple[int, int]:
        """The numbers of inputs and outputs. Raises ValueError if the arrays do not fit each other or `inputs`."""
        shapes, sizes = KINDS[self.kind].shapes, {"1": 1}
        if inputs is not None:
            sizes["n"] = inputs
        for name, axes in shapes.items():
            for axis, size in zip(axes, self.given[name].shape, strict=True):
                if sizes.setdefault(axis, size) != size:
                    raise ValueError(f"{name} of the {self.kind} stage cannot have shape {self.given[name].shape}")
        if "n" not in sizes:
            raise ValueError(f"a first stage of kind {self.kind} needs `inputs`")
        outputs = int(self.arrays["outputs"]) if "outputs" in shapes else sizes.get("m", sizes["n"])
        return sizes["n"], outputs + sizes["n"] if KINDS[self.kind].appends_inputs else outputs


def read_stages(content: bytes | bytearray) -> list[Stage] | None:
    """The stages of an ONNX file, or None if its graph holds anything else. Their weights are views into `content`."""
    try:
        graph = _with_linear_regressor_spelt_out(read_graph(memoryview(content)))
        stages, done, source, width = [], 0, graph.input, graph.columns
        while done < len(graph.nodes):
            stage = _next_stage(graph, done, source, width)
            stages.append(stage)
            done += len(KINDS[stage.kind].form)
            source, width = graph.nodes[done - 1].output, stage.sizes(width)[1]
        _layouts(stages)
    except (ValueError, IndexError, OverflowError):
        return None
    return stages if stages and source == graph.output else None


def compile_stages(stages: Sequence[Stage]) -> _core.Stages:
    """The stages in the core, to call on rows of features or to hand to a stream."""
    return _core.Stages(_layouts(stages))


def with_stages(content: bytes, stages: Sequence[Stage]) -> bytes:
    """The ONNX file, less its metadata, with the weights of `stages`. Kinds, shapes and indices must be its own."""
    changed = bytearray(protobuf.without(memoryview(content), METADATA))
    stored = read_stages(changed) or []
    if not stored or [stage.kind for stage in stored] != [stage.kind for stage in stages]:
        raise ValueError("the graph is not made of these kinds of stage")
    for old, new in zip(stored, stages, strict=True):
        for name, view in old.arrays.items():
            if view.dtype.kind == "f" and view.shape == new.arrays[name].shape:
                view[...] = new.arrays[name]
            elif not np.array_equal(view, new.arrays[name]):
                raise ValueError(f"{name} of the {old.kind} stage differs in more than its weights")
    return bytes(changed)


def _layouts(stages: Sequence[Stage]) -> list[tuple[str, int, int, bytes, bytes]]:
    layouts, width = [], stages[0].inputs if stages else None
    for stage in stages:
        inputs, width = stage.sizes(width)
        kind = KINDS[stage.kind]
        name, weights, indices = kind.layout(**stage.arrays if kind.computes else stage.given)
        layouts.append((name, inputs, width, _joined(weights, "float32"), _joined(indices, "int32")))
    return layouts


def _joined(parts: list[Any], dtype: str) -> bytes:
    return b"".join((part if isinstance(part, StoredFloats) else np.asarray(part, dtype)).tobytes() for part in parts)


def _next_stage(graph: OnnxGraph, first: int, source: str, width: int) -> Stage:
    for name, kind in sorted(KINDS.items(), key=lambda item: -len(item[1].form)):  # one form may begin with another
        arrays = _match(kind.form, graph.nodes[first : first + len(kind.form)], source, graph.constants)
        if arrays is not None and all(_is_plain(*item) for item in arrays.items()):
            return Stage(name, width, **arrays)
    raise ValueError("no kind of stage has these nodes")


def _match(form: list[Node], nodes: list[Node], source: str, constants: Mapping[str, Any]) -> dict[str, Any] | None:
    """The arrays with which `form` gives just these nodes, if there are such."""
    if [node.operator for node in nodes] != [node.operator for node in form]:
        return None
    computed, arrays = {"x": source}, dict[str, Any]()
    for wanted, node in zip(form, nodes, strict=True):
        if len(node.inputs) != len(wanted.inputs) or node.attributes.keys() != wanted.attributes.keys():
            return None
        pairs = [(wanted.attributes[key], value) for key, value in node.attributes.items()]
        for role, name in zip(wanted.inputs, node.inputs, strict=True):
            if not isinstance(role, str) or role not in computed:
                pairs.append((role, constants.get(name)))
            elif computed[role] != name:
                return None
        for role, value in pairs:
            if value is None or isinstance(value, str):
                return None
            expected = arrays.setdefault(role, value) if isinstance(role, str) else role
            if not _equal(expected, value):
                return None
        computed[wanted.output] = node.output
    return arrays


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, int) and isinstance(second, int):
        return first == second
    return first is second or np.array_equal(first, second)


def _is_plain(name: str, value: Any) -> bool:
    """ONNX also has indices that count from the end, or pass 32 bits."""
    if name in INDICES:
        array = np.asarray(value)
        return array.dtype.kind == "i" and bool(((array >= 0) & (array < 2**31)).all())
    return np.asarray(value).dtype.kind == "S" if name == "mode" else isinstance(value, StoredFloats)


def _with_linear_regressor_spelt_out(graph: OnnxGraph) -> OnnxGraph:
    """Early models hold their LDA in one node, which stands for a Gemm and a Softmax."""
    if [node.operator for node in graph.nodes] != ["LinearRegressor"]:
        return graph
    _, inputs, output, attributes = graph.nodes[0]
    weights, bias = attributes.get("coefficients"), attributes.get("intercepts")
    if not isinstance(weights, StoredFloats) or not isinstance(bias, StoredFloats) or not bias.size:
        return graph
    if str(attributes.get("post_transform")) != "SOFTMAX" or not _equal(attributes.get("targets", 1), bias.size):
        return graph
    nodes = [
        Node("Gemm", [*inputs, "weights", "bias"], "scores", {}),
        Node("Softmax", ["scores"], output, {"axis": 1}),
    ]
    by_class = weights.reshape(bias.size, weights.size // bias.size)
    return graph._replace(nodes=nodes, constants={"weights": by_class.T, "bias": bias})
