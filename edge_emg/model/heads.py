"""What a graph's outputs mean: the probabilities of classes, or the values of targets."""

from array import array
from dataclasses import replace
from typing import Any, NamedTuple

from edge_emg import _core
from edge_emg.dsp.rest import named_rest
from edge_emg.errors import EdgeEmgError
from edge_emg.pipeline.description import Description
from edge_emg.recipes.recipe import DecideSettings

VALUE_FORMAT = ".7g"  # all that single precision holds


class Target(NamedTuple):
    """What a regressor predicts. Its values stay between `low` and `high`, the range of training, in `unit`.

    >>> Target("knee", "deg", 0.0, 65.0).high
    65.0
    """

    name: str
    unit: str
    low: float
    high: float


class ClassHead:
    targets: tuple[Target, ...] = ()

    def __init__(self, stored: dict[str, Any], where: str) -> None:
        self.labels: tuple[str, ...] = tuple(stored["labels"])
        self.rest_label: str | None = stored.get("rest_label")
        if "rest_label" not in stored:  # format 1
            self.rest_label = next((self.labels[k] for k in named_rest(self.labels)), None)
        self._strength, self._rest_level = stored["strength"], float(stored["strength"]["rest"])
        self.outputs, self.strongest = len(self.labels), float(max(self._strength["full"]))
        if not len(set(self.labels)) == len(self._strength["full"]) == self.outputs:
            raise EdgeEmgError(
                f"{where} is damaged: it names {len(set(self.labels))} labels, with {len(self._strength['full'])} "
                "levels of strength. Train it again."
            )

    def add_to(self, description: Description, decide: DecideSettings, given: dict[str, Any]) -> None:
        """`given` holds the settings that replace the recipe's."""
        decide = replace(decide, **given)
        description.labels = self.labels
        description.vote, description.min_confidence = decide.vote, decide.min_confidence
        description.rest_level, description.full_levels = self._rest_level, self._strength["full"]


class ValueHead:
    labels: tuple[str, ...] = ()
    rest_label = None

    def __init__(self, stored: dict[str, Any], where: str) -> None:
        self.targets = tuple(Target(**target) for target in stored["targets"])
        self.outputs, self.strongest, self._where = len(self.targets), float(stored["strongest"]), where
        if not 1 <= len({target.name for target in self.targets}) == self.outputs <= _core.MAX_TARGETS:
            raise EdgeEmgError(f"{where} must have 1 to {_core.MAX_TARGETS} targets, each with a name of its own.")
        for name, _, low, high in self.targets:
            if not -1e30 < low <= high < 1e30:
                raise EdgeEmgError(f"the target {name} of {where} cannot range from {low:g} to {high:g}. Rescale it.")

    def add_to(self, description: Description, decide: DecideSettings, given: dict[str, Any]) -> None:
        if given:
            flags = " or ".join(f"--{key.replace('_', '-')}" for key in given)
            raise EdgeEmgError(
                f"{self._where} predicts values and has no classes, so it takes no {flags}. "
                "For steadier values, train with a longer decide.smooth_ms."
            )
        description.targets = [target.name for target in self.targets]
        description.ranges = [_single_range(target.low, target.high) for target in self.targets]
        description.smooth_s = decide.smooth_ms / 1000


def head_of(stored: dict[str, Any], where: str) -> ClassHead | ValueHead:
    return ValueHead(stored, where) if "targets" in stored else ClassHead(stored, where)


def _single_range(low: float, high: float) -> tuple[float, float]:
    """The range in single precision, narrowed so that no rounding takes a value outside it, nor does printing."""
    inner = array("f", [low, high])
    for end, inwards in enumerate((1, -1)):
        while inner[0] < inner[1]:
            if low <= inner[end] <= high and low <= float(format(inner[end], VALUE_FORMAT)) <= high:
                break
            inner[end] += inwards * max(0.6 * 2**-23 * abs(inner[end]), 2**-149)  # which rounds to the next float32
    return inner[0], inner[1]
