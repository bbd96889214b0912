# An emg_description read back from its struct, so that an export holds just what a stream runs.
# An array is a NumPy array, or None for NULL; a kind is its name in C. A float is single precision, or an emg_real.

cdef array_at(const void *start, tuple shape, dtype="float32"):
    size = np.prod(shape) * np.dtype(dtype).itemsize
    if start == NULL or not size:
        return None
    return np.frombuffer(PyBytes_FromStringAndSize(<const char *>start, size), dtype).reshape(shape)


cdef kind_name(dict kinds, const void *kind):
    return {address: name for name, address in kinds.items()}[<uintptr_t>kind]


cdef stage_constants(const emg_stage *s):
    return dict(
        kind="emg_stage_" + kind_name(STAGE_KINDS, s.kind), inputs=s.inputs, outputs=s.outputs,
        weights=array_at(s.weights, (s.weight_count,)), weight_count=s.weight_count,
        indices=array_at(s.indices, (s.index_count,), np.int32), index_count=s.index_count,
    )


cdef guard_constants(const emg_description *d):
    cdef const emg_guard_description *g = &d.guard
    cdef const emg_class_description *c = &g.classes
    columns, count = d.features.count, g.clusters or d.model.outputs
    classes = dict(
        centre=array_at(c.centre, (columns,)), gains=array_at(c.gains, (columns,)),
        means=array_at(c.means, (columns, count)), loadings=array_at(c.loadings, (columns, GUARD_RANK)),
        typical=array_at(c.typical, (count, 2)),
        sources=array_at(c.sources, (columns,), np.uint8), shapes=array_at(c.shapes, (columns,), np.uint8),
        gain_weights=array_at(c.gain_weights, (columns,)), gain_precision=c.gain_precision,
    )
    return dict(
        kind="emg_value_guard" if g.clusters else "emg_class_guard", classes=classes,
        electrodes=array_at(g.electrodes, (d.input.channels, sizeof(emg_electrode_limits) // sizeof(float))),
        spread=g.spread, quietest=g.quietest, loudest=g.loudest, resting=g.resting, leeway=g.leeway,
        step_s=g.step_s, caution=g.caution, rest=g.rest, clusters=g.clusters,
    )


cdef description_constants(const emg_description *d):
    channels, columns, outputs = d.input.channels, d.features.count, d.model.outputs
    parts = dict(
        input=dict(
            channels=channels, measured=d.input.measured, order=array_at(d.input.order, (channels,), np.uint8),
            rate_hz=np.float64(d.input.rate_hz), max_gap=d.input.max_gap,
        ),
        filter=dict(sections=array_at(d.filter.sections, (channels, d.filter.count, 6), np.float64), count=d.filter.count),
        segment=dict(
            kind="emg_" + kind_name(SEGMENTER_KINDS, d.segment.kind), longest=d.segment.longest, hop=d.segment.hop,
            first=d.segment.first, history=d.segment.history,
        ),
        features=dict(
            columns=array_at(d.features.columns, (columns, sizeof(emg_column)), np.uint8), count=columns,
            ar_order=d.features.ar_order, thresholds=tuple([d.features.thresholds[i] for i in range(3)]),
            memory_s=array_at(d.features.memory_s, (columns,)),
        ),
        model=dict(
            stages=[stage_constants(d.model.stages + i) for i in range(d.model.count)], count=d.model.count,
            outputs=outputs,
        ),
    )
    if d.segment.detector.frame_rows:
        parts["segment"]["detector"] = d.segment.detector
    if d.values.ranges != NULL:
        parts["values"] = dict(ranges=array_at(d.values.ranges, (outputs, 2)), smooth_s=array_at(d.values.smooth_s, (outputs,)))
    else:
        parts["decide"] = dict(
            vote=d.decide.vote, min_confidence=d.decide.min_confidence, rest_level=d.decide.rest_level,
            full_levels=array_at(d.decide.full_levels, (outputs,), np.float64).astype(np.float32),
        )
    if d.guard.kind != NULL:
        parts["guard"] = guard_constants(d)
    return parts
