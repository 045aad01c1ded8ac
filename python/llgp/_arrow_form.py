"""Results as frames of the user's own library, where that has no index."""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from ._arrow import by_position
from ._columns import holds_numbers
from ._forms import Columns, Form, by_column
from ._results import Header
from ._table import Table
from ._values import Floats, are_just


@dataclass(frozen=True)
class ArrowForm(Form):
    """A frame, and `data`, its copy in pandas. The columns that results carry are its own."""

    data: Any
    frame: nw.DataFrame[Any]
    #: The names of the columns that are inputs.
    inputs: list[str]

    def completed(self, table: Table, values: Columns) -> Any:
        columns = by_column(table, values).items()
        return self._replaced({of: new for of, new in columns if not are_just(self.data[of], new)})

    def stacked(self, draws: list[Any]) -> Any:
        if "draw" in self.frame.columns:
            raise ValueError("the result would have two columns `draw`; rename one")
        numbered = [
            nw.from_native(frame).with_columns(draw=nw.lit(at, nw.Int64))
            for at, frame in enumerate(draws)
        ]
        return nw.concat(numbered).select("draw", *self.frame.columns).to_native()

    def beside(self, table: Table, values: Columns) -> Any:
        columns = by_column(table, values)
        kept = [
            *columns,
            *self.inputs,
            table.roles.by,
            table.context.group and table.context.group.name,
        ]
        # Any other numbers would pass for results.
        others = [of for of in self.data if of not in kept and holds_numbers(self.data[of])]
        return self._replaced(columns, others)

    def predicted(self, header: Header, values: Columns) -> Any:
        columns = [(name, self.frame[name]) for name in self.inputs]
        if values[0].ndim == 2:
            draws, rows = np.indices(values[0].shape).reshape(2, -1)
            columns = [("draw", draws), *((name, column[rows]) for name, column in columns)]
        outputs = zip(header.labels, values, strict=True)
        return self._new([*columns, *((label, of.ravel()) for label, of in outputs)])

    def grouped(self, header: Header, values: Columns, index: Any) -> Any:
        return self.tabulated(
            header.over(values, index.set_names([of or "group" for of in index.names]))
        )

    def grouping(self, by: Any) -> tuple[Any, Any]:
        return self.data, by_position(by)

    def column(self, name: str) -> Any:
        return self.data.get(name)

    def detached(self) -> Form:
        return replace(self, frame=self.frame.clone())

    def tabulated(self, result: Any) -> Any:
        levels = [(of, result.index.get_level_values(of)) for of in result.index.names if of]
        columns = [*levels, *pd.DataFrame(result).items()]
        return self._new([(name, self._own(str(name), pd.Index(of))) for name, of in columns])

    def _own(self, name: str, cells: pd.Index[Any]) -> Any:
        """Labels or values in the frame's library. Times have the type of their column, if any."""
        if cells.dtype.kind in "biuf":
            return cells.to_numpy()
        backend, dtype = self.frame.implementation, self.frame.schema.get(name)
        if not isinstance(cells, pd.DatetimeIndex):
            return nw.new_series(name, cells.tolist(), backend=backend)
        instants = cells if cells.tz is None else cells.tz_convert(None)
        times = nw.new_series(name, instants.as_unit("us").to_numpy(), backend=backend)
        if cells.tz is not None:
            times = times.dt.replace_time_zone("UTC")
        return times.cast(dtype) if dtype is not None and dtype in (nw.Date, nw.Datetime) else times

    def _new(self, columns: list[tuple[Hashable, Any]]) -> Any:
        names = [str(name) for name, _ in columns]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the result would have two columns `{twice[0]}`; rename one")
        cells = {str(name): nw.to_native(column, pass_through=True) for name, column in columns}
        return nw.from_dict(cells, backend=self.frame.implementation).to_native()

    def _replaced(self, columns: Mapping[Hashable, Floats], dropped: Any = ()) -> Any:
        """The frame with new values in some columns, and a null for each NaN."""
        new = []
        for label, values in columns.items():
            is_single = self.frame.schema[str(label)] == nw.Float32
            cells = values.astype(np.float32) if is_single else values
            column = nw.new_series(str(label), cells, backend=self.frame.implementation)
            new.append(column.fill_nan(None))
        frame = self.frame.with_columns(new).drop(dropped).to_native()
        if self.frame.implementation.is_pyarrow():
            return _with_notes(frame, self.frame.to_native().schema)
        return frame


def _with_notes(table: Any, before: Any) -> Any:
    """An Arrow table with the metadata of its earlier schema, corrected for any new types."""
    schema, notes = table.schema, dict(before.metadata or {})
    for at, field in enumerate(table.schema):
        if (own := before.field(field.name).metadata) is not None:
            schema = schema.set(at, field.with_metadata(own))
    if (of_pandas := before.pandas_metadata) is not None:
        # `to_pandas` casts to the types that are noted here.
        changed = [of.name for of in schema if of.type != before.field(of.name).type]
        for column in of_pandas["columns"]:
            if column["field_name"] in changed:
                column.update(pandas_type="float64", numpy_type="float64", metadata=None)
        notes[b"pandas"] = json.dumps(of_pandas)
    return table.from_arrays(table.columns, schema=schema.with_metadata(notes) if notes else schema)
