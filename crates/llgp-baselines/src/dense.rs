//! Dense algebra that both baselines use.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::prelude::*;
use faer::{Accum, Par, Side};

use crate::Error;

/// The Cholesky factor L of a symmetric matrix.
#[derive(Clone, Debug)]
pub(crate) struct Factor(Mat<f64>);

impl Factor {
    /// Reads the lower triangle. If it will not factor, 1e-5 of its mean diagonal is added, and ten
    /// times more on each retry.
    pub fn new(mut matrix: Mat<f64>) -> Result<Self, Error> {
        let mean = matrix.diagonal().column_vector().sum() / matrix.nrows() as f64;
        let mut added = 0.0;
        for jitter in [0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1] {
            add_to_diagonal(&mut matrix, (jitter - added) * mean);
            added = jitter;
            if let Ok(cholesky) = matrix.llt(Side::Lower) {
                return Ok(Self(cholesky.L().to_owned()));
            }
        }
        Err(Error::Diverged)
    }

    /// L⁻¹X.
    pub fn forward(&self, mut x: Mat<f64>) -> Mat<f64> {
        self.0.solve_lower_triangular_in_place(x.as_mut());
        x
    }

    /// L⁻ᵀX.
    pub fn backward(&self, mut x: Mat<f64>) -> Mat<f64> {
        self.0.transpose().solve_upper_triangular_in_place(x.as_mut());
        x
    }

    /// The matrix's inverse times X.
    pub fn solve(&self, x: Mat<f64>) -> Mat<f64> {
        self.backward(self.forward(x))
    }

    pub fn inverse(&self) -> Mat<f64> {
        let mut inverse = Mat::zeros(self.0.nrows(), self.0.nrows());
        faer::linalg::triangular_inverse::invert_lower_triangular(
            inverse.as_mut(),
            self.0.as_ref(),
            Par::Seq,
        );
        gram(inverse.transpose())
    }

    pub fn log_determinant(&self) -> f64 {
        2.0 * self.0.diagonal().column_vector().iter().map(|pivot| pivot.ln()).sum::<f64>()
    }
}

/// XXᵀ, in half the operations of a general product.
pub(crate) fn gram(x: MatRef<'_, f64>) -> Mat<f64> {
    let (mut lower, full) = (Mat::zeros(x.nrows(), x.nrows()), BlockStructure::Rectangular);
    let triangle = BlockStructure::TriangularLower;
    matmul(&mut lower, triangle, Accum::Replace, x, full, x.transpose(), full, 1.0, Par::Seq);
    Mat::from_fn(x.nrows(), x.nrows(), |i, j| lower[(i.max(j), i.min(j))])
}

pub(crate) fn add_to_diagonal(matrix: &mut Mat<f64>, value: f64) {
    matrix.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry += value);
}

/// A vector as a matrix of one column.
pub(crate) fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}
