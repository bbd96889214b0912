"""The binding of the core: it validates, releases the GIL, and turns codes into exceptions."""

cimport cython
from core cimport *
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_STRIDES, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint64_t, uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

import os
from array import array
from collections import deque, namedtuple

from edge_emg.errors import EdgeEmgError
from edge_emg.lazy_numpy import np

MAX_CHANNELS = EMG_MAX_CHANNELS
MAX_TARGETS = EMG_MAX_TARGETS
MAX_SECTIONS = EMG_MAX_SECTIONS
MIN_ROWS = EMG_MIN_ROWS
MAX_ROWS = EMG_MAX_ROWS
MAX_SAMPLE = EMG_MAX_SAMPLE
MAX_AR_ORDER = EMG_MAX_AR_ORDER
COVARIANCE_CHANNELS = EMG_MAX_MATRIX
FEATURES = tuple([emg_feature_names[i].decode() for i in range(EMG_FEATURE_COUNT)])


def vector_paths():
    """The vector paths that this processor can run, fastest first."""
    return [emg_path(i).name.decode() for i in range(3) if emg_path(i) != NULL]


def vector_path():
    """The path that new objects take: the fastest, unless EDGE_EMG_SIMD names another."""
    paths = vector_paths()
    name = os.environ.get("EDGE_EMG_SIMD") or paths[0]
    if name not in paths:
        raise EdgeEmgError(f"EDGE_EMG_SIMD is {name!r}, but this processor has only: {', '.join(paths)}.")
    return name


cdef check(emg_status status):
    if status == EMG_BAD_CHANNELS:
        raise EdgeEmgError(f"the core takes 1 to {MAX_CHANNELS} channels. Choose some with --channels.")
    if status == EMG_BAD_LENGTH:
        raise EdgeEmgError(f"a segment must have {MIN_ROWS} to {MAX_ROWS} samples.")
    if status == EMG_BAD_SECTION:
        raise EdgeEmgError(f"a filter must be at most {MAX_SECTIONS} stable sections with a0 = 1 and b0 other than 0.")
    if status == EMG_BAD_COLUMN:
        raise EdgeEmgError("a feature column names a channel or a coefficient that does not exist.")
    if status != EMG_OK:
        raise EdgeEmgError("the core refuses a setting that is out of range, or stages that do not fit each other.")


cdef as_rows(samples, size_t channels):
    """Whatever the user passed, as contiguous float64 rows x channels."""
    try:
        rows = np.asarray(samples)
        if rows.dtype.kind not in "fiub":
            raise TypeError(f"they are of type {rows.dtype}")
    except (TypeError, ValueError) as error:
        raise EdgeEmgError(f"samples must be real numbers in rows x channels: {error}") from None
    if rows.ndim == 1 and (channels == 1 or rows.size in (0, channels)):
        rows = rows.reshape(-1, channels)
    if rows.ndim != 2 or rows.shape[1] != channels:
        cure = " Pass its transpose." if rows.ndim == 2 and rows.shape[0] == channels else ""
        raise EdgeEmgError(f"expected rows x {channels} channels, but the samples have shape {rows.shape}.{cure}")
    return np.require(rows, np.float64, "CA")


cdef as_sections(cascades):
    """The coefficients of channels x sections x 6, one after the other."""
    if any([len(cascade) != len(cascades[0]) or any([len(s) != 6 for s in cascade]) for cascade in cascades]):
        raise EdgeEmgError("a filter section has six coefficients: b0, b1, b2, 1, a1, a2.")
    return array("d", [value for cascade in cascades for section in cascade for value in section])


cdef as_columns(columns):
    return array("B", [field for feature, channel, index, log in columns for field in (feature, channel, index, log)])


cdef void *kept(list arrays, str code, values) except? NULL:
    """The address of a copy of these numbers, which lives as long as `arrays`. `code` is as for `array`."""
    copy = array(code, values) or array(code, [0])  # an empty one would have no address
    arrays.append(copy)
    return <void *><uintptr_t>copy.buffer_info()[0]


cdef class Core:
    """What owns a C object's memory. The GIL is released while that is in use, so one caller at a time may enter."""

    cdef void *memory
    cdef bint busy
    cdef const emg_kernels *kernels
    cdef readonly size_t channels
    cdef list arrays  # what the C object points into: copies, so that nobody changes an index after its check

    def __cinit__(self):
        self.arrays = []
        self.kernels = emg_path(vector_paths().index(vector_path()))

    def __dealloc__(self):
        free(self.memory)

    cdef allocate(self, emg_arena *arena):
        if self.memory != NULL:
            raise RuntimeError("this is set up already")
        self.memory = calloc(arena.used + EMG_ALIGN, 1)
        if self.memory == NULL:
            raise MemoryError()
        arena[0] = emg_arena_in(self.memory)

    cdef inline int enter(self) except -1:
        if self.memory == NULL:
            raise RuntimeError("this was never set up")
        if self.busy:
            raise RuntimeError("two threads are using one stream at once. Give each a stream of its own.")
        self.busy = True
        return 0


