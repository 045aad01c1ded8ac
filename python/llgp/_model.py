"""A learned model, and the two ways to come by one."""

from __future__ import annotations

import html
import json
from collections.abc import Hashable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _llgp
from ._completion import Request
from ._context import Declared
from ._extras import needing
from ._filled import Filled, fill_table
from ._forms import Form, Labelled
from ._groups import groups
from ._notices import warn, warn_of
from ._options import (
    Above,
    Labels,
    Length,
    Options,
    Progress,
    Read,
    Settings,
    Wanted,
    check_interval,
    is_mean,
    running,
    thresholds,
    whole,
)
from ._read import numbered_rows, read_more, read_queries, read_table
from ._results import Header, Prediction, names_of_parts
from ._scales import Scale
from ._sites import Sites
from ._table import Roles, Table
from ._values import Floats, Input, Points

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from typing_extensions import Unpack

    Pandas: TypeAlias = pd.DataFrame | pd.Series[Any] | pd.Index[Any]
    Data: TypeAlias = Pandas | Labelled | ArrayLike


class Model:
    """A multi-output Gaussian process, from `llgp.fit` or `llgp.load`. It never changes.

    Its methods take queries, `at`, in any of these forms:

    - an index or a series of values of the input, or a `MultiIndex` with a level for each;
    - a frame that has the inputs as columns or as its index;
    - a `DataArray` or a `Dataset` that has them as coordinates;
    - an array or a list, with a row for each point.

    If the model has covariates or groups, they must be a frame or a `Dataset` that has those too.
    If it has sites, its inputs are the time and the two coordinates, and its output is `value`.

    Results for pandas objects are frames with their index; for polars and Arrow frames, such
    frames with their inputs; and for xarray objects, such objects with their coordinates.
    Otherwise they are arrays whose last axis is the outputs, if there are several. `threads` and
    `progress` are as for `llgp.fit`.
    """

    def __init__(self, core: _llgp.Model, inputs: list[Input], header: Header, roles: Roles):
        self._core, self._inputs, self._header, self._roles = core, inputs, header, roles

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs."""
        return [input.name for input in self._inputs]

    @property
    def outputs(self) -> list[Hashable]:
        """The labels of the outputs."""
        return list(self._header.labels)

    @property
    def scales(self) -> dict[Hashable, Scale]:
        """The scale of each output, given or chosen, by the name of the option that asks for it."""
        return dict(zip(self.outputs, self._core.scales, strict=True))

    @property
    def calibrated_on(self) -> int | None:
        """The number of hidden values that the error bars were fitted to.

        It is zero if too few could be spared, and None if the model is not calibrated.
        """
        return self._core.calibrated_on

    @overload
    def predict(
        self,
        at: Pandas,
        *,
        above: Above = ...,
        latent: bool = ...,
        median: bool = ...,
        interval: float | None = ...,
        threads: int | None = ...,
        progress: Progress = ...,
    ) -> Prediction[pd.DataFrame]: ...
    @overload
    def predict(
        self,
        at: Labelled,
        *,
        above: Above = ...,
        latent: bool = ...,
        median: bool = ...,
        interval: float | None = ...,
        threads: int | None = ...,
        progress: Progress = ...,
    ) -> Prediction[Any]: ...
    @overload
    def predict(
        self,
        at: ArrayLike,
        *,
        above: Above = ...,
        latent: bool = ...,
        median: bool = ...,
        interval: float | None = ...,
        threads: int | None = ...,
        progress: Progress = ...,
    ) -> Prediction[Floats]: ...
    def predict(
        self,
        at: Data,
        *,
        above: Above = None,
        latent: bool = False,
        median: bool = False,
        interval: float | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Prediction[Any]:
        """Predict every output, between the data or beyond it.

        Parameters
        ----------
        at
            The queries. No answer depends on the others.
        above
            Also give the probability of exceeding this value, or ``{output: value}``.
        latent
            Leave the noise out of each sd, which is otherwise that of a new observation.
        median
            Give medians in place of means. They are nearer to most values of a skewed output,
            but add up to too little.
        interval
            Also give the ends of the interval with this probability, such as 0.95.
        """
        check_interval(interval)
        _, places, form = self._read_queries(at)
        wanted, values = Wanted(latent, median, interval), thresholds(above, self.outputs)
        requests = self._requests(places)
        with running(threads, progress) as runner:
            found, warnings = self._core.predict(requests, wanted, values, runner)
        warn_of(warnings)
        parts = (form.predicted(self._header, part) for part in zip(*found, strict=True))
        return Prediction(**dict(zip(names_of_parts(interval, values), parts, strict=True)))

    def fill(
        self,
        data: Data,
        *,
        x: Any = None,
        y: Labels = None,
        by: Hashable = None,
        err: Any = None,
        limits: Any = None,
        read: Read = None,
        sites: Any = None,
        inside: bool = False,
        max_gap: Length | None = None,
        flag: bool = False,
        above: Above = None,
        latent: bool = False,
        median: bool = False,
        interval: float | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Filled[Any]:
        """Fill the gaps in other data, from its own observations and this model's parameters.

        Nothing is fitted, and the model's own observations play no part. The data is read as by
        `update`, and the other arguments are those of `llgp.fill`. If the model's input counts
        rows, so may that of the data.
        """
        check_interval(interval)
        if x is None and self._counts_rows():
            x = numbered_rows(data, self._inputs)
        roles = Roles(x, y, by, err, limits=limits, read=read, sites=sites)
        table, form = self._read_more(data, roles)
        wanted = Wanted(latent, median, interval)
        request = Request.of(table, wanted, above, inside, max_gap, threads, progress)
        return fill_table(self, table, form, request, flag)

    def sample(
        self,
        at: Data,
        n: int = 1,
        *,
        latent: bool = False,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Any:
        """Draw `n` times from the joint posterior of all outputs at all queries.

        The draws are of new observations, or with `latent` of the process alone. They are the
        first axis of an array, or else `draw`: the first level of an index, column or dimension.
        """
        _, places, form = self._read_queries(at)
        n, seed = whole("n", n, 1), whole("seed", seed, 0)
        with running(threads, progress) as runner:
            draws = self._core.sample(self._requests(places), n, latent, seed, runner)
        columns = [of_output.reshape(n, len(places)) for of_output in draws]
        return form.predicted(self._header, columns)

    def aggregate(
        self,
        at: Data,
        by: Any = None,
        *,
        how: Literal["mean", "sum"] = "mean",
        latent: bool = False,
        median: bool = False,
        interval: float | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Prediction[Any]:
        """Predict means or sums over groups of queries, with sds that allow for correlation.

        They are those of the process. For totals that keep what was measured, see `Filled`.

        Parameters
        ----------
        at
            The points to average or add up. On the log scale it is their values that are, and
            not their medians.
        by
            A key for each point. With pandas, also a frequency such as ``"D"``, or whatever else
            `groupby` takes. There is a row for each group, in sorted order; by default, one in all.
        latent, median, interval
            As for `predict`. The median is that of the group's mean or sum.
        """
        are_means = is_mean(how)
        check_interval(interval)
        points, places, form = self._read_queries(at)
        members, index = groups(points, *form.grouping(by))
        sums = [
            (
                places[rows].ravel(),
                np.full(len(rows), 1 / len(rows) if are_means else 1.0),
            )
            for rows in members
        ]
        with running(threads, progress) as runner:
            parts = self._core.predict_sums(sums, Wanted(latent, median, interval), runner)
        shape = len(self.outputs), len(sums)
        return Prediction(
            *(form.grouped(self._header, part.reshape(shape), index) for part in parts)
        )

    def update(
        self,
        data: Data,
        *,
        x: Any = None,
        y: Labels = None,
        by: Hashable = None,
        err: Any = None,
        limits: Any = None,
        read: Read = None,
        sites: Any = None,
        refit: bool = False,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Model:
        """A new model that has these observations too. Those that it has already count once.

        Parameters
        ----------
        data, x, y, by, err, limits, read
            As for `llgp.fit`. A frame may have any of the outputs, and is by default read as the
            first one was. An array needs `x` or coordinates, and a column for each output.
        sites
            As for `llgp.fit`, of any stations that the model does not have.
        refit
            Move the parameters on from where they are. By default they stay.
        """
        roles = Roles(x, y, by, err, limits=limits, read=read, sites=sites)
        table, _ = self._read_more(data, roles)
        with running(threads, progress) as runner, table.explaining():
            core = self._core.update(table.dataset_like(self._core.data), refit, runner)
        warn_of(core.gave_way_since(self._core))
        return Model(warned(core), self._inputs, self._header, self._roles)

    def plot(
        self, at: Data | None = None, *, interval: float = 0.95, latent: bool = False
    ) -> Figure:
        """Draw each output with matplotlib, and return the figure.

        With one input, a panel has the data, the mean and its interval. With two, there are maps of
        the mean and the sd; with three, maps at the middle of the third. They cover the data, or
        else `at`: a map shows only those points, or all between them if they are just its corners.
        Of groups or stations, a few are drawn as series.
        """
        with needing("matplotlib", "Model.plot"):
            from ._plot import plot
        check_interval(interval)
        places = None if at is None else self._read_queries(at)[1]
        return plot(self._core, self._inputs, places, interval, latent)

    def summary(self) -> dict[str, Any]:
        """What was learned, in the data's units and with the keys of ``llgp show --json``."""
        return dict(json.loads(self._core.json()))

    def report(self, path: str | PathLike[str]) -> None:
        """Write one offline HTML page: the fit, correlations, components and diagnostics."""
        with running(None, False) as runner:
            self._core.report(path, Path(path).stem, runner)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model file that `llgp.load` and the command read: whole, or not at all."""
        self._core.save(path)

    def __repr__(self) -> str:
        return self._core.text().rstrip()

    def _repr_html_(self) -> str:
        return f"<strong>llgp.Model</strong><pre>{html.escape(repr(self))}</pre>"

    def _context(self) -> Declared:
        return context_of(self._core)

    def _read_queries(self, at: Data) -> tuple[Points, Floats, Form]:
        return read_queries(at, self._inputs, self._roles, self._context())

    def _read_more(self, data: Data, roles: Roles) -> tuple[Table, Form]:
        own = self._core.data
        table, form = read_more(
            data, roles, self._roles, self._inputs, own.outputs, self._context()
        )
        for series in table.series:
            if series.errors is None and series.name in own.outputs_with_errors:
                warn(f"`{series.name}` had known errors, and its new values have none; pass err=")
        return table, form

    def _counts_rows(self) -> bool:
        """Whether its input is just the numbers of its rows, from zero."""
        if len(self._core.data.inputs) > 1 or self._inputs[0].is_time:
            return False
        points, _ = self._core.data.rows()[0]
        return len(points) > 0 and np.array_equal(points, np.arange(len(points)))

    def _requests(self, points: Floats) -> list[tuple[str, Floats]]:
        return [(name, points.ravel()) for name in self._core.data.outputs]


def fit(
    data: Data,
    *,
    x: Any = None,
    y: Labels = None,
    by: Hashable = None,
    err: Any = None,
    limits: Any = None,
    read: Read = None,
    **options: Unpack[Options],
) -> Model:
    """Learn how some outputs move, each alone and together.

    Parameters
    ----------
    data
        A frame of pandas, polars or pyarrow, a series, an xarray `DataArray` or `Dataset`, or an
        array with a column for each output. NaN, None, nulls and masked values are gaps, and text
        such as ``"<0.5"`` or ``">400"`` is a censored value.
    x
        The one to three inputs, which are numbers or times: labels of columns or levels, or an
        array with a row for each of the data's. By default the index, unless that only counts the
        rows and a column holds the time. A series or a frame is aligned with the data by index.
        For xarray, the names of dimensions or coordinates; other dimensions hold the outputs. A
        2-D `DataArray` is steps × outputs unless both are named, as in ``x=["y", "x"]``.
    y
        The columns or variables of the outputs. By default, every other one that has numbers.
    by
        For the long form, the column that names each row's output.
    err
        Known standard errors, to which the learned noise adds: ``{output: column}``, one column
        if `y` is one, or the errors themselves, as a frame, a series or an array like the data.
    limits
        The signs, ``"<"`` and ``">"``, of the values that are only limits, given as `err` is. By
        default a column of such signs is found in a frame; False looks for none.
    read
        What words among the values stand for, as in ``{"T": 0.001, "ND": "<0.5", "n/a": None}``.
        A number may stand for something too, as in ``{0: "<0.1"}``.
    log, sqrt, linear
        The outputs to model by their logarithms, by their square roots, or as they are. True or
        ``"*"`` is all but those that another of these options names. Where the kernel is chosen,
        so is the scale of every other output, and one that is never negative is kept so.
    counts
        Likewise the outputs that are counts, which get a Poisson likelihood.
    circular
        Likewise the outputs that are angles in degrees.
    bounds
        ``{output: (low, high)}``, to which results are clipped. Either may be None.
    covariates
        Columns that explain the outputs. Numbers enter linearly, and through a smooth function if
        that helps; text and categoricals are categories. Their own gaps are filled first.
    group
        The column that names independent subjects, which share parameters and each have a level.
    sites
        Where the outputs are: a frame with their names as its index or its first column, and
        columns `x` and `y` or `lat` and `lon`; or ``{output: (x, y)}``. The model then predicts
        at any place. Its other columns may be covariates.
    trend
        Whether each output has a linear trend in the inputs.
    angle
        The degrees by which a map's kernels are turned anticlockwise. By default that is learned,
        if the kernel is chosen and the data support it.
    kernel
        A spec such as ``"matern32(rank=2)"``. By default, ``"auto"``, it is chosen by BIC.
    method
        ``"auto"``, ``"grid"``, ``"exact"`` or ``"paper"``.
    grid
        The cells to interpolate on, for all inputs or for each. By default it follows the data.
    calibrate
        Whether to fit the error bars to hidden stretches of the data: True or ``"on"``, False or
        ``"off"``. By default that is done if the kernel is chosen.
    seed
        The seed of the probes and the starting values; 0 by default.
    threads
        By default one per core. Results do not depend on it.
    progress
        True shows a line on standard error. A function is called with its text.

    Warns
    -----
    LLGPWarning
        If anything casts doubt on the model, such as a fit that has not converged.
    """
    roles = Roles(x, y, by, err, limits=limits, read=read).and_those_in(options)
    table, _ = read_table(data, roles)
    return fit_table(table, options)


def load(path: str | PathLike[str]) -> Model:
    """Read a model file, from `Model.save` or from the command. Its labels are strings."""
    core = _llgp.Model.load(path)
    return Model(core, _inputs_of(core), Header(list(core.data.outputs), [None]), Roles())


def fit_table(table: Table, options: Options) -> Model:
    settings, data = Settings.of(options), table.dataset(options)
    with running(options.get("threads"), options.get("progress")) as runner, table.explaining():
        core = _llgp.Model.fit(data, settings, runner)
    return model_of(warned(core), table)


def model_of(core: _llgp.Model, table: Table) -> Model:
    """The model whose results are labelled as this table is."""
    if table.context.sites is not None:
        inputs = table.points.inputs + _inputs_of(core)[1:]
        return Model(core, inputs, Header(list(core.data.outputs), [None]), table.roles)
    header = Header([series.label for series in table.series], table.heading)
    return Model(core, table.points.inputs, header, table.roles)


def context_of(core: _llgp.Model) -> Declared:
    covariates, group, sites = core.data.context
    return Declared(covariates, group, sites and Sites(*sites))


def _inputs_of(core: _llgp.Model) -> list[Input]:
    """The engine's last input may number the groups."""
    inputs = [Input(**input) for input in core.data.inputs]
    return inputs if context_of(core).group is None else inputs[:-1]


def warned(core: _llgp.Model) -> _llgp.Model:
    warn_of(text for text, is_warning in core.notices() if is_warning)
    return core
