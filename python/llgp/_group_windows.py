"""The windows that `Filled.aggregate` adds up over, where the rows are in groups."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._context import Column
from ._forms import Form
from ._groups import groups
from ._pandas_form import PandasForm
from ._table import Table
from ._values import Floats, Points
from ._windows import Windows, windows


def windows_of_groups(table: Table, form: Form, by: Any, group: Column) -> Windows:
    """Each group has its own, within its own span; unless `by` has keys, which may join groups."""
    places = np.column_stack([table.points.values, group.values])
    rows, keys = form.grouping(by)
    is_frequency = isinstance(keys, str) and form.column(keys) is None
    if not (keys is None or is_frequency or isinstance(keys, Real)):
        index = pd.RangeIndex(len(places)) if table.points.index is None else table.points.index
        members, index = groups(replace(table.points, index=index), rows, keys)
        return Windows([places[of].ravel() for of in members], index, np.ones(len(members)), [])

    codes, width = group.values.astype(np.intp), len(table.points.inputs)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    series = table.series[: 1 if table.roles.by is None else None]
    points, indexes, covered = [], [], []
    absent: dict[str, list[tuple[Floats, int]]] = {of.name: [(np.empty(0), 0)] for of in series}
    for code, own in enumerate(members):
        part = _part(replace(table, series=series), own)
        found = windows(part, PandasForm(pd.DataFrame(index=part.points.index)), by)
        points += [np.insert(of.reshape(-1, width), width, code, axis=1) for of in found.points]
        indexes.append(found.index.to_frame().assign(**{group.name: code}))
        covered.append(found.covered)
        for of, steps in zip(part.series, found.absent, strict=False):
            absent[of.name].append((steps, code))
    levels = pd.concat(indexes)
    labels = pd.Index(group.labels or [])[levels.pop(group.name)].rename(group.name)
    return Windows(
        [of.ravel() for of in points],
        labels
        if by is None
        else pd.MultiIndex.from_arrays([labels, *(of for _, of in levels.items())]),
        np.concatenate(covered),
        [np.concatenate([steps for steps, _ in of]) for of in absent.values()],
        [
            np.concatenate([np.full(len(steps), code) for steps, code in of])
            for of in absent.values()
        ],
    )


def _part(table: Table, rows: NDArray[np.intp]) -> Table:
    """The places of some rows, which are in order, and of each output's among them."""
    points = table.points
    columns = [column.take(rows) for column in points.columns]
    points = Points(points.inputs, points.values[rows], pd.RangeIndex(len(rows)), columns)
    series = [
        of
        if isinstance(of.rows, slice)
        else replace(of, rows=np.flatnonzero(np.isin(rows, of.rows)))
        for of in table.series
    ]
    part = replace(table, points=points)
    return replace(part, series=[of for of in series if len(part.rows_of(of))])
