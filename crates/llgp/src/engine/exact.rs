use llgp_exact::{Exact, Points};
use llgp_kernels::Lmc;

use super::{Evaluation, FullEngine};
use crate::Error;
use crate::data::Standardised;

/// The likelihood by dense Cholesky factorisation.
pub(crate) struct ExactEngine {
    points: Points,
    values: Vec<f64>,
    known: Vec<f64>,
}

impl ExactEngine {
    pub fn new(data: &Standardised) -> Self {
        let points = Points { outputs: data.sites().0, inputs: data.all(|output| &output.points) };
        Self {
            points,
            values: data.all(|output| &output.values),
            known: data.all(|output| &output.known),
        }
    }

    pub fn condition(&self, lmc: &Lmc) -> Result<Exact, Error> {
        Ok(Exact::with_known_variances(lmc, &self.points, &self.values, &self.known)?)
    }
}

impl FullEngine for ExactEngine {
    fn evaluate_above(&mut self, lmc: &Lmc, floor: f64) -> Result<Option<Evaluation>, Error> {
        let exact = self.condition(lmc)?;
        if exact.log_likelihood() < floor {
            return Ok(None);
        }
        let (gradient, information) = rayon::join(|| exact.gradient(), || exact.information());
        Ok(Some(Evaluation {
            gradient,
            iterations: 0,
            log_likelihood: exact.log_likelihood(),
            error: 0.0,
            information,
        }))
    }
}
