//! Dense algebra on matrices of up to a few hundred rows, which the direct solvers share.

mod panel;
mod tiles;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::prelude::*;
use faer::{Accum, Par, Side};

pub use self::panel::{Bands, Panel};
pub use self::tiles::{Tiles, add_combination};

/// A matrix has no Cholesky factor.
#[derive(Clone, Copy, Debug)]
pub struct NotPositiveDefinite;

/// The factor of a positive definite matrix, in the lower triangle of its own memory.
#[derive(Debug)]
pub struct Cholesky(Mat<f64>);

impl Cholesky {
    /// Only the lower triangle is read.
    pub fn new(mut matrix: Mat<f64>) -> Result<Self, NotPositiveDefinite> {
        let mut work =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, default()));
        cholesky_in_place(
            matrix.as_mut(),
            default(),
            Par::Seq,
            MemStack::new(&mut work),
            default(),
        )
        .or(Err(NotPositiveDefinite))?;
        Ok(Self(matrix))
    }

    /// What lies above the diagonal is arbitrary.
    pub fn lower(&self) -> MatRef<'_, f64> {
        self.0.as_ref()
    }

    /// That of the matrix.
    pub fn log_determinant(&self) -> f64 {
        2.0 * self.0.diagonal().column_vector().iter().map(|pivot| pivot.ln()).sum::<f64>()
    }
}

/// Adds `scale` times a product that is known to be symmetric to a symmetric matrix, at half the cost.
pub fn symmetric_product(
    mut sum: MatMut<'_, f64>,
    scale: f64,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
) {
    lower_product(sum.rb_mut(), scale, left, right);
    mirror(sum);
}

/// The same for the lower triangle alone.
pub fn lower_product(
    sum: MatMut<'_, f64>,
    scale: f64,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(sum, lower, Accum::Add, left, full, right, full, scale, Par::Seq);
}

/// Copies the lower triangle to the upper.
pub fn mirror(mut matrix: MatMut<'_, f64>) {
    for at in 1..matrix.nrows() {
        let (before, column) = matrix.rb_mut().split_at_col_mut(at);
        column.col_mut(0).subrows_mut(0, at).copy_from(before.rb().row(at).transpose());
    }
}

/// A square root of a covariance, which may be singular.
pub fn root(covariance: MatRef<'_, f64>) -> Result<Mat<f64>, NotPositiveDefinite> {
    if let Ok(cholesky) = covariance.llt(Side::Lower) {
        return Ok(cholesky.L().to_owned());
    }
    let eigen = covariance.self_adjoint_eigen(Side::Lower).or(Err(NotPositiveDefinite))?;
    Ok(eigen.U() * Col::from_fn(covariance.nrows(), |i| eigen.S()[i].max(0.0).sqrt()).as_diagonal())
}
