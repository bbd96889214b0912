"""What the features that run in NumPy have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from edge_emg.lazy_numpy import NDArray, np


class Family:
    """Features that share a table in a recipe's [features], and their work on a segment of rows x channels."""

    NAMES: ClassVar[Sequence[str]] = ()  # none for a family that only prepares segments
    SETTINGS: ClassVar[type]  # a frozen dataclass

    def __init__(self, names: Sequence[str], settings: Any, rate_hz: float) -> None:
        """`names` is those of NAMES that are wanted."""

    @staticmethod
    def suffixes(settings: Any) -> list[str]:
        """One for each column that a feature has in a channel."""
        return [""]

    def prepare(self, segment: NDArray[np.float64]) -> NDArray[np.float64]:
        """The segment as every feature is to see it, the core's too."""
        return segment

    def __call__(self, segment: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Channels x suffixes for each name."""
        return {}

    def restart(self) -> None:
        """There was a gap."""
