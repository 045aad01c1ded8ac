//! Dense algebra that several methods share.

use faer::Side;
use faer::prelude::*;

use crate::Error;

/// A square root of a covariance, which may be singular.
pub(crate) fn root(covariance: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    if let Ok(cholesky) = covariance.llt(Side::Lower) {
        return Ok(cholesky.L().to_owned());
    }
    let eigen = covariance
        .self_adjoint_eigen(Side::Lower)
        .or(Err(llgp_krylov::Error::NotPositiveDefinite))?;
    Ok(eigen.U() * Col::from_fn(covariance.nrows(), |i| eigen.S()[i].max(0.0).sqrt()).as_diagonal())
}
