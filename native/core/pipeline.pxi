# The pipeline of edge_emg.h. Its callbacks run without the GIL, and take it only for Python's own stages.

cdef extern from "edge_emg.h" nogil:
    ctypedef struct emg_segmenter_kind:
        pass
    const emg_segmenter_kind emg_windows, emg_active_windows, emg_bursts, emg_callers_segments

    # The header leaves these parts unnamed.
    ctypedef struct input_part:
        size_t channels, measured, max_gap
        const uint8_t *order
        double rate_hz
    ctypedef struct filter_part:
        const double *sections
        size_t count
    ctypedef struct segment_part:
        const emg_segmenter_kind *kind
        size_t longest, hop, first, history
        emg_detector_settings detector
    ctypedef struct features_part:
        const emg_column *columns
        size_t count, ar_order
        float thresholds[3]
        const float *memory_s
    ctypedef struct model_part:
        const emg_stage *stages
        size_t count, outputs
    ctypedef struct decide_part:
        size_t vote
        double min_confidence, rest_level
        const double *full_levels
    ctypedef struct values_part:
        const float *ranges
        const float *smooth_s
    ctypedef struct emg_description:
        input_part input
        filter_part filter
        segment_part segment
        features_part features
        model_part model
        decide_part decide
        values_part values
        emg_guard_description guard
        size_t vector_path

    ctypedef struct emg_decision:
        uint64_t start, end, made_at
        int label, reason
        double confidence, strength
        float level
        const float *features
        const float *outputs
        const float *values
    enum: EMG_GAP
    ctypedef struct emg_stream_event:
        int kind, fault
        uint64_t at
        size_t channel
        float ratio
    ctypedef bint c_bool "bool"
    ctypedef struct emg_callbacks:
        void *context
        c_bool (*decided)(void *, const emg_decision *) noexcept nogil
        c_bool (*happened)(void *, const emg_stream_event *) noexcept nogil
        c_bool (*cut)(void *, uint64_t start, uint64_t end, c_bool last) noexcept nogil
        c_bool (*measure)(void *, uint64_t start, uint64_t end, float *features, float *level) noexcept nogil
        c_bool (*predict)(void *, const float *features, float *outputs) noexcept nogil
        c_bool (*restarted)(void *) noexcept nogil
    ctypedef struct emg_pipeline:
        pass

    emg_status emg_memory_bytes(const emg_description *, const emg_callbacks *, size_t *bytes)
    emg_status emg_create(emg_pipeline **, const emg_description *, const emg_callbacks *, void *memory, size_t bytes)
    emg_status emg_push(emg_pipeline *, const float *samples, size_t rows)
    emg_status emg_push_double(emg_pipeline *, const double *samples, size_t rows)
    emg_status emg_skip(emg_pipeline *, uint64_t rows)
    emg_status emg_restart(emg_pipeline *)
    emg_status emg_finish(emg_pipeline *)
    uint64_t emg_position(const emg_pipeline *)
    size_t emg_rows_to_tick(const emg_pipeline *)
    uint64_t emg_lost_rows(const emg_pipeline *)
    bint emg_read(const emg_pipeline *, uint64_t start, uint64_t end, double *out)
    void emg_segment(emg_pipeline *, uint64_t start, uint64_t end, bint is_rest)


cdef enum:
    BATCH = 128  # decisions that a long block gathers before it takes the GIL
    MOST_EVENTS = 256  # kept for a caller who never takes them
    SHORT_BLOCK_BYTES = 16384  # less is not worth releasing the GIL for

cdef dict SEGMENTER_KINDS = {
    "windows": <uintptr_t>&emg_windows,
    "active_windows": <uintptr_t>&emg_active_windows,
    "bursts": <uintptr_t>&emg_bursts,
    "callers_segments": <uintptr_t>&emg_callers_segments,
}


