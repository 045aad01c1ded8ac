"""Fill a table as another library would: `peers.py METHOD GAPPY FILLED SECONDS`.

It writes the table with `<name>_lo` and `<name>_hi` for 95% intervals, and its time as a last line
of JSON. No method sees the truth. Those that would train for long stop after about SECONDS.
"""

import json
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
#: The fills of some standardised columns, any sds, and what to say of the run.
Fills: TypeAlias = tuple[Floats, Floats | None, str]
Method: TypeAlias = Callable[[Floats, Floats, float], Fills]


def iterative_imputer() -> Method:
    """Chained Bayesian ridge regressions, on every column, and on its last value and its next."""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    def fill(_: Floats, values: Floats, seconds: float) -> Fills:
        frame, width = pd.DataFrame(values), values.shape[1]
        # Lags that had gaps of their own would be filled from the very values that they predict.
        lags = (of.fillna(0) for of in (frame.ffill().shift(1), frame.bfill().shift(-1)))
        lagged = np.hstack([values, *lags])
        imputer = IterativeImputer(max_iter=10, skip_complete=True, random_state=0)
        return imputer.fit_transform(lagged)[:, :width], None, f"{imputer.n_iter_} rounds"

    return fill


def dynamic_factors() -> Method:
    """A few factors that follow a VAR(2), and an AR(1) for each column, by EM."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    def fill(_: Floats, values: Floats, seconds: float) -> Fills:
        factors, started = min(5, values.shape[1] // 2), perf_counter()
        model = DynamicFactorMQ(
            pd.DataFrame(values), factor_multiplicities=factors, factor_orders=2, standardize=False
        )
        parameters, steps = model.start_params, 0
        while perf_counter() - started < seconds and steps < 200:
            parameters = model.fit_em(parameters, maxiter=5, return_params=True)
            steps += 5
        found = model.smooth(parameters).get_prediction(information_set="smoothed")
        mean, sd = np.asarray(found.predicted_mean), np.nan_to_num(np.asarray(found.se_mean))
        return mean, sd, f"{factors} factors, {steps} steps"

    return fill


def saits() -> Method:
    """Self-attention on windows of 48 steps, which overlap by three quarters and are averaged."""
    import torch
    from pypots.imputation import SAITS

    def fill(_: Floats, values: Floats, seconds: float) -> Fills:
        length, started, epochs = 48, perf_counter(), 0
        starts = np.unique([*range(0, len(values) - length, length // 4), len(values) - length])
        rows = starts[:, None] + np.arange(length)
        torch.manual_seed(0)
        sizes = {"n_layers": 2, "d_model": 64, "n_heads": 4, "d_k": 16, "d_v": 16, "d_ffn": 128}
        model = SAITS(length, values.shape[1], **sizes, epochs=2, device="cpu", verbose=False)
        while perf_counter() - started < seconds:
            model.fit({"X": values[rows]})
            epochs += 2
        total = np.zeros_like(values)
        np.add.at(total, rows, model.impute({"X": values[rows]}))
        return total / np.bincount(rows.ravel())[:, None], None, f"{epochs} epochs"

    return fill


def vecchia() -> Method:
    """An exponential kernel with a linear trend, on the library's usual number of neighbours."""
    import gpboost

    def fill(points: Floats, values: Floats, seconds: float) -> Fills:
        is_gap, mean, sd = np.isnan(values[:, 0]), values.copy(), np.zeros_like(values)
        trend = np.column_stack([np.ones(len(points)), points - points.mean(axis=0)])
        model = gpboost.GPModel(
            gp_coords=points[~is_gap], cov_function="exponential", gp_approx="vecchia"
        )
        model.fit(y=values[~is_gap, 0], X=trend[~is_gap])
        found = model.predict(gp_coords_pred=points[is_gap], X_pred=trend[is_gap], predict_var=True)
        mean[is_gap, 0], sd[is_gap, 0] = found["mu"], np.sqrt(found["var"])
        return mean, sd, "to convergence"

    return fill


METHODS = {
    "IterativeImputer": iterative_imputer,
    "DynamicFactorMQ": dynamic_factors,
    "SAITS": saits,
    "GPBoost": vecchia,
}


def main(name: str, gappy: str, filled: str, seconds: str) -> None:
    method, inputs = METHODS[name](), 2 if name == "GPBoost" else 1
    table, started = pd.read_csv(gappy), perf_counter()
    points: Any = table.iloc[:, :inputs].to_numpy()
    values = table.iloc[:, inputs:]
    centre, unit = values.mean(), values.std()
    mean, sd, remark = method(points, ((values - centre) / unit).to_numpy(), float(seconds))
    spent, reach = perf_counter() - started, 0 if sd is None else 1.96 * sd
    ends = {"": mean, "_lo": mean - reach, "_hi": mean + reach}
    parts = (
        (pd.DataFrame(of, columns=values.columns) * unit + centre).add_suffix(suffix)
        for suffix, of in ends.items()
    )
    pd.concat(parts, axis=1).to_csv(filled, index=False)
    print(json.dumps({"seconds": spent, "has_intervals": sd is not None, "remark": remark}))


if __name__ == "__main__":
    main(*sys.argv[1:])
