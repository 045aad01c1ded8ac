use std::sync::Arc;

use llgp_kernels::Lmc;
use llgp_krylov::{Report, Solution, Stop, Stopping, System, cg, minres};
use llgp_linalg::Operator;
use llgp_linalg::vector::norm;

use super::{PaperOptions, Solver};
use crate::covariance::grid::GridSupport;
use crate::covariance::{Covariance, Support};
use crate::parallel::in_parallel;
use crate::random::Stream;
use crate::{Error, Progress, Result, Runtime};

const BACKWARD_ERROR: f64 = 1e-10;

/// The covariance K̃ in one of the paper's representations, and the paper's way to solve with it.
pub(super) struct PaperSystem {
    pub covariance: Covariance,
    pub grid: Arc<GridSupport>,
    chan: Option<Box<dyn Operator>>,
    solver: Solver,
    stopping: Stopping,
}

impl PaperSystem {
    pub fn new(mut support: Support, lmc: &Lmc, options: &PaperOptions) -> Result<Self> {
        support.representation = options.representation_for(lmc.terms());
        let covariance = support.covariance(lmc)?;
        let grid = support.grid.expect("the paper's layout has a grid");
        let chan = if options.preconditioned { grid.chan(lmc)? } else { None };
        let stopping = Stopping::absolute(options.tolerance)
            .or_backward(BACKWARD_ERROR, largest_eigenvalue(&covariance)?);
        Ok(Self { covariance, grid, chan, solver: options.solver, stopping })
    }

    /// Solves for each vector of `b` on its own, in parallel, in at most `iterations`. A solve may
    /// stop short of the tolerance; any other failure is an error.
    pub fn solve(&self, b: &[f64], iterations: usize, runtime: &Runtime) -> Result<Solution> {
        let cancelled = || runtime.report(Progress::Solving).is_err();
        let system = System::new(&self.covariance).interruptible(&cancelled);
        let system = self.chan.as_deref().map_or(system, |chan| system.preconditioned(chan));
        let solver = match self.solver {
            Solver::Minres => minres,
            Solver::Cg => cg,
        };
        let solve = |(column, b)| {
            let solution = solver(&system, b, &self.stopping.at_most(iterations))?;
            match solution.reports[0] {
                report @ Report { stop: Stop::Indefinite | Stop::NotFinite, .. } => {
                    Err(llgp_krylov::Error::NotConverged { column, report }.into())
                }
                Report { stop: Stop::Interrupted, .. } => Err(Error::Cancelled),
                report => Ok((solution.iterates, report)),
            }
        };
        let columns = b.chunks(self.covariance.nrows()).enumerate();
        let (iterates, reports): (Vec<_>, _) =
            in_parallel(columns, solve).collect::<Result<_>>()?;
        Ok(Solution { iterates: iterates.concat(), reports })
    }

    /// As [`solve`](Self::solve), for results that nobody could be warned about: it goes on for
    /// longer, and it is an error to stop short.
    pub fn solve_fully(&self, b: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        Ok(self.solve(b, 1000 + 100 * self.covariance.nrows(), runtime)?.converged()?)
    }
}

/// An estimate from below, by the power method.
fn largest_eigenvalue(matrix: &dyn Operator) -> Result<f64> {
    let mut vector = Stream::Probes.signs(matrix.nrows(), 0);
    for _ in 0..8 {
        let length = norm(&vector);
        vector.iter_mut().for_each(|entry| *entry /= length);
        vector = matrix.multiply(&vector)?;
    }
    Ok(norm(&vector))
}
