"""Running a model's graph in onnxruntime, on one thread."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from edge_emg.errors import EdgeEmgError
from edge_emg.lazy_numpy import ArrayLike, NDArray, np

_CHUNK_ROWS = 128


class OnnxSession:
    def __init__(self, content: bytes) -> None:
        try:
            import onnxruntime
        except ImportError as error:
            raise EdgeEmgError(
                f"this needs onnxruntime, which cannot be imported here ({error}). Run `pip install onnxruntime`; on a "
                "32-bit system, which has none, use a classifier that the core runs, such as lda, svm, mlp or forest."
            ) from error
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        # Planning memory for a shape costs a small graph more time than it saves.
        options.enable_mem_pattern = False
        onnxruntime.disable_telemetry_events()
        self._session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
        self._run_options = onnxruntime.RunOptions()  # None would be slower: the binding first tries to convert it
        self._input, self._output = self._session.get_inputs()[0], self._session.get_outputs()[0]
        self.inputs: int = self._input.shape[1]
        self.outputs: int = self._output.shape[1]

    def __call__(self, features: ArrayLike) -> NDArray[np.float32]:
        rows = np.ascontiguousarray(features, np.float32)
        # In chunks, since a nearest-neighbour graph holds a distance for every row and every example.
        chunks = (rows[i : i + _CHUNK_ROWS] for i in range(0, max(len(rows), 1), _CHUNK_ROWS))
        return np.concatenate([self._session.run(None, {self._input.name: chunk})[0] for chunk in chunks])

    def of_row(self, features: Sequence[float]) -> list[float]:
        return self([features])[0].tolist()

    def for_single_rows(self) -> Callable[[ArrayLike], NDArray[np.float32]]:
        """A quicker call for one stream: a row of features in, and a row out that holds until the next call.

        A stream never uses a batch, which some operators round otherwise than a single row.
        """
        given, result = np.zeros((1, self.inputs), np.float32), np.zeros((1, self.outputs), np.float32)
        binding = self._session.io_binding()
        binding.bind_input(self._input.name, "cpu", 0, np.float32, given.shape, given.ctypes.data)
        binding.bind_output(self._output.name, "cpu", 0, np.float32, result.shape, result.ctypes.data)
        run = functools.partial(self._session.run_with_iobinding, binding, self._run_options)

        def predict(features: ArrayLike) -> NDArray[np.float32]:
            given[0] = features
            run()
            return result[0]

        return predict
