"""The variables of an xarray object, cut into outputs. Each comes with `Origin.places`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from ._options import listed
from ._table import Origin, Roles, Series, Table
from ._xarray_axes import Axes


def _column(whole: Series, axes: Axes, at: int, label: Hashable, alias: Hashable) -> Series:
    """One column of a variable that was read as a whole."""

    def cut(cells: Any) -> Any:
        return None if cells is None else cells.reshape(axes.shape)[:, at]

    return Series(label, alias, slice(None), cut(whole.values), cut(whole.errors), cut(whole.sides))


def of_dataset(table: Table, data: Any, axes: Axes) -> tuple[Table, dict[str, Any]]:
    """An output for each variable, or for each of its columns."""
    if not axes.columns:
        return table, {of.name: (of.column, 0) for of in table.series}
    series, places = [], {}
    for whole in table.series:
        for at, labels in enumerate(axes.column_labels(data)):
            series.append(_column(whole, axes, at, (whole.label, *labels), whole.label))
            places[series[-1].name] = whole.label, at
    return replace(table, series=series, heading=[None, *axes.columns]), places


def of_array(
    table: Table, data: Any, axes: Axes, origin: Origin | None, names: list[str] | None
) -> tuple[Table, dict[str, Any]]:
    """An output for each column. Options know it by its number, or by any name that it has."""
    own = [of[0] if len(of) == 1 else of or data.name for of in axes.column_labels(data)]
    labels = range(len(own)) if names is None else _outputs_like(data, axes, own, origin, names)
    series = [
        _column(table.series[0], axes, at, label, alias if _is_name(alias) else label)
        for at, (label, alias) in enumerate(zip(labels, own, strict=True))
    ]
    places = {of.name: (data.name, at) for at, of in enumerate(series)}
    ranks = {name: rank for rank, name in enumerate(names or [])}
    series.sort(key=lambda of: ranks.get(of.name, 0))
    return replace(table, series=series, roles=Roles(read=table.roles.read)), places


def _is_name(label: Hashable) -> bool:
    return isinstance(label, str) and not label.isdigit()


def _outputs_like(
    data: Any, axes: Axes, own: list[Hashable], origin: Origin | None, names: list[str]
) -> list[str]:
    """The name of a model's output for each column: by its label if that can say, or its place."""
    is_labelled = all(dim in data.indexes for dim in axes.columns)
    if origin is not None and origin.is_dataset and axes.columns:
        if data.name in (variable for variable, _ in origin.places.values()):
            return [str((data.name, *labels)) for labels in axes.column_labels(data)]
    elif origin is not None and not origin.is_dataset:
        names = list(origin.places)
        known = origin.column_labels()
        if axes.columns and is_labelled and known is not None and known != own:
            places = dict(zip(known, names, strict=True))
            if len(places) != len(known) or not set(own) <= set(known):
                raise ValueError(f"the data has the columns {listed(own)}, and not {listed(known)}")
            return [places[label] for label in own]
    texts = [str(label) for label in own]
    is_some = all(map(_is_name, own)) and set(texts) <= set(names)
    if is_labelled and (origin is None or origin.is_dataset) and (is_some or {*texts} == {*names}):
        return texts
    if len(own) != len(names):
        raise ValueError(f"an array needs a column for each of the outputs {listed(names)}")
    return names
