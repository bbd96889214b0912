"""The limits of the electrode check as a model stores them, and the faults that it names."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from edge_emg.errors import EdgeEmgError

FAULTS = ("", "flat", "railed", "hum", "noise", "notched hum")  # emg_fault's values, as keys of findings.KINDS
NEVER = 1e30  # a limit that nothing reaches, and that float32 and JSON can hold


class Limits(NamedTuple):
    """emg_electrode_limits, which says what each means. The defaults leave a channel unchecked."""

    loud_power: float = 0
    flat_span: float = 0
    still_low: float = NEVER
    still_high: float = -NEVER
    rail_low: float = -NEVER
    rail_high: float = NEVER
    hum_power: float = NEVER
    notched_hum_power: float = NEVER
    noise_power: float = NEVER
    roughness: float = NEVER
    isolation: float = NEVER
    envelope: float = 0


def stored_limits(stored: Mapping[str, Any], channels: int) -> list[Limits]:
    """Each channel's, from `Electrodes.to_json`."""
    try:
        limits = [Limits(*map(float, row)) for row in zip(*(stored[name] for name in Limits._fields), strict=True)]
        sound = 15 <= stored["rate_hz"] <= 1e5 and all(abs(limit) < 2 * NEVER for row in limits for limit in row)
    except (KeyError, TypeError, ValueError, OverflowError):
        sound = False
    if not sound or len(limits) != channels:
        raise EdgeEmgError("the limits of the electrode check are damaged. Copy the model again, or retrain it.")
    return limits
