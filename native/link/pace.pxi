# A stream's pace by this computer's clock, and reading it at that pace. This is compiled because a live run wakes on
# cold caches, where each line of Python costs as much as filtering a frame.

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs

from collections import deque
from errno import ENODEV

cdef extern from *:
    """
    #ifdef __linux__
    #include <errno.h>
    #include <poll.h>
    #include <time.h>
    #include <unistd.h>

    static double monotonic_s(void)
    {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
    }

    /* Sleeps, then waits for bytes. Returns how many were read: 0 after the wait or a signal, -1 if the port is gone. */
    static long sleep_and_read(int descriptor, double sleep_s, double wait_s, char *bytes, size_t room)
    {
        struct timespec sleep = {0, (long)(1e9 * sleep_s)};
        struct pollfd port = {descriptor, POLLIN, 0};
        long count;
        if (sleep_s > 0 && nanosleep(&sleep, NULL)) {
            return 0;
        }
        if (sleep_s > 0 && (count = read(descriptor, bytes, room)) > 0) { /* some have piled up, as a rule */
            return count;
        }
        if (poll(&port, 1, (int)(1e3 * wait_s + 0.999)) <= 0) {
            return 0;
        }
        if ((count = read(descriptor, bytes, room)) > 0) {
            return count;
        }
        return count < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;
    }
    #else /* `gather` is not called */
    #define monotonic_s() 0.0
    #define sleep_and_read(descriptor, sleep_s, wait_s, bytes, room) ((void)(descriptor), (void)(bytes), -1L)
    #endif
    """
    double monotonic_s()
    long sleep_and_read(int descriptor, double sleep_s, double wait_s, char *bytes, size_t room) nogil

cdef enum:
    BUFFER_BYTES = 4096  # Linux's for a serial port. When it is nearly full, a board on USB is told to hold back.
    SLEEP_BYTES = 3600  # so no more than this may pile up in one sleep
    DRAINED_BYTES = 1024  # a shorter read has emptied it

cdef double CLOCK_TOLERANCE = 1.05  # a board's clock may run fast, which must not add up to a lead that hides a delay
cdef double MARK_S = 0.25  # between two notes of the clock
cdef double DRIFT_S = 0.003  # the most that the board's clock may gain or lose in that time, for sleeping by it
cdef double EARLY_S = 0.001  # time to wake and take in what piled up, before the awaited frame
cdef double LONGEST_GATHER_S = 0.06


cdef class Pace:
    cdef double rate, last_s, lag_s, mark_s, longest_sleep_s
    # When row 0 would have come, by the earliest arrival since the last mark, and between the marks before that. Data
    # can be late but never early, so these show the board's clock.
    cdef double origin_s[3]
    cdef uint64_t rows, bytes_since_mark
    cdef object marks
    cdef readonly size_t last_read

    def __init__(self, double rate_hz, double now_s, double lead_s=0.0):
        self.rate, self.last_s, self.mark_s = rate_hz, now_s, now_s - MARK_S
        # Below 0 the source is ahead of real time, as a sped-up simulator is, and nothing that it sends is late.
        self.lag_s = -max(lead_s, 0.0)
        self.origin_s = [INFINITY, INFINITY, INFINITY]
        self.longest_sleep_s = LONGEST_GATHER_S
        self.marks = deque(maxlen=41)

    @property
    def rate_hz(self):
        if len(self.marks) < 3:
            return None
        (first_s, first_rows), (last_s, last_rows) = self.marks[0], self.marks[len(self.marks) - 1]
        return (last_rows - first_rows) / (last_s - first_s)

    def late_s(self, double now_s, double waited_s, uint64_t rows, size_t last_read):
        cdef double lag_s = self.lag_s + (now_s - self.last_s) * (CLOCK_TOLERANCE if self.lag_s < 0 else 1.0)
        cdef double late_s = lag_s - waited_s
        lag_s = min(lag_s - rows / self.rate, late_s)  # the wait may have been longer than the signal that it brought
        self.last_s, self.lag_s = now_s, 0.0 if lag_s > 0 and last_read < DRAINED_BYTES else lag_s
        self.rows += rows
        if now_s >= self.mark_s + MARK_S:
            self.marks.append((now_s, self.rows))
            self.origin_s = [INFINITY, self.origin_s[0], self.origin_s[1]]
            self.longest_sleep_s = (now_s - self.mark_s) * SLEEP_BYTES / (self.bytes_since_mark + 1)
            self.mark_s, self.bytes_since_mark = now_s, 0
        self.origin_s[0] = min(self.origin_s[0], now_s - self.rows / self.rate)
        return max(late_s, 0.0)

    cpdef double sleep_s(self, double now_s, uint64_t rows):
        if not fabs(self.origin_s[1] - self.origin_s[2]) < DRIFT_S:
            return 0.0
        cdef double due_s = min(self.origin_s[0], self.origin_s[1]) + (self.rows + rows) / self.rate
        return min(max(due_s - EARLY_S - now_s, 0.0), self.longest_sleep_s)

    def gather(self, int descriptor, decoder, uint64_t rows, double now_s, double wait_s):
        cdef Framer framer = decoder.framer
        cdef char data[BUFFER_BYTES]
        cdef double started_s = monotonic_s(), passed_s = 0.0, sleep_s
        cdef long count
        cdef list found = []
        wait_s = min(wait_s, LONGEST_GATHER_S)
        cdef uint64_t frame_rows = framer.frame_rows if framer is not None and framer.frame_rows else 1
        cdef uint64_t whole_frames_rows = (rows + frame_rows - 1) // frame_rows * frame_rows
        self.last_read = 0
        while True:
            sleep_s = min(self.sleep_s(now_s + passed_s, whole_frames_rows), wait_s - passed_s)
            if self.last_read == BUFFER_BYTES - 1:  # there is more
                sleep_s = 0.0
            with nogil:
                count = sleep_and_read(descriptor, sleep_s, wait_s - passed_s - sleep_s, data, BUFFER_BYTES)
            if count < 0 and not self.last_read:  # else the rows so far come first
                raise OSError(ENODEV, "the device is gone")
            if count <= 0:
                PyErr_CheckSignals()
                break
            self.last_read = count
            self.bytes_since_mark += count
            if framer is None:
                return decoder.feed(PyBytes_FromStringAndSize(data, count))
            framer.take(PyBytes_FromStringAndSize(data, count), found)
            passed_s = monotonic_s() - started_s
            if found or framer.lost or framer.rows >= rows or passed_s >= wait_s:
                break
        if framer is not None:
            framer.end_run(found)
        return found
