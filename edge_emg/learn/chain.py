"""Fitting a recipe's scaler, reducers, and classifier or regressor in turn."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_emg.errors import EdgeEmgError
from edge_emg.learn.base import Array, Classifier, Reducer, Regressor, build
from edge_emg.learn.registry import CLASSIFIERS, REDUCERS, REGRESSORS
from edge_emg.learn.ridge import helpful_columns
from edge_emg.learn.scaling import Scaling
from edge_emg.learn.selection import Selector
from edge_emg.settings import parse

TomlTable = Mapping[str, Any]
FEWEST_VALUES = 20  # rows to learn a regressor from: a second of windows
# Each table of a recipe that ends a chain: its kinds, and the default one.
_PREDICTORS: dict[str, tuple[Mapping[str, type[Any]], str]] = {
    "classifier": (CLASSIFIERS, "lda"),
    "regressor": (REGRESSORS, "kernel"),
}


@dataclass(frozen=True)
class _ScaleSetting:
    scale: Literal["standard", "min-max", "min-max-channel", "none"] = "standard"


class _Chain(NamedTuple):
    """Unfitted. `role` names the recipe's table of the predictor, and `table` is that."""

    scale: str
    reducers: list[tuple[Reducer, TomlTable]]
    predictor: Any
    table: TomlTable
    role: str

    @property
    def imputes(self) -> bool:
        return any(_imputes(reducer) for reducer, _ in self.reducers)


@dataclass(frozen=True)
class Fitted:
    """A trained chain. Its methods take either all `width` columns or only those in `keep`.

    `details` is {"reduce": [one table a reducer], "classifier": table}, each with its "kind" and what it found.
    A regressor's has "regressor" in place of "classifier".
    """

    steps: list[Reducer]
    predictor: Classifier | Regressor
    width: int
    keep: Array | None
    warnings: list[str]
    details: dict[str, Any]

    @property
    def role(self) -> str:
        return "regressor" if isinstance(self.predictor, Regressor) else "classifier"

    def inputs(self, features: ArrayLike) -> Array:
        """The graph's input for these rows: the kept columns, in float32."""
        x = _matrix(features)
        if self.keep is not None and x.shape[1] == self.width:
            x = x[:, self.keep]
        elif x.shape[1] != (self.width if self.keep is None else len(self.keep)):
            raise EdgeEmgError(f"the {self.role} was trained on {self.width} features, but was given {x.shape[1]}.")
        _check_finite(x, None, any(map(_imputes, self.steps)))
        return x

    def embed(self, features: ArrayLike) -> Array:
        """The rows as the predictor sees them: scaled and reduced."""
        x = self.inputs(features)
        if not len(x):
            return np.empty((0, self.predictor.n_features_in_))
        with quiet():
            for step in self.steps:
                x = step.transform(x)
        return x

    def outputs(self, features: ArrayLike) -> Array:
        """What the graph gives: a column for each class's probability, or for each target's value."""
        x, model = self.embed(features), self.predictor
        with quiet():
            if isinstance(model, Regressor):
                return model.predict(x) if len(x) else np.empty((0, len(model.bias_)))
            return model.predict_proba(x) if len(x) else np.empty((0, len(model.classes_)))

    predict_proba = outputs


def check(reduce: Sequence[TomlTable], classifier: TomlTable) -> None:
    """Refuse an unknown kind or setting, or a bad value, before any recording is read."""
    _build(reduce, classifier, "classifier", 0)


def check_regressor(reduce: Sequence[TomlTable], regressor: TomlTable) -> None:
    """As `check`, for `fit_regressor`."""
    _build(reduce, regressor, "regressor", 0)


def fit(
    reduce: Sequence[TomlTable],
    classifier: TomlTable,
    features: ArrayLike,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    columns: Sequence[str] | None = None,
    seed: int = 0,
) -> Fitted:
    """Train on `features`, with classes `y` numbered from 0. Inner cross-validation keeps each of `groups` whole."""
    chain, raw, y = _build(reduce, classifier, "classifier", seed), _matrix(features), np.asarray(y)
    _check_classes(raw, y, groups)
    _check_features(raw, columns, chain.imputes)
    return _fit(chain, raw, np.arange(raw.shape[1]), y, y, groups, columns)


