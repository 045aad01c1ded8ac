"""The parts that the columns and the index of a pandas frame play."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._align import check_index
from ._columns import holds_times
from ._context import covariates_in
from ._limits import readings, words_of
from ._options import ALL, as_labels, listed
from ._outputs import inferred, looks_like_values
from ._remarks import holds_remarks, paired
from ._table import Roles, Series, Table
from ._values import Input, Points, numbers

#: What marks a column as the time, if none holds times.
TIME_NAMES = ("time", "t", "timestamp", "datetime", "date")
#: What an index without a name is called, unless it holds times.
INDEX = "index"


def read(
    frame: pd.DataFrame, roles: Roles, points: Points | None, like: list[Input] | None
) -> Table:
    """Read a wide or a long frame, at `points` if given, and otherwise at inputs of its own."""
    if isinstance(roles.y, pd.Series | pd.DataFrame) or not isinstance(roles.by, Hashable):
        raise TypeError("y= takes the labels of columns, and by= the label of one")
    if not frame.columns.is_unique:
        raise ValueError(f"the name `{frame.columns[frame.columns.duplicated()][0]}` is used twice")
    x = [] if points is not None else input_labels(frame, roles, like)
    points = points or points_at(frame, x, _labelling(roles))
    inputs = [] if isinstance(roles.x, np.ndarray) else points.inputs
    y = output_labels(frame, roles, inputs, is_further=like is not None)
    if twice := [label for label in y if str(label) in _labelling(roles._replace(by=None))]:
        raise ValueError(f"`{twice[0]}` cannot be an output, and a covariate or the group too")
    words = words_of(roles.read)
    err, limits = _by_output("err", roles.err, y), _remarks(frame, roles, inputs, y)
    found = {label: readings(str(label), _column(frame, label), words) for label in y}
    for label, given in limits.items():
        found[label] = found[label].remarked(_cells(frame, "limits", given))
    errors = {
        label: numbers(str(of) if isinstance(of, Hashable) else "err", _cells(frame, "err", of))
        for label, of in err.items()
    }

    def series(label: Hashable, of: Hashable, rows: Any) -> Series:
        (values, sides), known = found[of], errors.get(of)
        optional = (None if part is None else part[rows] for part in (known, sides))
        return Series(label, of, rows, values[rows], *optional)

    kept = Roles(x or None, None if roles.y is None else y, roles.by, _named(err), read=roles.read)
    if roles.limits is not None:
        kept = kept._replace(limits=_named(limits) if limits else False)
    if roles.by is None:
        wide = [series(label, label, slice(None)) for label in y]
        return Table(points, wide, kept, list(frame.columns.names))
    if len(y) != 1:
        raise ValueError(f"by= needs one column of values; name it with y=, from {listed(y)}")
    codes, labels = pd.factorize(_column(frame, roles.by))
    # An Arrow or a nullable column can hold NaN without counting it as missing.
    is_missing = np.append(pd.isna(labels.to_numpy(object)), True)[codes]
    if is_missing.any():
        raise ValueError(f"row {points.label(int(is_missing.argmax()))}: `{roles.by}` is missing")
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    long = [series(label, y[0], rows) for label, rows in zip(labels, groups, strict=False)]
    return Table(points, long, kept, [roles.by])


def queries(frame: pd.DataFrame, like: list[Input], roles: Roles) -> Points:
    """The points of a frame that has a model's inputs."""
    return points_at(frame, input_labels(frame, Roles(), like), _labelling(roles._replace(by=None)))


def roles_in(frame: pd.DataFrame, given: Roles, earlier: Roles) -> Roles:
    """The roles that were given, and for the rest those of earlier data that this frame has too."""
    known = _labels(frame)

    def present(pairs: Any) -> dict[Hashable, Hashable]:
        return {of: label for of, label in (pairs or {}).items() if of in known and label in known}

    found = Roles(
        earlier.x if all(label in known for label in earlier.x or []) else None,
        [label for label in earlier.y or [] if label in known] or None,
        earlier.by if earlier.by in known else None,
        present(earlier.err),
        limits=False if earlier.limits is False else present(earlier.limits) or None,
        read=earlier.read,
    )
    return Roles(*(old if new is None else new for new, old in zip(given, found, strict=True)))


def counts_rows(index: pd.Index[Any]) -> bool:
    """Whether an index seems to be only the one that pandas gives by default."""
    return index.names == [None] and index.dtype.kind in "iu"


def _column(frame: pd.DataFrame, label: Any) -> pd.Series[Any]:
    """A column, or a level of the index."""
    if label in frame.columns:
        return frame[label]  # type: ignore[no-any-return]
    if label in _labels(frame):
        return pd.Series(frame.index.get_level_values(label))
    raise _no_column(frame, label)


