"""The variables of an xarray object, as the columns of a frame with a row for each cell."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ._align import check_index
from ._context import covariates_in
from ._extras import is_pandas
from ._frames import counts_rows
from ._notices import warn
from ._options import as_labels, listed
from ._table import Roles
from ._values import as_array
from ._xarray_axes import Axes

#: The attributes that say which number marks a gap, in data that was not decoded.
MARKERS = ("_FillValue", "missing_value", "nodata")


def output_dims(data: xr.Dataset, roles: Roles, inputs: Sequence[Hashable]) -> list[Hashable]:
    """The dimensions that the outputs share: by default, those of the largest variable."""
    if roles.y is not None:
        names = as_labels(roles.y, data.data_vars)
        if absent := [name for name in names if name not in data.data_vars]:
            raise ValueError(
                f"there is no variable `{absent[0]}`; the variables are {listed(data.data_vars)}"
            )
    else:
        taken = [*inputs, *_named(roles), *_bounds(data)]
        free = [name for name, of in data.data_vars.items() if of.ndim and name not in taken]
        numbers = [name for name in free if data[name].dtype.kind in "iuf"] or free
        along = {dim for name in inputs for dim in data[name].dims}
        spanning = [name for name in numbers if along <= set(data[name].dims)] or numbers
        extents = {name: (data[name].ndim, data[name].size) for name in spanning}
        names = [name for name in spanning if extents[name] == max(extents.values())]
        if gappy := [of for of in numbers if of not in names and data[of].isnull().any()]:
            warn(f"left out, as having other dimensions than `{names[0]}`: {listed(gappy)}")
    if not names:
        raise ValueError("there are no outputs: no variable but the inputs has a dimension")
    first, *others = (data[name] for name in names)
    if odd := [other for other in others if set(other.dims) != set(first.dims)]:
        raise ValueError(
            f"`{first.name}` runs along {listed(first.dims)}, but `{odd[0].name}` along "
            f"{listed(odd[0].dims)}; name outputs that share their dimensions with y="
        )
    return list(first.dims)


def frame_of(data: xr.Dataset, axes: Axes, roles: Roles) -> pd.DataFrame:
    """Those that have the outputs' dimensions, and any with fewer that an option names."""
    dims = set(axes.sizes)
    names = [name for name, of in data.data_vars.items() if set(of.dims) == dims]
    names += [of for of in _named(roles) if of in data.variables and set(data[of].dims) <= dims]
    return pd.DataFrame({name: cells_of(data[name], axes) for name in names}, copy=False)


def cells_of(array: xr.DataArray, axes: Axes) -> NDArray[Any]:
    """Its cells row by row, with NaN for the number that it says marks a gap."""
    cells = axes.flat(array.variable)
    markers = [of for key in MARKERS if key in array.attrs for of in np.ravel(array.attrs[key])]
    if cells.dtype.kind == "f":
        markers = [cells.dtype.type(of) for of in markers if isinstance(of, np.number)]
    if cells.dtype.kind in "iuf" and (is_gap := np.isin(cells, markers)).any():
        return np.where(is_gap, np.nan, cells)
    return cells


def laid_out(option: str, given: Any, data: Any, dims: Sequence[Hashable], axes: Axes) -> Any:
    """An option's values, as columns for the frame. The names of variables stay as they are."""
    if isinstance(given, Mapping):
        return {name: laid_out(option, of, data, dims, axes) for name, of in given.items()}
    if given is None or given is False or isinstance(given, str):
        return given
    if isinstance(given, xr.DataArray) and set(given.dims) <= set(dims):
        return cells_of(_matched(option, given, data, axes), axes)
    if not (is_pandas(given, "DataFrame", "Series") and counts_rows(given.index)):
        check_index(option, given, data.indexes.get(dims[0]))
    if isinstance(given, xr.DataArray) and given.ndim == len(dims) == 2:
        # Its dimensions have other names, but its columns may still have the data's labels.
        renamed = given.rename(dict(zip(given.dims, dims, strict=True)))
        return laid_out(option, renamed, data, dims, axes)
    cells, shape = as_array(given), tuple(data.sizes[dim] for dim in dims)
    if cells.shape not in ((), shape):
        raise ValueError(f"the data has the shape {shape}, but {option}= has {cells.shape}")
    places = np.arange(cells.size).reshape(cells.shape)
    return cells.ravel()[axes.flat(xr.Variable(dims[: cells.ndim], places))]


def _matched(option: str, given: xr.DataArray, data: Any, axes: Axes) -> xr.DataArray:
    """With the data's own rows, and its columns in the data's order."""
    for dim in given.dims:
        own, wanted = given.indexes.get(dim), data.indexes.get(dim)
        if own is not None and wanted is not None and not own.equals(wanted):
            if dim in axes.rows:
                raise ValueError(f"{option}= has another index than the data, along `{dim}`")
            if not own.is_unique or set(own) != set(wanted):
                raise ValueError(
                    f"{option}= has the columns {listed(own)}, and not {listed(wanted)}"
                )
            given = given.isel({dim: own.get_indexer(wanted)})
        if given.sizes[dim] != data.sizes[dim]:
            raise ValueError(
                f"the data has {data.sizes[dim]} along `{dim}`, but {option}= has "
                f"{given.sizes[dim]}"
            )
    return given


def _named(roles: Roles) -> list[Hashable]:
    """The variables that options name for other parts than inputs and outputs."""
    options = [roles.by, roles.err, roles.limits, roles.group, *covariates_in(roles)]
    given = [of for one in options for of in (one.values() if isinstance(one, Mapping) else [one])]
    return [name for name in given if isinstance(name, str)]


def _bounds(data: xr.Dataset) -> list[Hashable]:
    """The variables that hold the edges of the cells, by the CF conventions."""
    return [{**of.encoding, **of.attrs}.get("bounds") for of in data.coords.values()]
