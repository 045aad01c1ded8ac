"""The main job: the data back, with its gaps filled."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._model import Model, fit_table
from ._notices import warn_of
from ._options import Labels, Options, Read, Wanted, check_interval, running
from ._read import read_table
from ._table import Roles, Series, Table
from ._values import Floats

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

    from ._forms import Labelled

T = TypeVar("T")
Frame = TypeVar("Frame", "pd.DataFrame", "pd.Series[Any]")
Other = TypeVar("Other", bound="Labelled")


@dataclass(frozen=True, eq=False)
class Filled(Generic[T]):
    """What `llgp.fill` returns: objects of the data's own type, or else arrays.

    Attributes
    ----------
    model
        The model that filled the gaps.
    mean
        All the data's rows and columns, with the predictive mean in each gap and in place of
        each censored value.
    sd
        For the columns of the outputs, the sd of each value that was filled, and otherwise NaN.
        A frame without an index has nulls there, and keeps the columns that say what a row is.
    lo, hi
        Likewise the ends of its interval, if one was asked for.
    """

    model: Model
    mean: T
    sd: T
    lo: T | None = None
    hi: T | None = None


@overload
def fill(
    data: Frame,
    *,
    x: Any = ...,
    y: Labels = ...,
    by: Hashable = ...,
    err: Any = ...,
    limits: Any = ...,
    read: Read = ...,
    inside: bool = ...,
    latent: bool = ...,
    median: bool = ...,
    interval: float | None = ...,
    **options: Unpack[Options],
) -> Filled[Frame]: ...
@overload
def fill(
    data: Other,
    *,
    x: Any = ...,
    y: Labels = ...,
    by: Hashable = ...,
    err: Any = ...,
    limits: Any = ...,
    read: Read = ...,
    inside: bool = ...,
    latent: bool = ...,
    median: bool = ...,
    interval: float | None = ...,
    **options: Unpack[Options],
) -> Filled[Other]: ...
@overload
def fill(
    data: ArrayLike,
    *,
    x: Any = ...,
    err: Any = ...,
    limits: Any = ...,
    read: Read = ...,
    inside: bool = ...,
    latent: bool = ...,
    median: bool = ...,
    interval: float | None = ...,
    **options: Unpack[Options],
) -> Filled[Floats]: ...
def fill(
    data: Any,
    *,
    x: Any = None,
    y: Labels = None,
    by: Hashable = None,
    err: Any = None,
    limits: Any = None,
    read: Read = None,
    inside: bool = False,
    latent: bool = False,
    median: bool = False,
    interval: float | None = None,
    **options: Unpack[Options],
) -> Filled[Any]:
    """Learn a model of the data and fill its gaps, with an error bar on each value.

    Observed values stay as they are, and no rows are added: `DataFrame.asfreq` does that. A
    censored value is estimated within its limit, and its sd includes the noise.

    Parameters
    ----------
    data, x, y, by, err, limits, read, **options
        As for `llgp.fit`.
    inside
        Leave blank what lies before an output's first observation or after its last.
    latent, median, interval
        As for `Model.predict`.
    """
    check_interval(interval)
    table, form = read_table(data, Roles(x, y, by, err, limits=limits, read=read))
    model = fit_table(table, options)
    gaps = [_gaps(table, series, inside) for series in table.series]
    requests = [
        (series.name, table.points.values[series.rows][is_gap].ravel())
        for series, is_gap in zip(table.series, gaps, strict=True)
    ]
    wanted = Wanted(latent, median, interval)
    with running(options.get("threads"), options.get("progress")) as runner:
        predictions, warnings = model._core.predict(requests, wanted, runner)
        estimates = model._core.predict_censored(wanted, runner)
    warn_of(warnings)

    # For each output: its means, its sds and the ends of any intervals.
    found = []
    for series, is_gap, prediction, estimate in zip(
        table.series, gaps, predictions, estimates, strict=True
    ):
        parts = np.full((len(prediction), len(series.values)), np.nan)
        parts[0] = series.values
        parts[:, is_gap], parts[:, series.is_censored()] = prediction, estimate
        found.append(parts)
    mean, *bars = zip(*found, strict=True)
    return Filled(model, form.completed(table, mean), *(form.beside(table, bar) for bar in bars))


def _gaps(table: Table, series: Series, inside: bool) -> NDArray[np.bool_]:
    """For each of an output's rows, whether it is to be filled."""
    is_gap: NDArray[np.bool_] = np.isnan(series.values)
    if inside:
        points = table.points.values[series.rows]
        observed = points[~is_gap]
        is_gap &= ((observed.min(axis=0) <= points) & (points <= observed.max(axis=0))).all(axis=1)
    return is_gap
