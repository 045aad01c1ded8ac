//! The M-step: each term's B, given the periodogram.
//!
//! Whittle's log-likelihood is −½·Σ [n·log|S| + tr(QP)] over the bands, each with n frequencies,
//! the precision Q = S⁻¹ and the summed periodogram P. It has a minorant in which the terms part,
//! and whose maximum X for a term of spectrum s solves (minorise–maximise)
//!
//! ```text
//! X·A·X = B·C·B,    with A = Σ n·s·Q and C = Σ s·Q·P·Q.
//! ```
//!
//! That keeps B positive definite, and needs no step size. Three things are added:
//!
//! - The gaps' part of C, which only echoes the present B, is mostly taken off both A and C. That
//!   leaves the fixed point where it is, and undoes EM's slowness where much is missing.
//! - Shrinkage of strength ν adds ν draws from a factor model F: ν·B⁻¹ to A, and ν·F on the right.
//! - Nesterov's momentum, on the Cholesky factors, where a step is a product and cannot leave the cone.

use faer::Side;
use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;
use rayon::prelude::*;

use super::shrink::factor_model;
use crate::Error;
use crate::dense::{cholesky, inner, jittered_cholesky};
use crate::symbol::Symbol;

/// Each output keeps this share of its variance in a term to itself, and at least `LEAST`, so
/// that twin outputs leave a density that single precision can invert.
const OWN: f64 = 1e-5;
const LEAST: f64 = 1e-10;
/// The share of the gaps' part that is taken off. It is estimated from a few draws, so it is
/// lessened until A would stay positive definite even if it were `MARGIN` times more.
const UNDONE: f64 = 0.9;
const MARGIN: f64 = 1.1;
const MOMENTUM: f64 = 0.7;

/// What the data say in each band.
pub(super) struct Statistics<'a> {
    pub counts: &'a [f64],
    /// Of each term.
    pub spectra: &'a [Vec<f64>],
    pub precision: &'a Symbol,
    /// QPQ for the filled table, and for its errors.
    pub seen: Vec<Mat<f64>>,
    pub missing: Vec<Mat<f64>>,
}

/// What carries over from one step to the next.
#[derive(Default)]
pub(super) struct Climb {
    steps: usize,
    /// The Cholesky factor of each term's last maximum.
    roots: Vec<Mat<f64>>,
    /// How many draws from each B the data are worth: tr(AB)/D.
    pub draws: Vec<f64>,
}

impl Climb {
    pub fn step(
        &mut self,
        matrices: &mut [Mat<f64>],
        statistics: &Statistics<'_>,
        shrinkage: f64,
    ) -> Result<(), Error> {
        let momentum = (self.steps as f64 / (self.steps + 3) as f64).min(MOMENTUM);
        let sums = statistics.over_bands();
        let of_term = |(term, b): (usize, &mut Mat<f64>)| {
            let (expected, seen) = sides(sums.each_ref().map(|sums| symmetric(sums, term)));
            let draws = inner(&expected, b) / b.nrows() as f64;
            *b = maximum(b, expected, seen, shrinkage)?;
            let root = jittered_cholesky(b.clone())?.L().to_owned();
            if let Some(last) = self.roots.get(term) {
                let mut stride = root.clone();
                last.solve_lower_triangular_in_place(stride.as_mut());
                let ahead = Scale(momentum) * (&root * stride) + Scale(1.0 - momentum) * &root;
                *b = floored(&ahead * ahead.transpose());
            }
            Ok((root, draws))
        };
        let terms = matrices.par_iter_mut().enumerate().with_max_len(1);
        (self.roots, self.draws) = terms.map(of_term).collect::<Result<_, Error>>()?;
        self.steps += 1;
        Ok(())
    }

    /// Drops the momentum.
    pub fn forget(&mut self) {
        self.roots.clear();
    }
}

