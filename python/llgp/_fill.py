"""The main job: the data back, with its gaps filled."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._extras import is_pandas
from ._model import Model, fit_table
from ._notices import warn_of
from ._options import Labels, Options, Read, Wanted, check_interval, running
from ._read import read_table
from ._table import Roles, Series, Table
from ._values import Floats, numbers

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

T = TypeVar("T")
Frame = TypeVar("Frame", "pd.DataFrame", "pd.Series[Any]")


@dataclass(frozen=True, eq=False)
class Filled(Generic[T]):
    """What `llgp.fill` returns: frames, series or arrays, as the data was.

    Attributes
    ----------
    model
        The model that filled the gaps.
    mean
        All the data's rows and columns, with the predictive mean in each gap and in place of
        each censored value.
    sd
        For the columns of the outputs, the sd of each value that was filled, and otherwise NaN.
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
    table = read_table(data, Roles(x, y, by, err, limits=limits, read=read))
    model = fit_table(table, options)
    gaps = [_gaps(table, series, inside) for series in table.series]
    requests = [
        (series.name, table.points.values[rows].ravel())
        for series, rows in zip(table.series, gaps, strict=True)
    ]
    wanted = Wanted(latent, median, interval)
    with running(options.get("threads"), options.get("progress")) as runner:
        predictions, warnings = model._core.predict(requests, wanted, runner)
        estimates = model._core.predict_censored(wanted, runner)
    warn_of(warnings)

    # For each column of values: its means, its sds and the ends of any intervals.
    shape = len(predictions[0]), len(table.points.values)
    columns = {
        label: np.full(shape, np.nan) for label in dict.fromkeys(of.column for of in table.series)
    }
    for series, rows, prediction in zip(table.series, gaps, predictions, strict=True):
        columns[series.column][0, series.rows] = series.values
        columns[series.column][:, rows] = prediction
    for series, estimate in zip(table.series, estimates, strict=True):
        columns[series.column][:, table.rows_of(series)[series.is_censored()]] = estimate
    if not is_pandas(data, "DataFrame", "Series"):
        parts = np.stack(list(columns.values()), axis=-1)
        return Filled(model, *(part.reshape(np.shape(data)) for part in parts))
    if is_pandas(data, "Series"):
        frames = _frames(data.to_frame(), columns)
        return Filled(model, *(frame.iloc[:, 0].rename(data.name) for frame in frames))
    return Filled(model, *_frames(data, columns))


def _gaps(table: Table, series: Series, inside: bool) -> NDArray[np.intp]:
    """The rows of the table in which an output is to be filled."""
    rows, is_gap = table.rows_of(series), np.isnan(series.values)
    if inside:
        points = table.points.values[rows]
        observed = points[~is_gap]
        is_gap &= ((observed.min(axis=0) <= points) & (points <= observed.max(axis=0))).all(axis=1)
    return rows[is_gap]


def _frames(data: pd.DataFrame, columns: dict[Any, Floats]) -> list[pd.DataFrame]:
    import pandas as pd

    mean = data.copy()
    for label, parts in columns.items():
        if not _holds(data[label], parts[0]):
            mean[label] = pd.Series(parts[0]).astype(_float_type(data[label].dtype)).array
    header = data[list(columns)].columns
    bars = np.stack([parts[1:] for parts in columns.values()], axis=-1)
    return [mean, *(pd.DataFrame(bar, data.index, header) for bar in bars)]


def _holds(column: pd.Series[Any], values: Floats) -> bool:
    """Whether a column has just these values and no gaps, so that it can stay in its own type."""
    try:
        return np.array_equal(numbers(str(column.name), column), values)
    except TypeError:
        return False


def _float_type(dtype: Any) -> Any:
    """The type of floats that marks a gap as this type does."""
    import pandas as pd

    if dtype.kind == "f":
        return dtype
    is_plain_text = isinstance(dtype, pd.StringDtype) and dtype.na_value is not pd.NA
    return np.dtype(float) if isinstance(dtype, np.dtype) or is_plain_text else pd.Float64Dtype()
