//! What is known of the process, given the data.

mod exact;
mod iterative;
mod joint;
mod local;
mod paper;
mod sums;
mod variances;

use std::sync::OnceLock;

use llgp_linalg::Operator;
use llgp_linalg::vector::dot;
use rayon::prelude::*;

pub(crate) use self::iterative::{IterativePosterior, Solved};
pub(crate) use self::joint::Joint;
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

/// A weighted sum of queries.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum<'a> {
    pub queries: Vec<Query<'a>>,
    pub weights: Vec<f64>,
    /// The variance that the caller will add, beside which an approximation is judged.
    pub added: f64,
}

/// What is known of each value on its own.
pub(crate) trait Marginals: Send + Sync {
    /// The moments of each query, whatever the others are: of the whole process, or of one `term`.
    /// `added` is the variance that the caller will add for each output.
    fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        added: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error>;
}

/// What leaving out observations takes. Rows are observations, output after output.
pub(crate) trait Inverse: Send + Sync {
    /// A⁻¹y and the diagonal of A⁻¹, or near it.
    fn weights_and_precisions(&self) -> (Vec<f64>, Vec<f64>);

    /// A⁻¹ on some rows, as near as those precisions are.
    fn precision_among(&self, rows: &[usize]) -> Vec<f64>;
}

/// What a direct method gives.
pub(crate) trait Direct: Marginals + Inverse {}

impl<T: Marginals + Inverse> Direct for T {}

/// What is known of values together, without noise.
pub(crate) trait Posterior: Marginals {
    fn means(&self, queries: &[Query<'_>]) -> Result<Vec<f64>, Error>;

    /// The covariance of the queries with one another.
    fn covariance(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error>;

    /// The variance of each sum. The cost may grow with the square of a sum's length.
    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error>;
}

/// The covariances of all the rows with each query in turn.
fn cross_with_all(covariance: &Covariance, queries: &[Query<'_>]) -> Vec<f64> {
    let rows: Vec<usize> = (0..covariance.nrows()).collect();
    queries.par_iter().flat_map_iter(|&query| covariance.cross(&rows, &[query])).collect()
}

/// prior − kᵀA⁻¹k for each column k of `cross`, as prior − 2kᵀx + xᵀAx, which an error in x can
/// only overstate.
fn variances_by_solves(
    covariance: &Covariance,
    cross: &[f64],
    priors: impl IntoIterator<Item = f64>,
    solve: impl FnOnce(&[f64]) -> Result<Vec<f64>, Error>,
) -> Result<Vec<f64>, Error> {
    let (n, solved) = (covariance.nrows(), solve(cross)?);
    let products = covariance.multiply(&solved)?;
    let columns = cross.chunks(n).zip(solved.chunks(n)).zip(products.chunks(n));
    Ok(columns
        .zip(priors)
        .map(|(((k, x), ax), prior)| prior - 2.0 * dot(k, x) + dot(x, ax))
        .collect())
}

/// Callers who arrive together each build the value, since waiting inside a pool could deadlock.
pub(crate) fn cached<T>(
    cell: &OnceLock<T>,
    build: impl FnOnce() -> Result<T, Error>,
) -> Result<&T, Error> {
    match cell.get() {
        Some(value) => Ok(value),
        None => build().map(|value| cell.get_or_init(|| value)),
    }
}