impl Statistics<'_> {
    /// Σ n·s·Q, Σ s·`seen` and Σ s·`missing`. Each is given column by column from the diagonal
    /// down, with the terms side by side, so that the bands are read once for all of those.
    fn over_bands(&self) -> [Vec<Mat<f64>>; 3] {
        let Self { counts, spectra, precision, seen, missing } = self;
        let (outputs, bands) = (precision.outputs, counts.len());
        let weights = Mat::from_fn(bands, spectra[0].len(), |band, term| spectra[band][term]);
        let of_column = |j: usize| {
            let expected = Mat::from_fn(outputs - j, bands, |i, band| {
                let at = band * outputs * outputs + precision.offset(i + j, j);
                counts[band] * f64::from(precision.matrices[at])
            });
            let [seen, missing] = [seen, missing].map(|matrices| {
                Mat::from_fn(outputs - j, bands, |i, band| matrices[band][(i + j, j)]) * &weights
            });
            (expected * &weights, (seen, missing))
        };
        let (expected, (seen, missing)) = (0..outputs).into_par_iter().map(of_column).collect();
        [expected, seen, missing]
    }
}

/// One term's matrix, from such columns.
fn symmetric(columns: &[Mat<f64>], term: usize) -> Mat<f64> {
    Mat::from_fn(columns.len(), columns.len(), |i, j| columns[i.min(j)][(i.abs_diff(j), term)])
}

/// A and C.
fn sides([expected, seen, missing]: [Mat<f64>; 3]) -> (Mat<f64>, Mat<f64>) {
    let mut shares = std::iter::successors(Some(UNDONE), |share| Some(0.8 * share)).take(8);
    let undone = shares
        .find(|share| cholesky(&(&expected - Scale(MARGIN * share) * &missing)).is_ok())
        .unwrap_or(0.0);
    (expected - Scale(undone) * &missing, seen + Scale(1.0 - undone) * missing)
}

/// With A = LLᵀ, the solution is X = L⁻ᵀ·(Lᵀ·BCB·L)^½·L⁻¹.
fn maximum(
    b: &Mat<f64>,
    expected: Mat<f64>,
    seen: Mat<f64>,
    shrinkage: f64,
) -> Result<Mat<f64>, Error> {
    let inverse = jittered_cholesky(b.clone())?.inverse();
    let right = b * seen * b + Scale(shrinkage) * factor_model(b, &inverse)?;
    let factor = jittered_cholesky(expected + Scale(shrinkage) * inverse)?;
    let middle = factor.L().transpose() * right * factor.L();
    let eigen = middle.self_adjoint_eigen(Side::Lower).or(Err(Error::NotPositiveDefinite))?;
    let mut root =
        eigen.U() * Col::from_fn(b.nrows(), |i| eigen.S()[i].max(0.0).powf(0.25)).as_diagonal();
    factor.L().transpose().solve_upper_triangular_in_place(root.as_mut());
    Ok(floored(&root * root.transpose()))
}

fn floored(mut b: Mat<f64>) -> Mat<f64> {
    (0..b.nrows()).for_each(|d| b[(d, d)] = (1.0 + OWN) * b[(d, d)] + LEAST);
    b
}

/// Matrices to start from: the outputs' covariance, halved off its diagonal, in proportion to the
/// power in the bands where each term stands out.
pub(super) fn start(
    counts: &[f64],
    spectra: &[Vec<f64>],
    periodogram: &[Mat<f64>],
) -> Vec<Mat<f64>> {
    let outputs = periodogram[0].nrows();
    let overall = periodogram.iter().fold(Mat::<f64>::zeros(outputs, outputs), |sum, p| sum + p);
    let power = |p: &Mat<f64>| p.diagonal().column_vector().sum() / outputs as f64 + LEAST;
    let typical = power(&overall);
    // An output of which nothing is known starts like any other.
    let shape = Mat::from_fn(outputs, outputs, |i, j| match overall[(i, j)] / typical {
        entry if i != j => 0.5 * entry,
        0.0 => 1.0,
        entry => entry,
    });
    let of_term = |term: usize| {
        let (mut sum, mut weights) = (0.0, f64::MIN_POSITIVE);
        for ((count, spectra), p) in counts.iter().zip(spectra).zip(periodogram) {
            let total: f64 = spectra.iter().sum();
            let weight = count * spectra[term] / total;
            (sum, weights) = (sum + weight * (power(p) / (count * total)).ln(), weights + weight);
        }
        floored(Scale((sum / weights).exp()) * &shape)
    };
    (0..spectra[0].len()).map(of_term).collect()
}
