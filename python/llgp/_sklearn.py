"""The estimator for scikit-learn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._extras import is_pandas, needing
from ._model import fit
from ._options import Method
from ._values import Floats, coordinates

with needing("scikit-learn", "LLGPRegressor"):
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.metrics import r2_score
    from sklearn.utils import check_array, check_consistent_length, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data

if TYPE_CHECKING:
    from typing_extensions import Self

#: How targets are checked: NaN is a gap.
TARGETS = {"dtype": np.float64, "ensure_2d": False, "ensure_all_finite": "allow-nan"}


class LLGPRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Multi-output Gaussian process regression on one to three features. NaN in `y` is a gap.

    Parameters
    ----------
    kernel, method, grid
        As for `llgp.fit`.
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
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ):
        self.kernel = kernel
        self.method = method
        self.grid = grid
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from `y`, which is one output or has a column for each."""
        features = {"dtype": np.float64, "ensure_min_samples": 2}
        inputs, values = validate_data(
            self, _in_seconds(X), y, validate_separately=(features, TARGETS)
        )
        check_consistent_length(inputs, values)
        self._output_shape = values.shape[1:]
        self.model_ = fit(
            values,
            x=inputs,
            kernel=self.kernel,
            method=self.method,
            grid=self.grid,
            seed=_seed(self.random_state),
            threads=effective_n_jobs(self.n_jobs),
        )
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
        truths, predicted = check_array(y, input_name="y", **TARGETS), self.predict(X)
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _inputs(self, X: ArrayLike) -> Floats:
        check_is_fitted(self, "model_")
        return np.asarray(validate_data(self, _in_seconds(X), dtype=np.float64, reset=False))


def _in_seconds(X: Any) -> Any:
    """scikit-learn would count times in their own unit, which may not be that of the fit."""
    if isinstance(X, np.ndarray) and X.dtype.kind in "mM":
        return coordinates("X", X)[1]
    if is_pandas(X, "DataFrame") and any(dtype.kind in "mM" for dtype in X.dtypes):
        return X.apply(lambda column: coordinates(str(column.name), column)[1])
    return X


def _seed(state: int | np.random.RandomState | None) -> int:
    """A number is the seed itself, so that the model is the one that `llgp.fit` gives."""
    if isinstance(state, int | np.integer):
        return int(state)
    return int(check_random_state(state).randint(2**31 - 1))
