# The signal of a model's self-test, which has too many samples for Python. Stored models hold what came of it.

from libc.math cimport fmod
from libc.stdint cimport uint32_t


cpdef double uniform(uint32_t seed, uint32_t position) noexcept:
    """From 0 to 1, by a hash: a library's generator may change between its versions."""
    cdef uint32_t x = position + seed * <uint32_t>0x9E3779B9U
    x = (x ^ x >> 16) * <uint32_t>0x85EBCA6BU
    x = (x ^ x >> 13) * <uint32_t>0xC2B2AE35U
    return (x ^ x >> 16) / 4294967296.0


def noise_pulses(size_t rows, size_t channels, double rate_hz, double level, uint32_t seed, double shake):
    """Rows x channels, in turns quiet and of about this RMS. `shake` is the share of another noise in them."""
    result = memoryview(bytearray(rows * channels * sizeof(double))).cast("d", (rows, channels))
    cdef double[:, ::1] out = result
    cdef size_t row, channel, at
    cdef double gain
    for row in range(rows):
        gain = 4 * level * (1.0 if fmod(row / rate_hz, 1.25) > 0.65 else 0.03)
        for channel in range(channels):
            at = row * channels + channel
            out[row, channel] = gain * (uniform(seed, at) - 0.5 + shake * (uniform(seed + 100, at) - 0.5))
    return result
