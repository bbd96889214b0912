# The model's stages.

from libc.stdint cimport int32_t


cdef extern from "stages.h" nogil:
    ctypedef struct emg_stage_kind:
        pass
    ctypedef struct emg_stage:
        const emg_stage_kind *kind
        size_t inputs, outputs
        const float *weights
        size_t weight_count
        const int32_t *indices
        size_t index_count
    ctypedef struct emg_model:
        pass

    const emg_stage_kind emg_stage_scale, emg_stage_select, emg_stage_affine, emg_stage_sparse, emg_stage_minimum
    const emg_stage_kind emg_stage_relu, emg_stage_tanh, emg_stage_logistic, emg_stage_softmax
    const emg_stage_kind emg_stage_gaussian, emg_stage_low_rank, emg_stage_kernel, emg_stage_trees
    const emg_stage_kind emg_stage_kernel_and_inputs

    emg_status emg_model_init(emg_model *model, emg_arena *arena, const emg_kernels *kernels, const emg_stage *stages,
                              size_t count, size_t inputs, size_t outputs)
    void emg_model_run(emg_model *model, const float *features, float *outputs)


cdef dict STAGE_KINDS = {
    "scale": <uintptr_t>&emg_stage_scale,
    "select": <uintptr_t>&emg_stage_select,
    "affine": <uintptr_t>&emg_stage_affine,
    "sparse": <uintptr_t>&emg_stage_sparse,
    "minimum": <uintptr_t>&emg_stage_minimum,
    "relu": <uintptr_t>&emg_stage_relu,
    "tanh": <uintptr_t>&emg_stage_tanh,
    "logistic": <uintptr_t>&emg_stage_logistic,
    "softmax": <uintptr_t>&emg_stage_softmax,
    "gaussian": <uintptr_t>&emg_stage_gaussian,
    "low_rank": <uintptr_t>&emg_stage_low_rank,
    "kernel": <uintptr_t>&emg_stage_kernel,
    "kernel_and_inputs": <uintptr_t>&emg_stage_kernel_and_inputs,
    "trees": <uintptr_t>&emg_stage_trees,
}


@cython.final
cdef class Stages(Core):
    """A model in the core. Each of `layouts` is (kind, inputs, outputs, weights, indices), as in stages.h.

    The last two are the bytes of float32 and of int32.
    """

    cdef emg_stage *stages
    cdef emg_model model
    cdef readonly size_t count, inputs, outputs

    def __cinit__(self, layouts):
        cdef emg_arena arena = emg_counting_arena()
        cdef uintptr_t kind
        self.count = len(layouts)
        self.stages = <emg_stage *>calloc(self.count + 1, sizeof(emg_stage))
        if self.stages == NULL:
            raise MemoryError()
        for i in range(self.count):
            name, inputs, outputs, weights, indices = layouts[i]
            kind = STAGE_KINDS[name]
            self.stages[i] = emg_stage(
                <const emg_stage_kind *>kind, inputs, outputs,
                <float *>kept(self.arrays, "f", bytes(weights)), len(weights) // sizeof(float),
                <int32_t *>kept(self.arrays, "i", bytes(indices)), len(indices) // sizeof(int32_t),
            )
            self.outputs = outputs
        self.inputs = self.stages[0].inputs
        self.set_up(&arena)
        self.allocate(&arena)
        self.set_up(&arena)

    cdef set_up(self, emg_arena *arena):
        status = emg_model_init(&self.model, arena, self.kernels, self.stages, self.count, self.inputs, self.outputs)
        if status != EMG_OK:
            raise EdgeEmgError("the model is damaged: a size or an index in its graph is out of range. Train it again.")

    def __dealloc__(self):
        free(self.stages)

    def __call__(self, features):
        """Float32 rows x outputs, for rows x inputs. Threads may share this: it keeps the GIL."""
        given = np.require(features, np.float32, "CA")
        if given.ndim != 2 or given.shape[1] != self.inputs:
            raise EdgeEmgError(f"expected rows x {self.inputs} features, but they have shape {given.shape}.")
        result = np.empty((len(given), self.outputs), np.float32)
        cdef const float[:, ::1] rows = given
        cdef float[:, ::1] out = result
        cdef Py_ssize_t row
        for row in range(rows.shape[0]):
            emg_model_run(&self.model, &rows[row, 0], &out[row, 0])
        return result

    def of_row(self, features):
        """The outputs for one row, as a list."""
        cdef const float[::1] row = array("f", features)
        if <size_t>row.shape[0] != self.inputs:
            raise EdgeEmgError(f"expected {self.inputs} features, but there are {row.shape[0]}.")
        result = array("f", bytes(self.outputs * sizeof(float)))
        cdef float[::1] out = result
        emg_model_run(&self.model, &row[0], &out[0])
        return result.tolist()
