//! The factor model towards which a B is shrunk.

use faer::Side;
use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;

use crate::Error;
use crate::dense::jittered_cholesky;

/// The factors that are left alone: two for up to 13 outputs, and ten for 200.
fn rank(outputs: usize) -> usize {
    (((outputs as f64).sqrt() / 1.5).round() as usize).max(2)
}

/// Whether a factor model of these outputs is any less free than a full B.
pub(super) fn applies(outputs: usize) -> bool {
    outputs > rank(outputs) + 1
}

/// B with its largest factors kept, and the rest made a multiple of each output's partial variance.
///
/// That is the form of Jöreskog's image factor analysis. In units of the partial sds, the small
/// eigenvalues are replaced by their harmonic mean, which keeps the trace of B⁻¹.
pub(super) fn factor_model(b: &Mat<f64>, inverse: &Mat<f64>) -> Result<Mat<f64>, Error> {
    let (size, rank) = (b.nrows(), rank(b.nrows()));
    if !applies(size) {
        return Ok(b.clone());
    }
    let sds = Col::from_fn(size, |d| inverse[(d, d)].sqrt().recip());
    let (values, vectors) =
        leading(&Mat::from_fn(size, size, |i, j| b[(i, j)] / (sds[i] * sds[j])), rank)?;
    let rest = (size - rank) as f64
        / (size as f64 - values.iter().map(|value| value.recip()).sum::<f64>());
    let loadings = Mat::from_fn(size, rank, |d, k| {
        sds[d] * vectors[(d, k)] * (values[k] - rest).max(0.0).sqrt()
    });
    let mut model = &loadings * loadings.transpose();
    (0..size).for_each(|d| model[(d, d)] += rest * sds[d] * sds[d]);
    Ok(model)
}

/// B moved a share of the way to its factor model.
pub(super) fn blend(b: &Mat<f64>, share: f64) -> Result<Mat<f64>, Error> {
    let model = factor_model(b, &jittered_cholesky(b.clone())?.inverse())?;
    Ok(Scale(1.0 - share) * b + Scale(share) * model)
}

/// Each B with this share of what is off its diagonal.
pub(super) fn loosened(matrices: &[Mat<f64>], share: f64) -> Vec<Mat<f64>> {
    let loosen = |b: &Mat<f64>| {
        Mat::from_fn(
            b.nrows(),
            b.ncols(),
            |i, j| if i == j { b[(i, j)] } else { share * b[(i, j)] },
        )
    };
    matrices.iter().map(loosen).collect()
}

/// The largest eigenvalues of a positive definite matrix, and their vectors, by subspace iteration.
/// Those that are close to the rest converge slowly, and matter as little.
fn leading(matrix: &Mat<f64>, count: usize) -> Result<(Vec<f64>, Mat<f64>), Error> {
    const ITERATIONS: usize = 6;
    let (size, width) = (matrix.nrows(), matrix.nrows().min(2 * count + 4));
    let sign = |i: usize, k: usize| {
        if crate::random::scramble(0, &[i as u64, k as u64]) & 1 == 0 { 1.0 } else { -1.0 }
    };
    let mut basis = Mat::from_fn(size, width, sign);
    for _ in 0..ITERATIONS {
        basis = (matrix * basis).qr().compute_thin_Q();
    }
    let projected = basis.transpose() * matrix * &basis;
    let eigen = projected.self_adjoint_eigen(Side::Lower).or(Err(Error::NotPositiveDefinite))?;
    let values = (width - count..width).map(|k| eigen.S()[k]).collect();
    Ok((values, basis * eigen.U().subcols(width - count, count)))
}
