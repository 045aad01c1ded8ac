"""The main job: to learn a model of some data, and fill its gaps."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, TypeVar, overload

from numpy.typing import ArrayLike

from ._completion import Request
from ._filled import Filled as Filled  # Pickles look for it here.
from ._filled import fill_table
from ._model import fit_table
from ._options import Above, Labels, Length, Options, Read, Wanted, check_interval
from ._read import read_table
from ._table import Roles
from ._values import Floats

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

    from ._forms import Labelled

Frame = TypeVar("Frame", "pd.DataFrame", "pd.Series[Any]")
Other = TypeVar("Other", bound="Labelled")


@overload
def fill(
    data: Frame,
    *,
    x: Any = ...,
    y: Labels = ...,
    by: Hashable = ...,
    err: Any = ...,
    limits: Any = ...,
    read: Read = ...,
    inside: bool = ...,
    max_gap: Length | None = ...,
    flag: bool = ...,
    above: Above = ...,
    latent: bool = ...,
    median: bool = ...,
    interval: float | None = ...,
    **options: Unpack[Options],
) -> Filled[Frame]: ...
@overload
def fill(
    data: Other,
    *,
    x: Any = ...,
    y: Labels = ...,
    by: Hashable = ...,
    err: Any = ...,
    limits: Any = ...,
    read: Read = ...,
    inside: bool = ...,
    max_gap: Length | None = ...,
    flag: bool = ...,
    above: Above = ...,
    latent: bool = ...,
    median: bool = ...,
    interval: float | None = ...,
    **options: Unpack[Options],
) -> Filled[Other]: ...
@overload
def fill(
    data: ArrayLike,
    *,
    x: Any = ...,
    err: Any = ...,
    limits: Any = ...,
    read: Read = ...,
    inside: bool = ...,
    max_gap: Length | None = ...,
    flag: bool = ...,
    above: Above = ...,
    latent: bool = ...,
    median: bool = ...,
    interval: float | None = ...,
    **options: Unpack[Options],
) -> Filled[Floats]: ...
def fill(
    data: Any,
    *,
    x: Any = None,
    y: Labels = None,
    by: Hashable = None,
    err: Any = None,
    limits: Any = None,
    read: Read = None,
    inside: bool = False,
    max_gap: Length | None = None,
    flag: bool = False,
    above: Above = None,
    latent: bool = False,
    median: bool = False,
    interval: float | None = None,
    **options: Unpack[Options],
) -> Filled[Any]:
    """Learn a model of the data and fill its gaps, with an error bar on each value.

    Observed values stay as they are, and no rows are added: `DataFrame.asfreq` does that. A
    censored value is estimated within its limit, and its sd includes the noise.

    Parameters
    ----------
    data, x, y, by, err, limits, read, **options
        As for `llgp.fit`.
    inside
        Leave blank what lies before an output's first observation or after its last.
    max_gap
        Leave blank each gap that is longer than this: a duration such as ``"6h"``, or a number.
    flag
        Also give `filled`, which marks the values that were.
    above, latent, median, interval
        As for `Model.predict`.
    """
    check_interval(interval)
    table, form = read_table(
        data, Roles(x, y, by, err, limits=limits, read=read).and_those_in(options)
    )
    wanted, running = (
        Wanted(latent, median, interval),
        (options.get("threads"), options.get("progress", False)),
    )
    request = Request.of(table, wanted, above, inside, max_gap, *running)
    return fill_table(fit_table(table, options), table, form, request, flag)
