//! The dense algebra that several modules share.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::solvers::Llt;
use faer::prelude::*;
use faer::{Accum, Par, Side};

use crate::Error;
use crate::lanes::{LANES, Row};

/// Only the lower triangle is read.
pub(crate) fn cholesky(matrix: &Mat<f64>) -> Result<Llt<f64>, Error> {
    matrix.llt(Side::Lower).or(Err(Error::NotPositiveDefinite))
}

/// The factor of a matrix that rounding may have left just short of positive definite.
pub(crate) fn jittered_cholesky(mut matrix: Mat<f64>) -> Result<Llt<f64>, Error> {
    for jitter in [1e-7, 1e-5, 1e-3] {
        match cholesky(&matrix) {
            Ok(factor) => return Ok(factor),
            Err(_) => (0..matrix.nrows()).for_each(|i| matrix[(i, i)] *= 1.0 + jitter),
        }
    }
    cholesky(&matrix)
}

pub(crate) fn log_determinant(factor: &Llt<f64>) -> f64 {
    2.0 * factor.L().diagonal().column_vector().iter().map(|pivot| pivot.ln()).sum::<f64>()
}

/// Writes a matrix row after row, in single precision.
pub(crate) fn write_rows(matrix: MatRef<'_, f64>, out: &mut [f32]) {
    for (out, row) in out.chunks_mut(matrix.ncols()).zip(matrix.row_iter()) {
        out.iter_mut().zip(row.iter()).for_each(|(out, &entry)| *out = entry as f32);
    }
}

/// Σ weight·xxᵀ over some sites and some lanes, where x has an entry for each output.
pub(crate) fn gram(
    field: &[Row],
    outputs: usize,
    sites: &[(u32, f32)],
    lanes: Range<usize>,
) -> Mat<f64> {
    /// Sums stay in single precision for this many sites.
    const RUN: usize = 256;
    let (mut sum, mut part) =
        (Mat::<f64>::zeros(outputs, outputs), Mat::<f32>::zeros(outputs, outputs));
    let (mut plain, mut weighted) = (Vec::new(), Vec::new());
    for sites in sites.chunks(RUN) {
        let len = lanes.len() * sites.len();
        // Each row is written whole, and then all but its lanes are written over by the next.
        [&mut plain, &mut weighted]
            .into_iter()
            .for_each(|numbers| numbers.resize(len * outputs + LANES, 0.0));
        let mut at = 0;
        for rows in field.chunks(field.len() / outputs) {
            for &(site, weight) in sites {
                let row = Row(std::array::from_fn(|lane| {
                    rows[site as usize].0[(lane + lanes.start) % LANES]
                }));
                plain[at..][..LANES].copy_from_slice(&row.0);
                weighted[at..][..LANES].copy_from_slice(&(row * weight).0);
                at += lanes.len();
            }
        }
        let [left, right] = [&weighted, &plain]
            .map(|numbers| MatRef::from_column_major_slice(&numbers[..at], len, outputs));
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        let left = left.transpose();
        matmul(&mut part, lower, Accum::Replace, left, full, right, full, 1.0, Par::Seq);
        zip!(&mut sum, &part).for_each(|unzip!(sum, part)| *sum += f64::from(*part));
    }
    Mat::from_fn(outputs, outputs, |i, j| sum[(i.max(j), i.min(j))])
}

/// Σ A∘B, which for symmetric matrices is the trace of their product.
pub(crate) fn inner(a: &Mat<f64>, b: &Mat<f64>) -> f64 {
    (0..a.ncols()).map(|j| a.col(j).transpose() * b.col(j)).sum()
}
