//! Log-likelihoods as objectives, whose flat parameters are those of an [`Lmc`].

use faer::Side;
use faer::prelude::*;
use llgp_kernels::{Lmc, Role};
use llgp_spectral::{Fit, Periodogram};

use crate::data::Standardised;
use crate::optimise::{Evaluation, Objective, Slope};
use crate::plan::{Purse, Solvers};
use crate::solver::{Derivatives, Estimate, Given, Goal};
use crate::{Error, Result, Runtime};

/// The Gaussian marginal likelihood of some data, by whichever solver the plan names at each point.
pub(crate) struct Likelihood<'a> {
    pub solvers: Solvers,
    pub data: &'a Standardised,
    /// Any model of the form that is fitted.
    pub form: &'a Lmc,
    pub runtime: &'a Runtime,
    pub purse: Purse,
}

/// Whittle's likelihood on bands of frequencies: rough, but its cost hardly grows with the rows.
pub(crate) struct Whittle<'a> {
    pub periodogram: Periodogram,
    pub form: &'a Lmc,
}

impl Likelihood<'_> {
    /// An evaluation whose value and curvature are fit to report, from one that was good enough to
    /// steer by. The gradient, which is the dearest part, stays.
    pub fn sharpen(
        &mut self,
        parameters: &[f64],
        mut evaluation: Evaluation,
    ) -> Result<Evaluation> {
        let given = self.given(parameters, Goal::Step)?;
        while self.solvers.refine(&given, evaluation.error)? {
            let conditioned = self.solvers.condition(given.clone(), self.runtime)?;
            Estimate { value: evaluation.value, standard_error: evaluation.error } =
                conditioned.log_likelihood(self.runtime)?;
            evaluation.information = required(conditioned.information(self.runtime)?)?;
        }
        Ok(evaluation)
    }

    fn given(&self, parameters: &[f64], goal: Goal) -> Result<Given> {
        Ok(self.solvers.given(self.data, &self.form.with_parameters(parameters)?, goal))
    }
}

impl Objective for Likelihood<'_> {
    fn evaluate_above(&mut self, parameters: &[f64], floor: f64) -> Result<Option<Evaluation>> {
        /// The share of a step's cost that the value takes.
        const OF_THE_VALUE: f64 = 0.3;
        let conditioned =
            self.solvers.condition(self.given(parameters, Goal::Step)?, self.runtime)?;
        let (estimate, seconds) =
            (conditioned.log_likelihood(self.runtime)?, self.solvers.seconds(conditioned.given()));
        // An estimate may be under the floor by chance, which only its gradient can tell.
        if estimate.value < floor && estimate.standard_error == 0.0 {
            self.purse.spent += OF_THE_VALUE * seconds;
            return Ok(None);
        }
        let derivatives = conditioned.derivatives(self.runtime)?;
        self.purse.spent += seconds * self.solvers.effort(derivatives.iterations);
        evaluation(&conditioned.given().lmc, estimate, derivatives).map(Some)
    }

    fn negligible(&self) -> f64 {
        self.purse.least_gain() * self.data.observations() as f64
    }

    fn is_dear(&self) -> bool {
        self.purse.is_closed()
    }

    fn slope(&mut self, parameters: &[f64]) -> Result<Slope> {
        let conditioned =
            self.solvers.condition(self.given(parameters, Goal::Values)?, self.runtime)?;
        let Derivatives { gradient, iterations, short_solves, .. } =
            conditioned.derivatives(self.runtime)?;
        Ok(Slope { gradient, iterations, short_solves })
    }
}

impl Objective for Whittle<'_> {
    fn evaluate_above(&mut self, parameters: &[f64], _: f64) -> Result<Option<Evaluation>> {
        let lmc = self.form.with_parameters(parameters)?;
        let Fit { log_likelihood: value, gradient, information, .. } =
            self.periodogram.fit(&lmc)?;
        let derivatives = Derivatives::direct(&lmc, gradient, Some(information));
        evaluation(&lmc, Estimate { value, standard_error: 0.0 }, derivatives).map(Some)
    }
}

fn evaluation(lmc: &Lmc, estimate: Estimate, derivatives: Derivatives) -> Result<Evaluation> {
    let Derivatives { gradient, by_matrices, information, iterations, short_solves } = derivatives;
    Ok(Evaluation {
        value: estimate.value,
        error: estimate.standard_error,
        slope: Slope { gradient, iterations, short_solves },
        information: required(information)?,
        second_order: curvature_of_loadings(lmc, &by_matrices),
    })
}

fn required(information: Option<Vec<f64>>) -> Result<Vec<f64>> {
    information.ok_or_else(|| {
        Error::Options("this solver has no curvature to take Newton steps by".into())
    })
}

/// The curvature that B = AAᵀ has of its own: −2G in each column of A, with G = ∂L/∂B, in the
/// directions where that is positive.
///
/// The information misses it, and it is all the curvature there is where the data want a lower rank
/// than the term has. Without it, spare columns overshoot zero on every step.
fn curvature_of_loadings(lmc: &Lmc, by_matrices: &[Vec<f64>]) -> Vec<(usize, Mat<f64>)> {
    let (d, roles, mut blocks) = (lmc.outputs(), lmc.roles(), Vec::new());
    for (term, g) in
        by_matrices.iter().enumerate().filter(|(term, _)| lmc.terms()[*term].rank() > 0)
    {
        let g = MatRef::from_column_major_slice(g, d, d);
        let Ok(eigen) = g.self_adjoint_eigen(Side::Lower) else { continue };
        let positive = Col::from_fn(d, |i| (-2.0 * eigen.S()[i]).max(0.0));
        let block = eigen.U() * positive.as_diagonal() * eigen.U().transpose();
        let columns = (0..roles.len()).filter(|&at| roles[at] == Role::Loading { term, output: 0 });
        blocks.extend(columns.map(|first| (first, block.clone())));
    }
    blocks
}
