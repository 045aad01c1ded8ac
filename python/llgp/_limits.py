"""Cells that are not plain numbers: limits such as `<0.5`, their signs, and words for them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._extras import is_pandas
from ._values import Floats, as_array, number, numbers

#: The side of its limit on which a value lies, by its sign. That of a plain value is zero.
SIDES = dict.fromkeys("<≤≦⩽＜", -1.0) | dict.fromkeys(">≥≧⩾＞", 1.0)
#: What laboratories write for a sign.
CODES = dict.fromkeys(["LT", "ND", "BDL", "U", "UJ"], -1.0) | {"GT": 1.0}

#: A value and its side.
Reading: TypeAlias = tuple[float, float]
Words: TypeAlias = Mapping[str | float, Reading]


class Readings(NamedTuple):
    """Values, of which a censored one is its limit, and their sides if any may be censored."""

    values: Floats
    sides: Floats | None = None

    def remarked(self, remarks: Any) -> Readings:
        """With the sides that some remarks give to the values that have none of their own."""
        cells = _objects(remarks)
        sides = np.reshape([_side(cell) for cell in cells.flat], cells.shape)
        own = np.zeros_like(self.values) if self.sides is None else self.sides
        return Readings(self.values, np.where(own == 0, sides, own))


def words_of(read: Any) -> Words:
    """What `read=` says that each word or number stands for."""
    if read is None:
        return {}
    if not isinstance(read, Mapping):
        raise TypeError('read= says what each word stands for: read={"T": 0.001, "ND": "<0.5"}')
    words = {}
    for word, meaning in read.items():
        if (found := reading(meaning, {})) is None:
            raise ValueError(
                f'read=: {word!r} must stand for a number or a limit such as "<0.5", '
                f"not {meaning!r}"
            )
        plain = reading(word, {})
        is_number = plain is not None and not plain[1] and not math.isnan(plain[0])
        words[float(word) if is_number else str(word).strip()] = found
    return words


def reading(cell: Any, words: Words) -> Reading | None:
    """What a cell holds, if that is a number, a limit, a gap or one of the words."""
    try:
        if isinstance(cell, str):
            if (text := cell.strip()) in words:
                return words[text]
            if text[:1] in SIDES:
                return float(text[1:].removeprefix("=")), SIDES[text[0]]
            cell = text or None
        value = number(cell)
    except (TypeError, ValueError):
        return None
    return words.get(value, (value, 0.0))


def readings(name: str, cells: Any, words: Words) -> Readings:
    """What all the cells of a column or an array hold."""
    try:
        values = numbers(name, cells)
    except TypeError:
        if not any(isinstance(cell, str) for cell in _objects(cells).flat):
            raise
        return _of_text(name, _objects(cells), words)
    found, sides = values, None
    for word, (value, side) in words.items():
        if not isinstance(word, str) and (is_it := values == word).any():
            found = np.where(is_it, value, found)
            sides = np.where(is_it, side, 0.0 if sides is None else sides)
    return Readings(found, sides)


def advice_on(word: object) -> str:
    """The end of a sentence about text that could not be read."""
    return f'read={{{word!r}: ...}} makes it a number, a limit such as "<0.5", or with None a gap'


def _of_text(name: str, cells: NDArray[np.object_], words: Words) -> Readings:
    pairs = []
    for cell in cells.flat:
        if (found := reading(cell, words)) is None:
            raise TypeError(f"`{name}` must be numbers, but has {cell!r}; {advice_on(cell)}")
        pairs.append(found)
    return Readings(*np.transpose(pairs).reshape(2, *cells.shape))


def _side(remark: Any) -> float:
    if isinstance(remark, str):
        text = remark.strip().upper()
        return SIDES.get(text[:1]) or SIDES.get(text[-1:]) or CODES.get(text, 0.0)
    if (found := reading(remark, {})) is None or not math.isnan(found[0]):
        raise TypeError(
            f'limits= takes the signs "<" and ">", not {remark}; '
            'numpy.where(is_censored, "<", "") makes them from a mask'
        )
    return 0.0


def _objects(cells: Any) -> NDArray[np.object_]:
    """The cells as they are, with None for any that are masked."""
    if is_pandas(cells):
        return np.asarray(cells.astype(object))
    array = as_array(cells)
    objects = np.array(array, dtype=object)
    objects[np.ma.getmaskarray(array)] = None
    return objects