def fit_regressor(
    reduce: Sequence[TomlTable],
    regressor: TomlTable,
    features: ArrayLike,
    values: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    columns: Sequence[str] | None = None,
    optional: ArrayLike | None = None,
    seed: int = 0,
) -> Fitted:
    """Train on `features`, in the order of time, with `values` as rows x targets.

    Inner validation keeps each of `groups` whole, or else contiguous blocks. `optional` marks the columns that are
    kept only if they help.
    """
    chain, raw, y = _build(reduce, regressor, "regressor", seed), _matrix(features), np.asarray(values, float)
    if y.ndim != 2 or len(y) != len(raw) or (groups is not None and np.shape(groups) != (len(y),)):
        raise EdgeEmgError(f"there are {len(raw)} rows of features: give a row of values, and one group, for each.")
    if len(y) < FEWEST_VALUES:
        raise EdgeEmgError(
            f"{len(y)} segments are too few to learn from; {FEWEST_VALUES} are needed. Record for longer."
        )
    _check_features(raw, columns, chain.imputes)
    usable = np.arange(raw.shape[1])
    if optional is not None and np.any(optional) and not np.all(optional) and not chain.imputes:
        with quiet():
            usable = helpful_columns(raw, y, np.asarray(optional), None if groups is None else np.asarray(groups))
    return _fit(chain, raw, usable, np.zeros(len(y), int), y, groups, columns)


