"""Whatever the user passes, to tables and points, and to the `Form` that results take.

Only here is the kind of an object looked at. A library is imported only for one of its own.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ._apart import points_beside, points_of
from ._context import Context, Declared, places_of_queries
from ._extras import is_arrow, is_arrow_column, is_dataset, is_pandas, is_xarray
from ._forms import ArrayForm, Form
from ._limits import readings, words_of
from ._notices import warn
from ._options import ALL, listed
from ._table import Roles, Series, Table
from ._values import Floats, Input, Points, as_array, numbers


def read_table(data: Any, roles: Roles) -> tuple[Table, Form]:
    """The data of a fit."""
    table, form, frame = _read(data, roles, Roles(), None, None)
    table.points.check_varies(is_named=roles.x is not None)
    has_limits = roles.limits is not None and roles.limits is not False
    if has_limits and not any(series.is_censored().any() for series in table.series):
        warn('limits= marks no value as censored; its signs are "<" and ">"')
    if not isinstance(form, ArrayForm):
        # To name a variable is not to name each of its columns.
        has_columns = table.roles.origin is not None and table.roles.origin.columns
        table = table.without_empty_outputs(Roles() if has_columns else roles, table.observed())
    table = replace(table, context=Context.read(table, form, roles, None))
    if frame is not None:
        from ._doubts import review

        review(frame, roles, table)
    return table, form


def read_more(
    data: Any, roles: Roles, earlier: Roles, inputs: list[Input], names: list[str], like: Declared
) -> tuple[Table, Form]:
    """Further values of a model's outputs, laid out as `earlier` unless `roles` say otherwise."""
    roles = _with_context(roles, like)
    if like.sites is not None:
        inputs, names = inputs[:1], like.sites.names()
    table, form, _ = _read(data, roles, earlier, inputs, names)
    table = table if roles.sites is not None else table.only(names)
    table = replace(table, points=table.points.as_values_of(inputs))
    return replace(table, context=Context.read(table, form, roles, like)), form


def numbered_rows(data: Any, inputs: list[Input]) -> Any:
    """The numbers of the rows, unless the data has inputs of its own."""
    if is_xarray(data) or is_dataset(data):
        name = inputs[0].name if inputs[0].name in data.dims else next(iter(data.dims), None)
        is_counted = name is not None and not data[name].coords and name == next(iter(data.dims))
        return np.arange(data.sizes[name]) if is_counted else None
    if is_arrow(data):
        from . import _arrow

        frame = _arrow.opened(data)
        return np.arange(len(frame)) if inputs[0].name not in frame.columns else None
    return None if is_pandas(data) else np.arange(len(np.atleast_1d(as_array(data))))


def read_queries(
    at: Any, inputs: list[Input], earlier: Roles, like: Declared
) -> tuple[Points, Floats, Form]:
    """The points at which a model is asked, and the same with their groups and their covariates."""
    form: Form
    roles = _with_context(Roles(), like)
    if is_xarray(at) or is_dataset(at):
        from . import _xarray

        points, form = _xarray.queries(at, inputs, None if like.sites else earlier.origin)
    elif is_arrow(at) and not _is_matrix(at, inputs):
        from . import _arrow, _frames
        from ._arrow_form import ArrowForm

        frame = _arrow.to_pandas(own := _arrow.opened(at))
        points = _frames.queries(frame, inputs, roles)
        named = [*(of.name for of in inputs), roles.group]
        form = ArrowForm(frame, own, [name for name in named if name in own.columns])
    elif is_pandas(at):
        from . import _frames
        from ._pandas_form import PandasForm

        if is_pandas(at, "MultiIndex") and set(map(str, at.names)) >= {of.name for of in inputs}:
            at = at.to_frame()[[]]
        points = _frames.queries(at, inputs, roles) if is_pandas(at, "DataFrame") else points_of(at)
        form = PandasForm(at)
    else:
        points, form = replace(points_of(_zoned(at, inputs)), index=None), ArrayForm(at)
    points = points.as_values_of(inputs)
    return points, places_of_queries(points, form, like), form


def read_frame(frame: Any, roles: Roles, like: list[Input] | None = None) -> Table:
    """A frame with all its outputs. `x` may be the labels of the inputs, or their values."""
    from . import _frames

    if is_pandas(roles.x) or is_xarray(roles.x) or isinstance(roles.x, np.ndarray):
        points = points_beside(roles.x, len(frame), frame.index)
        return _frames.read(frame, roles, replace(points, index=frame.index), like)
    return _frames.read(frame, roles, None, like)


