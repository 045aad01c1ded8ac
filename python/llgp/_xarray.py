"""A `DataArray` or a `Dataset`, to a table or to points."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from . import _frames
from ._apart import points_beside, points_of
from ._columns import holds_times
from ._options import listed
from ._table import Origin, Roles, Table
from ._values import Input, Points
from ._xarray_axes import Axes, inferred_inputs, named_inputs, names_in, no_coordinate
from ._xarray_cells import cells_of, frame_of, laid_out, output_dims
from ._xarray_form import XarrayForm
from ._xarray_outputs import of_array, of_dataset

#: What the values of a `DataArray` are called in messages.
DATA = "data"
#: What xarray calls a first dimension that was given no name.
UNNAMED = "dim_0"


def read(
    data: Any, roles: Roles, earlier: Roles, like: list[Input] | None, names: list[str] | None
) -> tuple[Table, XarrayForm]:
    """The data of a fit; or if it has inputs `like` and outputs `names`, more for a model."""
    is_dataset, origin = isinstance(data, xr.Dataset), earlier.origin
    if is_dataset:
        variables = pd.DataFrame(columns=list(data.variables))
        roles = _frames.roles_in(variables, roles, earlier._replace(x=None))
    else:
        roles = _roles_of_array(roles, earlier)
    inputs = named_inputs(data, roles.x)
    if roles.x is None and like is not None:
        inputs = _inputs_like(data, like, origin)
    dims = output_dims(data, roles, inputs or []) if is_dataset else list(data.dims)
    if not dims:
        raise ValueError("the data has no dimension to fit along")
    if inputs is None and roles.x is None:
        inputs = inferred_inputs(data, dims) if like is None else _renamed(data, dims, like)
    axes = Axes.of(data, dims, dims[:1] if inputs is None else inputs)
    if origin is not None and set(origin.columns) == set(axes.columns):
        axes = replace(axes, columns={dim: axes.columns[dim] for dim in origin.columns})
    if roles.by is not None and axes.columns:
        raise ValueError(f"by= cannot name the outputs, which run along {listed(axes.columns)}")
    counted = {of: data.sizes[of] for of in inputs or [] if not _has_values(data, of)}
    if counted and like is not None:
        raise no_coordinate(data, str(next(iter(counted))))
    points = _points(data, axes, inputs, roles.x)

    frame = (
        frame_of(data, axes, roles) if is_dataset else pd.DataFrame({DATA: cells_of(data, axes)})
    )
    err = laid_out("err", roles.err, data, dims, axes)
    limits = laid_out("limits", roles.limits, data, dims, axes)
    table = _frames.read(frame, roles._replace(x=None, err=err, limits=limits), points, like)
    columns = {dim: _labels(data, dim) for dim in axes.columns}
    if is_dataset:
        table, places = of_dataset(table, data, axes)
    else:
        table, places = of_array(table, data, axes, origin, names)
    found = Origin(is_dataset, places, columns, counted)
    table = replace(table, roles=table.roles._replace(origin=found))
    return table, XarrayForm(data, axes, found, found if like is None else origin)


def queries(at: Any, like: list[Input], origin: Origin | None) -> tuple[Points, XarrayForm]:
    """The points at its coordinates, if those are the inputs; or else those that it holds."""
    is_array, is_one = isinstance(at, xr.DataArray), len(like) == 1
    if is_array and is_one and at.name == like[0].name and at.ndim <= 1:
        at = at.assign_coords({at.name: at.variable})
    elif is_array and is_one and at.ndim == 1 and holds_times(pd.Series(at[:100].to_numpy())):
        at = at.drop_vars([like[0].name], errors="ignore").assign_coords(
            {like[0].name: at.variable}
        )
    counted = {} if origin is None else origin.counted
    inputs = _inputs_like(at, like, origin, counted)
    if inputs is not None:
        dims = _dims_of(at)
        axes = Axes(Axes.of(at, dims, inputs).rows, {})
        points = axes.points(at, inputs, axes.index(at))
    elif is_array and (at.shape[1:] == (len(like),) or (is_one and at.ndim <= 1)):
        axes = Axes({dim: at.sizes[dim] for dim in at.dims[:1]}, {})
        points = replace(points_of(at), index=axes.index(at))
    else:
        raise _lacks(at, like)
    return points, XarrayForm(at, axes, None, origin)


def _roles_of_array(roles: Roles, earlier: Roles) -> Roles:
    if roles.y is not None or roles.by is not None:
        raise TypeError("a DataArray has no variables for y= or by= to name; select from it")
    if any(isinstance(given, Mapping | str) for given in (roles.err, roles.limits)):
        raise TypeError("for a DataArray, err= and limits= take values that are shaped like it")
    return roles._replace(y=[DATA], read=earlier.read if roles.read is None else roles.read)


def _has_values(data: Any, name: Hashable) -> bool:
    """Whether it is more than a dimension without a coordinate."""
    return name in getattr(data, "variables", data.coords)


def _inputs_like(
    data: Any, like: list[Input], origin: Origin | None, counted: Mapping[Any, int] | None = None
) -> list[Hashable] | None:
    """A model's inputs, if it has all as coordinates or as dimensions that were `counted`."""
    known = {
        text: name
        for text, name in names_in(data).items()
        if (origin is None or name not in origin.columns)
        and (_has_values(data, name) or (counted or {}).get(name) == data.sizes[name])
    }
    return [known[of.name] for of in like] if all(of.name in known for of in like) else None


def _renamed(data: Any, dims: list[Hashable], like: list[Input]) -> list[Hashable]:
    """Inputs with other names than a model's, where there can be no doubt of which is which."""
    if len(like) > 1 and not isinstance(data.indexes.get(dims[0]), pd.MultiIndex):
        raise _lacks(data, like)
    return inferred_inputs(data, dims)


def _lacks(data: Any, like: list[Input]) -> ValueError:
    absent = [input.name for input in like if not _has_values(data, input.name)]
    return no_coordinate(data, (absent or [like[0].name])[0])


def _dims_of(at: Any) -> list[Hashable]:
    """Its dimensions, in the order of the variable that has the most."""
    arrays = at.data_vars.values() if isinstance(at, xr.Dataset) else []
    return list(dict.fromkeys([*max((of.dims for of in arrays), key=len, default=()), *at.dims]))


def _points(data: Any, axes: Axes, inputs: list[Hashable] | None, x: Any) -> Points:
    """Rows along one dimension are known by their numbers, and others by their coordinates."""
    if inputs is None:
        return replace(points_beside(x, axes.shape[0], data.indexes.get(*axes.rows)), index=None)
    points = axes.points(data, inputs, axes.index(data) if len(axes.rows) > 1 else None)
    is_plain = inputs == [UNNAMED] and not _has_values(data, UNNAMED)
    return replace(points, inputs=[Input("x")]) if is_plain else points


def _labels(data: Any, dim: Hashable) -> list[Hashable] | int:
    return data.indexes[dim].tolist() if dim in data.indexes else data.sizes[dim]  # type: ignore[no-any-return]
