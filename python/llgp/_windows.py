"""The windows that `Filled.aggregate` adds up over."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _steps
from ._extras import needing
from ._forms import ArrayForm, Form
from ._groups import groups
from ._notices import warn
from ._options import length
from ._table import Table
from ._values import Floats


@dataclass(frozen=True)
class Windows:
    """Those that hold any row, in order."""

    #: The points in each, with those of the absent steps.
    points: list[Floats]
    #: Their labels, unless the data is an array.
    index: Any
    covered: Floats
    #: The steps that have no row: of each output of a long table, or else of all.
    absent: list[Floats]
    #: If there are groups, that of each of those steps.
    groups: list[Floats] | None = None

    def has_absent(self) -> bool:
        return any(map(len, self.absent))

    def has_many_absent(self, table: Table) -> bool:
        """Whether some series lacks a fifth as many steps as it has, in ten runs or more."""
        for absent, series in zip(self.absent, table.series, strict=False):
            rows = np.sort(table.points.values[series.rows, 0])
            if 5 * len(absent) > len(rows) and len(np.unique(np.searchsorted(rows, absent))) >= 10:
                return True
        return False


@dataclass(frozen=True)
class Ruler:
    """An input, in a unit in which any steps are equal."""

    places: Floats
    step: float | None
    absent: list[_steps.Absent]

    @classmethod
    def of(cls, table: Table, places: Floats) -> Ruler:
        series = table.series[: 1 if table.roles.by is None else None]
        rows = [table.rows_of(of) for of in series]
        step = _steps.usual_step([places[of] for of in rows])
        if step is None or len(table.points.inputs) > 1:
            return cls(places, step, [])
        return cls(places, step, [_steps.absent(places, of, step) for of in rows])


@dataclass(frozen=True)
class Cuts:
    """The windows along one input."""

    #: The input at each absent step.
    absent: list[Floats]
    #: The number of the window of each row, and then of each absent step.
    numbers: NDArray[np.intp]
    labels: Any
    covered: Floats


def as_cut(table: Table, by: Any) -> Any:
    """A duration as a frequency, or as a length if the input is itself durations."""
    if not isinstance(by, dt.timedelta | np.timedelta64):
        return by
    seconds = length("by", by, is_time=True)
    if not any(input.is_time for input in table.points.inputs):
        return seconds
    return f"{seconds / _steps.DAY:.0f}D" if seconds % _steps.DAY == 0 else f"{seconds * 1e6:.0f}us"


def windows(table: Table, form: Form, by: Any) -> Windows:
    """The periods of a frequency, stretches of a length, the groups of some keys, or one in all."""
    inputs, (rows, keys) = table.points.inputs, form.grouping(by)
    if not len(table.points.values):
        raise ValueError("there are no rows to aggregate")
    time = next((axis for axis, input in enumerate(inputs) if input.is_time), None)
    labels = [*getattr(rows, "columns", []), *getattr(table.points.index, "names", [])]
    if isinstance(keys, str) and keys not in labels and time is not None:
        cuts = [
            _periods(table, at, keys) if at == time else _places(table, at) for at in _axes(table)
        ]
    elif isinstance(keys, Real):
        if time is not None or not 0 < float(keys) < np.inf:
            raise ValueError(
                f'by= takes a frequency for times, such as "D", or else a length, not {by}'
            )
        cuts = [_stretches(table, axis, float(keys)) for axis in _axes(table)]
    else:
        return _groups(table, form, rows, keys)

    points = _with_absent(table, cuts[0].absent)
    found, numbers = np.unique([of.numbers for of in cuts], axis=1, return_inverse=True)
    order, ends = (
        np.argsort(numbers.ravel(), kind="stable"),
        np.cumsum(np.bincount(numbers.ravel())),
    )
    covered = np.prod([of.covered[own] for of, own in zip(cuts, found, strict=True)], axis=0)
    levels = [of.labels[own] for of, own in zip(cuts, found, strict=True)]
    index = None if isinstance(form, ArrayForm) else _index(table, levels)
    return Windows(
        [of.ravel() for of in np.split(points[order], ends[:-1])], index, covered, cuts[0].absent
    )


def _axes(table: Table) -> range:
    return range(len(table.points.inputs))


def _with_absent(table: Table, absent: list[Floats]) -> Floats:
    return np.vstack([table.points.values, *(of[:, None] for of in absent)])


def _index(table: Table, levels: list[Any]) -> Any:
    import pandas as pd

    names = [input.name for input in table.points.inputs]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], name=names[0])


def _periods(table: Table, axis: int, frequency: str) -> Cuts:
    with needing("pandas", "a frequency"):
        from ._calendar import periods
    calendar, ruler, times, absent = _on_calendar(table, axis, frequency)
    numbers, labels, edges = periods(times, frequency)
    starts, ends = map(calendar.place, edges)
    covered = _covered(table.points.inputs[axis].name, starts, ends, ruler)
    return Cuts(absent, numbers, labels, covered)


def _on_calendar(table: Table, axis: int, frequency: str) -> tuple[Any, Ruler, Any, list[Floats]]:
    """Also the times of the rows and then of the absent steps, and the seconds of those."""
    import pandas as pd

    from ._calendar import Calendar

    name, x = table.points.inputs[axis].name, table.points.values[:, axis]
    calendar = Calendar.of(name, table.points.columns[axis], x, frequency)
    ruler, times, absent = Ruler.of(table, calendar.places), calendar.times, []
    for series, of in zip(table.series, ruler.absent, strict=False):
        more = calendar.of_absent(of, ruler.step or 0)
        is_due = calendar.are_due(table.rows_of(series), more, ruler.step or 0)
        more, like = more[is_due], of.rows[is_due]
        absent.append(x[like] + np.asarray((more - calendar.times[like]).total_seconds()))
        times = pd.DatetimeIndex(times.append(more)) if len(more) else times
    return calendar, ruler, times, absent


def _stretches(table: Table, axis: int, length: float) -> Cuts:
    ruler = Ruler.of(table, table.points.values[:, axis])
    absent = _absent_numbers(ruler)
    # A row that is at a window's start but for rounding is in that window.
    starts = np.floor(np.concatenate([ruler.places, *absent]) / length + 1e-9)
    starts, numbers = np.unique(starts, return_inverse=True)
    name, edges = table.points.inputs[axis].name, (starts * length, (starts + 1) * length)
    return Cuts(absent, numbers, edges[0], _covered(name, *edges, ruler))


def _places(table: Table, axis: int) -> Cuts:
    """Each place has its own periods."""
    places, numbers = np.unique(table.points.values[:, axis], return_inverse=True)
    return Cuts([], numbers, places, np.ones(len(places)))


def _absent_numbers(ruler: Ruler) -> list[Floats]:
    return [ruler.places[of.rows] + of.steps * (ruler.step or 0) for of in ruler.absent]


def _covered(name: str, starts: Floats, ends: Floats, ruler: Ruler) -> Floats:
    if ruler.step is not None and ruler.step > 1.05 * np.mean(ends - starts):
        raise ValueError(f"by=: the input `{name}` has steps that are longer than that")
    return _steps.covered(starts, ends, ruler.places, ruler.step)


def _groups(table: Table, form: Form, rows: Any, keys: Any) -> Windows:
    """An absent step has no key, so it counts only where all rows are in one group."""
    points, first = table.points, table.points.inputs[0]
    if not isinstance(form, ArrayForm) and points.index is None:
        from pandas import RangeIndex

        points = replace(points, index=RangeIndex(len(points.values)))
    members, index = groups(points, rows, keys)
    if first.is_time and points.index is not None:
        *_, absent = _on_calendar(table, 0, "D")
    else:
        absent = _absent_numbers(Ruler.of(table, points.values[:, 0]))
    if keys is None:
        return Windows([_with_absent(table, absent).ravel()], index, np.ones(1), absent)
    if count := max(map(len, absent), default=0):
        warn(f"{count} steps of `{first.name}` have no row, and so no key; they are not counted")
    return Windows([points.values[of].ravel() for of in members], index, np.ones(len(members)), [])
