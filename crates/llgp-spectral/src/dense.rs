//! The dense algebra that several modules share.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::solvers::{DenseSolveCore, Llt};
use faer::prelude::*;
use faer::{Accum, Par, Side};

use crate::Error;
use crate::lanes::{LANES, Row};
use crate::packed::pack;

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

/// Packs the inverse of a positive definite matrix, and returns its log-determinant.
pub(crate) fn invert(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
    out: &mut [f32],
) -> Result<f64, Error> {
    let swept = match size {
        ..=4 => sweep::<4>(size, &entry, out),
        5..=12 => sweep::<12>(size, &entry, out),
        13..=24 => sweep::<24>(size, &entry, out),
        _ => None,
    };
    swept.map(Ok).unwrap_or_else(|| {
        let factor = jittered_cholesky(Mat::from_fn(size, size, entry))?;
        pack_matrix(factor.inverse().as_ref(), out);
        Ok(log_determinant(&factor))
    })
}

/// The same for up to N rows, by Gauss–Jordan elimination, where a factorisation would be mostly setting up.
/// It gives up at a pivot that is lost in rounding.
fn sweep<const N: usize>(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
    out: &mut [f32],
) -> Option<f64> {
    let (mut rows, mut log_determinant) = ([[0.0; N]; N], 0.0);
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        rows[i][j] = entry(i, j);
        rows[j][i] = rows[i][j];
    }
    for k in 0..size {
        let pivot = Some(rows[k][k]).filter(|&pivot| pivot > 1e-9 * entry(k, k))?;
        rows[k][k] = 1.0;
        let scaled = rows[k].map(|x| x * pivot.recip());
        for row in &mut rows[..size] {
            let factor = std::mem::take(&mut row[k]);
            row.iter_mut().zip(&scaled).for_each(|(x, scaled)| *x -= factor * scaled);
        }
        (rows[k], log_determinant) = (scaled, log_determinant + pivot.ln());
    }
    pack(out, size, |i, j| rows[i][j]);
    Some(log_determinant)
}

pub(crate) fn pack_matrix(matrix: MatRef<'_, f64>, out: &mut [f32]) {
    pack(out, matrix.ncols(), |i, j| matrix[(i, j)]);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packed::place;

    #[test]
    fn every_size_is_inverted() {
        for size in 1..30usize {
            // An autoregression's covariance, whose inverse is tridiagonal.
            let (entry, mut inverse) = (
                |i: usize, j: usize| 0.6f64.powi(i.abs_diff(j) as i32) / 0.64,
                vec![0.0; size * size],
            );
            let found = invert(size, entry, &mut inverse).unwrap();
            assert!((found + 0.64f64.ln()).abs() < 1e-12, "{size}");
            for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                let product: f64 = (0..size)
                    .map(|k| entry(i, k) * f64::from(inverse[place([size; 2], k, j)]))
                    .sum();
                assert!((product - f64::from(i == j)).abs() < 1e-5, "{size}");
            }
        }
    }
}