@cython.final
cdef class Filter(Core):
    """A cascade for each channel, which bridges every gap. `sections` is channels x sections x 6."""

    cdef emg_front front

    def __cinit__(self, sections):
        cdef const double *sos = <double *>kept(self.arrays, "d", as_sections(sections))
        cdef size_t count = len(sections[0]) if len(sections) else 0
        cdef emg_arena arena = emg_counting_arena()
        cdef emg_front_timing timing = emg_front_timing(128, 128, 128, EMG_NEVER_RESTART)
        self.channels = len(sections)
        check(emg_front_init(&self.front, &arena, self.kernels, sos, self.channels, count, timing))
        self.allocate(&arena)
        check(emg_front_init(&self.front, &arena, self.kernels, sos, self.channels, count, timing))

    @property
    def invalid_samples(self):
        return self.front.invalid

    def process(self, samples):
        """Filter the next rows x channels."""
        cdef const double[:, ::1] rows = as_rows(samples, self.channels)
        result = np.zeros((rows.shape[0], self.channels))
        cdef double[:, ::1] out = result
        cdef size_t done = 0, total = rows.shape[0], taken
        cdef emg_event event
        cdef emg_rows filtered
        self.enter()
        with nogil:
            while done < total:
                taken = emg_front_push(&self.front, &rows[done, 0], min(total - done, self.front.keep), &event)
                filtered = emg_front_rows(&self.front, self.front.position - taken, self.front.position)
                emg_front_unpack(&self.front, filtered, &out[done, 0])
                done += taken
        self.busy = False
        return result

    def restart(self):
        self.enter()
        emg_front_restart(&self.front)
        self.busy = False


@cython.final
cdef class Extractor(Core):
    """Computes `columns`, each (feature, channel, index, log), from segments of up to `max_rows` rows."""

    cdef emg_extractor extractor
    cdef emg_measure_settings settings
    cdef emg_rows copy

    def __cinit__(self, columns, size_t channels, size_t max_rows, bint fixed, double rate_hz, size_t ar_order, thresholds):
        cdef const emg_column *first = <emg_column *>kept(self.arrays, "B", as_columns(columns))
        cdef emg_arena arena = emg_counting_arena()
        cdef size_t lanes = self.kernels.lanes
        self.channels = self.settings.channels = channels
        self.settings.max_rows = max_rows
        self.settings.fixed = fixed
        self.settings.ar_order = ar_order
        self.settings.thresholds = thresholds
        self.settings.rate_hz = rate_hz
        check(emg_extractor_init(&self.extractor, &arena, self.kernels, self.settings, first, len(columns)))
        self.copy.stride = max_rows * lanes
        arena.used += (channels + lanes - 1) // lanes * self.copy.stride * sizeof(float)
        self.allocate(&arena)
        check(emg_extractor_init(&self.extractor, &arena, self.kernels, self.settings, first, len(columns)))
        self.copy.data = <float *>(arena.base + arena.used)

    cdef check_length(self, size_t rows):
        cdef size_t least = self.settings.max_rows if self.settings.fixed else <size_t>EMG_MIN_ROWS
        if not least <= rows <= self.settings.max_rows:
            raise EdgeEmgError(f"a segment must have {least} to {self.settings.max_rows} samples here, not {rows}.")

    def __call__(self, segment):
        """The segment's features, and its RMS over all channels."""
        cdef const double[:, ::1] rows = as_rows(segment, self.channels)
        cdef size_t channel, row, lanes = self.kernels.lanes
        cdef float *column
        cdef float level
        self.check_length(rows.shape[0])
        result = np.empty(self.extractor.count, np.float32)
        cdef float[::1] out = result
        self.enter()
        with nogil:
            self.copy.count = rows.shape[0]
            for channel in range(self.channels):
                column = self.copy.data + channel // lanes * self.copy.stride + channel % lanes
                for row in range(self.copy.count):
                    column[row * lanes] = <float>rows[row, channel]
            level = emg_extract(&self.extractor, self.copy, &out[0])
        self.busy = False
        return result, level


include "detector.pxi"
include "stages.pxi"
include "electrodes.pxi"
include "guard.pxi"
include "decision.pxi"
include "pipeline.pxi"
include "constants.pxi"
include "export_build.pxi"
include "json_line.pxi"
include "test_signal.pxi"
