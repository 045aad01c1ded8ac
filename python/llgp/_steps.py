"""The regular step of an input, and the rows that a logger left out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._values import Floats

#: The share of a step by which a row may be early or late.
JITTER = 0.1
#: The share of the distances between rows that must be whole steps.
REGULAR = 0.8
#: With more steps than this to a row, the rows are only rounded, and none is absent.
SPARSEST = 6
#: The days or the weeks that it takes to show a timetable.
FEWEST_PERIODS = 3
DAY = 86_400.0


@dataclass(frozen=True)
class Absent:
    """Steps that have no row: each is some steps after a row that there is, or before it."""

    rows: NDArray[np.intp]
    steps: NDArray[np.intp]


def usual_step(series: list[Floats]) -> float | None:
    """The step that the rows of some series keep to, if there is one."""
    gaps = np.sort(np.concatenate([np.diff(np.unique(places)) for places in series]))
    if not len(gaps):
        return None
    span = max(map(np.max, series)) - min(map(np.min, series))
    for step in gaps[[(len(gaps) - 1) // 2, len(gaps) // 10]]:
        steps = np.maximum(np.round(gaps / step), 1)
        is_whole = np.abs(gaps / step - steps) <= JITTER
        if is_whole.mean() >= REGULAR and span / step <= SPARSEST * max(map(len, series)):
            return float(np.median((gaps / steps)[is_whole]))
    return None


def absent(places: Floats, rows: NDArray[np.intp], step: float) -> Absent:
    """The steps that some of the rows lack, between the lowest of all the places and the highest.

    Each is counted from the row before it, so a clock may drift or be set.
    """
    rows = rows[np.argsort(places[rows], kind="stable")]
    own = places[rows]
    before = round((own[0] - places.min()) / step)
    after = np.round(np.diff(own, append=places.max() + step) / step).astype(np.intp) - 1
    after = np.maximum(after, 0)
    counted = np.arange(after.sum()) - np.repeat(np.cumsum(after) - after, after) + 1
    return Absent(
        np.append(np.full(before, rows[0]), np.repeat(rows, after)),
        np.append(np.arange(-before, 0), counted),
    )


def covered(starts: Floats, ends: Floats, places: Floats, step: float | None) -> Floats:
    """The share of each window that lies between the first of some places and the last."""
    low, high = places.min(), places.max()
    if step is None:
        # Irregular rows are taken to reach as far beyond the ends as they lie apart.
        reach = (high - low) / len(np.unique(places))
        low, high = low - reach, high + reach
    else:
        starts, ends = (np.ceil((edges - low) / step - JITTER) for edges in (starts, ends))
        low, high = 0, round((high - low) / step) + 1
    inside = np.minimum(ends, high) - np.maximum(starts, low)
    shares = np.ones(len(starts))
    np.divide(inside, ends - starts, out=shares, where=ends > starts)
    return shares


def are_due(rows: Floats, absent: Floats, step: float) -> NDArray[np.bool_]:
    """For the local time of each absent step, in seconds, whether a row was due then.

    It was not if no row ever was at that time of the week or of the day, and such times are most of
    the absent steps: as with weekends, nights, or a slower series.
    """
    for period in (of for of in (7 * DAY, DAY) if of > 1.5 * step):
        seen, own = (
            np.round((of - rows[0]) / step) % round(period / step) for of in (rows, absent)
        )
        is_due = np.isin(own, seen)
        if len(rows) >= FEWEST_PERIODS * len(np.unique(seen)) and 2 * is_due.sum() < len(absent):
            return is_due
    return np.ones(len(absent), dtype=bool)
