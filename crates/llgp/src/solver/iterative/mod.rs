//! Preconditioned conjugate gradients, for any covariance that can be multiplied by.

mod estimate;
mod local;
mod low_rank;
mod precondition;
mod predictor;
mod sums;
mod system;
mod variances;

use std::sync::OnceLock;

use llgp_krylov::Cg;

use self::estimate::{Estimated, Estimator};
pub(crate) use self::precondition::Preconditioning;
use self::predictor::{AIM, Predictor, Solved};
pub(crate) use self::system::{Preconditioned, Tolerance};
use super::{
    Asked, Conditioned, Derivatives, Estimate, Given, Goal, Inverse, Moments, Solver, Sum,
};
use crate::covariance::{Placement, Query};
use crate::runtime::cached;
use crate::{Result, Runtime};

/// The steps of a fit share an estimator, which learns how strong a preconditioner they need.
pub(crate) struct Iterative(Estimator);

/// Each answer takes solves of its own, so only those for a step are made at once.
struct Iterated {
    given: Given,
    of_step: Option<Estimated>,
    predictor: OnceLock<Predictor>,
    /// For solves, which are over the whole rows.
    whole: OnceLock<Solved>,
}

impl Solver for Iterative {
    type Form = ();

    /// Neighbours depend on the parameters too, so the placement finds and keeps them.
    fn new(_: &Placement) -> Result<Self> {
        Ok(Self(Estimator::default()))
    }

    fn condition(
        &mut self,
        (): (),
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        let of_step =
            (given.goal == Goal::Step).then(|| self.0.step(&given, runtime)).transpose()?;
        Ok(Box::new(Iterated {
            given,
            of_step,
            predictor: OnceLock::new(),
            whole: OnceLock::new(),
        }))
    }
}

impl Iterative {
    /// How often the steps have had to strengthen their preconditioner.
    pub fn level(&self) -> usize {
        self.0.level()
    }

    /// If a step's log-likelihood with this standard `error` is too rough to report, makes later
    /// ones sharper. False if there is no need, or no way.
    pub fn refine(&mut self, given: &Given, error: f64) -> Result<bool> {
        self.0.refine(given, error)
    }
}

impl Iterated {
    /// Reads the step's estimates, or else makes some that are fit to report.
    fn read<T>(&self, runtime: &Runtime, read: impl FnOnce(&Estimated) -> Result<T>) -> Result<T> {
        match &self.of_step {
            Some(estimated) => read(estimated),
            None => read(&Estimator::default().report(&self.given, runtime)?),
        }
    }

    fn predictor(&self, runtime: &Runtime) -> Result<&Predictor> {
        cached(&self.predictor, || Predictor::new(&self.given, runtime))
    }

    fn solve_whole(&self, aim: f64, runtime: &Runtime) -> Result<Solved> {
        Solved::new(aim, &self.given.placement.whole(&self.given.data)?, &self.given.lmc, runtime)
    }
}

impl Conditioned for Iterated {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, runtime: &Runtime) -> Result<Estimate> {
        self.read(runtime, |estimated| Ok(estimated.log_likelihood()))
    }

    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        /// What is made of these solves, a variance or a draw, is off by the square of their error.
        const TOLERANCE: Tolerance =
            Tolerance { aim: 1e-6, least: 1e-3, iterations: precondition::MAX_ITERATIONS };
        let Solved { system, .. } = cached(&self.whole, || self.solve_whole(AIM, runtime))?;
        Ok(system.solve(&mut Cg::new(), block, TOLERANCE, runtime)?.0)
    }

    fn derivatives(&self, runtime: &Runtime) -> Result<Derivatives> {
        self.read(runtime, Estimated::derivatives)
    }

    /// The preconditioner stands in for A.
    fn inverse(&self, runtime: &Runtime) -> Result<Inverse<'_>> {
        /// The residual that is good enough to judge outliers by.
        const ROUGH: f64 = 1e-4;
        let Solved { system: Preconditioned { preconditioner, .. }, alpha } =
            self.solve_whole(ROUGH, runtime)?;
        Ok(Inverse {
            weights: alpha,
            diagonal: preconditioner.diagonal(),
            among: Box::new(move |rows| {
                Ok(preconditioner.principal_submatrix(rows).values().to_vec())
            }),
        })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        let predictor = self.predictor(runtime)?;
        let of_term = asked.term.map(|term| predictor.target(&self.given.lmc, term)).transpose()?;
        let target = of_term.as_ref().unwrap_or(&predictor.whole);
        predictor.moments(target, asked.queries, asked.added, runtime)
    }

    fn weights(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        Ok(self.solve_whole(AIM, runtime)?.alpha)
    }

    fn information(&self, runtime: &Runtime) -> Result<Option<Vec<f64>>> {
        self.read(runtime, Estimated::information).map(Some)
    }

    fn means(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        if term.is_some() {
            let asked = Asked { queries, term, added: self.given().lmc.noise() };
            return Ok(self.marginals(asked, runtime)?.into_iter().map(|of| of.mean).collect());
        }
        Ok(self.predictor(runtime)?.whole.means(queries))
    }

    fn covariance(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        self.predictor(runtime)?.covariance(queries, runtime)
    }

    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        self.predictor(runtime)?.variances(sums, runtime)
    }
}
