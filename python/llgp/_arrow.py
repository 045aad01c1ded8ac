"""Frames without an index, such as those of polars and pyarrow, as pandas frames.

narwhals gives them all one interface. Their columns then play the parts that pandas' do.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ._extras import is_arrow, is_arrow_column, is_pandas, needing

with needing("arrow", "a polars or an Arrow frame", "narwhals and pandas"):
    import narwhals.stable.v2 as nw
    import pandas as pd


def opened(data: Any) -> nw.DataFrame[Any]:
    """The frame, if it is in memory and narwhals knows it."""
    kind, names = type(data).__name__, getattr(data, "column_names", [])
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"the name `{twice[0]}` is used twice")
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        return frame
    remedy = "call its collect()" if hasattr(data, "collect") else "pass pyarrow.table(data)"
    raise TypeError(f"llgp takes a whole frame in memory, and not a {kind}; {remedy}")


def to_pandas(frame: nw.DataFrame[Any]) -> pd.DataFrame:
    """The same columns, under an index that counts the rows."""
    columns = {column.name: _cells(column) for column in frame.iter_columns()}
    return pd.DataFrame(columns, pd.RangeIndex(len(frame)), copy=False)


def by_position(given: Any) -> Any:
    """An option, in which any columns that stand apart have an index that counts the rows."""
    if isinstance(given, Mapping):
        return {label: by_position(of) for label, of in given.items()}
    if is_pandas(given, "DataFrame", "Series"):
        return given.reset_index(drop=True)
    if is_arrow(given):
        return to_pandas(opened(given))
    if is_arrow_column(given):
        column = nw.from_native(given, series_only=True, pass_through=True)
        if isinstance(column, nw.Series):
            return _cells(column).rename(column.name or None)
        return given.to_pandas()
    return given


def _cells(column: Any) -> pd.Series[Any]:
    """The libraries' own conversions need pyarrow, which polars does without."""
    dtype = column.dtype
    if isinstance(dtype, nw.Datetime) and dtype.time_zone is not None:
        return pd.Series(pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(dtype.time_zone))
    if dtype in (nw.Int128, nw.UInt128):
        return pd.Series(column.cast(nw.Float64).to_numpy())
    if dtype.is_integer() or dtype.is_float() or dtype in (nw.Datetime, nw.Date, nw.Duration):
        return pd.Series(column.to_numpy())
    if dtype == nw.Boolean and not column.null_count():
        return pd.Series(column.to_numpy())
    cells = pd.Series(column.to_list(), dtype=object)
    if isinstance(dtype, nw.Enum):
        return cells.astype(pd.CategoricalDtype(list(dtype.categories)))
    return cells.astype("category") if dtype == nw.Categorical else cells
