"""What all estimators share. Each is a dataclass whose fields are both its parameters and a recipe's settings."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, MultiOutputMixin, RegressorMixin, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from edge_emg.errors import EdgeEmgError, suggest
from edge_emg.learn.graph_writer import Tensor
from edge_emg.model.stages import Stage
from edge_emg.notices import CodedWarning, add_warning, code_of
from edge_emg.settings import check_ranges, parse
from edge_emg.settings import within as within

Array = NDArray[Any]
Kind = TypeVar("Kind")
BLOCK_ROWS = 256


@dataclass_transform(kw_only_default=True)
def estimator(cls: type[Kind]) -> type[Kind]:
    return dataclasses.dataclass(repr=False, eq=False, kw_only=True)(cls)


def in_blocks(function: Callable[[Array], Array], x: Array, rows: int = BLOCK_ROWS) -> Array:
    """Bounds the memory of methods that compare each row with every stored row."""
    return np.concatenate([function(x[start : start + rows]) for start in range(0, len(x), rows)])


@estimator
class Step(BaseEstimator):
    """A fitted step has `warnings_` for the user and `details_` (plain lists and numbers) for the report."""

    random_state: int = within(0, 0, 2**32 - 1)

    def check(self) -> None:
        """Refuse settings out of range. scikit-learn forbids doing so in the constructor."""
        check_ranges(self)

    def stages(self) -> list[Stage]:
        """This step as stages that the core runs. A step that has none writes its own `graph`."""
        return []

    def graph(self, x: Tensor) -> Tensor:
        """The converter: this step's output for the rows `x`, as ONNX nodes."""
        if stages := self.stages():
            return x.through(stages)
        raise NotImplementedError(f"{type(self).__name__} needs either `stages` or `graph`")

    def warnings_as(self, kind: str) -> list[str]:
        """`warnings_`, each saying which kind it is about."""
        return [CodedWarning(f"{kind} {code_of(warning)}", f"{kind}: {warning}") for warning in self.warnings_]

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        raise NotImplementedError

    def _start(self, x: Array, y: Array, groups: Any) -> Self:
        self.check()
        self.warnings_: list[str] = []
        self.details_: dict[str, Any] = {}
        self._fit(x, y, None if groups is None else np.asarray(groups))
        return self

    def _rows(self, x: Any, **options: Any) -> Any:
        finite = "allow-nan" if self.__sklearn_tags__().input_tags.allow_nan else True
        return validate_data(self, x, dtype=np.float64, ensure_all_finite=finite, **options)

    def _at_most(self, setting: str, most: int) -> int:
        """A setting's value, lowered with a warning to what the data allows."""
        value: int = getattr(self, setting)
        if value > most:
            text = f"{setting} was lowered from {value} to {most}, the most that this data allows."
            add_warning(self.warnings_, f"{setting}-lowered", text)
        return min(value, most)


@estimator
class Classifier(ClassifierMixin, Step):
    """Subclasses see classes as 0..K-1, and give either `_scores` (log odds) or `_probabilities`."""

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        x, y = self._rows(X, y=y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise EdgeEmgError("there is only one class to learn. Add recordings of another.")
        return self._start(x, codes, groups)

    def predict_proba(self, X: Any) -> Array:
        check_is_fitted(self)
        return in_blocks(self._probabilities, self._rows(X, reset=False))

    def predict(self, X: Any) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _probabilities(self, x: Array) -> Array:
        return softmax(self._scores(x), axis=1)

    def _scores(self, x: Array) -> Array:
        raise NotImplementedError


@estimator
class Regressor(MultiOutputMixin, RegressorMixin, Step):
    """Subclasses see standardised targets, a column each. They set `weights_` and `bias_`, which follow `_basis`."""

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        x, y = self._rows(X, y=y, multi_output=True, y_numeric=True, ensure_min_samples=2)
        self.target_shape_, values = y.shape[1:], np.asarray(y, float).reshape(len(y), -1)
        self._start(x, standardised(values), groups)
        self.weights_: Array = self.weights_ * values.std(axis=0)
        self.bias_: Array = self.bias_ * values.std(axis=0) + values.mean(axis=0)
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self)
        values = in_blocks(lambda x: self._basis(x) @ self.weights_ + self.bias_, self._rows(X, reset=False))
        return values.reshape(len(values), *self.target_shape_)

    def stages(self) -> list[Stage]:
        return [*self._basis_stages(), Stage("affine", weights=self.weights_, bias=self.bias_)]

    def _basis(self, x: Array) -> Array:
        return x

    def _basis_stages(self) -> list[Stage]:
        return []


def standardised(x: Array) -> Array:
    """Each column with mean 0 and variance 1, or zero if it is constant."""
    return np.divide(x - x.mean(axis=0), x.std(axis=0), out=np.zeros(x.shape), where=np.ptp(x, axis=0) > 0)


@estimator
class Reducer(TransformerMixin, Step):
    """Only supervised reducers learn from `y`; the others use it at most to sample every class."""

    takes_nan = supervised = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan, tags.target_tags.required = self.takes_nan, self.supervised
        return tags

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        if y is None and not self.__sklearn_tags__().target_tags.required:
            x = self._rows(X, ensure_min_samples=3)
            y = np.zeros(len(x))
        else:
            x, y = self._rows(X, y=y, ensure_min_samples=3)
        return self._start(x, np.unique(y, return_inverse=True)[1], groups)

    def transform(self, X: Any) -> Array:
        check_is_fitted(self)
        return in_blocks(self._transform, self._rows(X, reset=False))

    def _transform(self, x: Array) -> Array:
        raise NotImplementedError


def build(kinds: Mapping[str, type[Kind]], table: object, where: str, seed: int = 0) -> Any:
    """The unfitted estimator that a recipe's table describes."""
    if not isinstance(table, Mapping):
        raise EdgeEmgError(f"{where} must be a table of settings, not {table!r}.")
    if "kind" not in table:
        raise EdgeEmgError(f"{where} needs a kind. Choose from: {', '.join(kinds)}.")
    kind = table["kind"]
    if not isinstance(kind, str) or kind not in kinds:
        raise EdgeEmgError(f"{where} has no kind {kind!r}. {suggest(str(kind), kinds)}")
    settings = {"random_state": seed} | {key: value for key, value in table.items() if key != "kind"}
    step: Any = parse(kinds[kind], settings, f"{where} {kind}")
    try:
        step.check()
    except EdgeEmgError as error:
        raise EdgeEmgError(f"{where} {kind} {error}") from None
    return step
