"""Results as a `DataArray` or a `Dataset`, with the coordinates and attributes of the user's."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ._forms import Columns, Form
from ._results import Header
from ._table import Origin, Table
from ._values import Floats, are_just
from ._xarray_axes import Axes, names_in

#: The keys of an encoding that stores floats as integers, which would round or overflow results.
PACKING = ("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


@dataclass(frozen=True)
class XarrayForm(Form):
    """A `DataArray` or a `Dataset`, whose cells lie in rows and columns as `axes` say."""

    data: Any
    axes: Axes
    #: Where the outputs lie in it, unless it only holds queries.
    own: Origin | None
    #: Where they lay in the data of the fit, if that was xarray's.
    fitted: Origin | None

    def completed(self, table: Table, values: Columns) -> Any:
        arrays = {}
        for name, (cells, is_given) in self._cells(table, values).items():
            array = self._array(name)
            before = self.axes.flat(array.variable)
            if array.dtype.kind in "iuf":
                cells = np.where(is_given, cells, before)
            is_same = are_just(before, cells)
            arrays[name] = array.copy() if is_same else self._like(array, cells)
        return self._with(arrays, [])

    def stacked(self, draws: list[Any]) -> Any:
        self._check_draws()
        along = pd.RangeIndex(len(draws), name="draw")
        if isinstance(self.data, xr.DataArray):
            return xr.concat(draws, along, coords="minimal", compat="override", join="exact")
        assert self.own is not None
        filled = list({name for name, _ in self.own.places.values()})
        return xr.concat(draws, along, filled, "minimal", "override", join="exact")

    def beside(self, table: Table, values: Columns) -> Any:
        found = self._cells(table, values).items()
        arrays = {name: self._like(self._array(name), cells) for name, (cells, _) in found}
        kept = [*map(str, [*arrays, table.roles.by]), *(of.name for of in table.points.inputs)]
        # Any other numbers of the outputs' shape would pass for results.
        others = [
            name
            for name, of in getattr(self.data, "data_vars", {}).items()
            if str(name) not in kept
            and of.dtype.kind in "iuf"
            and set(of.dims) == set(self.axes.sizes)
        ]
        return self._with(arrays, others)

    def predicted(self, header: Header, values: Columns) -> Any:
        draws: dict[Hashable, int] = {"draw": len(values[0])} if values[0].ndim == 2 else {}
        if draws:
            self._check_draws()
        result = self._over(header, values, draws | self.axes.rows, list(self.axes.rows))
        return result.assign_coords({dim: np.arange(size) for dim, size in draws.items()})

    def grouped(self, header: Header, values: Columns, index: Any) -> Any:
        dim = "group" if index.name is None else index.name
        result = self._over(header, values, {dim: len(index)}, [])
        if isinstance(index, pd.MultiIndex):
            result = result.assign_coords(xr.Coordinates.from_pandas_multiindex(index, dim))
            return result.unstack(dim) if set(index.names) <= set(self.data.dims) else result
        return result.assign_coords({dim: index})

    def grouping(self, by: Any) -> tuple[Any, Any]:
        if isinstance(by, str) and by.split(".")[0] in names_in(self.data):
            by = self.data[by]
        if isinstance(by, xr.DataArray) and set(by.dims) <= set(self.axes.rows):
            for dim in by.dims:
                own, wanted = by.indexes.get(dim), self.data.indexes.get(dim)
                if own is not None and wanted is not None and not own.equals(wanted):
                    by = by.reindex({dim: wanted})
            by = self.axes.at_rows(by.variable).rename(by.name)
        return self.data, by

    def column(self, name: str) -> Any:
        if name not in names_in(self.data) or not set(self.data[name].dims) <= set(self.axes.rows):
            return None
        return self.axes.at_rows(self.data[name].variable)

    def detached(self) -> Form:
        return replace(self, data=self.data.copy(deep=False))

    def _check_draws(self) -> None:
        if "draw" in names_in(self.data):
            raise ValueError("the result would have two coordinates `draw`; rename one")

    def _array(self, name: Hashable) -> Any:
        return self.data[name] if isinstance(self.data, xr.Dataset) else self.data

    def _cells(self, table: Table, values: Columns) -> dict[Hashable, tuple[Floats, Any]]:
        """For each variable that has outputs, its cells row by row and which of them are theirs."""
        assert self.own is not None
        found: dict[Hashable, tuple[Floats, Any]] = {}
        for series, own in zip(table.series, values, strict=True):
            name, at = self.own.places[series.name]
            if name not in found:
                found[name] = np.full(self.axes.shape, np.nan), np.zeros(self.axes.shape, bool)
            found[name][0][series.rows, at], found[name][1][series.rows, at] = own, True
        return {name: (cells.ravel(), mask.ravel()) for name, (cells, mask) in found.items()}

    def _like(self, array: xr.DataArray, cells: Floats) -> xr.DataArray:
        sizes = self.axes.sizes
        shaped = xr.Variable(sizes, cells.reshape(*sizes.values())).transpose(*array.dims)
        result = array.copy(data=shaped.to_numpy().astype(_float_type(array)))
        result.encoding = _encoding(array)
        return result

    def _with(self, arrays: dict[Hashable, xr.DataArray], dropped: list[Hashable]) -> Any:
        if isinstance(self.data, xr.DataArray):
            return next(iter(arrays.values()))
        result = self.data.drop_vars(dropped).copy(deep=True)
        return result.assign({name: array.variable for name, array in arrays.items()})

    def _over(
        self, header: Header, values: Columns, rows: dict[Hashable, int], shared: list[Hashable]
    ) -> Any:
        """Outputs along some dimensions, of which those that are `shared` are the data's own."""
        origin = self.fitted
        if origin is None or len(set(origin.places.values())) < len(origin.places):
            # The outputs of a long table share their variable.
            origin = self._origin_of(header)
        sizes = rows | origin.sizes()
        shape = math.prod(rows.values()), math.prod(origin.sizes().values())
        cells: dict[Hashable, Floats] = {}
        for label, own in zip(header.labels, values, strict=True):
            name, at = origin.places[str(label)]
            if name not in cells:
                cells[name] = np.full(shape, np.nan)
            cells[name][:, at] = own.ravel()

        picks = {dim: self._pick(dim, labels) for dim, labels in origin.columns.items()}
        picks = {dim: places for dim, places in picks.items() if places is not None}
        shared = [*shared, *picks]
        unshared = [dim for dim in self.data.dims if dim not in shared]
        coords = self.data.coords.to_dataset().drop_dims(unshared, errors="ignore")
        for dim, labels in origin.columns.items():
            if dim not in picks and isinstance(labels, list):
                coords = coords.assign_coords({dim: pd.Index(labels, tupleize_cols=False)})
        variables = {}
        for name, flat in cells.items():
            variable = xr.Variable(sizes, flat.reshape(tuple(sizes.values()))).isel(picks)
            variables[name] = self._dressed(name, variable)
        if origin.is_dataset:
            attrs = self.data.attrs if isinstance(self.data, xr.Dataset) else {}
            return (
                coords.drop_vars(variables, errors="ignore").assign(variables).assign_attrs(attrs)
            )
        ((name, variable),) = variables.items()
        array = xr.DataArray(variable, coords.coords, name=name, attrs=variable.attrs)
        array.encoding = variable.encoding
        return array

    def _origin_of(self, header: Header) -> Origin:
        """A place for each output, where the fit gave it none."""
        labels = header.labels
        if isinstance(self.data, xr.Dataset) or len(labels) == 1:
            places = {str(label): (label, 0) for label in labels}
            return Origin(isinstance(self.data, xr.Dataset), places, {}, {})
        free = (dim for dim in self.data.indexes if dim in self.data.dims)
        own = (dim for dim in free if set(self.data.indexes[dim]) == set(labels))
        dim = next((dim for dim in own if dim not in self.axes.rows), "output")
        columns = {str(label): (None, at) for at, label in enumerate(labels)}
        return Origin(False, dict(columns), {dim: labels}, {})

    def _pick(self, dim: Hashable, labels: list[Hashable] | int) -> Any:
        """Which of the fit's columns the data has along a dimension, if it has only those."""
        if dim not in self.data.dims:
            is_one = isinstance(labels, list) and dim in self.data.coords
            own = self.data[dim].to_numpy().tolist() if is_one else None
            return labels.index(own) if isinstance(labels, list) and own in labels else None
        if isinstance(labels, int):
            return slice(None) if self.data.sizes[dim] == labels else None
        own, places = self.data.get_index(dim).tolist(), {of: at for at, of in enumerate(labels)}
        if own == labels:
            return slice(None)
        return [places[of] for of in own] if set(own) <= set(places) else None

    def _dressed(self, name: Hashable, variable: xr.Variable) -> xr.Variable:
        """In the data's order of dimensions, and with the attributes of any namesake in it."""
        is_dataset = isinstance(self.data, xr.Dataset)
        has_namesake = name in self.data.data_vars if is_dataset else name == self.data.name
        if not has_namesake or self._array(name).dtype.kind in "mM":
            return variable
        array = self._array(name)
        if set(array.dims) <= set(variable.dims):
            variable = variable.transpose(..., *array.dims)
        cells = variable.to_numpy().astype(_float_type(array))
        return xr.Variable(variable.dims, cells, array.attrs, _encoding(array))


def _float_type(array: xr.DataArray) -> Any:
    return np.float32 if array.dtype == np.float32 else np.float64


def _encoding(array: xr.DataArray) -> dict[Any, Any]:
    """How to store new values in its place."""
    is_float = np.dtype(array.encoding.get("dtype", float)).kind == "f"
    return {key: of for key, of in array.encoding.items() if is_float or key not in PACKING}