def _fit(
    chain: _Chain, raw: Array, usable: Array, classes: Array, y: Array, groups: Any, columns: Sequence[str] | None
) -> Fitted:
    """Train on the `usable` columns. The reducers are given `classes`, and the predictor `y`."""
    names = None if columns is None else [columns[column] for column in usable]
    scaler = _scaler(chain.scale, names)
    keep, steps, notes, found = usable, list[Reducer](), list[str](), list[dict[str, Any]]()

    def train(step: Any, table: TomlTable, x: Array, y: Array) -> None:
        try:
            step.fit(x, y, groups)
        except (ValueError, ArithmeticError) as error:
            if isinstance(error, EdgeEmgError):
                raise
            cause = str(error).partition("\n")[0].rstrip(".")
            raise EdgeEmgError(
                f"{table['kind']} cannot learn from these features ({cause}). Try its default settings, with scale = "
                '"standard", or another kind.'
            ) from error
        notes.extend(step.warnings_as(table["kind"]))
        found.append({"kind": table["kind"], **step.details_})

    with quiet():
        x = scaler.fit_transform(raw[:, usable]) if scaler else raw[:, usable]
        for reducer, table in chain.reducers:
            train(reducer, table, x, classes)
            x = reducer.transform(x)
            if isinstance(reducer, Selector):
                if names:
                    found[-1]["ranking"] = [names[column] for column in reducer.ranking_]
                    names = [names[column] for column in reducer.keep_]
                if steps:
                    steps.append(reducer)
                else:
                    keep = keep[reducer.keep_]
            elif _imputes(reducer):
                steps.append(reducer)
            else:  # an embedding's size is arbitrary, and the next step expects values near 1
                steps += [reducer, Scaling(method="uniform").fit(x)]
                x, names = steps[-1].transform(x), None
        chain.predictor.columns_ = names  # the networks find the channels in them
        train(chain.predictor, chain.table, x, y)
        if scaler:
            steps.insert(0, scaler.only(np.searchsorted(usable, keep)))
    details = {"reduce": found[:-1], chain.role: found[-1]}
    return Fitted(steps, chain.predictor, raw.shape[1], keep if len(keep) < raw.shape[1] else None, notes, details)


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """The libraries' warnings mean nothing to a user; ours are in `Fitted.warnings`."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def _build(reduce: Sequence[TomlTable], given: TomlTable, role: str, seed: int) -> _Chain:
    where, (kinds, default), seed = f"[{role}]", _PREDICTORS[role], seed % 2**32
    if not isinstance(given, Mapping):
        raise EdgeEmgError(f"{where} must be a table of settings, not {given!r}.")
    table = {"kind": default, **given}
    for key in table:  # `scale` belongs to no estimator, so none of them would suggest it
        if key != "scale" and str(key).startswith("scal"):
            raise EdgeEmgError(f"{where} has no setting {key!r}. Did you mean 'scale'?")
    scale = parse(_ScaleSetting, {"scale": table.pop("scale", "standard")}, where).scale
    reducers = [(build(REDUCERS, step, "[reduce]", seed), step) for step in reduce]
    if any(_imputes(reducer) for reducer, _ in reducers[1:]):
        raise EdgeEmgError("[reduce] em-impute must be the first reducer: the others cannot take missing values.")
    for reducer, step in reducers:
        if role == "regressor" and reducer.supervised:
            raise EdgeEmgError(f"[reduce] {step['kind']} needs classes, so it cannot go before a regressor. Use pca.")
    return _Chain(scale, reducers, build(kinds, table, where, seed), table, role)


def _scaler(scale: Any, names: list[str] | None) -> Scaling | None:
    if scale != "min-max-channel":
        return None if scale == "none" else Scaling(method=scale)
    if names is None:
        raise EdgeEmgError('scale = "min-max-channel" needs the names of the features. Pass them as `columns`.')
    return Scaling(method="min-max", families=tuple(name.rstrip("0123456789") for name in names))


def _imputes(step: Reducer) -> bool:
    return step.__sklearn_tags__().input_tags.allow_nan and not isinstance(step, Scaling)


def _matrix(features: ArrayLike) -> Array:
    """In float32, as the board has them."""
    with quiet():
        x = np.asarray(features, dtype=np.float32)
    if x.ndim != 2 or not x.shape[1]:
        raise EdgeEmgError(f"features must have a row a segment and a column a feature, not the shape {x.shape}.")
    return x


def _name(columns: Sequence[str] | None, column: int) -> str:
    return f"feature {column + 1}" if columns is None else f"feature {columns[column]!r}"


def _check_finite(x: Array, columns: Sequence[str] | None, imputes: bool) -> None:
    bad = np.isinf(x) if imputes else ~np.isfinite(x)
    if bad.any():
        row, column = np.unravel_index(bad.argmax(), bad.shape)
        place = f"{_name(columns, int(column))} of segment {row + 1}"
        if np.isnan(x[row, column]):
            raise EdgeEmgError(f'{place} is missing. Leave the segment out, or add [reduce] kind = "em-impute".')
        raise EdgeEmgError(f"{place} is infinite or too large. Check the recording's values and unit.")


def _check_classes(x: Array, y: Array, groups: Any) -> None:
    if y.shape != (len(x),) or (groups is not None and np.shape(groups) != y.shape):
        raise EdgeEmgError(f"there are {len(x)} rows of features: give one class, and one group, for each.")
    classes = np.unique(y)
    if len(classes) < 2:
        raise EdgeEmgError(f"training needs segments of two classes, but has {len(classes)}. Add recordings.")
    if not np.array_equal(classes, np.arange(len(classes))):
        raise EdgeEmgError("classes must be numbered 0, 1, 2, ... and each needs a segment to train on.")
    if len(x) <= len(classes):
        raise EdgeEmgError(f"{len(x)} segments are too few to learn {len(classes)} classes. Add recordings.")


def _check_features(x: Array, columns: Sequence[str] | None, imputes: bool) -> None:
    if columns is not None and len(columns) != x.shape[1]:
        raise EdgeEmgError(f"there are {x.shape[1]} features, but {len(columns)} names for them.")
    _check_finite(x, columns, imputes)
    if (empty := np.isnan(x).all(axis=0)).any():
        raise EdgeEmgError(f"{_name(columns, int(empty.argmax()))} is missing in every segment. Leave its channel out.")
    if not (np.nanmax(x, axis=0) > np.nanmin(x, axis=0)).any():
        raise EdgeEmgError("every feature is the same in all segments. Check that the channels carry a signal.")
