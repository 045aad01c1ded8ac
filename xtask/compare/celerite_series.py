"""celerite2's maximum-likelihood fit of a Matérn-3/2 series, and its prediction in the gaps."""

from time import perf_counter

import celerite2
import numpy as np
from scipy.optimize import minimize

from protocol import Answer, Floats, Problem, receive, send

# Values this many lengthscales from a gap are correlated with it by under 1e-13.
REACH = 20.0


def process(parameters: Floats, times: Floats) -> celerite2.GaussianProcess:
    """The factored process with this signal sd, lengthscale and noise sd."""
    signal, lengthscale, noise = parameters
    # The term is Matérn-3/2 to about (eps·lengthscale)², but a tiny `eps` amplifies rounding.
    term = celerite2.terms.Matern32Term(sigma=signal, rho=lengthscale, eps=1e-3 / lengthscale)
    return celerite2.GaussianProcess(term, t=times, diag=noise**2, check_sorted=False)


def fit(times: Floats, values: Floats) -> tuple[Floats, int]:
    """The parameters at the maximum, and the steps of L-BFGS that it took."""

    def loss(logs: Floats) -> float:
        return -float(process(np.exp(logs), times).log_likelihood(values)) / len(values)

    # Second differences are mostly noise; first differences add the slope, of sd √3·signal/ℓ.
    signal, noise = values.std(), np.diff(values, 2).std() / np.sqrt(6)
    rise = np.sqrt(np.diff(values).var() - 2 * noise**2)
    start = [signal, np.sqrt(3) * signal * np.diff(times).mean() / rise, noise]
    # The loss is per value, so the search ends at a step that gains under about 0.01 in all.
    options = {"ftol": 0.01 / len(values), "eps": 1e-5}
    found = minimize(loss, np.log(start), method="L-BFGS-B", options=options)
    return np.exp(found.x), found.nit


def predict(
    parameters: Floats, times: Floats, values: Floats, queries: Floats, reach: float
) -> tuple[Floats, Floats]:
    """Means and sds of new values, in each gap from the data within `reach` lengthscales of it.

    celerite2's variances cost the product of the numbers of data and queries, so a finite reach
    saves nearly all of the time.
    """
    _, lengthscale, noise = parameters
    found = []
    for gap in np.split(queries, 1 + np.flatnonzero(np.diff(np.searchsorted(times, queries)))):
        ends = gap[0] - reach * lengthscale, gap[-1] + reach * lengthscale
        near = slice(*np.searchsorted(times, ends))
        found.append(process(parameters, times[near]).predict(values[near], gap, return_var=True))
    mean, variance = np.hstack(found)
    return mean, np.sqrt(variance + noise**2)


def main(problem: Problem, rival: Floats) -> None:
    """Fits and predicts, and gives the likelihood of a rival's parameters beside its own."""
    times, queries, centre = problem.points[:, 0], problem.test_points[:, 0], problem.values.mean()
    values = problem.values - centre
    # This comes first, to serve as a warm-up.
    rival_log_likelihood = process(rival, times).log_likelihood(values)

    started = perf_counter()
    parameters, steps = fit(times, values)
    fit_seconds = perf_counter() - started

    def answer(source: str, reach: float) -> Answer:
        started = perf_counter()
        mean, sd = predict(parameters, times, values, queries, reach)
        return Answer(
            method=f"celerite2 {celerite2.__version__}, predicting from {source}",
            steps=steps,
            fit_seconds=fit_seconds,
            predict_seconds=perf_counter() - started,
            forecasts=problem.forecasts(centre + mean, sd),
        )

    send(
        {
            "answers": [answer("a window around each gap", REACH), answer("all data", np.inf)],
            "parameters": parameters.tolist(),
            "log_likelihood": process(parameters, times).log_likelihood(values),
            "rival_log_likelihood": rival_log_likelihood,
        }
    )


if __name__ == "__main__":
    problem, request = receive()
    main(problem, np.array(request["rival"]))
