"""How a partition of a Dask frame is filled, with the rows of its neighbours that lie near it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._completion import Completion, Request
from ._forms import by_column
from ._frames import counts_rows, output_labels, roles_in
from ._model import Model
from ._options import ALL, Above, Gaps, Wanted, thresholds
from ._pandas_form import PandasForm
from ._read import read_frame
from ._results import names_of_parts
from ._table import Roles, Table
from ._values import Floats, Input


class Extent(NamedTuple):
    """Where a partition's rows lie."""

    low: Floats
    high: Floats
    #: The first and the last observation of each output that has any, along the first input.
    observed: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Job:
    """What is done to every partition. It is small, since each task carries it."""

    roles: Roles
    inputs: list[Input]
    outputs: list[Hashable]
    gaps: Gaps
    wanted: Wanted
    above: Above
    flag: bool

    def extent(self, partition: pd.DataFrame) -> Extent | None:
        if partition.empty:
            return None
        table, observed = self._read(partition), {}
        for series in table.series:
            along = table.points.values[series.rows, 0][~np.isnan(series.values)]
            if len(along):
                observed[series.name] = along.min(), along.max()
        return Extent(table.points.values.min(axis=0), table.points.values.max(axis=0), observed)

    def within(self, partition: pd.DataFrame, low: Floats, high: Floats) -> pd.DataFrame:
        """Its rows in a box, which are all that need travel."""
        points = self._read(partition).points.values
        return partition.iloc[np.flatnonzero(((low <= points) & (points <= high)).all(axis=1))]

    def fill(self, model: Model, own: pd.DataFrame, *near: pd.DataFrame) -> pd.DataFrame:
        """Its own rows, with each output's other columns after it."""
        rows = pd.concat([own, *(of for of in near if len(of))])
        table, parts = self._read(rows), {}
        if len(own) and table.series:
            values = dict(zip(map(str, self.outputs), self._thresholds(), strict=False))
            above = [values[series.name] for series in table.series if values]
            request = Request(self.gaps, self.wanted, above, threads=1, progress=False)
            found = Completion(model._core, table, PandasForm(rows), request).parts(flag=self.flag)
            parts = {name: by_column(table, columns) for name, columns in found.items()}
        result = own.copy()
        for label in self.roles.y:
            # The rows of a long frame that are of no output of the model keep their values.
            blank = {label: np.full(len(own), np.nan)}
            for at, name in enumerate(self._names(label)):
                cells = parts.get(name, blank)[label][: len(own)]
                if name == "mean":
                    kept = pd.to_numeric(own[label], errors="coerce").to_numpy(
                        float, na_value=np.nan
                    )
                    result[label] = np.where(np.isnan(cells), kept, cells)
                else:
                    place = list(result.columns).index(label) + at
                    result.insert(place, _unused(f"{label}_{name}", result), cells)
        return result

    def _names(self, label: Hashable) -> list[str]:
        values = dict(zip(map(str, self.outputs), self._thresholds(), strict=False))
        is_blank = self.roles.by is None and np.isnan(values.get(str(label), np.nan))
        names = names_of_parts(self.wanted.interval, [] if is_blank else list(values.values()))
        return [*names, "filled"] if self.flag else names

    def _thresholds(self) -> list[float]:
        return thresholds(self.above, self.outputs)

    def _read(self, rows: pd.DataFrame) -> Table:
        table = read_frame(rows, self.roles, self.inputs).restricted_to(set(map(str, self.outputs)))
        return replace(table, points=table.points.as_values_of(self.inputs))


def roles_of(sample: pd.DataFrame, given: Roles, model: Model) -> Roles:
    """The parts that columns play in a frame's first rows, which then hold for every partition."""
    names = list(map(str, model.outputs))
    roles = roles_in(sample, given._replace(y=None) if given.y == ALL else given, model._roles)
    if roles.y is None and roles.by is None:
        roles = roles._replace(y=[of for of in sample.columns if str(of) in names] or None)
    table = read_frame(sample, roles, model._inputs)
    if table.roles.x is None and counts_rows(sample.index):
        raise ValueError("the index only counts each partition's rows, so name the inputs with x=")
    if roles.by is None:
        return table.roles._replace(y=[series.column for series in table.only(names).series])
    return table.roles._replace(y=output_labels(sample, roles, table.points.inputs))


def _unused(name: str, frame: pd.DataFrame) -> str:
    while name in frame.columns:
        name += "_"
    return name


def neighbours(extents: list[Extent | None], overlap: Floats) -> list[NDArray[np.intp]]:
    """For each partition, the others that come within the overlap of it."""
    nowhere = np.full(len(overlap), np.nan)
    lows = np.array([nowhere if of is None else of.low for of in extents])
    highs = np.array([nowhere if of is None else of.high for of in extents])

    def near(at: int) -> NDArray[np.intp]:
        is_near = ((lows <= highs[at] + overlap) & (highs >= lows[at] - overlap)).all(axis=1)
        is_near[at] = False
        return np.flatnonzero(is_near)

    return [near(at) for at in range(len(extents))]


def depth(extents: list[Extent]) -> float:
    """The mean number of partitions whose own extents hold a point that any does."""
    lows, highs = np.array([of.low for of in extents]), np.array([of.high for of in extents])
    whole = highs.max(axis=0) - lows.min(axis=0)
    return float(((highs - lows)[:, whole > 0] / whole[whole > 0]).prod(axis=1).sum())


def outreaching(extents: list[Extent], overlap: float) -> dict[str, float]:
    """The outputs with a gap whose far end some partition does not see, and the overlap needed."""
    lows, highs = np.sort([of.low[0] for of in extents]), np.sort([of.high[0] for of in extents])
    needs = {}
    for name in dict.fromkeys(name for of in extents for name in of.observed):
        firsts, lasts = np.array(
            sorted(of.observed[name] for of in extents if name in of.observed)
        ).T
        starts, ends = np.maximum.accumulate(lasts)[:-1], firsts[1:]
        starts, ends = starts[starts < ends], ends[starts < ends]
        # The last partition that begins in each gap looks back furthest, and the first that ends
        # in it looks furthest ahead.
        back = lows[np.searchsorted(lows, ends) - 1] - starts
        ahead = ends - highs[np.searchsorted(highs, starts, side="right")]
        # One that lies wholly before an output's observations, or after them, is in a gap too.
        need = max(*back, *ahead, firsts[0] - highs[0], lows[-1] - lasts.max())
        if need > overlap:
            needs[name] = float(need)
    return needs
