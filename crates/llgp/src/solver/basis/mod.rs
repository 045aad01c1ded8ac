//! Smooth terms on a grid, in the weight-space view (Rasmussen and Williams, 2006, section 2.1).
//!
//! A smooth kernel between the nodes is LLᵀ for a narrow L, to well within the noise. With W the
//! interpolation weights, output d is then a Bayesian linear regression on the features Φ = WL:
//!
//! y_d = Φ_d·c_d + noise, where a term's coefficients have Cov(c_d, c_e) = B\[d, e\]·I.
//!
//! The data matter only through each output's [normal equations](normal), so after one pass over
//! the rows a step costs nothing more for having many. That needs one noise for all of an output's rows.

mod factored;
mod functions;
mod gradient;
mod normal;
mod posterior;

use std::sync::OnceLock;

use self::factored::Factored;
pub(crate) use self::functions::Basis;
use self::normal::NormalEquations;
use self::posterior::Coefficients;
use super::{Asked, Conditioned, Derivatives, Estimate, Given, Inverse, Moments, Solver};
use crate::covariance::Placement;
use crate::data::Standardised;
use crate::runtime::cached;
use crate::{Progress, Result, Runtime};

/// It keeps the normal equations for as long as the values stay.
pub(crate) struct WeightSpace(Option<(Standardised, NormalEquations)>);

struct Regression {
    given: Given,
    factored: Factored,
    coefficients: OnceLock<Coefficients>,
}

impl Solver for WeightSpace {
    type Form = Basis;

    fn new(_: &Placement) -> Result<Self> {
        Ok(Self(None))
    }

    fn condition(
        &mut self,
        basis: Basis,
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        runtime.report(Progress::Solving)?;
        let kept = match self.0.take().filter(|kept| given.data.is_clone_of(&kept.0)) {
            Some(kept) => kept,
            None => (given.data.clone(), NormalEquations::new(&given.data, &basis.grid)?),
        };
        let factored = Factored::new(basis, &self.0.insert(kept).1)?;
        Ok(Box::new(Regression { given, factored, coefficients: OnceLock::new() }))
    }
}

impl Regression {
    fn coefficients(&self) -> Result<&Coefficients> {
        cached(&self.coefficients, || {
            Ok(Coefficients::new(&self.factored, self.given.data.clone()))
        })
    }
}

impl Conditioned for Regression {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, _: &Runtime) -> Result<Estimate> {
        Ok(Estimate { value: self.factored.log_likelihood, standard_error: 0.0 })
    }

    fn solve(&self, block: &[f64], _: &Runtime) -> Result<Vec<f64>> {
        Ok(self.coefficients()?.solve(block))
    }

    fn derivatives(&self, _: &Runtime) -> Result<Derivatives> {
        Ok(self.factored.derivatives())
    }

    fn inverse(&self, _: &Runtime) -> Result<Inverse<'_>> {
        let coefficients = self.coefficients()?;
        let (weights, diagonal) = coefficients.weights_and_precisions();
        let among = Box::new(|rows: &[usize]| Ok(coefficients.precision_among(rows)));
        Ok(Inverse { weights, diagonal, among })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        self.coefficients()?.predict(asked.term, asked.queries, runtime)
    }
}
