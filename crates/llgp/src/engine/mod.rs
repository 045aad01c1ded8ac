//! Engines turn parameters into a gradient of the log-likelihood.

mod exact;
mod fast;
mod iterative;
mod paper;
mod whittle;

use llgp_kernels::{Gradient, Lmc};

pub(crate) use self::exact::ExactEngine;
pub(crate) use self::fast::FastEngine;
use self::iterative::IterativeEngine;
pub(crate) use self::paper::PaperEngine;
use crate::Error;

/// Derivatives are by the model's own parameters. Any transform of them is the optimiser's.
pub(crate) trait Engine: Send {
    fn slope(&mut self, lmc: &Lmc) -> Result<Slope, Error>;
}

/// An engine that also gives the likelihood and its curvature.
pub(crate) trait FullEngine: Send {
    /// It may give nothing if it finds, before the derivatives, that the log-likelihood is under
    /// `floor`.
    fn evaluate_above(&mut self, lmc: &Lmc, floor: f64) -> Result<Option<Evaluation>, Error>;

    fn evaluate(&mut self, lmc: &Lmc) -> Result<Evaluation, Error> {
        Ok(self.evaluate_above(lmc, f64::NEG_INFINITY)?.expect("nothing is under that"))
    }

    /// An evaluation that is fit to report, given one that was good enough to steer by.
    fn sharpen(&mut self, _: &Lmc, evaluation: Evaluation, _: Sharp) -> Result<Evaluation, Error> {
        Ok(evaluation)
    }

    /// An evaluation that is fit to report.
    fn report(&mut self, lmc: &Lmc, what: Sharp) -> Result<Evaluation, Error> {
        let first = self.evaluate(lmc)?;
        self.sharpen(lmc, first, what)
    }
}

/// What of an evaluation is to be reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sharp {
    /// The likelihood and its curvature.
    Likelihood,
    /// Those and the gradient.
    All,
}

impl Engine for Box<dyn FullEngine + '_> {
    fn slope(&mut self, lmc: &Lmc) -> Result<Slope, Error> {
        let Evaluation { gradient, iterations, .. } = self.report(lmc, Sharp::All)?;
        Ok(Slope { gradient: gradient.by_parameter(lmc), iterations, short_solves: 0 })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Slope {
    /// By each of the model's parameters.
    pub gradient: Vec<f64>,
    /// The iterations that the slowest solve took.
    pub iterations: usize,
    /// The solves that stopped short of their tolerance, and were used all the same.
    pub short_solves: usize,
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

impl Evaluation {
    pub fn estimate(&self) -> llgp_spectral::Estimate {
        llgp_spectral::Estimate { value: self.log_likelihood, standard_error: self.error }
    }
}
