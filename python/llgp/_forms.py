"""The way back from the engine's arrays to the kind of object that the user passed.

Each function of `_read` returns a `Form` beside what it read, and every result is made by that.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from ._results import Header
from ._table import Table
from ._values import Floats

#: An array for each output.
Columns: TypeAlias = Sequence[Floats] | Floats


class _ArrowFrame(Protocol):
    @property
    def columns(self) -> Any: ...
    def __arrow_c_stream__(self) -> Any: ...


class _Xarray(Protocol):
    @property
    def coords(self) -> Any: ...


#: What comes back as it was, though not pandas'. A type checker needs none of their libraries.
Labelled: TypeAlias = _ArrowFrame | _Xarray


class Form(ABC):
    """How some data or some queries were held."""

    @abstractmethod
    def completed(self, table: Table, values: Columns) -> Any:
        """A copy of the data, in which each of `table.series` has these values for its own."""

    @abstractmethod
    def stacked(self, draws: list[Any]) -> Any:
        """Completed copies of the data as one, in which `draw` numbers them."""

    @abstractmethod
    def beside(self, table: Table, values: Columns) -> Any:
        """Numbers that go with those of `table.series`, such as sds, laid out as the data is."""

    @abstractmethod
    def predicted(self, header: Header, values: Columns) -> Any:
        """A value of each output at each row. Arrays with two axes have the draws first."""

    @abstractmethod
    def grouped(self, header: Header, values: Columns, index: Any) -> Any:
        """A value of each output for each group of rows, which `_groups.groups` has labelled."""

    @abstractmethod
    def grouping(self, by: Any) -> tuple[Any, Any]:
        """The rows and their keys, as `_groups.groups` takes them."""

    def column(self, name: str) -> Any:
        """The cell of each row in the column that has a name; or None, if there is no such."""
        return None

    def detached(self) -> Form:
        """One that is the same whatever rows or columns the user's object later loses."""
        return self

    def tabulated(self, result: Any) -> Any:
        """A pandas frame or series whose rows are not the data's, in the library of the data."""
        return result


@dataclass(frozen=True)
class ArrayForm(Form):
    """An array, or whatever else numpy reads as one."""

    data: Any

    def completed(self, table: Table, values: Columns) -> Any:
        return self.beside(table, values)

    def stacked(self, draws: list[Any]) -> Any:
        return np.stack(draws)

    def beside(self, table: Table, values: Columns) -> Any:
        return np.stack(list(values), axis=-1).reshape(np.shape(self.data))

    def predicted(self, header: Header, values: Columns) -> Any:
        return header.over(values, None)

    def grouped(self, header: Header, values: Columns, index: Any) -> Any:
        return header.over(values, None)

    def grouping(self, by: Any) -> tuple[Any, Any]:
        return self.data, by


def by_column(table: Table, values: Columns) -> dict[Hashable, Floats]:
    """The values of the outputs in the columns that hold them, which a long frame's share."""
    columns = {of.column: np.full(len(table.points.values), np.nan) for of in table.series}
    for series, own in zip(table.series, values, strict=True):
        columns[series.column][series.rows] = own
    return columns
