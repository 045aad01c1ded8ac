"""The columns of a frame that hold values, where the user has not named them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from ._columns import decoded, holds_numbers, holds_text, is_categorical
from ._limits import SIDES, Words, advice_on, reading
from ._notices import warn


def inferred(
    frame: pd.DataFrame, free: list[Hashable], words: Words, *, is_further: bool
) -> list[Hashable]:
    """The outputs among some columns, with a warning for any other that looks like one.

    Further data may be any few rows of an output, so all text that can be read counts there.
    """
    in_text = is_readable if is_further else _mixes_numbers_and_limits
    outputs = [of for of in free if holds_numbers(frame[of]) or in_text(frame[of], words)]
    # Numbers that are kept as categories or as text are more often codes than values.
    outputs = outputs or [label for label in free if holds_numbers(decoded(frame[label]))]
    outputs = outputs or [label for label in free if is_readable(frame[label], words)]
    for label in free:
        if label not in outputs and (reason := _why_left_out(frame[label], words)) is not None:
            warn(f"left out `{label}`, which {reason}")
    if not outputs:
        raise ValueError("there are no outputs: no column but the inputs holds numbers")
    return outputs


def looks_like_values(column: pd.Series[Any], words: Words) -> bool:
    """Whether it has any values, and those near the top are mostly numbers or limits."""
    if holds_numbers(column):
        return bool(column.notna().any())
    if not holds_text(column):
        return False
    top = _written(column.dropna().head(100))
    return sum(reading(cell, words) is not None for cell in top) > len(top) / 2


def is_readable(column: pd.Series[Any], words: Words) -> bool:
    """Whether it is text that has nothing but numbers, limits and the words of `read=`."""
    if not (holds_text(column) and looks_like_values(column, words)):
        return False
    return all(reading(cell, words) is not None for cell in _written(column))


def _mixes_numbers_and_limits(column: pd.Series[Any], words: Words) -> bool:
    """Text that is all numbers may be codes, and text that is all limits may be classes."""
    if not is_readable(column, words):
        return False
    texts = (str(cell).strip() for cell in _written(column))
    return {text in words or text[0] in SIDES for text in texts} == {True, False}


def _why_left_out(column: pd.Series[Any], words: Words) -> str | None:
    """What keeps a column from being an output, if it looks like one."""
    values = decoded(column)
    if is_categorical(column) and holds_numbers(values):
        return "has numbers as categories; to model it, name it with y="
    if values.dtype.kind == "c":
        return "has complex numbers"
    if not looks_like_values(column, words):
        return None
    cells = _written(column)
    if (stray := next((cell for cell in cells if reading(cell, words) is None), None)) is not None:
        return f"has text among its numbers, such as {stray!r}; {advice_on(stray)}"
    return f"has only text, such as {cells.iloc[0]!r}; to model it, name it with y="


def _written(column: pd.Series[Any]) -> pd.Series[Any]:
    """The cells that are neither missing nor blank."""
    cells = column.astype(object).dropna()
    return cells.loc[[not isinstance(cell, str) or cell.strip() != "" for cell in cells]]
