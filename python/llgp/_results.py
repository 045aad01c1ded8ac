"""The engine's arrays, in the form in which they were asked for."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ._values import Floats

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Prediction(Generic[T]):
    """Frames, xarray objects or arrays, with a row for each query and a column for each output.

    Attributes
    ----------
    mean
        The predictive mean; with `median=`, or for an output that was given `log=`, the median.
    sd
        The predictive standard deviation, in the data's units.
    lo, hi
        The ends of the central interval, if one was asked for.
    above
        The probability of exceeding `above=`, if that was given.
    """

    mean: T
    sd: T
    lo: T | None = None
    hi: T | None = None
    above: T | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Totals(Prediction[T]):
    """Sums or means of completed data, with a row for each window and a column for each output.

    Attributes
    ----------
    mean, sd, lo, hi, above
        As in a `Prediction`. Where nothing was filled, the sd is zero. All are NaN where a gap
        was left blank.
    filled
        The share of the values that were filled.
    covered
        The share of the window that lies between the data's first row and its last.
    """

    filled: T
    covered: T


def names_of_parts(interval: float | None, above: list[float]) -> list[str]:
    """What each of the arrays is that the engine gives for an output."""
    return ["mean", "sd", *(["lo", "hi"] if interval else []), *(["above"] if above else [])]


@dataclass(frozen=True)
class Header:
    """The labels of a model's outputs, and the names of their levels."""

    labels: list[Hashable]
    names: list[Hashable]

    def over(self, columns: Sequence[Floats] | Floats, index: Any) -> Any:
        """A frame if there is an index, and otherwise an array whose last axis is any outputs."""
        values = np.stack(list(columns), axis=-1)
        if index is None:
            return values[..., 0] if len(self.labels) == 1 else values
        import pandas as pd

        header = pd.Index(self.labels)
        if header.nlevels == len(self.names):
            header.names = self.names
        return pd.DataFrame(values.reshape(len(index), len(header)), index, header)


def index_of_draws(index: Any, count: int) -> Any:
    """The index again for each draw, under a level that numbers them."""
    import pandas as pd

    repeated = index[np.tile(np.arange(len(index)), count)]
    levels = [repeated.get_level_values(level) for level in range(index.nlevels)]
    draws = np.repeat(np.arange(count), len(index))
    return pd.MultiIndex.from_arrays([draws, *levels], names=["draw", *index.names])
