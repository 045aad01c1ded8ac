"""What a pandas column holds, whatever type it is stored as."""

from __future__ import annotations

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

#: An ISO 8601 time of day, which is the group, and the zone that follows it.
ZONED = r"(\d[T ]\d[\d:.,]*) ?(?:Z|[+-]\d\d?(?::?\d\d){0,2})\s*$"


def is_categorical(column: Any) -> bool:
    """Whether it is stored as codes, by pandas or by Arrow."""
    return isinstance(column.dtype, pd.CategoricalDtype) or str(column.dtype).startswith("dict")


def decoded(column: Any) -> Any:
    """The same cells, in the type of their values if they were stored as codes."""
    return (
        pd.Index(np.asarray(column.astype(object)).tolist()) if is_categorical(column) else column
    )


def typical_cell(column: pd.Series[Any]) -> object:
    """The first that is not missing, unless most near the top are, as in a column of remarks."""
    top = column.head(100)
    known = top.dropna()
    return known.iloc[0] if len(known) > len(top) / 2 else None


def holds_numbers(column: Any) -> bool:
    """Whether it has real numbers, if only as objects, and nothing else but gaps."""
    if column.dtype.kind in "iuf" or str(column.dtype).startswith(("decimal", "null")):
        return True
    return column.dtype == object and all(
        issubclass(kind, Real | Decimal) and not issubclass(kind, bool | np.timedelta64)
        for kind in set(map(type, column.dropna()))
    )


def holds_text(column: Any) -> bool:
    """Whether any of its cells is a string."""
    values = decoded(column)
    is_possible = pd.api.types.is_string_dtype(values.dtype)
    return is_possible and any(isinstance(cell, str) for cell in values)


def holds_times(column: Any) -> bool:
    """Whether it has times, or starts with a date that is an object or ISO 8601 text."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    first = typical_cell(column)
    is_time = isinstance(first, pd.Period | np.datetime64)
    return is_time or re.match(r"\d{4}-\d\d-\d\d", str(first)) is not None


def typed(name: str, column: Any) -> Any:
    """An input as numbers, or as an index of durations or times."""
    if column.dtype.kind in "biufc":
        return column
    index: Any = pd.Index(decoded(column))
    if index.dtype.kind == "M":
        return pd.DatetimeIndex(index)
    if index.dtype.kind == "b" or holds_numbers(index) or index.isna().all():
        return index
    if index.dtype.kind == "m" or pd.api.types.infer_dtype(index).startswith("timedelta"):
        return pd.TimedeltaIndex(index)
    first = index.dropna()[0]
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(index).to_timestamp()
    if hasattr(first, "calendar"):
        # A climate model's calendar, as xarray gives it, has dates that no real one does.
        epoch = first.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        return pd.Index([(time - epoch).total_seconds() for time in index])
    try:
        return _times(index)
    except (TypeError, ValueError):
        raise TypeError(
            f"the input `{name}` is neither numbers nor ISO 8601 times, all with a zone or all "
            "without; convert it with pandas.to_datetime, or name another with x="
        ) from None


def as_written(column: Any) -> pd.DatetimeIndex:
    """The times that text or objects show on their own clocks, without their offsets."""
    text = pd.Index(decoded(column)).astype(str).str.replace(ZONED, r"\1", regex=True)
    return pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601"))


def _times(index: Any) -> pd.DatetimeIndex:
    """Times from text or objects. If their offsets change, all are put in the zone of the first."""
    known = index.dropna()
    has_zone = known.astype(str).str.count(ZONED) > 0
    if not has_zone.any():
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    if not has_zone.all():
        raise ValueError("only some times have a zone")
    instants = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=True))
    return instants.tz_convert(pd.to_datetime(known[:1], format="ISO8601").tz)
