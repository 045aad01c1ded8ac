"""The paper's model in GPyTorch. A row of inputs is a point, then the number of its output."""

from dataclasses import dataclass

import torch
from gpytorch.constraints import GreaterThan
from gpytorch.kernels import Kernel, RBFKernel
from gpytorch.likelihoods import HadamardGaussianLikelihood
from torch import Tensor
from torch.nn import ModuleList, Parameter


@dataclass(frozen=True)
class Form:
    """Two RBF processes that all outputs share, and one of its own for each output."""

    # Where lengthscales start, as shares of the inputs' range. With a single one and no `own`,
    # all the processes have one kernel.
    shared: tuple[float, ...]
    own: float | None = None
    # Whether the variances of the outputs' own processes are fixed at one.
    unit_own: bool = False


def rbf(lengthscale: float) -> RBFKernel:
    """An RBF kernel whose lengthscale is learned on the log scale."""
    kernel = RBFKernel(lengthscale_constraint=GreaterThan(1e-4, torch.exp, torch.log))
    kernel.lengthscale = lengthscale
    return kernel


def noise(outputs: int) -> HadamardGaussianLikelihood:
    """A noise variance for each output, which starts where the paper's does."""
    floor = GreaterThan(1e-4, torch.exp, torch.log)
    likelihood = HadamardGaussianLikelihood(outputs, noise_constraint=floor, task_feature_index=-1)
    likelihood.noise = torch.full((outputs,), 0.1)
    return likelihood


class Lmc(Kernel):  # type: ignore[misc]
    """Σ B·k over the terms of a form.

    A sum of `RBFKernel * IndexKernel` is the same, but fills a whole matrix for each output's own
    process, where this fills only that output's block. Rows must be in the order of their outputs.
    """

    def __init__(self, form: Form, outputs: int) -> None:
        super().__init__()
        self.shared = ModuleList(rbf(lengthscale) for lengthscale in form.shared)
        self.own = ModuleList(rbf(form.own) for _ in range(outputs) if form.own)
        terms = len(form.shared)
        self.loadings = Parameter(0.5 * torch.randn(terms, outputs, 2 // terms))
        own_variance = torch.full((outputs,), 1.0 if form.unit_own else 0.1)
        self.log_own_variance = Parameter(own_variance.log(), requires_grad=not form.unit_own)

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **_: object) -> Tensor:
        """The covariance of two sets of rows, or the variances of one."""
        (x1, i), (x2, j) = ((x[:, :-1], x[:, -1].long()) for x in (x1, x2))
        own_variance = self.log_own_variance.exp()
        if diag:
            return (self.loadings.square().sum((0, 2)) + own_variance)[i]

        mixing = self.loadings @ self.loadings.mT
        if not self.own:
            mixing = mixing + own_variance.diag()
        left, right = (torch.eye(len(own_variance))[outputs] for outputs in (i, j))
        first, *rest = (
            (left @ b @ right.T) * kernel.forward(x1, x2)
            for b, kernel in zip(mixing, self.shared, strict=True)
        )
        if self.own:
            rows, columns = (
                torch.split(x, outputs.bincount(minlength=len(self.own)).tolist())
                for x, outputs in ((x1, i), (x2, j))
            )
            blocks = zip(own_variance, self.own, rows, columns, strict=True)
            own = [variance * kernel.forward(a, b) for variance, kernel, a, b in blocks]
            rest.append(torch.block_diag(*own))  # type: ignore[no-untyped-call]
        total: Tensor = sum(rest, first)
        return total
