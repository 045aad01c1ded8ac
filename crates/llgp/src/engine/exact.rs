use llgp_exact::{Exact, Points};
use llgp_kernels::Lmc;

use super::{Evaluation, FullEngine};
use crate::Error;
use crate::standard::Standardised;

/// The likelihood by dense Cholesky factorisation.
pub(crate) struct ExactEngine {
    points: Points,
    values: Vec<f64>,
}

impl ExactEngine {
    pub fn new(data: &Standardised) -> Self {
        let (mut points, mut values) = (Points::default(), Vec::new());
        for output in 0..data.outputs() {
            points.outputs.extend(std::iter::repeat_n(output, data.count(output)));
            points.inputs.extend(data.points(output));
            values.extend(data.values(output));
        }
        Self { points, values }
    }

    pub fn condition(&self, lmc: &Lmc) -> Result<Exact, Error> {
        Ok(Exact::new(lmc, &self.points, &self.values)?)
    }
}

impl FullEngine for ExactEngine {
    fn evaluate(&mut self, lmc: &Lmc) -> Result<Evaluation, Error> {
        let exact = self.condition(lmc)?;
        let (gradient, information) = rayon::join(|| exact.gradient(), || exact.information());
        Ok(Evaluation {
            gradient,
            iterations: 0,
            log_likelihood: exact.log_likelihood(),
            error: 0.0,
            information,
        })
    }
}
