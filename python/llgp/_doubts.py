"""Signs that a table was not read as it was meant. They change no column's part."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ._columns import holds_times, typical_cell
from ._context import covariates_in
from ._notices import warn
from ._options import listed
from ._table import Roles, Series, Table

CALENDAR = "year|yr|yyyy|month|mo|day|dy|doy|hour|hr|hh|minute|mn"
#: The names of columns that say where or when a row is.
PLACE = re.compile(
    f"{CALENDAR}|(date)?time|timestamp|date|lat(itude)?|lon(gitude)?|(east|north)ing"
)
#: The names of whole numbers that label a row, and measure nothing.
IDENTIFIER = re.compile(f"{CALENDAR}|record|station|site|subject|patient|(.*[ _.])?(id|code)")
#: The start of a date in another form than ISO 8601's, of a month, or of a time of day.
OTHER_TIME = re.compile(r"\d{1,4}([/.-])\d{1,2}\1\d{2,4}\b|\d{4}-\d\d$|\d{1,2}:\d\d")
#: Fewer values than this may rise by one at each row by chance.
SHORTEST_COUNTER = 10
#: The rows that are looked at.
TOP = 1000


def review(frame: pd.DataFrame, given: Roles, table: Table) -> None:
    """Warn of columns that seem to have another part than the one that was inferred."""
    inputs = [input.name for input in table.points.inputs]
    places = []
    if (
        subjects := None if given.group is not None else _subjects(frame, given, table)
    ) is not None:
        warn(
            f"`{inputs[0]}` starts again for each `{subjects}`, whose rows are pooled into one "
            f"series; if they are independent, pass group={subjects!r}"
        )
    if given.x is None and _has_doubtful_inputs(frame, table):
        named = [
            given.by,
            given.group,
            *covariates_in(given),
            *(of.column for of in table.series if given.y is not None),
        ]
        free = (label for label in frame.columns if str(label) not in inputs and label not in named)
        places = [label for label in free if _places_rows(label, frame[label])]
    if places:
        warn(
            f"the input is taken to be {_quoted(inputs)}, but where or when a row is seems to be "
            f"in {_quoted(places)}; name the inputs with x=, after pandas.to_datetime for dates"
        )
    if given.y is None and given.by is None and len(table.series) > 1:
        codes = [
            of.label
            for of in table.series
            if of.label not in [*places, subjects] and _labels_rows(of)
        ]
        if codes:
            warn(
                f"modelled what seems only to label the rows: {_quoted(codes)}; "
                "name the outputs with y="
            )


def _subjects(frame: pd.DataFrame, given: Roles, table: Table) -> Hashable:
    """A column of labels, for each of which the one input runs forwards over much the same span."""
    rows, name = table.rows_of(table.series[0]), table.points.inputs[0].name
    x = pd.Series(table.points.values[rows, 0])
    if len(table.points.inputs) > 1 or x.is_unique or table.context.sites is not None:
        return None
    taken = [
        given.by,
        *covariates_in(given),
        *(of.column for of in table.series if not _labels_rows(of)),
    ]
    for label in (of for of in frame.columns if of not in taken and str(of) != name):
        is_named = IDENTIFIER.fullmatch(str(label).lower())
        if not is_named and not isinstance(typical_cell(frame[label]), str):
            continue
        of = x.groupby(frame[label].astype(str).to_numpy()[rows])
        is_deep = (of.max() - of.min()).sum() > 1.5 * (x.max() - x.min())
        if is_deep and 3 * of.ngroups <= len(x) and (of.diff().dropna() > 0).mean() >= 0.9:
            return label
    return None


def _has_doubtful_inputs(frame: pd.DataFrame, table: Table) -> bool:
    """Whether they may only count rows, are a `t` that may be a temperature, or mostly repeat."""
    points = table.points
    if table.roles.x is None and frame.index.dtype.kind in "iu":
        return True
    if table.context.group is not None:
        return False
    if points.inputs[0].name == "t" and not points.inputs[0].is_time:
        return True
    tops = (points.values[series.rows][:TOP] for series in table.series[:1])
    return any(len(np.unique(top, axis=0)) <= len(top) / 2 for top in tops)


def _places_rows(label: Hashable, column: pd.Series[Any]) -> bool:
    """Whether it varies, and holds times or is named as a coordinate is."""
    is_objects = column.dtype.kind == "O"
    has_times = holds_times(column) or (is_objects and OTHER_TIME.match(str(typical_cell(column))))
    if not has_times and not PLACE.fullmatch(str(label).lower()):
        return False
    return (column.astype(str) if is_objects else column).nunique() > 1


def _labels_rows(series: Series) -> bool:
    """Whether it has whole numbers that are named as identifiers are, or that count the rows."""
    top = series.values[:TOP]
    known = top[np.isfinite(top)]
    if (known != np.round(known)).any():
        return False
    is_counter = len(known) >= SHORTEST_COUNTER and bool((np.diff(known) == 1).all())
    return is_counter or IDENTIFIER.fullmatch(series.name.lower()) is not None


def _quoted(labels: Iterable[Hashable]) -> str:
    return listed(f"`{label}`" for label in labels)
