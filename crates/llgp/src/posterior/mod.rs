//! Means and variances, given the data.

mod iterative;
mod local;
mod paper;

use llgp_exact::{Exact, Points};
use llgp_linalg::vector::dot;
use rayon::prelude::*;

pub(crate) use self::iterative::{IterativePosterior, solve_for_data};
pub(crate) use self::paper::PaperPosterior;
use crate::covariance::{Covariance, Query};
use crate::{Error, Runtime};

/// The posterior of one standardised output at one point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub mean: f64,
    /// The variance without noise.
    pub variance: f64,
}

pub(crate) trait Posterior: Send + Sync {
    /// The moments of each query, whatever the others are. `added` is the variance that the caller
    /// will add for each output, beside which an approximation is judged.
    fn predict(
        &self,
        queries: &[Query<'_>],
        added: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error>;
}

/// k** − kᵀA⁻¹k for each query, as k** − 2kᵀx + xᵀAx, which an error in x can only overstate.
fn variances_by_solves(
    covariance: &dyn Covariance,
    queries: &[Query<'_>],
    solve: impl FnOnce(&[f64]) -> Result<Vec<f64>, Error>,
) -> Result<Vec<f64>, Error> {
    let n = covariance.nrows();
    let (rows, mut cross): (Vec<_>, _) = ((0..n).collect(), vec![0.0; n * queries.len()]);
    cross
        .par_chunks_mut(n)
        .zip(queries)
        .for_each(|(out, &query)| covariance.cross(&rows, &[query], out));
    let solved = solve(&cross)?;
    let products = covariance.multiply(&solved)?;
    let columns = cross.chunks(n).zip(solved.chunks(n)).zip(products.chunks(n));
    let explained = columns.map(|((k, x), ax)| 2.0 * dot(k, x) - dot(x, ax));
    Ok(queries
        .iter()
        .zip(explained)
        .map(|(&query, explained)| covariance.prior(query) - explained)
        .collect())
}

impl Posterior for Exact {
    fn predict(
        &self,
        queries: &[Query<'_>],
        _: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        let mut moments = Vec::with_capacity(queries.len());
        for batch in queries.chunks(1024) {
            let outputs = batch.iter().map(|query| query.output).collect();
            let inputs = batch.iter().flat_map(|query| query.point).copied().collect();
            let prediction = Exact::predict(self, &Points { outputs, inputs })?;
            let pairs = prediction.mean.into_iter().zip(prediction.variance);
            moments.extend(pairs.map(|(mean, variance)| Moments { mean, variance }));
            runtime.report(crate::Progress::Predicting {
                done: moments.len(),
                total: queries.len(),
            })?;
        }
        Ok(moments)
    }
}
