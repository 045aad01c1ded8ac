"""The data back, with its gaps filled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from ._completion import Completion, Request
from ._forms import Form
from ._options import Above, check_interval, is_mean, whole
from ._results import Totals
from ._table import Table

if TYPE_CHECKING:
    from ._model import Model

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Filled(Generic[T]):
    """What `llgp.fill` and `Model.fill` return: objects of the data's own type, or else arrays.

    Attributes
    ----------
    model
        The model that filled the gaps.
    mean
        All the data's rows and columns, with the predictive mean in each gap and in place of
        each censored value.
    sd
        For the columns of the outputs, the sd of each value that was filled, and otherwise NaN.
        A frame without an index has nulls there, and keeps the columns that say what a row is.
    lo, hi
        Likewise the ends of its interval, if one was asked for.
    above
        With `above=`, the probability that each value exceeds that: 0 or 1 where it was observed.
    filled
        With `flag=True`, 1 for each value that was filled, and otherwise 0.
    """

    model: Model
    mean: T
    sd: T
    lo: T | None = None
    hi: T | None = None
    above: T | None = None
    filled: T | None = None

    def draws(self, n: int, *, seed: int = 0) -> Any:
        """`n` completed copies of the data, for multiple imputation.

        Each keeps the observed values, and has a joint draw in the gaps. They are the first axis
        of an array, or else `draw`: the first level of an index, column or dimension.
        """
        return self._completion().draws(whole("n", n, 1), whole("seed", seed, 0))

    def aggregate(
        self,
        by: Any = None,
        *,
        how: Literal["mean", "sum"] = "mean",
        interval: float | None = None,
        above: Above = None,
    ) -> Totals[Any]:
        """Means or sums of the completed data, in which only what was filled is uncertain.

        Parameters
        ----------
        by
            A frequency of pandas, such as ``"MS"``, in which each place of a stack of maps is
            kept apart; or a length, where the inputs are numbers. If a single input has a regular
            step, those that have no row count as gaps. Otherwise it is keys, as for `groupby`.
            By default all is one window. With `group=`, each group has its own, unless it is keys.
        interval, above
            As for `Model.predict`, of each window's mean or sum.
        """
        check_interval(interval)
        return self._completion().totals(by, is_mean(how), interval, above)

    def _completion(self) -> Completion:
        # It is no field, so that those stay what a caller may build, replace and unpack.
        found: Completion | None = vars(self).get("_source")
        if found is None:
            raise ValueError("this result does not have its data; call model.fill on that again")
        return found


def fill_table(model: Model, table: Table, form: Form, request: Request, flag: bool) -> Filled[Any]:
    completion = Completion(model._core, table, form, request)
    filled = Filled(model, **completion.results(flag=flag))
    vars(filled)["_source"] = completion
    return filled
