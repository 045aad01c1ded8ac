"""The packages that llgp can do without."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager


def is_pandas(value: object, *kinds: str) -> bool:
    """Whether `value` is of one of these classes of pandas, by default any that has an index."""
    # Whoever holds such a value has imported pandas already.
    pandas = sys.modules.get("pandas")
    return pandas is not None and any(
        isinstance(value, getattr(pandas, kind))
        for kind in kinds or ("DataFrame", "Series", "Index")
    )


def is_xarray(value: object) -> bool:
    """Whether `value` is a `DataArray`."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.DataArray)


def is_dataset(value: object) -> bool:
    """Whether `value` is xarray's `Dataset`."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.Dataset)


def is_arrow(value: object) -> bool:
    """Whether `value` is a frame with Arrow's interface or a lazy one, and is not pandas'."""
    kind = type(value)
    is_frame = hasattr(kind, "__arrow_c_stream__") and hasattr(kind, "columns")
    return (is_frame or hasattr(kind, "collect_schema")) and not is_pandas(value)


def is_arrow_column(value: object) -> bool:
    """Likewise, whether it is one column."""
    is_any = any(hasattr(type(value), f"__arrow_c_{part}__") for part in ("stream", "array"))
    return is_any and not is_pandas(value) and not is_arrow(value)


@contextmanager
def needing(extra: str, what: str, packages: str | None = None) -> Iterator[None]:
    """Say which extra to install, if an import fails."""
    try:
        yield
    except ImportError as error:
        problem = f"{what} needs {packages or extra}"
        raise ImportError(f"{problem}: pip install 'llgp[{extra}]'") from error
