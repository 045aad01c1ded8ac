"""A table and the model that completes it: its fills, its draws and its totals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import _llgp
from ._forms import Form
from ._notices import warn, warn_of
from ._options import Above, Gaps, Length, Progress, Wanted, running, thresholds
from ._results import Header, Totals, names_of_parts
from ._table import Series, Table
from ._values import Floats
from ._windows import Windows, as_cut, windows


@dataclass(frozen=True)
class Request:
    """What is asked of a fill."""

    gaps: Gaps
    wanted: Wanted
    #: A threshold for each output, or nothing.
    above: list[float]
    threads: int | None
    progress: Progress

    @classmethod
    def of(
        cls,
        table: Table,
        wanted: Wanted,
        above: Above = None,
        inside: bool = False,
        max_gap: Length | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Request:
        values = thresholds(above, [series.label for series in table.series])
        return cls(Gaps.of(table.points.inputs, inside, max_gap), wanted, values, threads, progress)


class Completion:
    """It keeps a copy of the observations, since the user may go on to write over them."""

    def __init__(self, model: _llgp.Model, table: Table, form: Form, request: Request):
        series = [replace(of, values=of.values.copy()) for of in table.series]
        self._model, self._table = model, replace(table, series=series)
        self._form, self._request = form.detached(), request

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_core"}
        return state | {"_request": replace(self._request, progress=False)}

    def parts(self, *, flag: bool) -> dict[str, list[Floats]]:
        """For `mean`, `sd` and whatever else was asked for, an array for each output."""
        wanted, above = self._request.wanted, self._request.above
        warn_of(self._core.warnings())
        found: dict[str, list[Floats]] = {of: [] for of in names_of_parts(wanted.interval, above)}
        outputs = self._table.series, self._core.rows(), self._core.columns(wanted, above)
        for at, (series, rows, columns) in enumerate(zip(*outputs, strict=True)):
            for name, fills in zip(found, columns, strict=True):
                cells = (
                    series.values.copy() if name == "mean" else np.full_like(series.values, np.nan)
                )
                if name == "above":
                    cells = np.heaviside(series.values - above[at], 0)
                cells[rows] = fills
                found[name].append(cells)
        if flag:
            found["filled"] = [np.isfinite(sds).astype(float) for sds in found["sd"]]
        return found

    def results(self, *, flag: bool) -> dict[str, Any]:
        """The same, in the form of the data."""
        parts = self.parts(flag=flag)
        mean = self._form.completed(self._table, parts.pop("mean"))
        return {"mean": mean} | {of: self._form.beside(self._table, parts[of]) for of in parts}

    def draws(self, count: int, seed: int) -> Any:
        with running(self._request.threads, self._request.progress) as runner:
            found = self._core.draws(count, seed, runner)
        outputs = list(zip(self._table.series, self._core.rows(), found, strict=True))

        def completed(draw: int) -> Any:
            columns = [series.values.copy() for series in self._table.series]
            for column, (_, rows, draws) in zip(columns, outputs, strict=True):
                column[rows] = draws[draw * len(rows) : (draw + 1) * len(rows)]
            return self._form.completed(self._table, columns)

        return self._form.stacked([completed(draw) for draw in range(count)])

    def totals(self, by: Any, are_means: bool, interval: float | None, above: Above) -> Totals[Any]:
        header = Header([series.label for series in self._table.series], self._table.heading)
        values, wanted = thresholds(above, header.labels), self._request.wanted
        cut = self._windows(as_cut(self._table, by))
        if not are_means and cut.has_many_absent(self._table):
            warn(
                f"the sums include fills for {sum(map(len, cut.absent))} steps that have no row; "
                "if those were never due, as when a logger's step has changed, use means"
            )
        core = self._filled(_with_absent_rows(self._table, cut)) if cut.has_absent() else self._core
        with running(self._request.threads, self._request.progress) as runner:
            wanted = wanted._replace(interval=interval)
            found, warnings = core.totals(cut.points, are_means, wanted, values, runner)
        warn_of(warnings)
        if parts := int((cut.covered < 1).sum()):
            warn(
                f"the data covers {parts} of the windows only in part; the rest is not counted, "
                "and `covered` has the share"
            )
        names = [*names_of_parts(interval, values), "filled", "covered"]
        columns = zip(*([*of, cut.covered] for of in found), strict=True)
        shaped = (self._form.grouped(header, of, cut.index) for of in columns)
        return Totals(**dict(zip(names, shaped, strict=True)))

    def _windows(self, by: Any) -> Windows:
        if (group := self._table.context.group) is None:
            return windows(self._table, self._form, by)
        from ._group_windows import windows_of_groups

        return windows_of_groups(self._table, self._form, by, group)

    @cached_property
    def _core(self) -> _llgp.Filled:
        return self._filled(self._table)

    def _filled(self, table: Table) -> _llgp.Filled:
        request, data = self._request, table.dataset_like(self._model.data)
        with running(request.threads, request.progress) as runner, table.explaining():
            return _llgp.Filled(self._model, data, request.gaps, request.wanted, runner)


def _with_absent_rows(table: Table, cut: Windows) -> Table:
    """In which each output has a gap, after its own rows, at each step that it lacks."""
    points, ends = [table.points.values], [len(table.points.values)]
    for absent in cut.absent:
        points.append(absent[:, None])
        ends.append(ends[-1] + len(absent))

    def padded(at: int, series: Series) -> Series:
        # The outputs of a wide table share their rows.
        own = min(at, len(cut.absent) - 1)
        more = np.arange(ends[own], ends[own + 1])
        values, errors, sides = (
            None if of is None else np.append(of, np.full(len(more), blank))
            for of, blank in [(series.values, np.nan), (series.errors, 0), (series.sides, 0)]
        )
        assert values is not None
        rows = np.append(table.rows_of(series), more)
        return Series(series.label, series.column, rows, values, errors, sides)

    series = [padded(at, of) for at, of in enumerate(table.series)]
    groups = np.zeros(ends[-1] - ends[0]) if cut.groups is None else np.concatenate(cut.groups)
    longer = replace(table.points, values=np.vstack(points))
    return replace(table, points=longer, series=series, context=table.context.extended(groups))
