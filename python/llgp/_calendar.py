"""Times by the calendar: steps of days and months, and the periods of a frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ._columns import as_written, decoded, typed
from ._steps import DAY, Absent, are_due, usual_step
from ._values import Floats


def clock(name: str, column: Any, frequency: str) -> Any:
    """The index of times that is cut into periods of this frequency."""
    given = pd.Index(decoded(column))
    if given.dtype.kind == "M" or isinstance(given, pd.PeriodIndex):
        return given.rename(getattr(column, "name", None))
    times, step = typed(name, given), pd.tseries.frequencies.to_offset(frequency)
    is_duration = isinstance(step, pd.offsets.Tick) and not isinstance(step, pd.offsets.Day)
    if times.tz is not None and not is_duration:
        # Offsets do not name a zone, so only each row's own clock tells which day it is in.
        times = as_written(given)
    return times.rename(getattr(column, "name", None))


@dataclass(frozen=True)
class Calendar:
    """The times of some rows, and the unit in which their steps are equal."""

    times: pd.DatetimeIndex
    unit: Literal["second", "day", "month"]
    #: The rows' places in that unit.
    places: Floats

    @classmethod
    def of(cls, name: str, column: Any, seconds: Floats, frequency: str) -> Calendar:
        own = clock(name, column, frequency)
        times = typed(name, own).rename(own.name)
        gaps = np.diff(np.unique(seconds))
        if not len(gaps) or np.median(gaps) < 0.95 * DAY:
            return cls(times, "second", seconds)
        is_monthly = gaps.min() > 27 * DAY and (np.ptp(times.day) <= 3)
        unit: Literal["day", "month"] = "month" if is_monthly else "day"
        places = cls(times, unit, seconds).place(times)
        return cls(times, unit, places) if usual_step([places]) else cls(times, "second", seconds)

    def place(self, times: pd.DatetimeIndex) -> Floats:
        """Where other times lie among the rows' places."""
        if self.unit == "month":
            return np.asarray(12 * times.year + times.month, dtype=float)
        if self.unit == "day":
            since = times.tz_localize(None) - pd.Timestamp(0)
            return np.asarray(since.total_seconds() / DAY)
        # Times as they were written may have several offsets, so each goes by the nearer end.
        first, last = int(self.places.argmin()), int(self.places.argmax())
        ends = np.where(times <= self.times[first], first, last)
        return np.asarray(self.places[ends] + (times - self.times[ends]).total_seconds())

    def are_due(self, rows: Any, absent: pd.DatetimeIndex, step: float) -> Any:
        """Whether each of some absent steps is within the timetable of these rows."""
        if self.unit == "month" or not len(absent):
            return np.ones(len(absent), dtype=bool)
        own, others = (
            np.asarray((of.tz_localize(None) - pd.Timestamp(0)).total_seconds())
            for of in (self.times[rows], absent)
        )
        return are_due(own, others, step * DAY if self.unit == "day" else step)

    def of_absent(self, absent: Absent, step: float) -> pd.DatetimeIndex:
        """The times of some steps."""
        like, ahead = self.times[absent.rows], absent.steps * step
        if self.unit == "second":
            return like + pd.to_timedelta(ahead, "s")
        local = like.tz_localize(None)
        if self.unit == "day":
            local = local + pd.to_timedelta(ahead, "D")
        else:
            months = local.to_period("M") + np.round(ahead).astype(int)
            last = months.days_in_month
            days = np.where(self.times.is_month_end.all(), last, np.minimum(local.day, last))
            into = pd.to_timedelta(days - 1, "D") + (local - local.normalize())
            local = months.to_timestamp() + into
        is_summer = np.ones(len(local), dtype=bool)
        return local.tz_localize(like.tz, ambiguous=is_summer, nonexistent="shift_forward")


def periods(times: pd.DatetimeIndex, frequency: str) -> tuple[Any, Any, tuple[Any, Any]]:
    """The number of each time's period; and the label, start and end of each period."""
    grouper = pd.Grouper(freq=frequency)
    order = np.argsort(times, kind="stable")
    sizes = pd.Series(0, times[order]).groupby(grouper).size()
    numbers = np.empty(len(times), dtype=np.intp)
    numbers[order] = np.repeat(np.arange(len(sizes)), sizes)
    labels, length = pd.DatetimeIndex(sizes.index), pd.tseries.frequencies.to_offset(frequency)
    edges = labels.append(pd.DatetimeIndex([labels[-1] + length]))
    if getattr(grouper, "closed", None) == "right":
        # Such a period is labelled by its last day.
        edges = labels.insert(0, labels[0] - length) + pd.DateOffset(days=1)
    return numbers, labels, (edges[:-1], edges[1:])