def input_labels(frame: pd.DataFrame, roles: Roles, like: list[Input] | None) -> list[Hashable]:
    """The columns or levels that are the inputs. None are, if the inputs are the index."""
    if roles.x is not None:
        return as_labels(roles.x, _labels(frame))
    if like is not None:
        by_name = {str(label): label for label in _labels(frame)}
        absent = [input.name for input in like if input.name not in by_name]
        if not absent:
            return [by_name[input.name] for input in like]
        if counts_rows(frame.index) and not absent[0].startswith(INDEX):
            raise _no_column(frame, absent[0])
    elif counts_rows(frame.index):
        outputs = [] if roles.y is None else as_labels(roles.y, frame.columns)
        free = [
            of for of in frame.columns if of not in outputs and str(of) not in _labelling(roles)
        ]
        times = [label for label in free if holds_times(frame[label])]
        # `T` is as often a temperature.
        named = [label for label in free if str(label).lower() in TIME_NAMES and label != "T"]
        return list((times or named)[:1])
    return []


def _no_column(frame: pd.DataFrame, label: Hashable) -> ValueError:
    return ValueError(f"there is no column `{label}`; the columns are {listed(_labels(frame))}")


def _labels(frame: pd.DataFrame) -> list[Hashable]:
    return [*frame.columns, *(name for name in frame.index.names if name is not None)]


def _labelling(roles: Roles) -> list[str]:
    """The names of the columns that say whose a row is, or explain it."""
    return [str(of) for of in (roles.by, roles.group, *covariates_in(roles)) if of is not None]


def points_at(frame: pd.DataFrame, x: list[Hashable], others: list[str]) -> Points:
    """The points in the columns or levels `x`, or else in the index but for `others`."""
    index = frame.index
    if x:
        return Points.of([(label, _column(frame, label)) for label in x], index)
    levels = [
        (name, index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name is None or str(name) not in others
    ]
    points = Points.of(levels, index)
    if len(levels) > 1 or levels[0][0] is not None:
        return points
    name = "time" if points.inputs[0].is_time else INDEX
    while name in frame.columns:
        name += "_"
    return replace(points, inputs=[replace(points.inputs[0], name=name)])


def output_labels(
    frame: pd.DataFrame, roles: Roles, inputs: list[Input], *, is_further: bool = False
) -> list[Hashable]:
    """The columns that hold values."""
    if roles.y is not None:
        return as_labels(roles.y, frame.columns)
    return inferred(frame, _free(frame, roles, inputs), words_of(roles.read), is_further=is_further)


def _free(frame: pd.DataFrame, roles: Roles, inputs: list[Input]) -> list[Hashable]:
    """The columns that have no other part than perhaps that of an output."""
    taken = [roles.by]
    for given in (roles.err, None if roles.limits is False else roles.limits):
        taken += _named(given if isinstance(given, Mapping) else {None: given}).values()
    names = [input.name for input in inputs] + _labelling(roles._replace(by=None))
    return [label for label in frame.columns if label not in taken and str(label) not in names]


def _remarks(
    frame: pd.DataFrame, roles: Roles, inputs: list[Input], y: list[Hashable]
) -> dict[Hashable, Any]:
    """For each column of values that has remarks, the label of those or their cells."""
    if roles.limits is not None:
        return {} if roles.limits is False else _by_output("limits", roles.limits, y)
    others = [label for label in _free(frame, roles, inputs) if label not in y]
    marked = [label for label in others if holds_remarks(label, frame[label])]
    if not marked:
        return {}
    # Remarks may be of a column that is not modelled, and are then not to be given to one that is.
    words = words_of(roles.read)
    values = y + [label for label in others if looks_like_values(frame[label], words)]
    values = [label for label in values if _column(frame, label).notna().any()] or y
    pairs = paired([label for label in marked if label not in values], values)
    return {label: remarks for label, remarks in pairs.items() if label in y}


def _by_output(option: str, given: Any, y: list[Hashable]) -> dict[Hashable, Any]:
    """For each column of values that an option speaks of, the label of a column or its cells."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.DataFrame):
        if len(y) != 1:
            raise TypeError(f"{option}= must say which are whose: {option}={{output: column}}")
        return {y[0]: given}
    if ALL in given and ALL not in y:
        given = dict.fromkeys(y, given[ALL]) | {of: own for of, own in given.items() if of != ALL}
    if unknown := [label for label in given if label not in y]:
        raise ValueError(
            f"{option}=: there is no output `{unknown[0]}`; the outputs are {listed(y)}"
        )
    return dict(given.items())


def _named(by_output: Mapping[Any, Any]) -> dict[Hashable, Hashable]:
    """Those that are given by the label of a column."""
    return {label: given for label, given in by_output.items() if isinstance(given, Hashable)}


def _cells(frame: pd.DataFrame, option: str, given: Any) -> Any:
    """An option's column, which is given by its label or stands apart from the frame."""
    if isinstance(given, Hashable):
        return _column(frame, given)
    if np.shape(given) != (len(frame),):
        raise ValueError(
            f"the data has {len(frame)} rows, but {option}= has the shape {np.shape(given)}"
        )
    check_index(option, given, frame.index)
    return given
