"""Keeps the bytes between reads for the C decoders, and joins consecutive frames into one block."""

from libc.stdint cimport uint8_t, uint64_t

from frames cimport *

cdef enum:
    RUN_VALUES = 16384
    MOST_EARLY_BYTES = 1 << 22

PROTOCOLS = {
    "edge": LINK_EDGE, "olimex": LINK_OLIMEX, "chords": LINK_CHORDS, "cyton": LINK_CYTON,
    "spikershield": LINK_SPIKERSHIELD,
}
SPANS = {
    LINK_SKIPPED: "skipped", LINK_DAMAGED: "damaged", LINK_SAMPLES: "samples", LINK_EARLY: "samples",
    LINK_DESCRIPTION: "description",
}


cdef class Framer:
    cdef link_decoder state
    cdef double values[RUN_VALUES + LINK_MAX_VALUES]
    cdef size_t rows, channels  # of the run in `values`
    cdef size_t latest_rows, frame_rows  # of the latest frame; and the same if the one before had as many, else 0
    cdef uint64_t lost
    cdef bytes waiting
    cdef bytearray early
    cdef readonly uint64_t frames
    cdef object block, notice, tap

    def __cinit__(self, str protocol, unsigned channels, unsigned bits, double scale, block, notice, tap):
        if link_init(&self.state, PROTOCOLS[protocol], channels, bits, scale):
            raise ValueError(f"{protocol} has no frame of {channels} channels and {bits} bits")
        self.channels, self.block, self.notice, self.tap = channels, block, notice, tap
        self.waiting = b""
        self.early = bytearray()

    @property
    def counts(self):
        return self.state.errors, self.state.skipped_bytes, self.state.overruns

    def feed(self, bytes data not None):
        cdef list found = []
        self.take(data, found)
        self.end_run(found)
        return found

    cdef int take(self, bytes data, list found) except -1:
        """Leaves the last run open."""
        if self.waiting:
            data = self.waiting + data
        cdef Py_ssize_t used = self.scan(data, found, False)
        self.waiting = data[used:] if used < len(data) else b""
        return 0

    cdef Py_ssize_t scan(self, bytes data, list found, bint again) except -1:
        cdef const uint8_t *start = data
        cdef size_t at = 0, count = len(data), used
        cdef link_step step
        while True:
            used = self.rows * self.channels
            step = link_next(&self.state, start + at, count - at, self.values + used)
            if step.kind == LINK_MORE:
                return at
            if step.kind == LINK_SAMPLES or step.kind == LINK_DESCRIPTION:
                if self.rows and (step.lost or used + step.rows * self.channels > RUN_VALUES):
                    self.end_run(found)
                    for i in range(step.rows * self.channels):
                        self.values[i] = self.values[used + i]
                self.lost += step.lost
                self.rows += step.rows
                if step.rows:
                    self.frame_rows = step.rows if step.rows == self.latest_rows else 0
                    self.latest_rows = step.rows
            elif step.kind == LINK_EARLY and not again:
                if len(self.early) > MOST_EARLY_BYTES:
                    self.early.clear()
                self.early += data[at:at + step.size]
            elif step.kind == LINK_RESET:
                self.end_run(found)
                found.append(self.notice("reset", b""))
            elif step.kind == LINK_ADOPTED:
                self.end_run(found)
                self.channels = self.state.channels
                found.append(self.notice("description", data[at + 11:at + 11 + (start[at + 3] | start[at + 4] << 8)]))
                early = bytes(self.early)
                self.early.clear()
                self.scan(early, found, True)
            elif step.kind == LINK_NEWER:
                found.append(self.notice("version", data[at + 2:at + 3]))
            elif step.kind == LINK_INVALID:
                found.append(self.notice("invalid", b""))
            if step.size and not again:
                self.frames += step.kind != LINK_SKIPPED and step.kind != LINK_DAMAGED
                if self.tap is not None:
                    self.tap(SPANS.get(step.kind, "other"), data[at:at + step.size])
            at += step.size

    cdef int end_run(self, list found) except -1:
        cdef RowBuffer rows
        if self.block is not None and (self.rows or self.lost):
            rows = RowBuffer.__new__(RowBuffer)
            rows.allocate(self.rows, self.channels)
            memcpy(rows.values, self.values, self.rows * self.channels * sizeof(double))
            # Its __init__ is Python, which is dear on cold caches. The other fields have defaults in the class.
            block = object.__new__(self.block)
            block.rows, block.lost = rows, self.lost
            found.append(block)
        self.rows = self.lost = 0
        return 0


include "rows.pxi"
include "pace.pxi"
