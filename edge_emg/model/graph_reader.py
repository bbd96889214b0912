"""Reading the nodes and constants of an ONNX graph. The numbers below are those of the fields in onnx.proto.

Real numbers come as views into the file's bytes. What no stage uses, such as float64 or a subgraph, raises ValueError.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from edge_emg.lazy_numpy import NDArray, np
from edge_emg.model import protobuf
from edge_emg.model.stored_floats import StoredFloats

GRAPH, METADATA = 7, 14  # in ModelProto
_FLOAT, _INT, _STRING, _FLOATS, _INTS, _STRINGS = 1, 2, 3, 6, 7, 8  # an attribute's types
_FLOAT32, _INT64 = 1, 7  # a tensor's
_DOMAINS = ("", "ai.onnx.ml")


class Node(NamedTuple):
    operator: str
    inputs: list[Any]
    output: str
    attributes: dict[str, Any]


class OnnxGraph(NamedTuple):
    nodes: list[Node]
    constants: dict[str, StoredFloats | NDArray[np.int64]]
    input: str
    columns: int
    output: str


def read_graph(model: memoryview) -> OnnxGraph:
    [graph] = _all(model, GRAPH)
    [source], [sink] = _all(graph, 11), _all(graph, 12)
    [value_type] = _all(source, 2)
    [tensor_type] = _all(value_type, 1)
    [shape] = _all(tensor_type, 2)
    [_, width] = _all(shape, 1)
    [columns] = protobuf.integers(width, 1)
    if columns >= 2**31:
        raise ValueError("the input is too wide")
    constants = {_text(tensor, 8): _array(tensor) for tensor in _all(graph, 5)}
    return OnnxGraph([_node(node) for node in _all(graph, 1)], constants, _text(source, 1), columns, _text(sink, 1))


def _all(message: memoryview, number: int) -> list[memoryview]:
    return [payload for found, payload in protobuf.fields(message) if found == number]


def _text(message: memoryview, number: int) -> str:
    return b"".join(_all(message, number)).decode()


def _array(tensor: memoryview) -> StoredFloats | NDArray[np.int64]:
    [element], [data], shape = protobuf.integers(tensor, 2), _all(tensor, 9), protobuf.integers(tensor, 1)
    if element == _FLOAT32:
        return StoredFloats(data, shape)
    if element == _INT64:
        return np.frombuffer(data, "<i8").reshape(shape)
    raise ValueError("a constant is neither float32 nor int64")


def _node(node: memoryview) -> Node:
    if _text(node, 7) not in _DOMAINS:
        raise ValueError("an operator is not ONNX's own")
    [output] = _all(node, 2)
    inputs = [str(name, "utf-8") for name in _all(node, 1)]
    return Node(_text(node, 4), inputs, str(output, "utf-8"), dict(map(_attribute, _all(node, 5))))


def _attribute(attribute: memoryview) -> tuple[str, Any]:
    """The onnx package writes the name, then the values, then the type in three bytes."""
    if len(attribute) < 4:
        raise ValueError("an attribute is cut off")
    _, _, start = next(protobuf.scan(attribute))
    name, values = _text(attribute[:start], 1), attribute[start:-3]
    [kind] = protobuf.integers(attribute[-3:], 20)
    if kind == _FLOAT:
        return name, protobuf.repeated_floats(values, 2).reshape()
    if kind == _INT:
        [value] = protobuf.integers(values, 3)
        return name, value
    if kind == _STRING:
        return name, _text(values, 4)
    if kind == _FLOATS:
        return name, protobuf.repeated_floats(values, 7)
    if kind == _INTS:
        return name, protobuf.repeated_integers(values, 8)
    if kind == _STRINGS:  # the modes of tree nodes, each after a tag and a length
        return name, np.array(re.findall(rb"(?s)\x4a.(LEAF|BRANCH_[EGLNQT]+)", values), bytes)
    raise ValueError("an attribute is no number, text or list of them")
