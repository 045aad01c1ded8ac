"""Whatever the user passes, to tables and points. Only pandas objects need pandas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ._extras import is_pandas
from ._options import listed
from ._table import Roles, Series, Table
from ._values import Input, Points, numbers


def read_table(data: Any, roles: Roles) -> Table:
    """The data of a fit."""
    if is_pandas(data, "DataFrame", "Series"):
        table = read_frame(_framed(data), roles)
        is_named = roles.y is not None and roles.by is None
        return table if is_named else table.without_empty_outputs()
    return _read_array(data, roles, None)


def read_more(
    data: Any, roles: Roles, earlier: Roles, inputs: list[Input], names: list[str]
) -> Table:
    """Further values of a model's outputs, laid out as `earlier` unless `roles` say otherwise."""
    if is_pandas(data, "DataFrame", "Series"):
        from . import _frames

        frame = _framed(data)
        table = read_frame(frame, _frames.roles_in(frame, roles, earlier), inputs).only(names)
    elif roles.x is None:
        raise TypeError("further values in an array need their inputs")
    else:
        table = _read_array(data, roles, names)
    return replace(table, points=table.points.as_values_of(inputs))


def read_frame(frame: Any, roles: Roles, like: list[Input] | None = None) -> Table:
    """A frame with all its outputs. `x` may be the labels of the inputs, or their values."""
    from . import _frames

    if is_pandas(roles.x) or isinstance(roles.x, np.ndarray):
        return _frames.read(frame, roles, _beside(roles.x, len(frame), frame.index), like)
    return _frames.read(frame, roles, None, like)


def read_queries(at: Any, inputs: list[Input]) -> Points:
    """The places at which a model with these inputs is asked."""
    if is_pandas(at, "MultiIndex") and set(map(str, at.names)) >= {of.name for of in inputs}:
        at = at.to_frame()[[]]
    if is_pandas(at, "DataFrame"):
        from . import _frames

        return _frames.queries(at, inputs).as_values_of(inputs)
    return _points(at).as_values_of(inputs)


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
    array = np.atleast_1d(x)
    if array.ndim > 2:
        raise ValueError(f"inputs have a row for each point, not the shape {array.shape}")
    return Points.of([(None, column) for column in (array.T if array.ndim == 2 else [array])])


def _beside(x: Any, rows: int, index: Any) -> Points:
    """Inputs that were given apart from their rows."""
    points = _points(x)
    if len(points.values) != rows:
        raise ValueError(f"the data has {rows} rows, but x= has {len(points.values)}")
    return replace(points, index=index)


def _read_array(data: Any, roles: Roles, names: list[str] | None) -> Table:
    if isinstance(data, Mapping | str) or hasattr(data, "columns"):
        raise TypeError(f"the data must be an array or a pandas frame, not {type(data).__name__}")
    if roles.y is not None or roles.by is not None or isinstance(roles.x, str):
        raise TypeError("an array has no named columns: it holds the outputs, and x= the inputs")
    values = numbers("data", data)
    if values.ndim not in (1, 2):
        raise ValueError(f"the data has a column for each output, not the shape {values.shape}")
    errors = None if roles.err is None else numbers("err", roles.err)
    if errors is not None and errors.shape not in ((), values.shape):
        raise ValueError(f"the data has the shape {values.shape}, but err= has {errors.shape}")
    columns = np.atleast_2d(values.T)
    known = None if errors is None else np.broadcast_to(errors.T, columns.shape)
    if names is not None and len(names) != len(columns):
        raise ValueError(f"an array needs a column for each of the outputs {listed(names)}")
    series = [
        Series(label, at, slice(None), columns[at], None if known is None else known[at])
        for at, label in enumerate(names or range(len(columns)))
    ]
    x = np.arange(len(values)) if roles.x is None else roles.x
    return Table(_beside(x, len(values), None), series, Roles(), [None])
