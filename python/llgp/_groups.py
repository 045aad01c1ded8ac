"""The groups of queries that `Model.aggregate` sums over."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._extras import is_pandas
from ._values import Points


def groups(at: Any, points: Points, by: Any) -> tuple[list[NDArray[np.intp]], Any]:
    """The rows of each group that has any, and the groups' index if the queries have one."""
    rows = np.arange(len(points.values))
    if not len(rows):
        raise ValueError("there are no points to aggregate over")
    if by is None:
        by = np.zeros_like(rows)
    if points.index is not None:
        return _by_pandas(at, points, by)
    if np.shape(by) != rows.shape:
        raise ValueError("by= needs a key for each point; a frequency needs a pandas index")
    _, keys, counts = np.unique(by, return_inverse=True, return_counts=True)
    return np.split(np.argsort(keys, kind="stable"), np.cumsum(counts)[:-1]), None


def _by_pandas(at: Any, points: Points, by: Any) -> tuple[list[NDArray[np.intp]], Any]:
    import pandas as pd

    frame = at if is_pandas(at, "DataFrame") else pd.DataFrame(index=points.index)
    labels = [*frame.columns, *frame.index.names]
    time = next((input.name for input in points.inputs if input.is_time), None)
    if isinstance(by, str) and by not in labels and time is not None:
        if is_pandas(at, "Series"):
            frame = pd.DataFrame(index=pd.Index(at))
        elif time in labels:
            frame = frame.reset_index().set_index(time)
        by = pd.Grouper(freq=by)
    rows = frame.assign(_row=np.arange(len(frame))).groupby(by, observed=True)["_row"].agg(list)
    rows = rows[[len(members) > 0 for members in rows]]
    return [np.array(members) for members in rows], rows.index
