"""The columns of a frame whose signs make limits of the numbers in another."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from ._columns import holds_text
from ._limits import SIDES
from ._options import listed

SIGN = f"[{''.join(SIDES)}]=?"
LONE_SIGN = re.compile(rf"\s*{SIGN}\s*")
#: A sign and any code, as in `<LOD`. Under the name of a substance, that is a result.
CODED_SIGN = re.compile(rf"\s*{SIGN}[A-Za-z ]*")
REMARK_NAMES = {"flag", "remark", "remarks", "rmk", "sign", "qualifier", "censored"}


def holds_remarks(label: Hashable, column: pd.Series[Any]) -> bool:
    """Whether any of its cells is a sign without a number."""
    if not holds_text(column):
        return False
    sign = LONE_SIGN if REMARK_NAMES.isdisjoint(_words(label)) else CODED_SIGN
    texts = {cell for cell in column.to_numpy(object) if isinstance(cell, str)}
    return any(map(sign.fullmatch, texts))


def paired(remarks: list[Hashable], values: list[Hashable]) -> dict[Hashable, Hashable]:
    """For each column of values that has a column of remarks, the label of that."""
    pairs: dict[Hashable, Hashable] = {}
    for remark in remarks:
        owners = _namesakes(remark, values) or values
        if len(owners) > 1:
            raise ValueError(
                f"`{remark}` marks limits, but may be of any of {listed(owners)}; say which with "
                f"limits={{{owners[0]!r}: {remark!r}}}, or if it marks none, pass limits=False"
            )
        if pairs.setdefault(owners[0], remark) != remark:
            raise ValueError(
                f"both `{pairs[owners[0]]}` and `{remark}` seem to mark the limits of "
                f"`{owners[0]}`; say which does with limits={{{owners[0]!r}: {remark!r}}}"
            )
    return pairs


def _namesakes(remark: Hashable, values: list[Hashable]) -> list[Hashable]:
    """Those with the most words, among the labels whose words are all in that of the remarks."""
    own = _words(remark)
    sizes = {label: len(words) for label in values if set() < (words := _words(label)) <= own}
    return [label for label, size in sizes.items() if size == max(sizes.values())]


def _words(label: Hashable) -> set[str]:
    return set(re.findall(r"[^\W_]+", str(label).lower()))
