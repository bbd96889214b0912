"""An array of float32 where it lies in a model file. A graph that has no other arrays loads without NumPy."""

from __future__ import annotations

import math
from collections.abc import Sequence

from edge_emg.lazy_numpy import NDArray, np


class StoredFloats:
    """`np.asarray` gives a view of the file's bytes. `shape`, `T` and `tobytes` are as in NumPy."""

    def __init__(self, data: memoryview, shape: Sequence[int], tagged: bool = False, transposed: bool = False) -> None:
        """With `tagged`, a byte stands before each value. With `transposed`, the first axis is the one that runs."""
        self._data, self.shape, self._tagged, self._transposed = data, tuple(shape), tagged, transposed
        self.size = math.prod(shape)
        if len(data) != self.size * (5 if tagged else 4):
            raise ValueError("the values do not fill their shape")

    def reshape(self, *shape: int) -> StoredFloats:
        return StoredFloats(self._data, shape, self._tagged)

    @property
    def T(self) -> StoredFloats:
        return StoredFloats(self._data, self.shape[::-1], self._tagged, not self._transposed)

    def tobytes(self) -> bytes:
        values = bytearray(self._data)
        if self._tagged:
            del values[::5]
        if self._transposed and values:
            return memoryview(values).cast("f", self.shape[::-1]).tobytes("F")
        return bytes(values)

    def __array__(self, dtype: None = None, copy: bool | None = None) -> NDArray[np.float32]:
        layout = [("tag", "u1"), ("value", "<f4")] if self._tagged else [("value", "<f4")]
        view = np.frombuffer(self._data, layout)["value"].reshape(self.shape, order="F" if self._transposed else "C")
        return view.copy() if copy else view
