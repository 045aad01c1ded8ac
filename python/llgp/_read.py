"""Whatever the user passes, to tables and points. Only pandas objects need pandas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ._align import aligned, row_labels
from ._extras import is_pandas, is_xarray
from ._limits import readings, words_of
from ._notices import warn
from ._options import listed
from ._table import Roles, Series, Table
from ._values import Input, Points, as_array, columns_of, numbers


def read_table(data: Any, roles: Roles) -> Table:
    """The data of a fit."""
    if not is_pandas(data, "DataFrame", "Series"):
        table = _read_array(data, roles)
        _check(table, roles)
        return table
    from ._doubts import review

    table = read_frame(frame := _framed(data), roles)
    _check(table, roles)
    table = table.without_empty_outputs(roles, table.observed())
    review(frame, roles, table)
    return table


def read_more(
    data: Any, roles: Roles, earlier: Roles, inputs: list[Input], names: list[str]
) -> Table:
    """Further values of a model's outputs, laid out as `earlier` unless `roles` say otherwise."""
    if is_pandas(data, "DataFrame", "Series"):
        from . import _frames

        frame = _framed(data)
        table = read_frame(frame, _frames.roles_in(frame, roles, earlier), inputs).only(names)
    else:
        read = earlier.read if roles.read is None else roles.read
        table = _read_array(data, roles._replace(columns=earlier.columns, read=read), inputs, names)
    return replace(table, points=table.points.as_values_of(inputs))


def read_frame(frame: Any, roles: Roles, like: list[Input] | None = None) -> Table:
    """A frame with all its outputs. `x` may be the labels of the inputs, or their values."""
    from . import _frames

    if is_pandas(roles.x) or is_xarray(roles.x) or isinstance(roles.x, np.ndarray):
        points = _beside(roles.x, len(frame), frame.index)
        return _frames.read(frame, roles, replace(points, index=frame.index), like)
    return _frames.read(frame, roles, None, like)


def read_queries(at: Any, inputs: list[Input]) -> Points:
    """The places at which a model with these inputs is asked."""
    if is_pandas(at, "MultiIndex") and set(map(str, at.names)) >= {of.name for of in inputs}:
        at = at.to_frame()[[]]
    if is_pandas(at, "DataFrame"):
        from . import _frames

        return _frames.queries(at, inputs).as_values_of(inputs)
    if is_xarray(at):
        from . import _xarray

        return replace(_points(_xarray.queries(at, inputs)), index=None).as_values_of(inputs)
    return _points(at).as_values_of(inputs)


def _check(table: Table, roles: Roles) -> None:
    table.points.check_varies(is_named=roles.x is not None)
    has_limits = roles.limits is not None and roles.limits is not False
    if has_limits and not any(series.is_censored().any() for series in table.series):
        warn('limits= marks no value as censored; its signs are "<" and ">"')


def _framed(data: Any) -> Any:
    return data.to_frame() if is_pandas(data, "Series") else data


def _points(x: Any) -> Points:
    """Points whose coordinates are all that `x` holds."""
    if is_pandas(x, "DataFrame"):
        return Points.of(list(x.items()), x.index)
    if is_pandas(x, "Series"):
        return Points.of([(x.name, x)], x.index)
    if is_pandas(x, "Index"):
        return Points.of([(name, x.get_level_values(at)) for at, name in enumerate(x.names)], x)
    array = np.atleast_1d(as_array(x))
    if array.ndim > 2:
        raise ValueError(f"inputs have a row for each point, not the shape {array.shape}")
    return Points.of([(None, column) for column in (columns_of(x) if array.ndim == 2 else [array])])


def _beside(x: Any, rows: int, labels: Any) -> Points:
    """Inputs that were given apart from their rows, which may have labels."""
    points = _points(aligned("x", x, labels))
    if len(points.values) != rows:
        raise ValueError(f"the data has {rows} rows, but x= has {len(points.values)}")
    return points


def _read_array(
    data: Any, roles: Roles, like: list[Input] | None = None, names: list[str] | None = None
) -> Table:
    """An array or a `DataArray`: of a fit, or for a model that has these inputs and outputs."""
    if isinstance(data, Mapping | str) or hasattr(data, "columns"):
        raise TypeError(f"the data must be an array or a pandas frame, not {type(data).__name__}")
    points, kept = None, Roles(read=roles.read)
    if is_xarray(data) and data.ndim in (1, 2):
        from . import _xarray

        if _xarray.names_inputs(roles.x, data):
            points, roles = _xarray.points(data, roles.x, like), roles._replace(x=None)
        data = _xarray.in_order(data, roles.columns or _xarray.named(data, names), "the data")
        roles = roles._replace(
            err=_xarray.laid_out("err", roles.err, data),
            limits=_xarray.laid_out("limits", roles.limits, data),
        )
        kept = kept._replace(columns=_xarray.column_labels(data))
    if like is not None and points is None and roles.x is None:
        raise TypeError("further values in an array need their inputs")
    if roles.y is not None or roles.by is not None or isinstance(roles.x, str):
        raise TypeError("an array has no named columns: it holds the outputs, and x= the inputs")
    series = _series_of_array(data, roles, names)
    rows = len(as_array(data))
    x = np.arange(rows) if roles.x is None else roles.x
    points = points or _beside(x, rows, row_labels(data))
    return Table(replace(points, index=None), series, kept, [None])


def _series_of_array(data: Any, roles: Roles, names: list[str] | None) -> list[Series]:
    found = readings("data", data, words_of(roles.read))
    shape = found.values.shape
    if len(shape) not in (1, 2):
        raise ValueError(f"the data has a column for each output, not the shape {shape}")
    errors = None if roles.err is None else numbers("err", roles.err)
    if errors is not None and errors.shape not in ((), shape):
        raise ValueError(f"the data has the shape {shape}, but err= has {errors.shape}")
    if roles.limits is not None and roles.limits is not False:
        if (given := as_array(roles.limits).shape) != shape:
            raise ValueError(f"the data has the shape {shape}, but limits= has {given}")
        found = found.remarked(roles.limits)
    columns = np.atleast_2d(found.values.T)
    if names is not None and len(names) != len(columns):
        raise ValueError(f"an array needs a column for each of the outputs {listed(names)}")

    def column(of: Any, at: int) -> Any:
        return None if of is None else np.broadcast_to(of.T, columns.shape)[at]

    return [
        Series(label, at, slice(None), columns[at], column(errors, at), column(found.sides, at))
        for at, label in enumerate(names or range(len(columns)))
    ]
