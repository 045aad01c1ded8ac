use llgp_kernels::Lmc;
use llgp_spectral::{Fit, Periodogram};

use super::{Evaluation, FullEngine};
use crate::Error;

/// Whittle's likelihood on bands of frequencies: rough, but its cost hardly grows with the rows.
impl FullEngine for Periodogram {
    fn evaluate_above(&mut self, lmc: &Lmc, _: f64) -> Result<Option<Evaluation>, Error> {
        let Fit { log_likelihood, gradient, information, .. } = self.fit(lmc)?;
        Ok(Some(Evaluation { gradient, iterations: 0, log_likelihood, error: 0.0, information }))
    }
}
