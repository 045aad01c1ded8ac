"""GPyTorch's exact and variational inference, each as a step of training and a prediction."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import gpytorch
import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.variational import NaturalVariationalDistribution, VariationalStrategy
from torch import Tensor
from torch.nn import Parameter
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from lmc import Form, Lmc, noise


class Learner(Protocol):
    """A model in training."""

    def step(self) -> None:
        """Takes one step of the optimiser."""

    def predict(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The means and sds of new observations."""


def sample(count: int | None, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
    """At most `count` rows at random, or all for `None`, in the order that they had."""
    rows = torch.randperm(len(y))[:count].sort().values
    return x[rows], y[rows]


class Adam:
    """Adam with a short memory, which suits runs of tens of steps, and a rate that decays."""

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self.adam = torch.optim.Adam(parameters, lr=0.2, betas=(0.8, 0.9))
        self.decay = torch.optim.lr_scheduler.LambdaLR(self.adam, lambda n: 1 / (1 + n / 50))

    def step(self) -> None:
        """Moves the parameters, which must have their gradients."""
        self.adam.step()
        self.decay.step()


@dataclass(frozen=True)
class Exact:
    """Adam on the exact likelihood of a fresh random batch at each step."""

    # How many values a step sees, and how many a prediction is given. `None` is all.
    batch: int | None = None
    given: int | None = None
    # Whether to solve by Cholesky rather than by conjugate gradients.
    cholesky: bool = True

    def __str__(self) -> str:
        solver = "Cholesky" if self.cholesky else "CG"
        return f"exact ({solver}): {self.batch or 'all'} a step, {self.given or 'all'} to predict"

    def start(self, form: Form, x: Tensor, y: Tensor) -> Learner:
        """The model before its first step."""
        return ExactLmc(self, form, x, y)


class ExactLmc(gpytorch.models.ExactGP):  # type: ignore[misc]
    """The learner of `Exact`."""

    def __init__(self, settings: Exact, form: Form, x: Tensor, y: Tensor) -> None:
        outputs = int(x[-1, -1]) + 1
        super().__init__(None, None, noise(outputs))
        self.settings, self.data, self.kernel = settings, (x, y), Lmc(form, outputs)
        self.solver = gpytorch.settings.max_cholesky_size(len(y) if settings.cholesky else 0)
        self.adam = Adam(self.parameters())

    def forward(self, x: Tensor) -> MultivariateNormal:
        return MultivariateNormal(torch.zeros(len(x)), self.kernel(x))

    def step(self) -> None:
        x, y = sample(self.settings.batch, *self.data)
        self.train().set_train_data(x, y, strict=False)
        self.zero_grad()
        with self.solver:
            (-gpytorch.ExactMarginalLogLikelihood(self.likelihood, self)(self(x), y, x)).backward()
        self.adam.step()

    def predict(self, x: Tensor) -> tuple[Tensor, Tensor]:
        self.eval().set_train_data(*sample(self.settings.given, *self.data), strict=False)
        with self.solver, torch.no_grad():
            found = self.likelihood(self(x), x)
            return found.mean, found.stddev


@dataclass(frozen=True)
class Variational:
    """Natural gradients for the inducing values and Adam for the rest, on random batches.

    The inducing values are those of the outputs, with one joint distribution.
    `LMCVariationalStrategy` has independent ones for the latent processes, and is slower.
    """

    natural_rate: float
    # Each output's inducing points are a fixed lattice, with this many on each axis.
    side: int
    # How many values a step sees, and how many a prediction is given. `None` is all.
    batch: int | None = None
    given: int | None = None

    def __str__(self) -> str:
        sizes = f"{self.batch or 'all'} a step, {self.given or 'all'} to predict"
        return f"variational ({self.side} points an axis): {sizes}"

    def start(self, form: Form, x: Tensor, y: Tensor) -> Learner:
        """The model before its first step."""
        return VariationalLmc(self, form, x, y)


class VariationalLmc(gpytorch.models.ApproximateGP):  # type: ignore[misc]
    """The learner of `Variational`."""

    def __init__(self, settings: Variational, form: Form, x: Tensor, y: Tensor) -> None:
        outputs = torch.arange(float(x[-1, -1]) + 1)
        axes = [torch.linspace(0, 1, settings.side)] * (x.shape[1] - 1)
        inducing = torch.cartesian_prod(outputs, *axes).roll(-1, dims=1)
        values = NaturalVariationalDistribution(len(inducing))
        super().__init__(
            VariationalStrategy(self, inducing, values, learn_inducing_locations=False)
        )
        self.settings, self.data = settings, (x, y)
        self.kernel, self.likelihood = Lmc(form, len(outputs)), noise(len(outputs))
        self.adam = Adam(self.hyperparameters())

    def forward(self, x: Tensor) -> MultivariateNormal:
        return MultivariateNormal(torch.zeros(len(x)), self.kernel(x))

    def natural_step(self, batch: int | None, rate: float, wanted: Iterable[Parameter]) -> None:
        """Finds the bound's gradient by the `wanted` parameters, and moves the inducing values."""
        (x, y), total = sample(batch, *self.data), len(self.data[1])
        self.train().zero_grad()
        fit = self.likelihood.expected_log_prob(y, self(x), x).mean()
        loss = self.variational_strategy.kl_divergence() / total - fit
        loss.backward(inputs=[parameter for parameter in wanted if parameter.requires_grad])
        gpytorch.optim.NGD(self.variational_parameters(), total, rate).step()

    def step(self) -> None:
        self.natural_step(self.settings.batch, self.settings.natural_rate, self.parameters())
        self.adam.step()

    def predict(self, x: Tensor) -> tuple[Tensor, Tensor]:
        # The inducing values lag behind the kernel. A step at a rate of one takes them to their
        # optimum, and is then undone so that checkpoints do no training.
        before = parameters_to_vector(self.variational_parameters()).detach()
        self.natural_step(self.settings.given, 1.0, self.variational_parameters())
        with torch.no_grad():
            found = self.likelihood(self.eval()(x), x)
            mean, sd = found.mean, found.stddev
        vector_to_parameters(before, self.variational_parameters())
        return mean, sd
