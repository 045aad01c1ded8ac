"""The parts that the dimensions and the coordinates of an xarray object play.

The dimensions along which the inputs vary make the rows of a table. Any others make its columns.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ._columns import holds_text, holds_times
from ._notices import warn
from ._options import listed
from ._values import Points


@dataclass(frozen=True)
class Axes:
    """The sizes of the dimensions that make the rows, and of those that make the columns."""

    rows: dict[Hashable, int]
    columns: dict[Hashable, int]

    @classmethod
    def of(cls, data: Any, dims: Sequence[Hashable], inputs: Sequence[Hashable]) -> Axes:
        """Some of the data's dimensions, parted by whether these coordinates run along them."""
        for name in inputs:
            if not set(data[name].dims) <= set(dims):
                raise ValueError(
                    f"the input `{name}` runs along {listed(data[name].dims)}, but the outputs "
                    f"along {listed(dims)}"
                )
        along = {dim for name in inputs for dim in data[name].dims}
        return cls(
            {dim: data.sizes[dim] for dim in dims if dim in along},
            {dim: data.sizes[dim] for dim in dims if dim not in along},
        )

    @property
    def sizes(self) -> dict[Hashable, int]:
        return self.rows | self.columns

    @property
    def shape(self) -> tuple[int, int]:
        """That of the table."""
        return math.prod(self.rows.values()), math.prod(self.columns.values())

    def flat(self, variable: Any) -> NDArray[Any]:
        """Its cells row by row, repeated along the dimensions that it lacks."""
        return np.ravel(variable.to_base_variable().set_dims(self.sizes).to_numpy())

    def at_rows(self, variable: xr.Variable) -> pd.Index[Any]:
        """Its value in each row. An index keeps the zone of times, which an array would lose."""
        cells = variable.to_index() if variable.ndim == 1 else pd.Index(np.ravel(variable.data))
        places = xr.Variable(variable.dims, np.arange(variable.size).reshape(variable.shape))
        return cells.take(Axes(self.rows, {}).flat(places))

    def points(self, data: Any, inputs: Sequence[Hashable], index: Any) -> Points:
        """The points of the rows. A dimension that has no coordinate is counted from zero."""
        return Points.of([(name, self.at_rows(data[name].variable)) for name in inputs], index)

    def index(self, data: Any) -> pd.Index[Any]:
        """The labels of the rows."""
        levels = [data.get_index(dim) for dim in self.rows]
        if len(levels) < 2:
            return levels[0] if levels else pd.RangeIndex(1)
        return pd.MultiIndex.from_product([of.to_flat_index() for of in levels], names=[*self.rows])

    def column_labels(self, data: Any) -> list[tuple[Hashable, ...]]:
        """For each column, its label or its place along each of the columns' dimensions."""
        return list(product(*(data.get_index(dim).tolist() for dim in self.columns)))


def names_in(data: Any) -> dict[str, Hashable]:
    """All that could be an input, by the name that a model would have for it."""
    return {str(name): name for name in [*data.dims, *getattr(data, "variables", data.coords)]}


def named_inputs(data: Any, x: Any) -> list[Hashable] | None:
    """The inputs that `x=` names, unless it is absent or holds their values."""
    given, known = [x] if isinstance(x, str) else x, names_in(data)
    if not isinstance(given, list | tuple) or not all(isinstance(of, str) for of in given):
        return None
    absent = [name for name in given if name not in known]
    if absent and not isinstance(x, str) and holds_times(pd.Series(given)):
        return None
    if absent:
        raise no_coordinate(data, absent[0])
    if twice := [name for name in given if given.count(name) > 1]:
        raise ValueError(f"the input `{twice[0]}` is used twice")
    if len(given) == 1 and not data[known[given[0]]].ndim:
        raise ValueError(f"the input `{given[0]}` has no dimension to fit along")
    return [known[name] for name in given]


def no_coordinate(data: Any, name: str) -> ValueError:
    if name in data.dims:
        return ValueError(f"the dimension `{name}` has no coordinate; give it one by assign_coords")
    return ValueError(f"there is no coordinate `{name}`; there are {listed(names_in(data))}")


def inferred_inputs(data: Any, dims: Sequence[Hashable]) -> list[Hashable]:
    """The inputs of outputs that have these dimensions."""
    timed = [dim for dim in dims if _times(data, dim)]
    if len(dims) == 2 and isinstance(data, xr.DataArray):
        if timed == [dims[1]]:
            raise ValueError(
                f"the data needs a row for each step, but its times run along `{dims[1]}` and not "
                f"`{dims[0]}`; transpose it, or name the inputs with x="
            )
        return _steps(data, dims[0])
    if len(dims) == 1 or (len(dims) == 2 and timed):
        return _steps(data, (timed or dims)[0])
    ordered = [dim for dim in dims if not _labels_outputs(data, dim)]
    if not 1 <= len(ordered) <= 3:
        raise ValueError(f"name one to three inputs with x=; the dimensions are {listed(dims)}")
    return [name for dim in ordered for name in _coordinates(data, dim)]


def _steps(data: Any, dim: Hashable) -> list[Hashable]:
    """The inputs, where the rows lie along just one dimension."""
    inputs, others = _coordinates(data, dim), [of for of in _along(data, dim) if of in data.coords]
    if others and inputs == [dim] and dim not in data.coords:
        warn(f"the input only counts the rows; to use any of {listed(others)}, name it with x=")
    return inputs


def _coordinates(data: Any, dim: Hashable) -> list[Hashable]:
    """A dimension's own, or the levels of that; but any times in place of whole numbers."""
    index = data.get_index(dim)
    if isinstance(index, pd.MultiIndex):
        return list(index.names)
    return (index.dtype.kind in "iu" and _times(data, dim)[:1]) or [dim]


def _labels_outputs(data: Any, dim: Hashable) -> bool:
    """Whether a dimension has no order to fit along. `band` is rasterio's name for layers."""
    is_names = holds_text(data.get_index(dim)) and not _times(data, dim)
    return is_names or dim == "band" or data.sizes[dim] == 1


def _along(data: Any, dim: Hashable) -> list[Hashable]:
    return [name for name in names_in(data).values() if data[name].dims == (dim,)]


def _times(data: Any, dim: Hashable) -> list[Hashable]:
    tops = {name: data[name].variable[:100] for name in _along(data, dim)}
    return [name for name, top in tops.items() if holds_times(pd.Series(top.to_numpy()))]
