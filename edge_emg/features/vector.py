"""From one segment to its feature vector."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from edge_emg import _core
from edge_emg.features.columns import Column, FeatureSettings, all_families, family_of
from edge_emg.lazy_numpy import ArrayLike, NDArray, np


class Features:
    """Computes `wanted` columns, and only what those need, from segments of up to `max_rows` rows x `channels`.

    With `fixed`, every segment has exactly `max_rows` rows. A column of memory gets the segment's own value, as at a
    stream's start: the pipeline keeps the means.
    """

    def __init__(
        self,
        settings: FeatureSettings,
        wanted: Sequence[Column],
        channels: int,
        rate_hz: float,
        max_rows: int,
        fixed: bool = False,
    ) -> None:
        self._count = len(wanted)
        owners = {name: family_of(name) for name in {column.feature for column in wanted}}
        self._compiled = [i for i, column in enumerate(wanted) if not owners[column.feature]]
        self.core_columns = [
            (_core.FEATURES.index(column.feature), column.channel, column.index, column.log)
            for column in (wanted[i] for i in self._compiled)
        ]
        self._arguments = channels, max_rows, fixed, rate_hz, settings.ar_order, settings.thresholds
        # A table with no wanted feature may be left over from the recipe's base, or from a selection.
        self._families = [
            all_families()[key](
                sorted(name for name in owners if owners[name] == key), settings.of_family(key), rate_hz
            )
            for key in settings.families
            if key in owners.values() or not all_families()[key].NAMES
        ]
        self._places = {
            name: np.array([(i, c.channel, c.index) for i, c in enumerate(wanted) if c.feature == name]).T
            for name, owner in owners.items()
            if owner
        }

    @cached_property
    def extractor(self) -> _core.Extractor:
        return _core.Extractor(self.core_columns, *self._arguments)

    @property
    def all_compiled(self) -> bool:
        return not self._families

    def __call__(self, segment: ArrayLike) -> tuple[NDArray[np.float32], float]:
        """The feature vector, and the segment's RMS over all channels."""
        if self.all_compiled:
            return self.extractor(segment)
        segment = np.asarray(segment, float)
        for stage in self._families:
            segment = stage.prepare(segment)
        vector = np.empty(self._count, np.float32)
        vector[self._compiled], level = self.extractor(segment)
        for stage in self._families:
            for name, values in stage(segment).items():
                if name in self._places:
                    into, channel, index = self._places[name]
                    vector[into] = values[channel, index]
        return vector, level

    def restart(self) -> None:
        for stage in self._families:
            stage.restart()
