"""Results as pandas frames and series."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._forms import Columns, Form, by_column
from ._results import Header, index_of_draws
from ._table import Table
from ._values import are_just


@dataclass(frozen=True)
class PandasForm(Form):
    """A frame or a series; or for queries, also an index."""

    data: Any

    def completed(self, table: Table, values: Columns) -> Any:
        frame = self._frame().copy()
        for label, column in by_column(table, values).items():
            if not are_just(frame[label], column):
                frame[label] = pd.Series(column).astype(_float_type(frame[label].dtype)).array
        return self._unframed(frame)

    def stacked(self, draws: list[Any]) -> Any:
        return pd.concat(draws, keys=range(len(draws)), names=["draw"])

    def beside(self, table: Table, values: Columns) -> Any:
        frame, columns = self._frame(), by_column(table, values)
        cells = np.stack(list(columns.values()), axis=-1)
        return self._unframed(pd.DataFrame(cells, frame.index, frame[list(columns)].columns))

    def predicted(self, header: Header, values: Columns) -> Any:
        index = self.data if isinstance(self.data, pd.Index) else self.data.index
        is_drawn = values[0].ndim == 2
        return header.over(values, index_of_draws(index, len(values[0])) if is_drawn else index)

    def grouped(self, header: Header, values: Columns, index: Any) -> Any:
        return header.over(values, index)

    def grouping(self, by: Any) -> tuple[Any, Any]:
        return self.data, by

    def column(self, name: str) -> Any:
        return column_called(name, self.data)

    def detached(self) -> Form:
        return PandasForm(self.data.copy(deep=False))

    def _frame(self) -> Any:
        return self.data.to_frame() if isinstance(self.data, pd.Series) else self.data

    def _unframed(self, frame: pd.DataFrame) -> Any:
        is_series = isinstance(self.data, pd.Series)
        return frame.iloc[:, 0].rename(self.data.name) if is_series else frame


def column_called(name: str, data: Any) -> Any:
    """That of a frame, or a level of its index."""
    index = data if isinstance(data, pd.Index) else data.index
    labels = [of for of in getattr(data, "columns", []) if str(of) == name]
    levels = [at for at, of in enumerate(index.names) if of is not None and str(of) == name]
    return data[labels[0]] if labels else index.get_level_values(levels[0]) if levels else None


def _float_type(dtype: Any) -> Any:
    """The type of floats that marks a gap as this type does."""
    if dtype.kind == "f":
        return dtype
    is_plain_text = isinstance(dtype, pd.StringDtype) and dtype.na_value is not pd.NA
    return np.dtype(float) if isinstance(dtype, np.dtype) or is_plain_text else pd.Float64Dtype()
