"""Making, loading and streaming a model."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from edge_emg import _core, files
from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.guard.applied import AppliedGuard
from edge_emg.lazy_numpy import ArrayLike, NDArray, np
from edge_emg.model import container, document, selftest
from edge_emg.model.heads import Target, head_of
from edge_emg.model.onnx_session import OnnxSession
from edge_emg.model.stages import compile_stages, read_stages
from edge_emg.pipeline.description import Description
from edge_emg.pipeline.plan import Plan
from edge_emg.recipes.recipe import GuardSettings

if TYPE_CHECKING:  # what a guard learns with loads NumPy
    from edge_emg.guard.electrodes import Electrodes
    from edge_emg.guard.model_guard import Guard

MAX_BYTES = 1 << 30
Runtime = Literal["auto", "core", "onnxruntime"]
RUNTIMES = ("auto", "core", "onnxruntime")


class Stream(_core.Pipeline):
    """Samples in, decisions out. The same samples give the same decisions, in blocks of any size.

    `Model.stream` makes one. `push` takes rows x channels, `skip` accounts for lost rows, and `finish` ends a
    recording; each returns a list of `Decision`. `take_events` says what has happened to the signal meanwhile:
    a "gap", and from the guard "electrode", "electrode back", "level" and "calibrate".

    >>> samples = edge_emg.read("hold.csv").signal().samples
    >>> stream = edge_emg.load_model("hand.onnx").stream()
    >>> [decision.sample for decision in stream.push(samples[:300])]
    [200, 250, 300]
    >>> stream.skip(1000), stream.take_events()
    ([], [StreamEvent(sample=1300, event='gap', reason='too many samples are missing', channel=None)])
    """

    if TYPE_CHECKING:

        def push(self, samples: ArrayLike) -> list[_core.Decision]: ...
        def skip(self, count: int) -> list[_core.Decision]: ...
        def finish(self) -> list[_core.Decision]: ...


class Model:
    """A model file's content, checked. `load_model` reads one.

    labels, rest_label        the classes, and the one that means no command, if any
    targets                   a regressor's `Target`s; it has no labels, and a classifier has no targets
    rate_hz, channels, units  what its samples must be
    runtime                   what runs its graph: "core" or "onnxruntime"
    guarded                   whether its streams apply a guard
    info                      what training noted, such as the cross-validated score

    >>> model = edge_emg.load_model("hand.onnx")
    >>> model.rate_hz, model.rest_label, model.runtime
    (1000.0, 'rest', 'core')
    """

    def __init__(self, content: bytes, where: str = "the model", runtime: Runtime = "auto") -> None:
        self.content, self.path = content, where
        try:
            self._set_up(container.unpack(content, where), runtime)
            self.self_test()
        except (EdgeEmgError, MemoryError):
            raise
        # onnxruntime's errors share no base class but this.
        except Exception as error:
            raise EdgeEmgError(
                f"{where} cannot be loaded ({type(error).__name__}: {str(error)[:300]}). "
                "Upgrade edge_emg and onnxruntime, or train it again."
            ) from error

    def _set_up(self, stored: dict[str, Any], runtime: Runtime) -> None:
        self.document = stored
        self.head = head_of(stored, self.path)
        self.labels, self.rest_label, self.targets = self.head.labels, self.head.rest_label, self.head.targets
        self.info: dict[str, Any] = stored["info"]
        self.plan = document.plan_from(stored, self.path)
        self.rate_hz, self.channels, self.units = self.plan.rate_hz, self.plan.channels, self.plan.units
        # What the guard learned is kept where the recipe switches it off, since calibration needs it too.
        self._guard = AppliedGuard(stored["guard"], self.plan) if stored.get("guard") else None
        self.guarded = self._guard is not None and self.plan.recipe.guard is not None
        self._graph = _graph(self.content, self.path, runtime)
        self.runtime = "onnxruntime" if isinstance(self._graph, OnnxSession) else "core"
        if (self._graph.inputs, self._graph.outputs) != (len(self.plan.columns), self.head.outputs):
            raise EdgeEmgError(
                f"{self.path} is damaged: its graph maps {self._graph.inputs} features to {self._graph.outputs} "
                f"{'values' if self.targets else 'classes'}, but it names {len(self.plan.columns)} features and "
                f"{self.head.outputs} {'targets' if self.targets else 'labels'}. Train it again."
            )

    @classmethod
    def assemble(
        cls,
        onnx_bytes: bytes,
        plan: Plan,
        labels: Sequence[str],
        features: NDArray[np.float32],
        classes: NDArray[np.integer[Any]],
        levels: NDArray[np.float32],
        info: dict[str, Any] | None = None,
        *,
        electrodes: Electrodes | None = None,
        groups: NDArray[np.integer[Any]] | None = None,
    ) -> Model:
        """A model from a graph over the plan's columns, and the training segments' features, classes and levels.

        With `electrodes` it gets a guard. `groups` numbers each segment's repetition, or else its subject.
        """
        stored = document.of_plan(plan) | document.of_classes(plan, labels, classes, levels)
        stored["info"] = info or {}
        if electrodes is not None:
            from edge_emg.guard.model_guard import Guard

            rest = _position(stored["rest_label"], stored["labels"])
            stored["guard"] = Guard.of_classifier(plan, features, classes, groups, levels, rest, electrodes).to_json()
        return cls.from_parts(onnx_bytes, stored, float(np.median(levels)), selftest.example_rows(features))

    @classmethod
    def assemble_regressor(
        cls,
        onnx_bytes: bytes,
        plan: Plan,
        targets: Sequence[Target],
        features: NDArray[np.float32],
        levels: NDArray[np.float32],
        info: dict[str, Any] | None = None,
        electrodes: Electrodes | None = None,
        groups: NDArray[np.integer[Any]] | None = None,
    ) -> Model:
        """As `assemble`, from a graph that gives the targets' values. The segments are in the order of time."""
        stored = document.of_plan(plan) | document.of_targets(targets, levels) | {"info": info or {}}
        if electrodes is not None:
            from edge_emg.guard.model_guard import Guard

            stored["guard"] = Guard.of_regressor(plan, features, groups, levels, electrodes).to_json()
        return cls.from_parts(onnx_bytes, stored, float(np.median(levels)), selftest.example_rows(features))

    @classmethod
    def from_parts(cls, onnx_bytes: bytes, stored: dict[str, Any], level: float, example: NDArray[np.float32]) -> Model:
        """A model from a graph and a document, with a new self-test on a signal of this RMS and these feature rows."""
        draft = cls.__new__(cls)
        draft.content, draft.path = onnx_bytes, "the model"
        draft._set_up(stored, "auto")
        test = selftest.make(draft.plan, draft._graph.of_row, draft.description, level, example)
        return cls(container.pack(onnx_bytes, stored | {"self_test": test}))

    @property
    def rest_class(self) -> int | None:
        """The place of `rest_label` in `labels`."""
        return _position(self.rest_label, self.labels)

    @cached_property
    def guard(self) -> Guard | None:
        """What its guard has learned, for a calibration to start from."""
        from edge_emg.guard.model_guard import Guard

        try:
            return Guard.from_json(self.document["guard"], len(self.channels)) if self._guard else None
        except (KeyError, TypeError, ValueError) as error:  # in a part that no stream uses
            raise EdgeEmgError(
                f"{self.path} is damaged: its guard cannot be read ({error}). Train it again."
            ) from error

    def save(self, path: str | os.PathLike[str]) -> None:
        files.write(path, self.content)

    def self_test(self) -> None:
        """Check that this machine computes what the training machine did. Loading a model does so."""
        if problem := selftest.failure(self.plan, self._graph.of_row, self.description, self.document["self_test"]):
            raise EdgeEmgError(
                f"{self.path} fails its self-test here: {problem}. Reinstall edge_emg, or train it again."
            )

    def predict(self, features: ArrayLike) -> NDArray[np.float32]:
        """The graph's outputs for rows of the plan's columns: a regressor's values before clipping and smoothing."""
        return self._graph(features)

    def predict_proba(self, features: ArrayLike) -> NDArray[np.float32]:
        """Class probabilities, in the order of `labels`, for rows of the plan's columns."""
        if self.targets:
            raise EdgeEmgError(f"{self.path} predicts values, and has no classes. Call `predict`.")
        return self._graph(features)

    def stream(
        self,
        vote: int | None = None,
        min_confidence: float | None = None,
        *,
        caution: float | None = None,
        guard: bool = True,
    ) -> Stream:
        """A new stream. What is not given is as in the recipe.

        Args:
            vote: How many of the latest segments decide together.
            min_confidence: Below this a decision has no label.
            caution: The guard's, from 0 (ready) to 1 (cautious).
            guard: If false, labels or values come unguarded.

        Raises:
            EdgeEmgError: A value is out of range, `caution` is given for a model that has no guard, or `vote` or
                `min_confidence` for a regressor.

        >>> samples = edge_emg.read("hold.csv").signal().samples
        >>> edge_emg.load_model("hand.onnx").stream(caution=0.8).push(samples * 1000)[-1].reason
        'level'
        """
        return Stream(self.description(vote, min_confidence, caution=caution, guard=guard))

    def guard_wait_s(self, caution: float | None = None) -> float:
        """The typical time that the guard adds before a command starts. 0 for bursts, strides and values."""
        return self._guard.wait_s(self.description(caution=caution)) if self._guard else 0.0

    def description(
        self,
        vote: int | None = None,
        min_confidence: float | None = None,
        *,
        caution: float | None = None,
        guard: bool = True,
    ) -> Description:
        """What the core is told, for one new stream."""
        given = {"vote": vote, "min_confidence": min_confidence}
        description = Description(self.plan)
        self.head.add_to(description, self.plan.recipe.decide, {k: v for k, v in given.items() if v is not None})
        if isinstance(self._graph, OnnxSession):
            description.predict = self._graph.for_single_rows()
        else:
            description.stages = self._graph
        settings = self.plan.recipe.guard if caution is None else GuardSettings(caution)
        if guard and self._guard and settings:
            self._guard.add_to(description, self.rest_class, settings.caution)
        elif guard and caution is not None:
            raise EdgeEmgError(
                f"{self.path} has no guard, so a caution means nothing to it. Train it again to get one."
            )
        return description


