"""What is known of the rows beside their values: their groups, their covariates and their sites."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._notices import warn
from ._options import as_labels, listed
from ._sites import Sites, SiteTable
from ._values import Floats, Points, numbers

if TYPE_CHECKING:
    from ._forms import Form
    from ._table import Roles, Table


class Declared(NamedTuple):
    """A context without its values, as the compiled module takes and gives it."""

    #: The name of each, and its labels if it is a category.
    covariates: Sequence[tuple[str, list[str] | None]] = ()
    #: The name of the column of groups, and theirs.
    group: tuple[str, list[str]] | None = None
    sites: Sites | None = None


@dataclass(frozen=True)
class Column:
    """A group or a covariate. With labels, each of its values is the place of one among them."""

    name: str
    values: Floats
    labels: list[Hashable] | None = None
    #: Whether it has a value for each output, and not for each row.
    is_of_sites: bool = False

    @classmethod
    def of(cls, name: str, cells: Any, is_category: bool | None = None) -> Column:
        import pandas as pd

        from ._columns import holds_numbers, holds_times

        cells = pd.Series(cells)
        if is_category is None and holds_times(cells):
            raise TypeError(f"the covariate `{name}` is a time; trend=True gives a slope in time")
        if holds_numbers(cells) if is_category is None else not is_category:
            return cls(name, numbers(name, cells))
        codes, labels = pd.factorize(cells.astype(object).where(cells.astype(object) != ""))
        return cls(name, np.where(codes < 0, np.nan, codes), list(labels))

    def texts(self) -> list[str] | None:
        """Its labels as the command would read them, for which 3.0 is `3`."""

        def text(label: Any) -> str:
            is_number = isinstance(label, Real) and not isinstance(label, bool)
            return str(int(label) if is_number and float(label).is_integer() else label)

        return None if self.labels is None else list(map(text, self.labels))


@dataclass(frozen=True)
class Context:
    group: Column | None = None
    covariates: Sequence[Column] = ()
    sites: Sites | None = None

    @classmethod
    def read(cls, table: Table, form: Form, roles: Roles, like: Declared | None) -> Context:
        """That of some data; and for a model that has a context `like`, with the same columns."""
        sites = None if roles.sites is None else SiteTable.of(roles.sites)
        names = [series.name for series in table.series]
        taken = table.points.inputs[0].name
        if sites is not None and len(table.points.inputs) > 1:
            raise ValueError("sites= is for outputs that run along one input; name that with x=")
        kinds = {} if like is None else {name: of is not None for name, of in like.covariates}

        def covariate(name: str) -> Column:
            cells = form.column(name)
            if cells is None and sites is not None and name in sites.columns:
                own = Column.of(name, sites.of_outputs(name, names), kinds.get(name))
                return replace(own, is_of_sites=True)
            return Column.of(name, _found(cells, name, "covariate"), kinds.get(name))

        return cls(
            None if roles.group is None else _groups(str(roles.group), form, table.points),
            [covariate(str(label)) for label in covariates_in(roles)],
            None if sites is None else sites.placed(names, like and like.sites).beside(taken),
        )

    def declared(self) -> Declared:
        group = None if self.group is None else (self.group.name, self.group.texts() or [])
        return Declared([(of.name, of.texts()) for of in self.covariates], group, self.sites)

    def places(self, points: Floats, rows: Any, output: int) -> Floats:
        """Some rows of an output, each followed by its group and its covariates."""
        own = points[rows]
        columns = [
            np.full(len(own), of.values[output]) if of.is_of_sites else of.values[rows]
            for of in (*filter(None, [self.group]), *self.covariates)
        ]
        return np.column_stack([own, *columns]) if columns else own

    def extended(self, groups: Floats) -> Context:
        """With further rows, which are in these groups if there are any, and have no covariates."""

        def longer(column: Column, more: Floats) -> Column:
            values = column.values if column.is_of_sites else np.append(column.values, more)
            return replace(column, values=values)

        covariates = [longer(of, np.full(len(groups), np.nan)) for of in self.covariates]
        return Context(self.group and longer(self.group, groups), covariates, self.sites)


def covariates_in(roles: Roles) -> list[Hashable]:
    return [] if roles.covariates is None else as_labels(roles.covariates, [])


def places_of_queries(points: Points, form: Form, like: Declared) -> Floats:
    """The queries of a model, each followed by its group and covariates in the model's terms."""
    columns = []
    if like.group is not None:
        name, known = like.group
        group = _groups(name, form, points)
        numbers, texts = {text: at for at, text in enumerate(known)}, group.texts() or []
        if new := [text for text in texts if text not in numbers]:
            warn(
                f"the model has seen nothing of the groups {listed(new)}, so they get what is "
                "typical; Model.fill uses their own values"
            )
        numbers |= {text: at for at, text in enumerate(new, start=len(known) + 1)}
        columns.append(np.array([numbers[text] for text in texts])[group.values.astype(int)])
    for name, labels in like.covariates:
        column = Column.of(name, _found(form.column(name), name, "covariate"), labels is not None)
        if labels is not None:
            columns.append(_relabelled(column, labels))
        elif (is_blank := np.isnan(column.values)).any():
            raise ValueError(
                f"row {points.label(int(is_blank.argmax()))}: the covariate `{name}` is missing; "
                "fill it first, or use Model.fill, which does"
            )
        else:
            columns.append(column.values)
    return np.column_stack([points.values, *columns]) if columns else points.values


def _relabelled(column: Column, known: list[str]) -> Floats:
    texts = column.texts() or []
    if new := [text for text in texts if text not in known]:
        raise ValueError(f"`{column.name}` is `{new[0]}`, and the model knows only {listed(known)}")
    places = np.array([*map(known.index, texts), np.nan])
    return np.asarray(places[np.nan_to_num(column.values, nan=-1).astype(int)])


def _groups(name: str, form: Form, points: Points) -> Column:
    group = Column.of(name, _found(form.column(name), name, "group"), is_category=True)
    if (is_blank := np.isnan(group.values)).any():
        raise ValueError(f"row {points.label(int(is_blank.argmax()))}: `{name}` is missing")
    return group


def _found(cells: Any, name: str, part: str) -> Any:
    if cells is None:
        raise ValueError(
            f"the {part} `{name}` must be a column of a frame, or an xarray variable that runs "
            "along the inputs alone, and there is none"
        )
    return cells
