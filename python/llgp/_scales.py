"""The scales and the bounds that the options give to outputs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from ._options import Options
from ._values import Floats

#: Each is also the name of the option that asks for it.
Scale: TypeAlias = Literal["log", "sqrt", "linear", "counts", "circular"]
#: From an option and what was given for it, to the names of those outputs, or None for all.
Choose: TypeAlias = Callable[[str, Any], set[str] | None]


def scales_of(options: Options, names: list[str], choose: Choose) -> dict[str, Scale]:
    """The outputs that are given a scale. One that is named keeps its own, beside any for all."""
    named: dict[str, Scale] = {}
    of_all: list[Scale] = []
    for scale in get_args(Scale):
        chosen = choose(scale, options.get(scale))
        if chosen is None:
            of_all.append(scale)
        for name in sorted(chosen or []):
            if named.setdefault(name, scale) != scale:
                raise ValueError(f"`{name}` cannot be both {named[name]}= and {scale}=")
    if len(of_all) > 1:
        raise ValueError(f"all the outputs cannot be both {of_all[0]}= and {of_all[1]}=")
    for name, scale in named.items():
        if {scale, *of_all} == {"log", "circular"}:
            raise ValueError(f"`{name}` cannot be both log= and circular=")
    return {name: scale for scale in of_all for name in names} | named


def bounds_of(options: Options, names: list[str], choose: Choose) -> dict[str, tuple[float, float]]:
    """Likewise, the outputs that are given bounds."""
    bounds: Mapping[Hashable, Any] = options.get("bounds") or {}
    if not isinstance(bounds, Mapping) or any(np.shape(ends) != (2,) for ends in bounds.values()):
        raise TypeError("bounds are given as bounds={output: (low, high)}")
    named, of_all = {}, {}
    for label, (low, high) in bounds.items():
        ends = -np.inf if low is None else low, np.inf if high is None else high
        if (chosen := choose("bounds", [label])) is None:
            of_all = dict.fromkeys(names, ends)
        else:
            named.update(dict.fromkeys(chosen, ends))
    return of_all | named


def instead_of_log(values: Floats, *, takes_limits: bool) -> str:
    """What will do for an output that has no logarithm."""
    if (values < 0).any():
        return "fit it with linear= instead"
    advice = "fit it with sqrt= instead"
    if takes_limits and len(positive := values[values > 0]):
        limit = f'read={{0: "<{positive.min()}"}}'
        advice += f", or if a zero is a value too small to measure, add {limit}"
    return advice
