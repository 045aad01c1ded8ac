"""The groups of queries that `Model.aggregate` sums over."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._align import aligned
from ._extras import is_pandas, is_xarray
from ._values import Points


def groups(points: Points, at: Any, by: Any) -> tuple[list[NDArray[np.intp]], Any]:
    """The rows of each group that has any, and the groups' index if the queries have one."""
    rows = np.arange(len(points.values))
    if not len(rows):
        raise ValueError("there are no points to aggregate over")
    if by is None:
        by = np.zeros_like(rows)
    if points.index is None or is_xarray(by):
        by = np.asarray(aligned("by", by, points.index))
    if points.index is not None:
        return _by_pandas(at, points, by)
    if np.shape(by) != rows.shape:
        raise ValueError("by= needs a key for each point; a frequency needs a pandas index")
    _, keys, counts = np.unique(by, return_inverse=True, return_counts=True)
    return np.split(np.argsort(keys, kind="stable"), np.cumsum(counts)[:-1]), None


def _by_pandas(at: Any, points: Points, by: Any) -> tuple[list[NDArray[np.intp]], Any]:
    import pandas as pd

    from ._calendar import clock

    frame = at if is_pandas(at, "DataFrame") else pd.DataFrame(index=points.index)
    labels = [*frame.columns, *frame.index.names]
    axis = next((axis for axis, input in enumerate(points.inputs) if input.is_time), None)
    is_frequency = isinstance(by, str) and by not in labels
    if is_frequency and axis is None and by not in frame:
        raise KeyError(f"by={by!r} names no keys, and a frequency needs an input of times")
    if is_frequency and axis is not None:
        frame = pd.DataFrame(index=clock(points.inputs[axis].name, points.columns[axis], by))
        by = pd.Grouper(freq=by)
    rows = frame.assign(_row=np.arange(len(frame))).groupby(by, observed=True)["_row"].agg(list)
    rows = rows[[len(members) > 0 for members in rows]]
    if rows.empty:
        raise ValueError("by= gives no point a key; a series of keys is matched by its index")
    return [np.array(members) for members in rows], rows.index
