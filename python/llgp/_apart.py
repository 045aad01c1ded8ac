"""Inputs that stand apart from any table."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._align import aligned
from ._extras import is_pandas
from ._values import Points, as_array, columns_of


def points_of(x: Any) -> Points:
    """Points whose coordinates are all that `x` holds."""
    if is_pandas(x, "DataFrame"):
        return Points.of(list(x.items()), x.index)
    if is_pandas(x, "Series"):
        return Points.of([(x.name, x)], x.index)
    if is_pandas(x, "Index"):
        return Points.of([(name, x.get_level_values(at)) for at, name in enumerate(x.names)], x)
    array = np.atleast_1d(as_array(x))
    if array.ndim > 2:
        raise ValueError(f"inputs have a row for each point, not the shape {array.shape}")
    return Points.of([(None, column) for column in (columns_of(x) if array.ndim == 2 else [array])])


def points_beside(x: Any, rows: int, labels: Any) -> Points:
    """Inputs that were given apart from their rows, which may have labels."""
    points = points_of(aligned("x", x, labels))
    if len(points.values) != rows:
        raise ValueError(f"the data has {rows} rows, but x= has {len(points.values)}")
    return points
