use std::f64::consts::TAU;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::prelude::*;
use llgp_kernels::{Lmc, Term};
use rayon::prelude::*;

use crate::prior::Prior;
use crate::{Error, MAX_OBSERVATIONS, Points};

/// Columns are solved for this many at a time.
pub(crate) const PANEL: usize = 128;

/// A Gaussian process of mean zero, conditioned on observations y with covariance K = LLᵀ.
#[derive(Clone, Debug)]
pub struct Exact {
    pub(crate) lmc: Lmc,
    pub(crate) points: Points,
    /// Each term's B.
    pub(crate) matrices: Vec<Vec<f64>>,
    /// L, in the lower triangle.
    pub(crate) factor: Mat<f64>,
    /// K⁻¹y.
    pub(crate) alpha: Vec<f64>,
    log_likelihood: f64,
}

impl Exact {
    /// Conditions `lmc` on one value at each point, in n³/3 operations.
    pub fn new(lmc: &Lmc, points: &Points, values: &[f64]) -> Result<Self, Error> {
        Self::with_known_variances(lmc, points, values, &vec![0.0; values.len()])
    }

    /// As [`new`](Self::new), where each value also has an error of known variance, to which the
    /// model's noise adds.
    pub fn with_known_variances(
        lmc: &Lmc,
        points: &Points,
        values: &[f64],
        known: &[f64],
    ) -> Result<Self, Error> {
        let n = points.check(lmc)?;
        if let Some(found) = [values.len(), known.len()].into_iter().find(|&len| len != n) {
            return Err(Error::Mismatch { what: "values", expected: n, found });
        } else if let Some(point) =
            values.iter().zip(known).position(|(value, known)| !(value + known.sqrt()).is_finite())
        {
            return Err(Error::Point(point));
        } else if n > MAX_OBSERVATIONS {
            return Err(Error::TooLarge(n));
        }

        let matrices: Vec<_> = lmc.terms().iter().map(Term::matrix).collect();
        let mut factor = Mat::new();
        factor.try_reserve(n, n).or(Err(Error::OutOfMemory(n)))?;
        factor.resize_with(n, n, |_, _| 0.0);
        let prior = Prior::new(lmc, &matrices, points, points);
        columns(&mut factor).into_par_iter().enumerate().with_min_len(32).for_each(
            |(j, column)| {
                prior.column(j, &mut column[j..]);
                column[j] += lmc.noise()[points.outputs[j]] + known[j];
            },
        );
        let mut work = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, default()));
        cholesky_in_place(
            factor.as_mut(),
            default(),
            Par::Seq,
            MemStack::new(&mut work),
            default(),
        )
        .or(Err(Error::NotPositiveDefinite))?;

        let mut alpha = values.to_vec();
        factor.solve_lower_triangular_in_place(ColMut::from_slice_mut(&mut alpha));
        let squares: f64 = alpha.iter().map(|white| white * white).sum();
        factor.transpose().solve_upper_triangular_in_place(ColMut::from_slice_mut(&mut alpha));
        let pivots: f64 = (0..n).map(|i| factor[(i, i)].ln()).sum();
        let log_likelihood = -0.5 * (squares + n as f64 * TAU.ln()) - pivots;
        Ok(Self {
            lmc: lmc.clone(),
            points: points.clone(),
            matrices,
            factor,
            alpha,
            log_likelihood,
        })
    }

    /// −½(yᵀK⁻¹y + log|K| + n·log 2π).
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// That of the values from `first` on, given those before them.
    #[doc(hidden)]
    pub fn log_likelihood_from(&self, first: usize) -> f64 {
        let n = self.alpha.len();
        let of_row = |i: usize| {
            let white =
                self.factor.col(i).get(i..n).transpose() * ColRef::from_slice(&self.alpha[i..]);
            -0.5 * (white * white + TAU.ln()) - self.factor[(i, i)].ln()
        };
        (first..n).map(of_row).sum()
    }

    /// K⁻¹y.
    pub fn weights(&self) -> &[f64] {
        &self.alpha
    }
}

pub(crate) fn columns(matrix: &mut Mat<f64>) -> Vec<&mut [f64]> {
    matrix
        .col_iter_mut()
        .map(|c| c.try_as_col_major_mut().expect("a Mat is column-major").as_slice_mut())
        .collect()
}
