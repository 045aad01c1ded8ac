"""A trial of a model on the user's own data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import _llgp
from ._extras import is_arrow, is_pandas
from ._model import Model, model_of
from ._notices import warn_of
from ._options import Labels, Options, Read, Settings, running
from ._read import read_more, read_table
from ._table import Roles

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._model import Data


@dataclass(frozen=True, eq=False)
class Validation:
    """What `llgp.validate` returns.

    Its tables are frames and its columns are series. For a polars or an Arrow frame, all are such
    frames; for an array or an xarray object, they are lists of dicts and dicts.

    Attributes
    ----------
    scores
        `held_out`, `smse`, `mae`, `nlpd` and `coverage`, for each `output` and `method`: the
        `model`, an `independent` process of that output alone, and linear `interpolation`.
        Lower is better, but that the coverage should be 0.95.
    outliers
        The `output`, `row`, `value`, `expected` value and `score` of each, the worst first.
    model
        The model that was scored, which has not seen what was held out.
    crps
        The continuous ranked probability score for each row of `scores`. It judges values and
        error bars together, in the data's units, and lower is better.
    coverage_by_level
        For levels from 0.1 to 0.99, the share of all the values that the model's intervals held.
    coverage_by_size
        The share that its 95% intervals held in each fifth of the values: 1 has those that were
        predicted to be the lowest of their outputs, and 5 the highest.
    rmse
        The root mean squared error for each row of `scores`, in the data's units.
    """

    scores: Any
    outliers: Any
    model: Model
    crps: Any = None
    coverage_by_level: Any = None
    coverage_by_size: Any = None
    rmse: Any = None


def validate(
    data: Data,
    *,
    test: Data | tuple[ArrayLike, ArrayLike] | None = None,
    by_site: bool = False,
    x: Any = None,
    y: Labels = None,
    by: Hashable = None,
    err: Any = None,
    limits: Any = None,
    read: Read = None,
    **options: Unpack[Options],
) -> Validation:
    """Hide stretches like the data's own gaps, fit the rest, and score against simpler methods.

    Parameters
    ----------
    data, x, y, by, err, limits, read, **options
        As for `llgp.fit`. Censored values inform the fit, but are not scored.
    test
        Values to score on, in place of hiding any: a frame laid out as `data` is, or a pair of
        arrays, the inputs and the values.
    by_site
        With `sites=`, leave out each station in turn, and predict all its values from the others.
    """
    if by_site and test is not None:
        raise ValueError("by_site= scores on the stations of the data, so it takes no test=")
    roles = Roles(x, y, by, err, limits=limits, read=read).and_those_in(options)
    table, form = read_table(data, roles)
    settings, train, held = Settings.of(options), table.dataset(options), None
    if test is not None:
        at, values = test if isinstance(test, tuple) else (None, test)
        own = table.roles, table.points.inputs, train.outputs, table.context.declared()
        more, _ = read_more(values, Roles(x=at, sites=roles.sites), *own)
        held = more.dataset_like(train)
    with running(options.get("threads"), options.get("progress")) as runner, table.explaining():
        found = _llgp.validate(train, held, by_site, settings, runner)
    core, scores, coverage, suspects, warnings = found
    warn_of(warnings)

    labels = {series.name: series.label for series in table.series}
    scores = [{**score, "output": labels.get(score["output"], score["output"])} for score in scores]
    rmse = {(score["output"], score["method"]): score.pop("rmse") for score in scores}
    crps = {(score["output"], score["method"]): score.pop("crps") for score in scores}
    by_level, by_size = dict(coverage[0]), dict(enumerate(coverage[1], start=1))
    outliers, keys = [], ["output", "row", "value", "expected", "score"]
    for output, place, expected, score in suspects:
        series, row = table.own_row(output, place)
        facts = series.label, table.label(series, row), float(series.values[row]), expected, score
        outliers.append(dict(zip(keys, facts, strict=True)))
    model = model_of(core, table)
    if not is_pandas(data) and not is_arrow(data):
        return Validation(scores, outliers, model, crps, by_level, by_size, rmse)
    import pandas as pd

    frame = pd.DataFrame(scores).set_index(["output", "method"])
    results = (
        frame,
        pd.DataFrame(outliers, columns=keys),
        pd.Series(list(crps.values()), frame.index, name="crps"),
        pd.Series(by_level, name="coverage").rename_axis("level"),
        pd.Series(by_size, name="coverage").rename_axis("fifth"),
        pd.Series(list(rmse.values()), frame.index, name="rmse"),
    )
    first, second, *others = map(form.tabulated, results)
    return Validation(first, second, model, *others)
