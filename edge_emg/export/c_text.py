"""Numbers, text and an emg_description as C99."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_ELEMENTS = {"float32": "float", "float64": "double", "uint8": "uint8_t", "int32": "int32_t"}
_OWN_ELEMENTS = {"full_levels": "emg_real", "columns": "emg_column", "electrodes": "emg_electrode_limits"}
_STRUCTS = ("columns", "electrodes")  # a row of the array is one struct
_PER_LINE = 8


class Region(NamedTuple):
    """Constants in a target's memory: their address in C, and their bytes on a little-endian one."""

    address: str
    content: bytes


def string(text: str | bytes) -> str:
    """A literal of the text's UTF-8, in plain ASCII, which no trigraph, comment mark or following digit can change."""
    data = text if isinstance(text, bytes) else utf8(text)
    spelt = (f"\\{chr(b)}" if b in b'"\\?' else chr(b) if 32 <= b < 127 else f"\\{b:03o}" for b in data)
    return '"' + "".join(spelt).replace("*/", "*\\057").replace("/*", "\\057*") + '"'


def utf8(text: str) -> bytes:
    """With U+FFFD for what a C string cannot hold."""
    return text.replace("\0", "\ufffd").encode(errors="surrogatepass").decode(errors="replace").encode()


def number(value: Any) -> str:
    """The literal that gives just this value. Only NumPy's float64 is a double."""
    if not isinstance(value, float | np.floating):
        return str(int(value))
    if not np.isfinite(value):
        return "NAN" if np.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"
    return repr(float(value)) if isinstance(value, np.float64) else f"{np.float32(value)!s}f"


def row(values: Iterable[Any]) -> str:
    return "{" + ", ".join(map(number, values)) + "}"


def number_lines(array: NDArray[Any], per_line: int) -> list[str]:
    flat = array.ravel()
    return [", ".join(map(number, flat[k : k + per_line])) for k in range(0, flat.size, per_line)]


def braced(lines: Iterable[str]) -> str:
    return "{\n" + "".join(f"{textwrap.indent(line, '    ')},\n" for line in lines) + "}"


class DescriptionSource:
    """`text` defines the emg_description `name`, from `Pipeline.constants`. `regions` holds every number in it."""

    def __init__(self, name: str, constants: Mapping[str, Any]) -> None:
        self.regions: list[Region] = []
        self._definitions: list[str] = []
        description = self._value(constants, name)
        self.text = "\n".join([*self._definitions, f"const emg_description {name} = {description};\n"])

    def _value(self, value: Any, place: str) -> str:
        if value is None:
            return "NULL"
        if isinstance(value, str):
            return f"&{value}"
        if isinstance(value, Mapping):
            return braced(f".{key} = {self._value(item, f'{place}.{key}')}" for key, item in value.items())
        if isinstance(value, tuple):
            return "{" + ", ".join(self._value(item, f"{place}[{k}]") for k, item in enumerate(value)) + "}"
        if isinstance(value, list):
            name = _array_name(place)
            return self._define("emg_stage", name, [self._value(item, f"{name}[{k}]") for k, item in enumerate(value)])
        if isinstance(value, np.ndarray):
            return self._array(value, place)
        # Of a size_t, the low four bytes.
        kind = {bool: "?", int: "<i4", np.float64: "<f8"}.get(type(value), "<f4")
        self.regions.append(Region(f"&{place}", _content(np.array(value, kind))))
        return number(value)

    def _array(self, array: NDArray[Any], place: str) -> str:
        field, name = place.rpartition(".")[2], _array_name(place)
        self.regions.append(Region(name, _content(array)))
        lines = list(map(row, array)) if field in _STRUCTS else number_lines(array, _PER_LINE)
        return self._define(_OWN_ELEMENTS.get(field) or _ELEMENTS[array.dtype.name], name, lines)

    def _define(self, element: str, name: str, lines: list[str]) -> str:
        self._definitions.append(f"static const {element} {name}[] = {braced(lines)};\n")
        return name


def _array_name(place: str) -> str:
    """emg_exported.model.stages gives model_stages, and model_stages[1].weights gives model_stages_1_weights."""
    path = place.replace("[", ".").replace("]", "") if "[" in place else place.partition(".")[2]
    return path.replace(".", "_")


def _content(array: NDArray[Any]) -> bytes:
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), array.dtype.type("nan"), array)  # with the sign of C's NAN
    return array.tobytes()