def _with_context(roles: Roles, like: Declared) -> Roles:
    covariates = [name for name, _ in like.covariates]
    return roles._replace(covariates=covariates, group=like.group and like.group[0])


def _read(
    data: Any, roles: Roles, earlier: Roles, like: list[Input] | None, names: list[str] | None
) -> tuple[Table, Form, Any]:
    """All that the data holds, its form, and if it is a frame, that as pandas has it."""
    if isinstance(roles.y, str) and roles.y == ALL and ALL not in getattr(data, "columns", []):
        roles = roles._replace(y=None)
    if is_xarray(data) or is_dataset(data):
        from . import _xarray

        return *_xarray.read(data, roles, earlier, like, names), None
    if is_arrow(data):
        return _read_arrow(data, roles, earlier, like)
    if is_pandas(data, "DataFrame", "Series"):
        from . import _frames
        from ._pandas_form import PandasForm

        frame = data.to_frame() if is_pandas(data, "Series") else data
        roles = roles if like is None else _frames.roles_in(frame, roles, earlier)
        return read_frame(frame, roles, like), PandasForm(data), frame
    read = earlier.read if roles.read is None else roles.read
    return _read_array(data, roles._replace(read=read), like, names), ArrayForm(data), None


def _read_arrow(
    data: Any, roles: Roles, earlier: Roles, like: list[Input] | None
) -> tuple[Table, Form, Any]:
    from . import _arrow, _frames
    from ._arrow_form import ArrowForm

    frame = _arrow.to_pandas(own := _arrow.opened(data))
    if any(hasattr(type(of), "alias") and not is_arrow_column(of) for of in roles):
        raise TypeError("columns are given by their names, and not by expressions or selectors")
    x, err, limits = map(_arrow.by_position, (roles.x, roles.err, roles.limits))
    roles = roles._replace(x=x, err=err, limits=limits)
    if like is not None:
        roles = _frames.roles_in(frame, roles, earlier)
        if roles.x is None and like[0].name == _frames.INDEX and _frames.INDEX not in frame:
            raise ValueError(
                "the model's input counts the rows, so further rows need their numbers: in a "
                f"column `{_frames.INDEX}`, or as x="
            )
    table = read_frame(frame, roles, like)
    inputs = [of.name for of in table.points.inputs if of.name in own.columns]
    return table, ArrowForm(frame, own, inputs), frame


def _is_matrix(frame: Any, inputs: list[Input]) -> bool:
    """Whether a frame without an index has a column for each input, and none by its name."""
    if not hasattr(type(frame), "shape") or frame.shape[1] != len(inputs):
        return False
    names = frame.column_names if hasattr(frame, "column_names") else frame.columns
    return not any(input.name in names for input in inputs)


def _zoned(x: Any, inputs: list[Input] | None) -> Any:
    """numpy drops the zone of an Arrow column, so a model that has one reads it through pandas."""
    if inputs is None or inputs[0].offset is None or not is_arrow_column(x):
        return x
    from ._arrow import by_position

    return by_position(x)


def _read_array(
    data: Any, roles: Roles, like: list[Input] | None, names: list[str] | None
) -> Table:
    """An array: of a fit, or for a model that has these inputs and outputs."""
    if isinstance(data, Mapping | str) or hasattr(data, "columns"):
        library = type(data).__module__.split(".")[0]
        kind = f"{library}.{type(data).__name__}".removeprefix("builtins.")
        raise TypeError(
            "the data must be a frame of polars or pyarrow, an xarray object, an array or a pandas "
            f"frame, not {kind}"
        )
    if like is not None and roles.x is None:
        raise TypeError("further values in an array need their inputs")
    if roles.y is not None or roles.by is not None or isinstance(roles.x, str):
        raise TypeError("an array has no named columns: it holds the outputs, and x= the inputs")
    series = _series_of_array(data, roles, names)
    rows = len(as_array(data))
    points = points_beside(
        np.arange(rows) if roles.x is None else _zoned(roles.x, like), rows, None
    )
    return Table(replace(points, index=None), series, Roles(read=roles.read), [None])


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
