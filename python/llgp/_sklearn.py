"""The estimator for scikit-learn."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._extras import is_pandas, needing
from ._model import fit_table
from ._notices import warn
from ._options import Labels, Method, Options, Switch
from ._read import read_table
from ._table import Roles
from ._values import Floats, Input, as_array, columns_of, coordinates, numbers

with needing("scikit-learn", "LLGPRegressor"):
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.metrics import r2_score
    from sklearn.utils import check_array, check_consistent_length, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data

if TYPE_CHECKING:
    from typing_extensions import Self


class LLGPRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Multi-output Gaussian process regression on one to three features. NaN in `y` is a gap.

    Parameters
    ----------
    kernel, method, grid, calibrate
        As for `llgp.fit`.
    log, sqrt, linear, counts
        Likewise, with the outputs numbered from zero.
    random_state
        The seed of the probes and the starting values, or a generator to draw it from.
    n_jobs
        The threads to use; -1 is one per core. None means one, as elsewhere in scikit-learn.

    Attributes
    ----------
    model_ : llgp.Model
        The model that was learned.
    n_features_in_, feature_names_in_
        The number of features, and their names if they had any.
    """

    def __init__(
        self,
        kernel: str = "auto",
        *,
        method: Method = "auto",
        grid: int | Sequence[int] | None = None,
        calibrate: Switch = None,
        log: Labels = None,
        sqrt: Labels = None,
        linear: Labels = None,
        counts: Labels = None,
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ):
        self.kernel = kernel
        self.method = method
        self.grid = grid
        self.calibrate = calibrate
        self.log = log
        self.sqrt = sqrt
        self.linear = linear
        self.counts = counts
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from `y`, which is one output or has a column for each."""
        inputs, self._kinds = self._features(X, least=2)
        validate_data(self, X, y, skip_check_array=True)
        values = _targets(y)
        check_consistent_length(inputs, values)
        self._output_shape = values.shape[1:]
        options = Options(
            kernel=self.kernel,
            method=self.method,
            grid=self.grid,
            calibrate=self.calibrate,
            log=self.log,
            sqrt=self.sqrt,
            linear=self.linear,
            counts=self.counts,
            seed=seed_of(self.random_state),
            threads=effective_n_jobs(self.n_jobs),
        )
        table = replace(read_table(values, Roles(inputs))[0], takes_limits=False)
        self.model_ = fit_table(table, options)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The means, shaped as `y` was; with `return_std`, also the sds of new observations."""
        inputs = self._inputs(X)
        prediction = self.model_.predict(inputs, threads=effective_n_jobs(self.n_jobs))
        shape = len(inputs), *self._output_shape
        mean, sd = prediction.mean.reshape(shape), prediction.sd.reshape(shape)
        return (mean, sd) if return_std else mean

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R² over the values that are not gaps, averaged over the outputs that have two or more."""
        truths, predicted = _targets(y), self.predict(X)
        check_consistent_length(truths, predicted, sample_weight)
        truths, predicted = np.atleast_2d(truths.T), np.atleast_2d(predicted.T)
        if len(truths) != len(predicted):
            raise ValueError(f"y has {len(truths)} outputs, but the model has {len(predicted)}")
        weights = np.ones(truths.shape[1]) if sample_weight is None else np.asarray(sample_weight)
        scores = [
            r2_score(truth[known], values[known], sample_weight=weights[known])
            for truth, values, known in zip(truths, predicted, ~np.isnan(truths), strict=True)
            if known.sum() > 1
        ]
        return float(np.mean(scores)) if scores else np.nan

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An estimator that was pickled by an earlier version lacks some parameters.
        super().__setstate__(vars(LLGPRegressor()) | state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _inputs(self, X: ArrayLike) -> Floats:
        check_is_fitted(self, "model_")
        inputs, kinds = self._features(X, least=1)
        validate_data(self, X, skip_check_array=True, reset=False)
        # An estimator that was pickled by an earlier version has no record of them.
        for at, (own, given) in enumerate(zip(getattr(self, "_kinds", kinds), kinds, strict=True)):
            if own != given:
                warn(f"feature {at} had {own} in the fit, but now has {given}")
        return inputs

    def _features(self, X: ArrayLike, least: int) -> tuple[Floats, list[str]]:
        """The features as numbers, and what kind of values each had.

        scikit-learn would count times in their own unit, which may not be that of the fit.
        """
        read = columns_in_seconds(X)
        values = np.column_stack([column for _, column in read]) if read else X
        checks = {"dtype": np.float64, "ensure_min_samples": least}
        inputs = check_array(values, input_name="X", estimator=self, **checks)
        return inputs, [input.kind() for input, _ in read]


def columns_in_seconds(X: Any) -> list[tuple[Input, Floats]]:
    """What each feature is, and its numbers."""
    return [_in_seconds(f"feature {at}", column) for at, column in enumerate(_columns(X))]


def _columns(X: Any) -> list[Any]:
    """The columns of a table of any kind. What is no table has none, for scikit-learn to refuse."""
    if is_pandas(X, "DataFrame"):
        return [column for _, column in X.items()]
    if hasattr(X, "columns"):
        return [np.asarray(X[name]) for name in getattr(X, "column_names", X.columns)]
    return columns_of(X) if as_array(X).ndim == 2 else []


def _in_seconds(name: str, column: Any) -> tuple[Input, Floats]:
    """Numbers as they are, and times and durations in seconds."""
    if column.dtype.kind in "mM" or _has_time_objects(column):
        return coordinates(name, column)
    return Input(name), as_floats(name, column, ensure_all_finite=False, ensure_min_samples=0)


def _has_time_objects(column: Any) -> bool:
    """Whether it holds times or durations as objects, categories or ISO 8601 text."""
    first = next(iter(column), None)
    if isinstance(first, str):
        return re.match(r"\d{4}-\d\d-\d\d", first) is not None
    kinds = dt.date | dt.timedelta | np.datetime64 | np.timedelta64
    return isinstance(first, kinds) or is_pandas(first, "Period")


def _targets(y: Any) -> Floats:
    """The targets, with NaN for each gap."""
    return as_floats("y", y, ensure_all_finite="allow-nan")


def as_floats(name: str, values: Any, **checks: Any) -> Floats:
    """What scikit-learn makes of numbers, but with NaN under a mask, which it would drop."""
    if np.ma.isMaskedArray(as_array(values) if isinstance(values, list | tuple) else values):
        values = numbers(name, values)
    checked = check_array(
        values, dtype=np.float64, input_name=name, **{"ensure_2d": False} | checks
    )
    return np.asarray(checked)


def seed_of(state: int | np.random.RandomState | None) -> int:
    """A number is the seed itself, so that the model is the one that `llgp.fit` gives."""
    if isinstance(state, int | np.integer):
        return int(state)
    return int(check_random_state(state).randint(2**31 - 1))
