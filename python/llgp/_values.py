"""Columns of any type, as the floats that the engine takes."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._extras import is_pandas, needing

Floats: TypeAlias = NDArray[np.float64]

SECOND = np.timedelta64(1, "s")
EPOCH = np.datetime64(0, "s")


@dataclass(frozen=True)
class Input:
    """What the numbers of an input mean. Times are seconds since the start of 1970."""

    name: str
    is_time: bool = False
    #: The zone as a model file holds it, `Z` or such as `+01:00`: that of the first row.
    offset: str | None = None
    #: The zone as it was given.
    tz: dt.tzinfo | None = field(default=None, compare=False)

    def zone(self) -> dt.tzinfo | None:
        """The zone in which to show its times."""
        if self.tz is None and self.offset is not None:
            return dt.datetime.strptime(self.offset, "%z").tzinfo
        return self.tz

    def kind(self) -> str:
        """What its values are. Kinds do not mix, as they do not in pandas."""
        if not self.is_time:
            return "numbers"
        return "times without a zone" if self.offset is None else "times with a zone"


@dataclass(frozen=True)
class Points:
    """Rows of coordinates, and the pandas index of those rows if they have one."""

    inputs: list[Input]
    values: Floats
    index: Any = None

    @classmethod
    def of(cls, columns: Sequence[tuple[object, Any]], index: Any = None) -> Points:
        """The points of some columns, each after its name or None."""
        if not 1 <= len(columns) <= 3:
            raise ValueError(f"there must be one to three inputs, not {len(columns)}")
        inputs, values = [], []
        for axis, (name, column) in enumerate(columns, start=1):
            unnamed = "x" if len(columns) == 1 else f"x{axis}"
            input, along = coordinates(unnamed if name is None else str(name), column)
            inputs.append(input)
            values.append(along)
        points = cls(inputs, np.column_stack(values), index)
        if len(unusable := np.argwhere(~(np.abs(points.values) <= 1e150))):
            row, axis = unusable[0]
            problem = "missing" if np.isnan(points.values[row, axis]) else "not within ±1e150"
            raise ValueError(
                f"row {points.label(row)}: the input `{inputs[axis].name}` is {problem}"
            )
        return points

    def label(self, row: int) -> Any:
        """What the user calls a row."""
        return int(row) if self.index is None else self.index[row]

    def as_values_of(self, inputs: list[Input]) -> Points:
        """The same points for a model that has these inputs, if they suit it."""
        if len(inputs) != len(self.inputs):
            names = ", ".join(input.name for input in inputs)
            raise ValueError(
                f"each point needs a coordinate for each of the model's inputs ({names}), "
                f"but has {len(self.inputs)}"
            )
        for own, given in zip(inputs, self.inputs, strict=True):
            if len(self.values) and own.kind() != given.kind():
                raise TypeError(
                    f"the model's input `{own.name}` takes {own.kind()}, not {given.kind()}"
                )
        return Points(inputs, self.values, self.index)


def numbers(name: str, values: Any) -> Floats:
    """Real numbers of any type, with NaN for None, `pd.NA` and whatever is masked."""
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, numbers(name, values.data))
    if not is_pandas(values, "Series", "Index"):
        values = np.asarray(values)
    if values.dtype.kind in "cmM":
        raise TypeError(f"`{name}` must be real numbers, not {values.dtype}")
    try:
        if values.dtype == object:
            return np.vectorize(_number, otypes=[np.float64])(values)  # type: ignore[no-any-return]
        if isinstance(values.dtype, np.dtype):
            return np.asarray(values, dtype=np.float64)
        return numbers(name, values.astype("Float64").to_numpy(np.float64, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise TypeError(f"`{name}` must be numbers: {error}") from None


def _number(cell: Any) -> float:
    return np.nan if cell is None or type(cell).__name__ == "NAType" else float(cell)


def coordinates(name: str, column: Any) -> tuple[Input, Floats]:
    """Numbers as they are, and times and durations in seconds."""
    if is_pandas(column) or column.dtype.kind in "OSU":
        with needing("pandas", f"reading `{name}` as {column.dtype}"):
            column = _typed(name, column)
        if (tz := getattr(column, "tz", None)) is not None:
            known = column.dropna()
            offset = known[0].strftime("%z")[:5] if len(known) else "+0000"
            offset = "Z" if offset == "+0000" else f"{offset[:3]}:{offset[3:]}"
            return Input(name, True, offset, tz), _seconds(column.tz_convert(None).to_numpy())
    if column.dtype.kind == "M":
        return Input(name, is_time=True), _seconds(np.asarray(column))
    if column.dtype.kind == "m":
        return Input(name), np.asarray(column) / SECOND
    return Input(name), numbers(name, column)


def _typed(name: str, column: Any) -> Any:
    """An index of numbers, durations or times, from whatever pandas can hold them as."""
    import pandas as pd

    index: Any = pd.Index(column)
    if isinstance(index.dtype, pd.CategoricalDtype):
        index = pd.Index(np.asarray(index))
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind == "M":
        return pd.DatetimeIndex(index)
    if index.dtype.kind == "m":
        return pd.TimedeltaIndex(index)
    if pd.api.types.is_numeric_dtype(index) or holds_numbers(index):
        return index
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    except (TypeError, ValueError):
        raise TypeError(
            f"the input `{name}` is neither numbers nor ISO 8601 times in one zone; "
            "convert it with pandas.to_datetime, or name another with x="
        ) from None


def holds_numbers(column: Any) -> bool:
    """Whether a pandas column has real numbers, if only as objects, and nothing else but gaps."""
    import pandas as pd

    kinds = {"integer", "floating", "mixed-integer-float", "integer-na", "decimal", "empty"}
    return column.dtype.kind in "iuf" or pd.api.types.infer_dtype(column, skipna=True) in kinds


def _seconds(times: NDArray[np.datetime64]) -> Floats:
    if np.datetime_data(times.dtype)[0] == "as":
        # numpy cannot count the attoseconds in a second.
        times = times.astype("datetime64[ps]")
    # Whole seconds are kept apart, so that the result is rounded once and as the command does it.
    whole = times.astype("datetime64[s]")
    return np.asarray((whole - EPOCH) / SECOND + (times - whole) / SECOND)
