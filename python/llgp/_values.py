"""Columns of any type, as the floats that the engine takes."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._extras import is_pandas, needing
from ._notices import warn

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
    #: The column of each input, as it was given.
    columns: Sequence[Any] = ()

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
        points = cls(inputs, np.column_stack(values), index, [of for _, of in columns])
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

    def check_varies(self, *, is_named: bool) -> None:
        """Refuse inputs that are the same in every row; or if the user named them, warn."""
        if len(self.values) < 2 or (self.values != self.values[0]).any():
            return
        problem = "every row has the same " + ", ".join(f"`{of.name}`" for of in self.inputs)
        if not is_named:
            raise ValueError(
                f"{problem}, so there is nothing to fit along; name the inputs with x="
            )
        warn(f"{problem}, so the model knows nothing of how the outputs change")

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
        return replace(self, inputs=inputs)


def as_array(values: Any) -> Any:
    """An array, which keeps any mask: its own, or those of the rows of a list."""
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        return np.ma.stack(values)
    return values if np.ma.isMaskedArray(values) else np.asarray(values)


def columns_of(rows: Any) -> list[Any]:
    """The columns of a 2-D array or of nested lists, where each keeps a type of its own."""
    if isinstance(rows, list | tuple) and all(isinstance(row, list | tuple) for row in rows):
        return [as_array(column) for column in zip(*rows, strict=True)]
    return list(as_array(rows).T)


def numbers(name: str, values: Any) -> Floats:
    """Real numbers of any type, with NaN for None, `pd.NA` and whatever is masked."""
    if not is_pandas(values, "Series", "Index"):
        values = as_array(values)
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, numbers(name, values.data))
    if values.dtype.kind in "cmM":
        raise TypeError(f"`{name}` must be real numbers, not {values.dtype}")
    try:
        if values.dtype == object:
            return np.vectorize(number, otypes=[np.float64])(values)  # type: ignore[no-any-return]
        if isinstance(values.dtype, np.dtype):
            return np.asarray(values, dtype=np.float64)
        if values.dtype.kind == "O":
            return numbers(name, values.astype(object))
        return numbers(name, values.astype("Float64").to_numpy(np.float64, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise TypeError(f"`{name}` must be numbers: {error}") from None


def are_just(cells: Any, values: Floats) -> bool:
    """Whether some cells have just these values and no gaps, so that they can keep their type."""
    try:
        return np.array_equal(numbers("cells", cells), values)
    except TypeError:
        return False


def number(cell: Any) -> float:
    """Likewise, one cell."""
    is_gap = cell is None or type(cell).__name__ in ("NAType", "NaTType")
    return np.nan if is_gap else float(cell)


def coordinates(name: str, column: Any) -> tuple[Input, Floats]:
    """Numbers as they are, and times and durations in seconds."""
    if np.ma.isMaskedArray(column):
        input, known = coordinates(name, column.compressed())
        values = np.full(len(column), np.nan)
        values[~np.ma.getmaskarray(column)] = known
        return input, values
    if is_pandas(column) or column.dtype.kind in "OSU":
        with needing("pandas", f"reading `{name}` as {column.dtype}"):
            from ._columns import typed
        column = typed(name, column)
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


def _seconds(times: NDArray[np.datetime64]) -> Floats:
    if np.datetime_data(times.dtype)[0] == "as":
        # numpy cannot count the attoseconds in a second.
        times = times.astype("datetime64[ps]")
    # Whole seconds are kept apart, so that the result is rounded once and as the command does it.
    whole = times.astype("datetime64[s]")
    return np.asarray((whole - EPOCH) / SECOND + (times - whole) / SECOND)
