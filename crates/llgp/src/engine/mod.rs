//! Engines turn parameters into a gradient of the log-likelihood.

mod exact;
mod iterative;

use llgp_kernels::{Gradient, Lmc};

pub(crate) use self::exact::ExactEngine;
pub(crate) use self::iterative::IterativeEngine;
use crate::Error;

/// Derivatives are by the model's own parameters. Any transform of them is the optimiser's.
pub(crate) trait Engine: Send {
    fn evaluate(&mut self, lmc: &Lmc) -> Result<Evaluation, Error>;

    /// An evaluation that is fit to report, given one that was good enough to steer by.
    fn sharpen(&mut self, _lmc: &Lmc, evaluation: Evaluation) -> Result<Evaluation, Error> {
        Ok(evaluation)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Evaluation {
    pub gradient: Gradient,
    /// The iterations that the slowest solve took.
    pub iterations: usize,
    pub log_likelihood: f64,
    /// The standard error of the log-likelihood, where that is an estimate.
    pub error: f64,
    /// The average information, row after row.
    pub information: Vec<f64>,
}
