"""What is done to each partition of a Dask frame, and how the results merge."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import _llgp
from ._frames import counts_rows, output_labels
from ._model import Model
from ._options import Options
from ._read import read_frame
from ._table import Roles, Series, Table
from ._values import Points


class Part(NamedTuple):
    """The summary of some partitions, and their outputs by name, without rows."""

    summary: _llgp.Summary
    series: dict[str, Series]
    #: The names of those that have any values.
    observed: set[str]


def top(partition: pd.DataFrame) -> pd.DataFrame | None:
    """Enough rows to tell the parts that the columns play."""
    return partition.head(1000) if len(partition) else None


def outline(sample: pd.DataFrame, roles: Roles, options: Options) -> Table:
    """The table of a frame's first rows, or of none, whose roles hold for every partition."""
    table = _read(sample, roles)
    if table.roles.x is None and counts_rows(sample.index):
        raise ValueError("the index only counts each partition's rows, so name the inputs with x=")
    if roles.by is None:
        table.dataset(options)
    y = list(dict.fromkeys(series.column for series in table.series))
    y = y or output_labels(sample, roles, table.points.inputs)
    return replace(table, roles=table.roles._replace(y=y))


def corners(roles: Roles, partition: pd.DataFrame) -> Points | None:
    """The lowest and the highest corner of the box that holds the observations."""
    table, is_observed = _read(partition, roles), np.zeros(len(partition), dtype=bool)
    for series in table.series:
        is_observed[series.rows] |= ~np.isnan(series.values)
    if not is_observed.any():
        return None
    return widest([replace(table.points, values=table.points.values[is_observed])])


def widest(boxes: list[Points]) -> Points:
    points = np.concatenate([box.values for box in boxes])
    return Points(boxes[0].inputs, np.array([points.min(axis=0), points.max(axis=0)]))


def corners_of_range(given: Sequence[Any], names: list[str]) -> Points:
    pairs = [given] if np.ndim(given) == 1 else given
    if np.shape(pairs) != (len(names), 2):
        raise ValueError(f"range= needs a pair, (low, high), for each input ({len(names)})")
    return Points.of([(name, pd.Index(ends)) for name, ends in zip(names, pairs, strict=True)])


def summarise(
    roles: Roles,
    corners: Points,
    cells: list[int],
    scales: Options,
    partition: pd.DataFrame,
    only: set[str] | None = None,
) -> Part | None:
    """The summary of all outputs, or `only` of those with these names."""
    if partition.empty:
        return None
    table = _read(partition, roles)
    if only is not None:
        table = table.restricted_to(only)
    if not table.series:
        return None
    for own, end in zip(table.points.inputs, corners.inputs, strict=True):
        if own.kind() != end.kind():
            raise TypeError(f"`{own.name}` has {own.kind()}, but range= has {end.kind()}")
    # Summaries merge only if they agree on the zone's offset, which changes with the seasons.
    table = replace(table, points=replace(table.points, inputs=corners.inputs))
    data = table.dataset(scales, is_whole=False)
    with table.explaining():
        summary = _llgp.Summary.of(data, list(zip(*corners.values, strict=True)), cells)
    no_rows = [replace(of, rows=slice(0), values=np.empty(0), sides=None) for of in table.series]
    return Part(summary, {series.name: series for series in no_rows}, table.observed())


def merged(parts: list[Part]) -> Part:
    first, *others = (part.summary for part in parts)
    series = {name: series for part in parts for name, series in part.series.items()}
    observed = {name for part in parts for name in part.observed}
    return Part(_llgp.Summary.merged(first, others), series, observed)


def predict(
    partition: pd.DataFrame, model: Model, latent: bool, median: bool, interval: float | None
) -> pd.DataFrame:
    found = model.predict(partition, latent=latent, median=median, interval=interval, threads=1)
    parts = {"": found.mean, "_sd": found.sd, "_lo": found.lo, "_hi": found.hi}
    columns = [
        part.iloc[:, at].rename(f"{label}{suffix}")
        for at, label in enumerate(model.outputs)
        for suffix, part in parts.items()
        if part is not None
    ]
    inputs = [label for label in partition.columns if str(label) in model.inputs]
    return pd.concat([partition[inputs], *columns], axis=1)


def _read(rows: pd.DataFrame, roles: Roles) -> Table:
    """A summary holds sums of values, to which a limit cannot be added."""
    table = read_frame(rows, roles)
    for series in table.series:
        if (is_censored := series.is_censored()).any():
            raise ValueError(
                f"row {table.label(series, int(is_censored.argmax()))}: `{series.name}` is only a "
                "limit, which llgp.dask.fit cannot take; use llgp.fit"
            )
    return replace(table, takes_limits=False)
