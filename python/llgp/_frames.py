"""The parts that the columns and the index of a pandas frame play."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._align import check_errors
from ._columns import decoded, holds_numbers, holds_times, is_categorical
from ._notices import warn
from ._options import as_labels, listed
from ._table import Roles, Series, Table
from ._values import Floats, Input, Points, numbers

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
    points = points or points_at(frame, x, roles.by)
    y = output_labels(frame, roles, [] if isinstance(roles.x, np.ndarray) else points.inputs)
    err = _errors(roles.err, y)
    values = {label: _values(frame, label) for label in y}
    errors = {label: _values(frame, given) for label, given in err.items()}

    def series(label: Hashable, of: Hashable, rows: Any) -> Series:
        return Series(label, of, rows, values[of][rows], errors[of][rows] if of in errors else None)

    named = {label: given for label, given in err.items() if isinstance(given, Hashable)}
    kept = Roles(x or None, None if roles.y is None else y, roles.by, named)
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


def queries(frame: pd.DataFrame, like: list[Input]) -> Points:
    """The points of a frame that has a model's inputs."""
    return points_at(frame, input_labels(frame, Roles(), like), None)


def roles_in(frame: pd.DataFrame, given: Roles, earlier: Roles) -> Roles:
    """The roles that were given, and for the rest those of earlier data that this frame has too."""
    known = _labels(frame)
    found = Roles(
        earlier.x if all(label in known for label in earlier.x or []) else None,
        [label for label in earlier.y or [] if label in known] or None,
        earlier.by if earlier.by in known else None,
        {of: label for of, label in (earlier.err or {}).items() if of in known and label in known},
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
        free = [label for label in frame.columns if label not in outputs]
        times = [label for label in free if holds_times(frame[label])]
        # `T` is as often a temperature.
        named = [label for label in free if str(label).lower() in TIME_NAMES and label != "T"]
        return list((times or named)[:1])
    return []


def _no_column(frame: pd.DataFrame, label: Hashable) -> ValueError:
    return ValueError(f"there is no column `{label}`; the columns are {listed(_labels(frame))}")


def _labels(frame: pd.DataFrame) -> list[Hashable]:
    return [*frame.columns, *(name for name in frame.index.names if name is not None)]


def points_at(frame: pd.DataFrame, x: list[Hashable], by: Hashable) -> Points:
    """The points in the columns or levels `x`, or if there are none, in the index."""
    index = frame.index
    if x:
        return Points.of([(label, _column(frame, label)) for label in x], index)
    levels = [
        (name, index.get_level_values(level))
        for level, name in enumerate(index.names)
        if by is None or name != by
    ]
    points = Points.of(levels, index)
    if len(levels) > 1 or levels[0][0] is not None:
        return points
    name = "time" if points.inputs[0].is_time else INDEX
    while name in frame.columns:
        name += "_"
    return replace(points, inputs=[replace(points.inputs[0], name=name)])


def output_labels(frame: pd.DataFrame, roles: Roles, inputs: list[Input]) -> list[Hashable]:
    """The columns that hold values."""
    if roles.y is not None:
        return as_labels(roles.y, frame.columns)
    errors = roles.err.values() if isinstance(roles.err, Mapping) else [roles.err]
    taken = [roles.by, *(label for label in errors if isinstance(label, Hashable))]
    names = [input.name for input in inputs]
    free = [label for label in frame.columns if label not in taken and str(label) not in names]
    outputs = [label for label in free if holds_numbers(frame[label])]
    # Numbers that are kept as categories are more often codes than values.
    outputs = outputs or [label for label in free if holds_numbers(decoded(frame[label]))]
    for label in free:
        if label not in outputs and (reason := _why_left_out(frame[label])) is not None:
            warn(f"left out `{label}`, which {reason}")
    if not outputs:
        raise ValueError("there are no outputs: no column but the inputs holds numbers")
    return list(outputs)


def _why_left_out(column: pd.Series[Any]) -> str | None:
    """What keeps a column from being an output, if it looks like one."""
    values = pd.Series(decoded(column))
    if is_categorical(column) and holds_numbers(values):
        return "has numbers as categories; to model it, name it with y="
    if values.dtype.kind == "c":
        return "has complex numbers"
    text = _stray_text(values)
    return None if text is None else f"has text among its numbers, such as {text!r}"


def _stray_text(values: pd.Series[Any]) -> object:
    """The first cell that keeps a column, which is mostly numbers, from being an output."""
    if not pd.api.types.is_string_dtype(values.dtype):
        return None
    values = values.dropna()
    top = pd.to_numeric(values.head(100), errors="coerce")
    if top.notna().sum() <= len(top) / 2:
        return None
    return next(iter(values[pd.to_numeric(values, errors="coerce").isna()]), values.iloc[0])


def _errors(err: Any, y: list[Hashable]) -> dict[Hashable, Any]:
    """For each column of values that has known errors, the label of those or their values."""
    if err is None:
        return {}
    if not isinstance(err, Mapping | pd.DataFrame):
        if len(y) != 1:
            raise TypeError("err= must say which errors are whose: err={output: column}")
        return {y[0]: err}
    if unknown := [label for label in err if label not in y]:
        raise ValueError(f"err=: there is no output `{unknown[0]}`; the outputs are {listed(y)}")
    return dict(err.items())


def _values(frame: pd.DataFrame, given: Any) -> Floats:
    """The numbers of a column, which is given by its label or stands apart from the frame."""
    if isinstance(given, Hashable):
        return numbers(str(given), _column(frame, given))
    if np.shape(given) != (len(frame),):
        raise ValueError(
            f"the data has {len(frame)} rows, but err= has the shape {np.shape(given)}"
        )
    check_errors(given, frame.index)
    return numbers("err", given)
