"""Fits, fills and predictions on Dask frames, for data that outgrows one machine.

A fit on a grid needs only a summary of the rows, whose size is set by the grid. So each partition
is reduced to its summary, those are merged up a tree, and this process fits the result. A fill
needs only the rows near each gap, so each partition borrows those from its neighbours. The tasks
are pure, so Dask can run any of them again.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from operator import itemgetter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _llgp
from ._extras import needing
from ._model import Model, model_of, warned
from ._notices import warn
from ._options import (
    Above,
    Gaps,
    Labels,
    Length,
    Options,
    Read,
    Settings,
    Wanted,
    check_interval,
    length,
    listed,
    running,
    thresholds,
)
from ._table import Roles
from ._values import Floats, Input

with needing("dask", "llgp.dask"):
    import dask.dataframe as dd
    import pandas as pd
    from dask.base import compute
    from dask.delayed import delayed

    from . import _overlap, _partitions
    from ._doubts import review

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["fill", "fit", "predict"]

T = TypeVar("T")

#: The cells along each input unless told otherwise, by the number of inputs.
_CELLS = {1: 1000, 2: 30, 3: 8}
#: The most results that one task merges.
_FAN_IN = 8
#: Partitions that lie more than this deep are not in order.
_DEEPEST = 1.5


def fit(
    frame: dd.DataFrame,
    *,
    x: Labels = None,
    y: Labels = None,
    by: Hashable = None,
    limits: Any = None,
    read: Read = None,
    range: Sequence[Any] | None = None,
    **options: Unpack[Options],
) -> Model:
    """Learn the model that `llgp.fit` would on the same rows and grid. It keeps none of the rows.

    Parameters
    ----------
    frame
        A Dask frame, wide or long, in any order. The current scheduler computes it.
    x, y, by, limits, read, **options
        As for `llgp.fit`, but that `grid` is by default 1000 cells for one input, 30 each for two
        and 8 each for three. `threads` and `progress` are those of the fit in this process.
        Censored values and calibration need the rows, and are refused.
    range
        ``(low, high)``, or such a pair for each input, which the grid covers and all rows must lie
        within. Without it, a first pass over the data finds it.
    """
    settings, given = Settings.of(options), Roles(x, y, by, limits=limits, read=read)
    if named := [
        of for of in ("covariates", "group", "sites", "trend") if options.get(of) is not None
    ]:
        raise ValueError(
            f"{named[0]}= needs the rows, which llgp.dask.fit does not keep; use llgp.fit on a part"
        )
    if settings.calibrate:
        raise ValueError("calibration needs the rows, which llgp.dask.fit does not keep")
    # Types alone do not tell times from other text, or numbers from other objects.
    sample = _meta(frame) if x is not None and y is not None else _first_rows(frame)
    outline = _partitions.outline(sample, given, options)
    roles = outline.roles
    parts = [*(roles.x or []), *roles.y, by, *(roles.limits or {}).values()]
    used = [label for label in sample.columns if label in parts]
    partitions = frame[used].to_delayed()
    if range is None:
        corners = _map_reduce(partitions, partial(_partitions.corners, roles), _partitions.widest)
        if x is None:
            corners.check_varies(is_named=False)
    else:
        corners = _partitions.corners_of_range(range, [of.name for of in outline.points.inputs])
    cells = settings.grid or [_CELLS[len(corners.inputs)]]
    # A function that shows progress need not be one that can be sent to a worker.
    scales: Options = {**options, "progress": False}
    summarise = partial(_partitions.summarise, roles, corners, cells, scales)
    summary, series, observed = _map_reduce(partitions, summarise, _partitions.merged)

    whole = replace(
        outline, points=replace(outline.points, inputs=corners.inputs), series=list(series.values())
    )
    table = whole.without_empty_outputs(given, observed)
    # Only now are the outputs known, to check the options against.
    table.dataset(options)
    if table is not whole:
        summary = _map_reduce(
            partitions, partial(summarise, only=observed), _partitions.merged
        ).summary
    if len(sample):
        review(sample, given, outline.restricted_to(observed))
    with running(options.get("threads"), options.get("progress")) as runner:
        core = summary.fit(settings._replace(grid=None), runner)
    return model_of(warned(core), replace(table, series=[series[of] for of in core.data.outputs]))


def fill(
    model: Model,
    frame: dd.DataFrame,
    *,
    x: Labels = None,
    y: Labels = None,
    by: Hashable = None,
    err: Any = None,
    limits: Any = None,
    read: Read = None,
    overlap: Length | Sequence[Length] | None = None,
    max_gap: Length | None = None,
    flag: bool = False,
    above: Above = None,
    latent: bool = False,
    median: bool = False,
    interval: float | None = None,
) -> dd.DataFrame:
    """Fill the gaps in a Dask frame as `Model.fill` would, with one thread a partition.

    The frame is read once now, to find where each partition lies; the result is lazy. It has the
    frame's partitions, index and columns, and after each output `<name>_sd` and any of `_lo`,
    `_hi`, `_above` and `_filled`.

    Parameters
    ----------
    model
        It may have been fitted to a few of the partitions.
    frame
        Wide or long, and partitioned along the inputs.
    overlap
        How far into its neighbours a partition looks, along all inputs or along each. By default,
        as far as the model's terms remember.
    x, y, by, err, limits, read, max_gap, flag, above, latent, median, interval
        As for `Model.fill`.

    Warns
    -----
    LLGPWarning
        If a gap reaches beyond the overlap, so that a partition does not see its other end.
    """
    check_interval(interval)
    thresholds(above, model.outputs)
    if (context := model._context()).covariates or context.group or context.sites is not None:
        raise ValueError(
            "llgp.dask.fill takes no covariates, groups or sites; if each partition has whole "
            "groups, give model.fill to map_partitions"
        )
    inputs, given = model._inputs, Roles(x, y, by, err, limits=limits, read=read)
    roles = _overlap.roles_of(_first_rows(frame), given, model)
    gaps, wanted = Gaps.of(inputs, False, max_gap), Wanted(latent, median, interval)
    job = _overlap.Job(roles, inputs, model.outputs, gaps, wanted, above, flag)
    # A gap that is too long must look so from both its ends.
    reach = np.maximum(_reach(model, overlap), 2 * (gaps.max_gap or 0))

    partitions = frame.to_delayed()
    (extents,) = compute([delayed(job.extent)(partition) for partition in partitions])
    _review([of for of in extents if of is not None], reach, inputs)
    shared, tasks = delayed(model, traverse=False), []
    for own, extent, others in zip(
        partitions, extents, _overlap.neighbours(extents, reach), strict=True
    ):
        near = (
            delayed(job.within)(partitions[at], extent.low - reach, extent.high + reach)
            for at in others
        )
        tasks.append(delayed(job.fill)(shared, own, *near))
    divisions = frame.divisions if frame.known_divisions else None
    result: dd.DataFrame = dd.from_delayed(
        tasks, job.fill(model, _meta(frame)), divisions, verify_meta=False
    )
    return result


def _reach(model: Model, overlap: Length | Sequence[Length] | None) -> Floats:
    if overlap is None:
        return np.array(_llgp.overlap(model._core))
    inputs = model._inputs
    lengths = overlap if isinstance(overlap, list | tuple) else [overlap] * len(inputs)
    if len(lengths) != len(inputs):
        raise ValueError(f"overlap= needs one length, or one for each input ({len(inputs)})")
    pairs = zip(lengths, inputs, strict=True)
    return np.array([length("overlap", of, is_time=input.is_time) for of, input in pairs])


def _review(extents: list[_overlap.Extent], reach: Floats, inputs: list[Input]) -> None:
    if not extents:
        return
    if (depth := _overlap.depth(extents)) > _DEEPEST:
        warn(
            f"the partitions lie {depth:.0f} deep along {listed(of.name for of in inputs)}, so "
            "each is filled with the rows of all those; sort the frame first, as with set_index"
        )
    if len(inputs) == 1 and (needs := _overlap.outreaching(extents, reach[0])):
        own, enough = (
            pd.Timedelta(np.ceil(of), "s") if inputs[0].is_time else f"{of:g}"
            for of in (reach[0], max(needs.values()))
        )
        warn(
            f"a gap in {listed(needs)} reaches beyond the overlap of {own}, so it is filled "
            f"without the observations at its far end; an overlap= of {enough} would have them"
        )


def predict(
    model: Model,
    frame: dd.DataFrame,
    *,
    latent: bool = False,
    median: bool = False,
    interval: float | None = None,
) -> dd.DataFrame:
    """Predict at each row of a Dask frame, lazily and with one thread a partition.

    The result has the frame's index and its columns that are inputs, and then for each output
    `<name>` and `<name>_sd`, and with an interval `<name>_lo` and `<name>_hi`. `latent`,
    `median` and `interval` are as for `Model.predict`.
    """
    task = partial(_partitions.predict, latent=latent, median=median, interval=interval)
    meta = task(_meta(frame), model)
    result: dd.DataFrame = frame.map_partitions(task, _shared(model), meta=meta)
    return result


def _shared(model: Model) -> Any:
    """As a node of the graph, a model goes to each worker once, and solves for its data once."""
    node = delayed(model, traverse=False)
    if version("dask").startswith(("2025.1.", "2025.2.", "2025.3.", "2025.4.")):
        # Their `map_partitions` passes a node on uncomputed. Later ones wrap it in just this way.
        from dask.dataframe.dask_expr._expr import _DelayedExpr

        return _DelayedExpr(node)
    return node


def _meta(frame: dd.DataFrame) -> pd.DataFrame:
    """A pandas frame with the same columns and no rows."""
    if not isinstance(frame, dd.DataFrame):
        raise TypeError("llgp.dask takes a Dask DataFrame, as from dask.dataframe.read_parquet")
    meta: pd.DataFrame = frame._meta
    return meta


def _first_rows(frame: dd.DataFrame) -> pd.DataFrame:
    """The top of the first partition that has any rows, sought in ever larger batches."""
    meta, partitions = _meta(frame), frame.to_delayed()
    for power in range(len(partitions).bit_length()):
        batch = partitions[2**power - 1 : 2 ** (power + 1) - 1]
        rows: pd.DataFrame | None = _reduced(batch, _partitions.top, itemgetter(0))
        if rows is not None:
            return rows
    return meta


def _map_reduce(
    partitions: list[Any], map: Callable[[pd.DataFrame], T | None], merge: Callable[[list[T]], T]
) -> T:
    """The merged result of the partitions, of which some must have one."""
    result = _reduced(partitions, map, merge)
    if result is None:
        raise ValueError("the frame has no observations")
    return result


def _reduced(
    partitions: list[Any], map: Callable[[pd.DataFrame], T | None], merge: Callable[[list[T]], T]
) -> T | None:
    """Compute a result for each partition that has one, and merge those in order, up a tree."""
    level = [delayed(map)(partition) for partition in partitions]
    while len(level) > 1:
        starts = range(0, len(level), _FAN_IN)
        level = [delayed(_merge)(merge, *level[at : at + _FAN_IN]) for at in starts]
    result: T | None = level[0].compute()
    return result


def _merge(merge: Callable[[list[T]], T], *results: T | None) -> T | None:
    present = [result for result in results if result is not None]
    return merge(present) if present else None
