"""The kinds of segment that a recipe can name."""

from edge_emg.segmenters.segmenter import SegmentSettings

KINDS = ("window", "burst", "stride")


def settings_of(kind: str) -> type[SegmentSettings]:
    """Only the one that is asked for is imported: strides load NumPy."""
    if kind == "stride":
        from edge_emg.segmenters.strides import StrideSettings

        return StrideSettings
    if kind == "burst":
        from edge_emg.segmenters.bursts import BurstSettings

        return BurstSettings
    from edge_emg.segmenters.windows import WindowSettings

    return WindowSettings
