# Rows x channels of float64 in a memoryview, which NumPy and the core both take without a copy.

from cpython.bytearray cimport PyByteArray_FromStringAndSize

from array import array


cdef copied_rows(const double *values, size_t rows, size_t channels):
    if not rows:  # a cast refuses a size of 0
        return memoryview(bytearray(channels * sizeof(double))).cast("d", (1, channels))[:0]
    data = PyByteArray_FromStringAndSize(<const char *>values, rows * channels * sizeof(double))
    return memoryview(data).cast("d", (rows, channels))


def rows_from(values, size_t channels):
    """Of numbers that are given row after row."""
    cdef const double[::1] flat = array("d", values)
    if not channels or <size_t>flat.shape[0] % channels:
        raise ValueError("the values do not make whole rows")
    return copied_rows(&flat[0], <size_t>flat.shape[0] // channels, channels)


def picked(const double[:, :] rows, columns, scales):
    """These columns, each times its scale."""
    cdef const unsigned int[::1] sources = array("I", columns)
    cdef const double[::1] factors = array("d", scales)
    cdef Py_ssize_t row, k, count = sources.shape[0]
    if factors.shape[0] != count or max(columns) >= rows.shape[1]:
        raise ValueError("a column does not exist, or has no scale")
    cdef double[::1] out = array("d", bytes(rows.shape[0] * count * sizeof(double)))
    for row in range(rows.shape[0]):
        for k in range(count):
            out[row * count + k] = rows[row, sources[k]] * factors[k]
    return copied_rows(&out[0], rows.shape[0], count)