def load_model(path: str | os.PathLike[str], runtime: Runtime = "auto") -> Model:
    """Read a model file, and run its self-test.

    `runtime` is what runs its graph: "core", "onnxruntime", or by default the core where it can.
    Raises EdgeEmgError for a file that is missing, damaged, foreign or too new.

    >>> edge_emg.load_model("hand.onnx").labels
    ('fist', 'open', 'pinch', 'rest')
    """
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise EdgeEmgError(f"{path} is not a file. Give the .onnx file that `edge-emg train` wrote.")
        if Path(path).stat().st_size > MAX_BYTES:
            raise EdgeEmgError(f"{path} is over 1 GB, so it is no model. Give the file that `edge-emg train` wrote.")
        content = Path(path).read_bytes()
    except OSError as error:
        raise EdgeEmgError(f"cannot read the model {path}: {error.strerror}. Check the path.") from error
    return Model(content, os.fspath(path), runtime)


def _position(label: str | None, labels: Sequence[str]) -> int | None:
    return None if label is None else labels.index(label)


def _graph(content: bytes, where: str, runtime: Runtime) -> _core.Stages | OnnxSession:
    if runtime not in RUNTIMES:
        raise EdgeEmgError(f"there is no runtime {runtime!r}. {suggest(str(runtime), RUNTIMES)}")
    stages = None if runtime == "onnxruntime" else read_stages(content)
    if stages is None and runtime == "core":
        raise EdgeEmgError(f"the core cannot run the graph of {where}. Leave the runtime to choose itself.")
    try:
        return OnnxSession(content) if stages is None else compile_stages(stages)
    except EdgeEmgError as error:
        raise EdgeEmgError(f"{where}: {error}") from error
