"""Telling rest from activity in hindsight, by the rule that the detector applies as it goes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from edge_emg import _core
from edge_emg.dsp.detector import DetectorSettings
from edge_emg.lazy_numpy import ArrayLike, NDArray, np

if TYPE_CHECKING:
    from edge_emg.recording import Signal

_REST_NAME = (
    r"(at|hand|arm)?(rest(ing)?|relax(ed|ation)?|idle|neutral|none|still|baseline|no(motion|movement|gesture|action))"
    r"|repos|reposo|descanso|riposo|repouso|ruhe|rust|vila|покой|休息|安静|휴식"
)
_DEAD_DB = 80.0  # under the loudest level: what a filter leaves of a flat or lost stretch, which is no rest
QUIET_SHARE = 0.05  # of signals that hold both rest and activity


class Thresholds(NamedTuple):
    """In dB. Activity starts above `start_db`, and lasts while above `stop_db`."""

    quiet_db: float
    loud_db: float
    start_db: float
    stop_db: float


def decibels(rms: ArrayLike) -> NDArray[np.float64]:
    return 20 * np.log10(np.maximum(np.asarray(rms, float), 1e-15))


def thresholds(levels_db: NDArray[np.float64], quiet_db: float) -> Thresholds:
    """Where the detector would put its thresholds after these levels, given the quiet one."""
    settings = DetectorSettings()
    levels = np.ascontiguousarray(levels_db)
    return Thresholds(**_core.thresholds(levels, quiet_db, settings.start, settings.stop, settings.margin_db))


def quiet_rms(rms: ArrayLike, share: float = QUIET_SHARE) -> float | None:
    """The level of rest: the one that this share of the levels lie below. None if none has any signal."""
    levels = np.asarray(rms, float)
    alive = levels[levels > max(10 ** (-_DEAD_DB / 20) * levels.max(initial=0), 3e-15)]
    return float(np.quantile(alive, share)) if len(alive) else None


def rest_rms(filtered: Iterable[Signal], measured: tuple[int, ...], share: float = QUIET_SHARE) -> float | None:
    """`quiet_rms` of the signals' quarters of a second, over the measured channels."""
    energies = [np.empty(0)]
    for signal in filtered:
        length, rows = max(round(signal.rate_hz / 4), 1), signal.samples[:, measured]
        whole = rows[: len(rows) // length * length].reshape(-1, length * len(measured))
        energies.append(np.mean(whole**2, axis=1))
    return quiet_rms(np.sqrt(np.concatenate(energies)), share)


def named_rest(labels: Sequence[str]) -> list[int]:
    """The labels whose name says rest."""
    return [k for k, label in enumerate(labels) if re.fullmatch(_REST_NAME, re.sub(r"[\W\d_]", "", label.casefold()))]


def rest_class(
    labels: Sequence[str], classes: NDArray[np.integer[Any]], levels: NDArray[np.floating[Any]], by_level: bool = True
) -> int | None:
    """Which label means "no command", given each segment's class and RMS. None if all are movements.

    A name such as rest or neutral decides. Failing that, it is the class that lies the detector's margin below all
    others. Of only two classes with words for names, such as weak and strong, that proves nothing.
    """
    typical = {int(k): float(np.median(levels[classes == k])) for k in np.unique(classes)}
    if named := named_rest(labels):
        return min(named, key=lambda k: typical.get(k, np.inf))
    if len(typical) < 2 or not by_level:
        return None
    quietest, second, *others = sorted(typical, key=lambda k: typical[k])
    apart = typical[second] > typical[quietest] * 10 ** (DetectorSettings.margin_db / 20)
    return quietest if apart and (others or re.search(r"\d", labels[quietest])) else None
