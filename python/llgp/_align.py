"""Values that stand apart from the data, matched to its rows."""

from __future__ import annotations

from typing import Any

from ._extras import is_pandas, is_xarray
from ._notices import warn


def row_labels(values: Any) -> Any:
    """The pandas index of the rows of a frame, a series or a `DataArray`, if they have one."""
    if is_xarray(values):
        return values.indexes.get(values.dims[0]) if values.ndim else None
    return values.index if is_pandas(values, "DataFrame", "Series") else None


def aligned(option: str, values: Any, index: Any) -> Any:
    """The rows of an option's values that have these labels; or all, if their labels cannot say."""
    own = row_labels(values)
    if own is None or index is None or own.nlevels != index.nlevels or own.equals(index):
        return values
    is_found = own.unique().get_indexer(index) >= 0
    if not is_found.all():
        if is_found.any() and len(own) == len(index):
            warn(
                f"{option}= has no row {index[is_found.argmin()]}, so it is matched to the data by "
                f"position and not by its index; if that is meant, pass {option}.to_numpy()"
            )
        return values
    if not own.is_unique:
        raise ValueError(
            f"{option}= has another index than the data, and labels that repeat, so their rows "
            f"cannot be matched; to match them by position, pass {option}.to_numpy()"
        )
    rows = own.get_indexer(index)
    return values[rows] if is_xarray(values) else values.iloc[rows]


def check_index(option: str, values: Any, index: Any) -> None:
    """Refuse an option's values if their rows are labelled otherwise than the data's."""
    own = row_labels(values)
    if own is not None and index is not None and not own.equals(index):
        raise ValueError(f"{option}= has another index than the data")
