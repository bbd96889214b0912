# The guard's constants, as edge_emg.h lays them out. Each class copies its arrays and checks their sizes.

from libc.math cimport isfinite


cdef extern from "guard_classes.h" nogil:
    enum: EMG_GUARD_RANK, EMG_ALL_CHANNELS, EMG_NO_CHANNEL
    const float EMG_ALONG_SHARE
    ctypedef struct emg_class_description:
        const float *centre
        const float *gains
        const float *means
        const float *loadings
        const float *typical
        const uint8_t *sources
        const uint8_t *shapes
        const float *gain_weights
        float gain_precision
    ctypedef struct emg_guard_kind:
        pass
    const emg_guard_kind emg_class_guard, emg_value_guard
    ctypedef struct emg_guard_description:
        const emg_guard_kind *kind
        emg_class_description classes
        const emg_electrode_limits *electrodes
        float spread, quietest, loudest, resting, leeway, step_s, caution
        int rest
        size_t clusters
    ctypedef struct emg_likeness:
        float novelty, margin, gap
    ctypedef struct emg_classes:
        pass

    emg_status emg_classes_init(emg_classes *, emg_arena *, const emg_class_description *, size_t columns, size_t count,
                                const uint8_t *only)
    void emg_classes_measure(emg_classes *, const float *features, uint64_t without)
    emg_likeness emg_classes_compare(emg_classes *, size_t label)

cdef extern from "guard.h" nogil:
    float emg_guard_wait_s(const emg_guard_description *, float margin)

GUARD_RANK = EMG_GUARD_RANK
ALONG_SHARE = EMG_ALONG_SHARE
ALL_CHANNELS = EMG_ALL_CHANNELS
NO_CHANNEL = EMG_NO_CHANNEL


cdef const float *keep_floats(list arrays, values, size_t count) except NULL:
    cdef const float *floats = <float *>kept(arrays, "f", values)
    if <size_t>len(values) != count or not count or not all([isfinite(floats[i]) for i in range(count)]):
        raise ValueError("the guard's numbers do not fit the model")
    return floats


@cython.final
cdef class ClassConstants(Core):
    """An emg_class_description. Its tables are given flat."""

    cdef emg_class_description description
    cdef emg_classes classes
    cdef size_t columns, count

    def __cinit__(self, centre, gains, means, loadings, typical, sources, shapes, gain_weights, gain_precision):
        cdef emg_class_description *d = &self.description
        cdef emg_arena arena = emg_counting_arena()
        self.columns, self.count = len(sources), len(typical) // 2
        d.centre = keep_floats(self.arrays, centre, self.columns)
        d.gains = keep_floats(self.arrays, gains, self.columns)
        d.means = keep_floats(self.arrays, means, self.columns * self.count)
        d.loadings = keep_floats(self.arrays, loadings, self.columns * GUARD_RANK)
        d.typical = keep_floats(self.arrays, typical, self.count * 2)
        d.gain_weights, d.gain_precision = keep_floats(self.arrays, gain_weights, self.columns), gain_precision
        if len(shapes) != len(sources):
            raise ValueError("the guard's numbers do not fit the model")
        d.sources, d.shapes = <uint8_t *>kept(self.arrays, "B", sources), <uint8_t *>kept(self.arrays, "B", shapes)
        check(emg_classes_init(&self.classes, &arena, d, self.columns, self.count, NULL))
        self.allocate(&arena)
        check(emg_classes_init(&self.classes, &arena, d, self.columns, self.count, NULL))

    def likeness(self, features, size_t label, uint64_t without=0):
        """The novelty, margin and gap of a row of features as this class, without the channels in a bit mask."""
        cdef const float[::1] row = array("f", features)
        if <size_t>row.shape[0] != self.columns or label >= self.count:
            raise ValueError("the features or the label do not fit the guard")
        emg_classes_measure(&self.classes, &row[0], without)
        cdef emg_likeness found = emg_classes_compare(&self.classes, label)
        return found.novelty, found.margin, found.gap


@cython.final
cdef class GuardConstants:
    """An emg_guard_description. `levels` are its quietest, loudest, resting and leeway."""

    cdef emg_guard_description description
    cdef readonly ClassConstants classes
    cdef size_t channels
    cdef list arrays

    def __cinit__(self, ClassConstants classes not None, limits, spread, levels, rest, step_s, caution):
        cdef emg_guard_description *d = &self.description
        self.classes, self.channels, self.arrays = classes, len(limits), []
        flat = [limit for channel in limits for limit in channel]
        cdef size_t count = self.channels * sizeof(emg_electrode_limits) // sizeof(float)
        d.electrodes = <const emg_electrode_limits *>keep_floats(self.arrays, flat, count)
        d.classes, d.spread, d.rest, d.step_s, d.caution = classes.description, spread, rest, step_s, caution
        d.kind = &emg_class_guard
        d.quietest, d.loudest, d.resting, d.leeway = levels

    def latch_wait_s(self, float margin):
        return emg_guard_wait_s(&self.description, margin)
