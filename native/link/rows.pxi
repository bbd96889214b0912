from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memcpy

from array import array


cdef class RowBuffer:
    """Rows x channels of float64 as a buffer, which NumPy and the core both take without a copy."""

    cdef double *values
    cdef Py_ssize_t shape[2]
    cdef Py_ssize_t strides[2]

    def __init__(self, values, size_t channels):
        """`values` are given row after row."""
        cdef const double[::1] flat = array("d", values)
        if not channels or <size_t>flat.shape[0] % channels:
            raise ValueError("the values do not make whole rows")
        self.allocate(<size_t>flat.shape[0] // channels, channels)
        memcpy(self.values, &flat[0], flat.shape[0] * sizeof(double))

    cdef int allocate(self, size_t rows, size_t channels) except -1:
        if self.values != NULL:
            raise RuntimeError("this is set up already")
        self.values = <double *>PyMem_Malloc(rows * channels * sizeof(double))
        if self.values == NULL:
            raise MemoryError()
        self.shape[0], self.shape[1] = rows, channels
        self.strides[0], self.strides[1] = channels * sizeof(double), sizeof(double)
        return 0

    def __dealloc__(self):
        PyMem_Free(self.values)

    def __len__(self):
        return self.shape[0]

    def __getbuffer__(self, Py_buffer *view, int flags):
        view.obj, view.buf, view.len, view.readonly = self, self.values, self.shape[0] * self.strides[0], False
        view.format, view.itemsize, view.ndim = "d", sizeof(double), 2
        view.shape, view.strides, view.suboffsets = self.shape, self.strides, NULL


def picked(const double[:, :] rows, columns, scales):
    """These columns, each times its scale."""
    cdef const unsigned int[::1] sources = array("I", columns)
    cdef const double[::1] factors = array("d", scales)
    cdef Py_ssize_t row, k, count = sources.shape[0]
    if factors.shape[0] != count or max(columns) >= rows.shape[1]:
        raise ValueError("a column does not exist, or has no scale")
    cdef RowBuffer result = RowBuffer.__new__(RowBuffer)
    result.allocate(rows.shape[0], count)
    for row in range(rows.shape[0]):
        for k in range(count):
            result.values[row * count + k] = rows[row, sources[k]] * factors[k]
    return result