cdef class Pipeline(Core):
    """Runs an `edge_emg.pipeline.description.Description`.

    With a model, its calls return a list of Decision. Without, they return a list of batches, each the (features,
    starts, ends, levels) of the segments that were measured, as flat buffers.
    """

    cdef emg_pipeline *pipeline
    cdef emg_description description
    cdef object given  # holds what `description` points to, with `arrays`
    cdef tuple labels, targets
    cdef object events, error

    cdef emg_decision batch[BATCH]
    cdef size_t count, width
    cdef float *rows  # each decision's values or outputs, or without a model its features
    cdef list results
    cdef const float *latest

    def __init__(self, given):
        cdef emg_callbacks callbacks = emg_callbacks(<void *>self, on_decision, on_event, on_cut, NULL, NULL, on_restart)
        cdef emg_arena arena = emg_counting_arena()
        cdef size_t size
        if self.given is not None:
            raise RuntimeError("this is set up already")
        self.given, self.labels, self.targets = given, tuple(given.labels), tuple(given.targets)
        self.events = deque(maxlen=MOST_EVENTS)
        self.describe(given)
        if given.measure is not None:
            callbacks.measure = on_measure
        if given.predict is not None:
            callbacks.predict = on_predict
        self.width = self.description.model.outputs or self.description.features.count
        self.rows = <float *>kept(self.arrays, "f", bytes(BATCH * self.width * sizeof(float)))
        check(emg_memory_bytes(&self.description, &callbacks, &size))
        arena.used = size
        self.allocate(&arena)
        check(emg_create(&self.pipeline, &self.description, &callbacks, self.memory, size))

    cdef describe(self, given):
        cdef emg_description *d = &self.description
        cdef Stages stages = given.stages
        cdef GuardConstants guard = given.guard
        cdef uintptr_t kind = SEGMENTER_KINDS[given.segmenter.kind]
        sections, segmenter = given.sections, given.segmenter
        d.vector_path = vector_paths().index(self.kernels.name.decode())
        self.channels = d.input.channels = len(sections)
        d.input.measured, d.input.rate_hz, d.input.max_gap = given.measured, given.rate_hz, given.max_gap
        if len(given.order) != len(sections) or len(given.full_levels) != len(self.labels):
            raise ValueError("a pipeline needs a place for each channel, and a level for each label")
        if list(given.order) != list(range(self.channels)):
            d.input.order = <uint8_t *>kept(self.arrays, "B", given.order)
        d.filter.sections, d.filter.count = <double *>kept(self.arrays, "d", as_sections(sections)), len(sections[0])
        d.segment.kind = <const emg_segmenter_kind *>kind
        d.segment.longest, d.segment.hop = segmenter.longest, segmenter.hop
        d.segment.first, d.segment.history = segmenter.first, segmenter.history
        if segmenter.detector is not None:
            d.segment.detector = segmenter.detector
        d.features.count, d.features.ar_order, d.features.thresholds = given.column_count, given.ar_order, given.thresholds
        if len(given.columns) == given.column_count:
            d.features.columns = <emg_column *>kept(self.arrays, "B", as_columns(given.columns))
        if len(given.memory_s) != given.column_count or len(given.ranges) != len(self.targets):
            raise ValueError("a pipeline needs a memory for each column, and a range for each target")
        if any(given.memory_s):
            d.features.memory_s = <float *>kept(self.arrays, "f", given.memory_s)
        d.model.outputs = len(self.targets or self.labels)
        if self.targets:
            d.values.ranges = <float *>kept(self.arrays, "f", [end for low, high in given.ranges for end in (low, high)])
            d.values.smooth_s = <float *>kept(self.arrays, "f", [given.smooth_s] * len(self.targets))
        if stages is not None:
            self.arrays.append(stages)
            d.model.stages, d.model.count = stages.stages, stages.count
        d.decide.vote, d.decide.min_confidence, d.decide.rest_level = given.vote, given.min_confidence, given.rest_level
        d.decide.full_levels = <double *>kept(self.arrays, "d", given.full_levels)
        if guard is not None:
            classes = guard.classes.count if self.targets else d.model.outputs
            if (guard.channels, guard.classes.columns, guard.classes.count) != (self.channels, d.features.count, classes):
                raise ValueError("the guard is for other channels, features or classes")
            self.arrays.append(guard)
            d.guard = guard.description
            if self.targets:
                d.guard.kind, d.guard.clusters = &emg_value_guard, classes

    def constants(self):
        """The emg_description that this runs, as nested dicts with the header's names. Unused parts are left out."""
        return description_constants(&self.description)

    @property
    def samples(self):
        """Rows since the start, lost ones too."""
        return emg_position(self.pipeline) if self.pipeline else 0

    @property
    def invalid_samples(self):
        """Rows that were skipped, or held a NaN or an infinity."""
        return emg_lost_rows(self.pipeline) if self.pipeline else 0

    @property
    def rows_to_tick(self):
        """No decision can come before so many more rows have."""
        return emg_rows_to_tick(self.pipeline) if self.pipeline else 0

    @property
    def features(self):
        """Those of the latest segment that was measured, or None."""
        return None if self.latest == NULL else np.asarray(self.feature_buffer)

    @property
    def feature_buffer(self):
        """The same without NumPy."""
        return None if self.latest == NULL else copied(self.latest, self.description.features.count)

    @property
    def has_events(self):
        return bool(self.events)

    def take_events(self):
        """What has happened to the signal since the last call, as a list of StreamEvent."""
        return [self.events.popleft() for _ in range(len(self.events))]

    def push(self, samples):
        """Takes any number of rows x channels, and returns a list of what they complete."""
        cdef Py_buffer view
        cdef emg_status status
        self.begin()
        try:
            if not self.borrow(samples, &view):
                PyObject_GetBuffer(as_rows(samples, self.channels), &view, PyBUF_STRIDES)
        except BaseException:
            self.busy = False
            raise
        if view.len < SHORT_BLOCK_BYTES:
            status = self.take(&view)
        else:
            with nogil:
                status = self.take(&view)
        PyBuffer_Release(&view)
        return self.end(status)

    def skip(self, count):
        """Accounts for `count` lost rows, as pushing rows of NaN would.

        A short gap is bridged. A long one restarts the filter, the window and the vote, and completes nothing: by the
        time that it is known, whatever ended in it is stale.
        """
        if not 0 <= count < 2**62:
            raise EdgeEmgError(f"cannot skip {count} samples.")
        cdef uint64_t rows = count
        self.begin()
        return self.end(emg_skip(self.pipeline, rows))

    def restart(self):
        """Forgets the signal so far. The count of samples goes on."""
        self.begin()
        self.end(emg_restart(self.pipeline))

    def finish(self):
        """At the end of a recording: completes a burst or stride that is still open."""
        self.begin()
        return self.end(emg_finish(self.pipeline))

    cdef int borrow(self, samples, Py_buffer *view) except -1:
        """Takes the samples without a copy if they are contiguous float32 or float64 rows already."""
        try:
            PyObject_GetBuffer(samples, view, PyBUF_RECORDS_RO)
        except (TypeError, ValueError, BufferError):
            return False
        if (view.format[0] in b"fd" and not view.format[1] and view.ndim == 2 and <size_t>view.shape[1] == self.channels
                and <uintptr_t>view.buf % view.itemsize == 0 and PyBuffer_IsContiguous(view, b"C")):
            return True
        PyBuffer_Release(view)
        return False

    cdef emg_status take(self, const Py_buffer *view) noexcept nogil:
        if view.itemsize == sizeof(float):
            return emg_push(self.pipeline, <const float *>view.buf, view.shape[0])
        return emg_push_double(self.pipeline, <const double *>view.buf, view.shape[0])

    cdef inline int begin(self) except -1:
        self.enter()
        self.results = []
        return 0

    cdef list end(self, emg_status status):
        try:
            if status == EMG_CALLBACK_FAILED:
                raise self.error
            self.flush()
            return self.results
        finally:
            self.busy, self.count, self.results, self.error = False, 0, None, None

    cdef int flush(self) except -1:
        cdef size_t i, count = self.count
        cdef const emg_decision *found = self.batch
        cdef Decision decision
        self.count = 0
        if not self.description.model.outputs:
            if count:
                self.results.append((
                    copied(self.rows, count * self.width),
                    array("q", [found[i].start for i in range(count)]),
                    array("q", [found[i].end for i in range(count)]),
                    array("f", [found[i].level for i in range(count)]),
                ))
            return 0
        for i in range(count):
            decision = Decision.__new__(Decision)
            decision.start, decision.sample, decision.made_at = found[i].start, found[i].end, found[i].made_at
            decision.time = found[i].end / self.description.input.rate_hz
            decision.confidence, decision.strength = found[i].confidence, found[i].strength
            if found[i].label >= 0:
                decision.label = self.labels[found[i].label]
            else:
                decision.reason = REASONS[found[i].reason]
            decision.targets = self.targets
            decision.packed = PyBytes_FromStringAndSize(<char *>(self.rows + i * self.width), self.width * sizeof(float))
            self.results.append(decision)
        return 0

    cdef read(self, uint64_t start, uint64_t end):
        """The bytes of these filtered rows, in float64."""
        result = bytearray((end - start) * self.channels * sizeof(double))
        if not emg_read(self.pipeline, start, end, <double *><char *>result):
            raise IndexError(f"rows {start} to {end} are not in the history")
        return result

    cdef bint fail(self, error) noexcept:
        self.error = error
        return False


