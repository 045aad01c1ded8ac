"""The stations of a network, from whatever `sites=` was given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._extras import is_arrow, is_pandas
from ._options import listed
from ._values import Floats, numbers

#: The names that the two coordinates may have, and whether they are then degrees.
AXES = [
    (("lon", "long", "lng", "longitude"), ("lat", "latitude"), True),
    (("x", "easting", "east"), ("y", "northing", "north"), False),
]


class Sites(NamedTuple):
    """As the compiled module takes and gives them."""

    east: str
    north: str
    is_on_globe: bool
    places: list[tuple[str, float, float]]

    def names(self) -> list[str]:
        return [name for name, _, _ in self.places]

    def beside(self, input: str) -> Sites:
        """With other names for the coordinates, if that of the input is one: an array's is `x`."""
        return self._replace(east="east", north="north") if input in self[:2] else self


@dataclass(frozen=True)
class SiteTable:
    names: list[str]
    columns: dict[str, Any]

    @classmethod
    def of(cls, given: Any) -> SiteTable:
        if isinstance(given, Mapping):
            if any(np.shape(place) != (2,) for place in given.values()):
                raise TypeError("sites= takes a frame, or {output: (x, y)}")
            x, y = np.reshape(list(given.values()), (-1, 2)).T
            return cls(list(map(str, given)), {"x": x, "y": y})
        if is_arrow(given):
            from . import _arrow

            given = _arrow.to_pandas(_arrow.opened(given))
        if not is_pandas(given, "DataFrame"):
            raise TypeError(f"sites= takes a frame, or {{output: (x, y)}}, not {given!r}")
        from ._frames import counts_rows

        columns = {str(label): column for label, column in given.items()}
        first = next(iter(columns), "")
        is_axis = any(first.lower() in (*east, *north) for east, north, _ in AXES)
        is_in_column = counts_rows(given.index) and first and not is_axis
        return cls(list(map(str, columns[first] if is_in_column else given.index)), columns)

    def placed(self, outputs: Sequence[str], earlier: Sites | None) -> Sites:
        """Those that have coordinates, here or `earlier`. Each of the outputs must."""
        east, north, is_on_globe = self._axes()
        x, y = (numbers(name, self.columns[name]) for name in (east, north))
        rows = np.flatnonzero(~np.isnan(x + y))
        sites = Sites(east, north, is_on_globe, [(self.names[at], x[at], y[at]) for at in rows])
        if earlier is not None:
            sites.places.extend(of for of in earlier.places if of[0] not in self.names)
        known = set(sites.names())
        if missing := [name for name in outputs if name not in known]:
            raise ValueError(
                f"sites= has no coordinates for {listed(missing)}; add them, or leave those out"
            )
        return sites

    def of_outputs(self, column: str, outputs: Sequence[str]) -> Floats | list[Any]:
        cells = dict(zip(self.names, self.columns[column], strict=True))
        return [cells.get(name) for name in outputs]

    def _axes(self) -> tuple[str, str, bool]:
        for *sides, is_on_globe in AXES:
            east, north = ([of for of in self.columns if of.lower() in side] for side in sides)
            if east and north:
                return east[0], north[0], is_on_globe
        raise ValueError(
            "sites= needs columns called `x` and `y`, or `lat` and `lon`; "
            f"the columns are {listed(self.columns)}"
        )
