"""A trial of a model on the user's own data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import _llgp
from ._extras import is_pandas
from ._model import Model, model_of
from ._notices import warn
from ._options import Labels, Options, Settings, running
from ._read import read_more, read_table
from ._table import Roles

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._model import Pandas


@dataclass(frozen=True, eq=False)
class Validation:
    """What `llgp.validate` returns. Its tables are frames, or for an array lists of dicts.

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
    """

    scores: Any
    outliers: Any
    model: Model


def validate(
    data: Pandas | ArrayLike,
    *,
    test: Pandas | tuple[ArrayLike, ArrayLike] | None = None,
    x: Any = None,
    y: Labels = None,
    by: Hashable = None,
    err: Any = None,
    **options: Unpack[Options],
) -> Validation:
    """Hide stretches like the data's own gaps, fit the rest, and score against simpler methods.

    Parameters
    ----------
    data, x, y, by, err, **options
        As for `llgp.fit`.
    test
        Values to score on, in place of hiding any: a frame laid out as `data` is, or a pair of
        arrays, the inputs and the values.
    """
    table = read_table(data, Roles(x, y, by, err))
    settings, train, held = Settings.of(options), table.dataset(options), None
    if test is not None:
        at, values = test if isinstance(test, tuple) else (None, test)
        more = read_more(values, Roles(x=at), table.roles, table.points.inputs, train.outputs)
        held = more.dataset_like(train)
    with running(options.get("threads"), options.get("progress")) as runner, table.explaining():
        core, scores, suspects, warnings = _llgp.validate(train, held, settings, runner)
    for text in warnings:
        warn(text)

    labels = {series.name: series.label for series in table.series}
    scores = [{**score, "output": labels[score["output"]]} for score in scores]
    outliers, keys = [], ["output", "row", "value", "expected", "score"]
    for output, row, expected, score in suspects:
        series = table.series[output]
        facts = series.label, table.label(series, row), float(series.values[row]), expected, score
        outliers.append(dict(zip(keys, facts, strict=True)))
    if not is_pandas(data):
        return Validation(scores, outliers, model_of(core, table))
    import pandas as pd

    return Validation(
        pd.DataFrame(scores).set_index(["output", "method"]),
        pd.DataFrame(outliers, columns=keys),
        model_of(core, table),
    )