cdef copied(const float *values, size_t count):
    return array("f", PyBytes_FromStringAndSize(<const char *>values, count * sizeof(float)))


cdef int copy_floats(values, float *out, size_t count) except -1:
    cdef const float[::1] view = array("f", values) if type(values) is list else np.require(values, np.float32, "CA")
    if <size_t>view.shape[0] != count:
        raise ValueError(f"a stage gave {view.shape[0]} numbers instead of {count}")
    memcpy(out, &view[0], count * sizeof(float))
    return 0


cdef c_bool on_decision(void *context, const emg_decision *decision) noexcept nogil:
    cdef const float *row = decision.outputs if (<Pipeline>context).description.model.outputs else decision.features
    cdef size_t count = (<Pipeline>context).count, width = (<Pipeline>context).width
    if decision.features != NULL:
        (<Pipeline>context).latest = decision.features
    if decision.values != NULL:
        row = decision.values
    if row == NULL:
        return True
    (<Pipeline>context).batch[count] = decision[0]
    memcpy((<Pipeline>context).rows + count * width, row, width * sizeof(float))
    (<Pipeline>context).count = count + 1
    return count + 1 < BATCH or on_full_batch(context)


cdef c_bool on_full_batch(void *context) noexcept with gil:
    try:
        (<Pipeline>context).flush()
    except BaseException as error:
        return (<Pipeline>context).fail(error)
    return True


