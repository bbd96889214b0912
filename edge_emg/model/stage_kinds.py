"""The kinds of stage: the arrays that each takes, its one ONNX form, and its layout in the core (see stages.h).

A form serves both ways: training writes it, and the board recognises it. So the core runs just what the graph says.
Stored models hold these forms: one that changed would send them to onnxruntime, so add a kind instead.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from edge_emg.lazy_numpy import NDArray, np
from edge_emg.model.graph_reader import Node

Layout = tuple[str, list[Any], list[Any]]  # the core's kind, and the parts of its weights and of its indices


class StageKind(NamedTuple):
    # A letter for each axis of each array: n is the number of inputs, and m of outputs (n where nothing has it).
    shapes: dict[str, str]
    # From "x" to "y". Text names an array or an earlier output; any other input or attribute is a fixed value.
    form: list[Node]
    layout: Callable[..., Layout]
    appends_inputs: bool = False  # to its m outputs
    computes: bool = False  # its layout takes NumPy's arrays, where others also take StoredFloats


INDICES = {"columns", "tree", "node", "left", "right", "leaf_tree", "leaf_node", "target", "outputs"}


def _node(output: str, operator: str, *inputs: Any, **attributes: Any) -> Node:
    return Node(operator, list(inputs), output, attributes)


def _activation(name: str, operator: str, **attributes: Any) -> StageKind:
    return StageKind({}, [_node("y", operator, "x", **attributes)], lambda: (name, [], []))


def _starts(counts: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([[0], np.cumsum(counts)])


def _sparse_layout(columns: NDArray[Any], weights: NDArray[Any], bias: NDArray[Any]) -> Layout:
    used = weights != 0  # the graph pads its rows to one length
    return "sparse", [bias, weights[used]], [_starts(used.sum(axis=1)), columns[used]]


def _gaussian_layout(means: NDArray[Any], whitening: NDArray[Any], bias: NDArray[Any]) -> Layout:
    if np.triu(whitening, 1).any():
        raise ValueError("a whitening matrix is not lower triangular")
    columns, rows = np.triu_indices(whitening.shape[1])
    return "gaussian", [bias, means, whitening[:, rows, columns]], []


def _trees_layout(**arrays: NDArray[Any]) -> Layout:
    tree, node, branch = arrays["tree"], arrays["node"], arrays["mode"] == b"BRANCH_LEQ"
    roots = np.flatnonzero(node == 0)
    ends = np.append(roots[1:], len(node))
    if not np.array_equal(roots[tree] + node, np.arange(len(node))) or (arrays["mode"][~branch] != b"LEAF").any():
        raise ValueError("the nodes are out of order, or compare otherwise")
    number = np.where(branch, np.cumsum(branch), branch.sum() + np.cumsum(~branch)) - 1

    def renumber(trees: NDArray[Any], nodes: NDArray[Any]) -> NDArray[Any]:
        if (roots[trees] + nodes >= ends[trees]).any():
            raise ValueError("a node lies outside its tree")
        return number[roots[trees] + nodes]

    children = [renumber(tree[branch], arrays[side][branch]) for side in ("left", "right")]
    leaf = renumber(arrays["leaf_tree"], arrays["leaf_node"]) - branch.sum()
    counts, order = [len(roots), branch.sum(), (~branch).sum()], np.argsort(leaf, kind="stable")
    branches = np.column_stack([arrays["columns"][branch], *children])
    starts = _starts(np.bincount(leaf, minlength=counts[2]))
    weights = [arrays["threshold"][branch], arrays["score"][order]]
    return "trees", weights, [counts, number[roots], branches, starts, arrays["target"][order]]


_WEIGH = [_node("picked", "Gather", "x", "columns", axis=1), _node("terms", "Mul", "picked", "weights")]
_STANDARDISE = [_node("gaps", "Sub", "x", "means"), _node("z", "Mul", "gaps", "gains")]  # classes x rows x columns


def _log_densities(whitened: str) -> list[Node]:
    return [
        _node("squares", "ReduceSumSquare", whitened, axes=[2], keepdims=0),
        _node("distances", "Transpose", "squares"),
        _node("y", "Sub", "bias", "distances"),
    ]


def _kernel(output: str) -> list[Node]:
    return [
        _node("theirs", "ReduceSumSquare", "centres", axes=[0]),
        _node("own", "ReduceSumSquare", "x", axes=[1]),
        _node("cross", "Gemm", "x", "centres", "theirs", alpha=-2.0),
        _node("rounded", "Add", "cross", "own"),
        _node("distances", "Relu", "rounded"),
        _node("slope", "Neg", "gamma"),
        _node("exponents", "Mul", "distances", "slope"),
        _node(output, "Exp", "exponents"),
    ]


KINDS = {
    "scale": StageKind(
        {"offset": "n", "gain": "n"},
        [_node("centred", "Sub", "x", "offset"), _node("y", "Mul", "centred", "gain")],
        lambda offset, gain: ("scale", [offset, gain], []),
    ),
    "affine": StageKind(
        {"weights": "nm", "bias": "m"},
        [_node("y", "Gemm", "x", "weights", "bias")],
        lambda weights, bias: ("affine", [weights.T, bias], []),
    ),
    "sparse": StageKind(
        {"columns": "mp", "weights": "mp", "bias": "m"},
        [*_WEIGH, _node("sums", "ReduceSum", "terms", [2], keepdims=0), _node("y", "Add", "sums", "bias")],
        _sparse_layout,
        computes=True,
    ),
    "minimum": StageKind(
        {"columns": "mp", "weights": "mp"},
        [*_WEIGH, _node("y", "ReduceMin", "terms", axes=[2], keepdims=0)],
        lambda columns, weights: ("minimum", [weights], [columns]),
    ),
    "select": StageKind(
        {"columns": "m"}, [_node("y", "Gather", "x", "columns", axis=1)], lambda columns: ("select", [], [columns])
    ),
    "relu": _activation("relu", "Relu"),
    "tanh": _activation("tanh", "Tanh"),
    "logistic": _activation("logistic", "Sigmoid"),
    "softmax": _activation("softmax", "Softmax", axis=1),
    "diagonal-gaussian": StageKind(
        {"means": "m1n", "gains": "m1n", "bias": "m"},
        [*_STANDARDISE, *_log_densities("z")],
        lambda means, gains, bias: ("low_rank", [bias, means, gains], []),
    ),
    "gaussian": StageKind(
        {"means": "m1n", "whitening": "mnn", "bias": "m"},
        [_node("gaps", "Sub", "x", "means"), _node("z", "MatMul", "gaps", "whitening"), *_log_densities("z")],
        _gaussian_layout,
        computes=True,
    ),
    "low-rank-gaussian": StageKind(
        {"means": "m1n", "gains": "m1n", "directions": "mnr", "bias": "m"},
        [
            *_STANDARDISE,
            _node("along", "MatMul", "z", "directions"),
            _node("back", "Transpose", "directions", perm=[0, 2, 1]),
            _node("explained", "MatMul", "along", "back"),
            _node("rest", "Sub", "z", "explained"),
            *_log_densities("rest"),
        ],
        lambda means, gains, directions, bias: ("low_rank", [bias, means, gains, directions.transpose(0, 2, 1)], []),
        computes=True,
    ),
    "kernel": StageKind(
        {"centres": "nm", "gamma": ""}, _kernel("y"), lambda centres, gamma: ("kernel", [gamma, centres], [])
    ),
    "kernel-and-inputs": StageKind(
        {"centres": "nm", "gamma": ""},
        [*_kernel("kernel"), _node("y", "Concat", "kernel", "x", axis=1)],
        lambda centres, gamma: ("kernel_and_inputs", [gamma, centres], []),
        appends_inputs=True,
    ),
    "trees": StageKind(
        dict.fromkeys(["tree", "node", "mode", "columns", "threshold", "left", "right"], "p")
        | dict.fromkeys(["leaf_tree", "leaf_node", "target", "score"], "e")
        | {"outputs": ""},
        [
            _node(
                "y",
                "TreeEnsembleRegressor",
                "x",
                n_targets="outputs",
                nodes_treeids="tree",
                nodes_nodeids="node",
                nodes_modes="mode",
                nodes_featureids="columns",
                nodes_values="threshold",
                nodes_truenodeids="left",
                nodes_falsenodeids="right",
                target_treeids="leaf_tree",
                target_nodeids="leaf_node",
                target_ids="target",
                target_weights="score",
            )
        ],
        _trees_layout,
        computes=True,
    ),
}
