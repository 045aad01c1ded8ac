"""GPyTorch on one of the paper's tasks. It trains, and answers at checkpoints, until stopped."""

from collections.abc import Iterator
from time import perf_counter

import gpytorch
import numpy as np
import torch

from learners import Exact, Variational
from lmc import Form
from protocol import Answer, Problem, receive, send

FORMS = {
    "fx2007": Form(shared=(0.05,)),
    "weather": Form(shared=(0.02, 0.005), own=0.05),
    "synthetic": Form(shared=(0.5, 0.3), own=0.5, unit_own=True),
}
# The quickest to the targets, of the settings tried. L-BFGS and float64 were no quicker, and CG
# only on all of FX2007. One covariance of all the data of the other tasks takes 1 GB and 9 GB.
SETTINGS: dict[tuple[str, str], Exact | Variational] = {
    ("fx2007", "exact"): Exact(cholesky=False),
    ("fx2007", "subsets"): Exact(batch=300, given=1200),
    ("fx2007", "variational"): Variational(natural_rate=0.5, side=12, batch=1000),
    ("weather", "subsets"): Exact(batch=300, given=1000),
    ("weather", "variational"): Variational(natural_rate=0.8, side=100, batch=1000, given=4000),
    ("synthetic", "subsets"): Exact(batch=300, given=2000),
    ("synthetic", "variational"): Variational(natural_rate=0.5, side=5, batch=1000, given=15_000),
}


def checkpoints(problem: Problem, form: Form, settings: Exact | Variational) -> Iterator[Answer]:
    """Predictions after every second step, and later after each tenth more of them."""
    # Outputs are standardised, as in the paper, and points are put in the unit cube.
    series = [problem.values[problem.outputs == output] for output in np.unique(problem.outputs)]
    centre, scale = np.transpose([(values.mean(), values.std()) for values in series])
    low, span = problem.points.min(), np.ptp(problem.points)
    x, y, test = (
        torch.tensor(rows, dtype=torch.float32)
        for rows in (
            np.column_stack([(problem.points - low) / span, problem.outputs]),
            (problem.values - centre[problem.outputs]) / scale[problem.outputs],
            np.column_stack([(problem.test_points - low) / span, problem.test_outputs]),
        )
    )
    centre, scale = centre[problem.test_outputs], scale[problem.test_outputs]

    started = perf_counter()
    learner, steps, fit_seconds = settings.start(form, x, y), 0, 0.0
    while True:
        for _ in range(max(2, steps // 10)):
            learner.step()
            steps += 1
        trained = perf_counter()
        mean, sd = learner.predict(test)
        fit_seconds += trained - started
        yield Answer(
            method=f"GPyTorch {gpytorch.__version__}, {settings}",
            steps=steps,
            fit_seconds=fit_seconds,
            predict_seconds=perf_counter() - trained,
            forecasts=problem.forecasts(centre + scale * mean.numpy(), scale * sd.numpy()),
        )
        started = perf_counter()


def main(problem: Problem, task: str, learner: str, seed: int) -> None:
    """Sends checkpoints without end."""
    # The tails of an RBF kernel are subnormal, which is slow on some processors.
    torch.set_flush_denormal(True)
    form, settings = FORMS[task], SETTINGS[task, learner]
    # An eager kernel would be given training and test rows together, out of their outputs' order.
    with gpytorch.settings.max_eager_kernel_size(0), gpytorch.settings.debug(False):
        # A first pass pays for torch's lazy imports and thread pools, and is thrown away.
        next(checkpoints(problem, form, settings))
        torch.manual_seed(seed)
        for answer in checkpoints(problem, form, settings):
            send(answer)


if __name__ == "__main__":
    problem, request = receive()
    main(problem, **request)
