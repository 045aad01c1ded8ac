"""The coordinates of a `DataArray`, which has a row for each step and a column for each output."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from . import _frames
from ._align import check_index, row_labels
from ._columns import holds_times
from ._extras import is_pandas, is_xarray
from ._notices import warn
from ._options import listed
from ._table import Roles
from ._values import Input, Points


def names_inputs(x: Any, data: Any) -> bool:
    """Whether `x` leaves the inputs to the coordinates, and is not their values."""
    if isinstance(x, list | tuple):
        return any(isinstance(name, str) and name in data.coords for name in x)
    return x is None or isinstance(x, str)


def points(data: Any, x: Any, like: list[Input] | None) -> Points | None:
    """The points of the rows, unless they are only counted. `x` may name their coordinates."""
    steps, index = data.dims[0], row_labels(data)
    along = _along(data, steps)
    if x is None and data.ndim == 2 and _times(_along(data, data.dims[1])) and not _times(along):
        raise ValueError(
            f"the data needs a row for each step, but its times run along `{data.dims[1]}` and not "
            f"`{steps}`; transpose it, or name the inputs with x="
        )
    levels = [] if index is None else [steps, *index.names]
    others = {name: values for name, values in along.items() if name not in levels}
    frame = pd.DataFrame(others, pd.RangeIndex(len(data)) if index is None else index)
    if x is None and like is None and frame.index.dtype.kind in "iu":
        x = _times(others)[:1] or None
    labels = _frames.input_labels(frame, Roles(x), like)
    if labels or index is not None:
        return _frames.points_at(frame, labels, None)
    if others and like is None:
        warn(f"the input only counts the rows; to use any of {listed(others)}, name it with x=")
    return None


def queries(at: Any, inputs: list[Input]) -> Any:
    """Its coordinates if they are the inputs, unless it holds times or is an input itself."""
    names = [input.name for input in inputs]
    along = _along(at, at.dims[0]) if at.ndim else {}
    if at.name in names or at.dtype.kind not in "iuf" or not all(name in along for name in names):
        return at
    return pd.DataFrame({name: along[name] for name in names})


def column_labels(data: Any) -> list[Hashable] | None:
    """The coordinate of the outputs, if they have one."""
    index = data.indexes.get(data.dims[1]) if data.ndim == 2 else None
    return None if index is None else list(index)


def named(data: Any, names: list[str] | None) -> list[Hashable] | None:
    """The labels of its columns in the order of a model's outputs, if those are their names."""
    by_name = {str(label): label for label in column_labels(data) or []}
    return [by_name[name] for name in names] if names and set(names) == set(by_name) else None


def in_order(data: Any, labels: list[Hashable] | None, what: str) -> Any:
    """With its columns in the order of these labels, if it has labels too."""
    own = column_labels(data)
    if own is None or labels is None or own == labels:
        return data
    if len(set(labels)) != len(own) or set(own) != set(labels):
        raise ValueError(f"{what} has the columns {listed(own)}, and not {listed(labels)}")
    return data[:, [own.index(label) for label in labels]]


def laid_out(option: str, values: Any, data: Any) -> Any:
    """An option's value for each cell, laid out as the data is."""
    if is_xarray(values):
        if set(values.dims) == set(data.dims):
            values = values.transpose(*data.dims)
        values = in_order(values, column_labels(data), f"{option}=")
    if not (is_pandas(values, "DataFrame", "Series") and _frames.counts_rows(values.index)):
        check_index(option, values, row_labels(data))
    return values


def _along(data: Any, dim: Hashable) -> dict[Hashable, Any]:
    """The coordinates that run along one dimension."""
    return {name: of.to_numpy() for name, of in data.coords.items() if of.dims == (dim,)}


def _times(coordinates: dict[Hashable, Any]) -> list[Hashable]:
    return [name for name, values in coordinates.items() if holds_times(pd.Series(values))]
