"""Observations as the user holds them, row for row with the engine's data set."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _llgp
from ._context import Context
from ._notices import warn
from ._options import ALL, Labels, Options, as_labels, listed
from ._scales import Scale, bounds_of, instead_of_log, scales_of
from ._values import Floats, Points


class Origin(NamedTuple):
    """Where the outputs lie in an xarray object. A model's pickle holds it, so it is plain data."""

    is_dataset: bool
    #: For the name of each output, its variable and its column in that.
    places: dict[str, tuple[Hashable, int]]
    #: The dimensions that make the columns: the labels of each, or its size if it has none.
    columns: dict[Hashable, list[Hashable] | int]
    #: The sizes of the dimensions that are inputs, and have no coordinates.
    counted: dict[Hashable, int]

    def sizes(self) -> dict[Hashable, int]:
        """Those of the dimensions that make the columns."""
        return {dim: of if isinstance(of, int) else len(of) for dim, of in self.columns.items()}

    def column_labels(self) -> list[Hashable] | None:
        """The label of each column, if they have any."""
        levels = [of for of in self.columns.values() if isinstance(of, list)]
        if not levels or len(levels) < len(self.columns):
            return None
        return levels[0] if len(levels) == 1 else list(product(*levels))


class Roles(NamedTuple):
    """The parts that columns play, which `llgp.fit` describes. Pickles depend on their order."""

    x: Any = None
    y: Any = None
    by: Any = None
    err: Any = None
    origin: Origin | None = None
    limits: Any = None
    read: Any = None
    covariates: Any = None
    group: Any = None
    sites: Any = None

    def and_those_in(self, options: Options) -> Roles:
        return self._replace(
            covariates=options.get("covariates"),
            group=options.get("group"),
            sites=options.get("sites"),
        )


@dataclass(frozen=True)
class Series:
    """One output: some rows of one column."""

    label: Hashable
    column: Hashable
    rows: slice | NDArray[np.intp]
    values: Floats
    errors: Floats | None
    #: For each row, −1 if the truth is below its value, 1 if it is above, and otherwise 0.
    sides: Floats | None = None

    @property
    def name(self) -> str:
        return str(self.label)

    def is_censored(self) -> NDArray[np.bool_]:
        """For each row, whether its value is only a limit. A sign beside a gap leaves a gap."""
        return ~np.isnan(self.values) & (self.sides is not None and self.sides != 0)


class Output(NamedTuple):
    """An output as the compiled module takes it."""

    name: str
    points: Floats
    values: Floats
    errors: Floats
    sides: Floats
    scale: Scale | None
    bounds: tuple[float, float] | None


@dataclass(frozen=True)
class Table:
    """Outputs, and the points of the rows that they lie in."""

    points: Points
    series: list[Series]
    #: Those that were named by their labels, to be looked for again in further data.
    roles: Roles
    #: The names of the levels of the outputs' labels.
    heading: list[Hashable]
    #: Whether what it was given to takes censored values, so that advice may suggest them.
    takes_limits: bool = True
    context: Context = field(default_factory=Context)

    def dataset(self, options: Options, *, is_whole: bool = True) -> _llgp.Dataset:
        """The data set, with the scales and the bounds that `options` give.

        If this is only a part of the data, those may name outputs that it lacks.
        """
        names, choose = [of.name for of in self.series], partial(self._chosen, is_whole=is_whole)
        scales, bounds = scales_of(options, names, choose), bounds_of(options, names, choose)
        outputs = [
            Output(
                series.name,
                self.context.places(self.points.values, series.rows, at).ravel(),
                series.values,
                np.empty(0) if series.errors is None else series.errors,
                np.empty(0) if series.sides is None else series.sides,
                scales.get(series.name),
                bounds.get(series.name),
            )
            for at, series in enumerate(self.series)
        ]
        with self.explaining():
            return _llgp.Dataset(self.points.inputs, outputs, self.context.declared())

    def dataset_like(self, other: _llgp.Dataset) -> _llgp.Dataset:
        """The data set of further values, which are checked as those of `other` were."""
        scales = dict(zip(other.outputs, other.scales, strict=True))

        def on(scale: Scale) -> list[str]:
            # The stations of a network have the scale of its one output.
            return [of.name for of in self.series if scales.get(of.name, other.scales[0]) == scale]

        return self.dataset({"log": on("log"), "sqrt": on("sqrt"), "counts": on("counts")})

    def observed(self) -> set[str]:
        """The names of the outputs that have any values."""
        return {series.name for series in self.series if not np.isnan(series.values).all()}

    def without_empty_outputs(self, given: Roles, observed: set[str]) -> Table:
        """Leave out what has no values at all, unless it was named or is everything."""
        if given.y is not None and given.by is None:
            return self
        empty = [series.name for series in self.series if series.name not in observed]
        if len(empty) in (0, len(self.series)):
            return self
        warn(f"left out, as empty: {listed(empty)}")
        return self.restricted_to(observed)

    def only(self, names: list[str]) -> Table:
        """Leave out the outputs that a model with these does not have."""
        others = [series.name for series in self.series if series.name not in names]
        if len(others) == len(self.series):
            raise ValueError(f"the data has none of the outputs {listed(names)}")
        if others:
            warn(f"left out what the model does not have: {listed(others)}")
        return self.restricted_to(names)

    def restricted_to(self, names: Container[str]) -> Table:
        """With just the outputs that have these names."""
        return replace(self, series=[series for series in self.series if series.name in names])

    def own_row(self, output: int, row: int) -> tuple[Series, int]:
        """Those that a model's are. A network has the rows of all its stations in one output."""
        for series in self.series if self.context.sites is not None else []:
            if row < len(series.values):
                return series, row
            row -= len(series.values)
        return self.series[output], row

    def rows_of(self, series: Series) -> NDArray[np.intp]:
        """The places of an output's rows among the table's."""
        return np.arange(len(self.points.values))[series.rows]

    def label(self, series: Series, row: int) -> Any:
        """What the user calls one of an output's rows."""
        return self.points.label(row if isinstance(series.rows, slice) else series.rows[row])

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Name the user's own row, if the engine refuses an observation."""
        try:
            yield
        except _llgp.RowError as error:
            name, row, problem = error.args
            series = next((series for series in self.series if series.name == name), None)
            if series is None:
                series, row = self.own_row(0, row)
            if isinstance(error, _llgp.LogError):
                problem += f"; {instead_of_log(series.values, takes_limits=self.takes_limits)}"
            label = self.label(series, row)
            where = f"({listed(label)})" if isinstance(label, tuple) else label
            raise ValueError(f"row {where}: {problem}") from None

    def _chosen(self, option: str, given: Labels, is_whole: bool) -> set[str] | None:
        """The names of the outputs that have these labels or lie in such columns; None for all."""
        if given is None or isinstance(given, bool):
            return None if given else set()
        known, names = [series.label for series in self.series], set[str]()
        for label in as_labels(given, known):
            found = {of.name for of in self.series if label in (of.name, of.label, of.column)}
            if label == ALL and not found:
                return None
            if is_whole and not found:
                raise ValueError(
                    f"{option}=: there is no output `{label}`; the outputs are {listed(known)}"
                )
            names |= found
        return names
