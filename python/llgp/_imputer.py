"""The transformer for scikit-learn."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._extras import is_pandas, needing
from ._model import fit
from ._notices import warn
from ._options import ALL, Labels, Method, Options, Switch, as_labels, listed
from ._values import Floats

with needing("scikit-learn", "LLGPImputer"):
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, validate_data

    from ._sklearn import as_floats, columns_in_seconds, seed_of

if TYPE_CHECKING:
    from typing_extensions import Self


class LLGPImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills the NaN in each feature from its neighbouring rows, and from the other features.

    `fit` learns the parameters. `transform` fills a table from its own values alone, so nothing
    leaks from one table to another, and rows that are passed together inform each other.

    Parameters
    ----------
    x
        The names or numbers of the one to three features that say where a row is. They pass
        through, times as seconds. By default it is a frame's index, or else the row's number.
    kernel, method, grid, calibrate
        As for `llgp.fit`.
    log, sqrt, linear, counts
        Likewise, with features given by their names or numbers.
    median
        Fill with medians in place of means.
    random_state, n_jobs
        As for `LLGPRegressor`.

    Attributes
    ----------
    model_ : llgp.Model or None
        The model of the features that vary, numbered from zero. The others keep their one value.
    n_features_in_, feature_names_in_
        The number of features, and their names if they had any.
    """

    def __init__(
        self,
        kernel: str = "auto",
        *,
        x: Labels = None,
        method: Method = "auto",
        grid: int | Sequence[int] | None = None,
        calibrate: Switch = None,
        log: Labels = None,
        sqrt: Labels = None,
        linear: Labels = None,
        counts: Labels = None,
        median: bool = False,
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ):
        self.kernel = kernel
        self.x = x
        self.method = method
        self.grid = grid
        self.calibrate = calibrate
        self.log = log
        self.sqrt = sqrt
        self.linear = linear
        self.counts = counts
        self.median = median
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn how the features move. One that has no values is left out, with a warning."""
        values = self._values(X, is_first=True)
        self._inputs = [] if self.x is None else self._places("x", self.x)
        known = [column[~np.isnan(column)] for column in values.T]
        self._kept = np.array([len(of) > 0 for of in known])
        if not self._kept.all():
            names = super().get_feature_names_out()[~self._kept]
            warn(f"left out, as empty: {listed(names)}")
        free = [at for at, of in enumerate(known) if len(of) and at not in self._inputs]
        self._outputs = [at for at in free if np.ptp(known[at]) > 0]
        self._constants = {at: known[at][0] for at in free if at not in self._outputs}
        options = Options(
            kernel=self.kernel,
            method=self.method,
            grid=self.grid,
            calibrate=self.calibrate,
            log=self._scaled("log", self.log),
            sqrt=self._scaled("sqrt", self.sqrt),
            linear=self._scaled("linear", self.linear),
            counts=self._scaled("counts", self.counts),
            seed=seed_of(self.random_state),
            threads=effective_n_jobs(self.n_jobs),
        )
        data, x = values[:, self._outputs], self._points(X, values)
        self.model_ = fit(data, x=x, **options) if self._outputs else None
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """The features, with their gaps filled."""
        check_is_fitted(self, "model_")
        values = self._values(X, is_first=False)
        if self.model_ is not None and np.isnan(data := values[:, self._outputs]).any():
            x, threads = self._points(X, values), effective_n_jobs(self.n_jobs)
            filled = self.model_.fill(data, x=x, median=self.median, threads=threads)
            values[:, self._outputs] = filled.mean
        for at, value in self._constants.items():
            values[np.isnan(values[:, at]), at] = value
        return values[:, self._kept]

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Those of the features that had any values."""
        return np.asarray(super().get_feature_names_out(input_features)[self._kept])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _values(self, X: Any, *, is_first: bool) -> Floats:
        if self.x is None and is_pandas(X, "DataFrame"):
            for label in X.select_dtypes(["datetime", "datetimetz"]).columns:
                raise TypeError(f"`{label}` holds times; to fill along it, pass x={label!r}")
        read = columns_in_seconds(X) if self.x is not None else []
        table = np.column_stack([column for _, column in read]) if read else X
        checks = {"ensure_min_samples": 2 if is_first else 1, "estimator": self, "copy": True}
        values = as_floats("X", table, ensure_2d=True, ensure_all_finite="allow-nan", **checks)
        validate_data(self, X, skip_check_array=True, reset=is_first)
        return values

    def _points(self, X: Any, values: Floats) -> Any:
        if self._inputs:
            return values[:, self._inputs]
        is_labelled = is_pandas(X, "DataFrame") and X.index.inferred_type != "string"
        return X.index if is_labelled else np.arange(len(values))

    def _places(self, option: str, given: Labels) -> list[int]:
        names = list(getattr(self, "feature_names_in_", []))
        known: list[Hashable] = [*range(self.n_features_in_), *names]
        labels = as_labels(given, known)
        if unknown := [label for label in labels if label not in known]:
            raise ValueError(f"{option}=: there is no feature `{unknown[0]}`")
        return [known.index(label) % self.n_features_in_ for label in labels]

    def _scaled(self, option: str, given: Labels) -> Labels:
        """An option of scales, for the model's outputs."""
        if given is None or isinstance(given, bool) or (isinstance(given, str) and given == ALL):
            return given
        return [
            self._outputs.index(at) for at in self._places(option, given) if at in self._outputs
        ]
