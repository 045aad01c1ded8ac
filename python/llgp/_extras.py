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


@contextmanager
def needing(extra: str, what: str) -> Iterator[None]:
    """Say which extra to install, if an import fails."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f"{what} needs {extra}: pip install 'llgp[{extra}]'") from error
