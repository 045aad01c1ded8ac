//! The paper's solver. It has a gradient and predictions, and no likelihood.

use std::sync::OnceLock;

use llgp_krylov::{Solution, Stop};

use super::PaperOptions;
use super::system::PaperSystem;
use crate::covariance::{Fields, Placement};
use crate::random::Stream;
use crate::runtime::cached;
use crate::solver::{
    Asked, Conditioned, Derivatives, Estimate, Given, Inverse, Moments, Solver, by_solves,
};
use crate::{Error, Progress, Result, Runtime};

/// It has a seed for each conditioning, since the paper's probes are fresh at every step.
pub(crate) struct Paper(Box<dyn FnMut() -> u64 + Send>);

struct Ski {
    given: Given,
    options: PaperOptions,
    seed: u64,
    /// On rows that may be compressed. A query's covariances lie in the range of W, which compression
    /// only rotates, so the solver takes the same steps at less cost. With it is the grid vector KWᵀα.
    predictor: OnceLock<(PaperSystem, Box<dyn Fields>)>,
}

impl Solver for Paper {
    type Form = PaperOptions;

    fn new(placement: &Placement) -> Result<Self> {
        Ok(Self(Box::new(Stream::FreshProbes.seeds(placement.seed))))
    }

    fn condition(
        &mut self,
        options: PaperOptions,
        given: Given,
        _: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        Ok(Box::new(Ski { given, options, seed: (self.0)(), predictor: OnceLock::new() }))
    }
}

impl Ski {
    fn system(&self) -> Result<PaperSystem> {
        let Given { placement, data, lmc, .. } = &self.given;
        PaperSystem::new(placement.whole(data)?, lmc, &self.options)
    }
}

/// The plan sends it no such question.
fn lacks<T>(what: &str) -> Result<T> {
    Err(Error::Options(format!("the paper's method has no {what}")))
}

impl Conditioned for Ski {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, _: &Runtime) -> Result<Estimate> {
        lacks("likelihood")
    }

    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        self.system()?.solve_fully(block, runtime)
    }

    /// Algorithm 1 of Feinberg et al. With α = K̃⁻¹y and N Rademacher probes r,
    ///
    /// gⱼ = ½ αᵀ(∂ⱼK̃)α − ½ Σ (K̃⁻¹r)ᵀ(∂ⱼK̃)r / N.
    fn derivatives(&self, runtime: &Runtime) -> Result<Derivatives> {
        let (y, count, system) = (&self.given.data.values, self.options.probes, self.system()?);
        let probes = llgp_krylov::rademacher(y.len() * count, self.seed);
        let Solution { iterates, reports } =
            system.solve(&[&y[..], &probes].concat(), y.len(), runtime)?;
        let halved = iterates[..y.len()].iter().map(|alpha| 0.5 * alpha);
        let right: Vec<f64> =
            halved.chain(probes.iter().map(|r| -0.5 * r / count as f64)).collect();
        Ok(Derivatives {
            iterations: reports.iter().map(|report| report.iterations).max().unwrap_or(0),
            short_solves: reports.iter().filter(|report| report.stop != Stop::Converged).count(),
            gradient: system.grid.derivative_forms(&self.given.lmc, &iterates, &right)?,
            by_matrices: Vec::new(),
            information: None,
        })
    }

    fn inverse(&self, _: &Runtime) -> Result<Inverse<'_>> {
        lacks("diagonal of the inverse")
    }

    /// Each variance takes a solve of its own.
    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        if asked.term.is_some() {
            return lacks("parts of single terms");
        }
        let (system, mean) = cached(&self.predictor, || {
            let support = self.given.placement.reduced(&self.given.data)?;
            let (rows, system) =
                (support.rows.clone(), PaperSystem::new(support, &self.given.lmc, &self.options)?);
            let mean = system.covariance.fields(&system.solve_fully(&rows.values, runtime)?)?;
            Ok((system, mean))
        })?;
        let (prior, mut moments) = (&system.covariance, Vec::with_capacity(asked.queries.len()));
        for batch in asked.queries.chunks(64) {
            let solve = |cross: &[f64]| system.solve_fully(cross, runtime);
            let variances = by_solves::marginals(prior, &solve, prior, batch)?;
            let pairs = mean.at(batch).into_iter().zip(variances);
            moments.extend(pairs.map(|(mean, variance)| Moments { mean, variance }));
            runtime
                .report(Progress::Predicting { done: moments.len(), total: asked.queries.len() })?;
        }
        Ok(moments)
    }
}