cdef c_bool on_event(void *context, const emg_stream_event *event) noexcept with gil:
    cdef Pipeline self = <Pipeline>context
    try:
        if event.kind == EMG_GAP:
            self.events.append(StreamEvent(event.at, "gap", "too many samples are missing"))
        else:
            self.events.append(self.given.guard_event(event.at, event.kind, event.channel, event.fault, event.ratio))
    except BaseException as error:
        return self.fail(error)
    return True


cdef c_bool on_cut(void *context, uint64_t start, uint64_t end, c_bool last) noexcept with gil:
    cdef Pipeline self = <Pipeline>context
    try:
        for first, until, is_rest in self.given.cut(self.read(start, end), end, last):
            emg_segment(self.pipeline, first, until, is_rest)
    except BaseException as error:
        return self.fail(error)
    return True


cdef c_bool on_measure(void *context, uint64_t start, uint64_t end, float *features, float *level) noexcept with gil:
    cdef Pipeline self = <Pipeline>context
    try:
        vector, level[0] = self.given.measure(self.read(start, end))
        copy_floats(vector, features, self.description.features.count)
    except BaseException as error:
        return self.fail(error)
    return True


cdef c_bool on_predict(void *context, const float *features, float *outputs) noexcept with gil:
    cdef Pipeline self = <Pipeline>context
    try:
        copy_floats(self.given.predict(copied(features, self.description.features.count)), outputs, self.width)
    except BaseException as error:
        return self.fail(error)
    return True


cdef c_bool on_restart(void *context) noexcept with gil:
    cdef Pipeline self = <Pipeline>context
    try:
        self.given.restart()
    except BaseException as error:
        return self.fail(error)
    return True
