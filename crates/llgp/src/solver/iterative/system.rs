use std::sync::Arc;

use llgp_krylov::{Cg, Norm, Report, Stop, Stopping, System, Woodbury};
use llgp_linalg::Operator;

use crate::covariance::Covariance;
use crate::random::Stream;
use crate::{Error, Progress, Result, Runtime};

/// How well a solve must go. Residuals are relative, in the preconditioned norm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    /// The residual at which to stop.
    pub aim: f64,
    /// The residual that will do if rounding errors put the aim out of reach.
    pub least: f64,
    pub iterations: usize,
}

/// A covariance and its preconditioner.
pub(crate) struct Preconditioned {
    pub covariance: Arc<Covariance>,
    pub preconditioner: Woodbury,
}

impl Preconditioned {
    /// Solves for each vector of `b`, and returns the solutions with the most iterations taken.
    /// It is an error for any true residual to fall short of `tolerance`.
    pub fn solve(
        &self,
        cg: &mut Cg,
        b: &[f64],
        tolerance: Tolerance,
        runtime: &Runtime,
    ) -> Result<(Vec<f64>, usize)> {
        let cancelled = || runtime.report(Progress::Solving).is_err();
        let system = System::new(&*self.covariance).preconditioned(&self.preconditioner);
        let stopping = Stopping::relative(tolerance.aim)
            .in_norm(Norm::Preconditioned)
            .at_most(tolerance.iterations);
        let mut x = vec![0.0; b.len()];
        let reports = cg.solve(&system.interruptible(&cancelled), b, &mut x, &stopping)?;

        let failed = |report: &Report| match report.stop {
            Stop::Converged => false,
            Stop::Stagnated => report.relative_residual() > tolerance.least,
            _ => true,
        };
        if reports.iter().any(|report| report.stop == Stop::Interrupted) {
            Err(Error::Cancelled)
        } else if let Some(column) = reports.iter().position(failed) {
            Err(llgp_krylov::Error::NotConverged { column, report: reports[column] }.into())
        } else {
            Ok((x, reports.iter().map(|report| report.iterations).max().unwrap_or(0)))
        }
    }

    /// Gaussian vectors of covariance A, one for each seed.
    pub fn draws(
        &self,
        seeds: &[u64],
        tolerance: Tolerance,
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let (n, rank) = (self.preconditioner.nrows(), self.preconditioner.rank());
        let (mut block, mut weights) = (Vec::new(), Vec::new());
        for &seed in seeds {
            let mut normals = std::iter::repeat_with(Stream::Draws.normals(seed));
            block.extend(normals.by_ref().take(n));
            weights.extend(normals.take(rank));
        }
        self.preconditioner.colour(&mut block, &weights)?;

        let cancelled = || runtime.report(Progress::Solving).is_err();
        let system = System::new(&*self.covariance)
            .preconditioned(&self.preconditioner)
            .interruptible(&cancelled);
        let stopping = Stopping::relative(tolerance.aim).at_most(tolerance.iterations);
        llgp_krylov::square_root(&system, &block, &stopping).map_err(|error| match error {
            llgp_krylov::Error::NotConverged {
                report: Report { stop: Stop::Interrupted, .. },
                ..
            } => Error::Cancelled,
            error => error.into(),
        })
    }

    /// Random vectors whose covariance is the preconditioner M. The same seed gives the same white
    /// vectors underneath, so that estimates vary smoothly with the parameters.
    pub fn probes(&self, count: usize, seed: u64) -> Result<Vec<f64>> {
        let (n, rank) = (self.preconditioner.nrows(), self.preconditioner.rank());
        let mut block = Stream::Probes.signs(n * count, seed);
        // Taken row by row, so that a change of rank leaves the earlier weights as they were.
        let signs = Stream::LowRankProbes.signs(rank * count, seed);
        let weights: Vec<f64> =
            (0..rank * count).map(|at| signs[at % rank * count + at / rank]).collect();
        self.preconditioner.colour(&mut block, &weights)?;
        Ok(block)
    }
}
