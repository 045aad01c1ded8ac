use faer::prelude::*;
use llgp_linalg::small::Cholesky;
use llgp_linalg::{Entries, Operator};

use super::system::Preconditioned;
use crate::Result;
use crate::covariance::Covariance;

/// The vectors that check a bound. Its estimate is then under a quarter of the truth once in a
/// thousand.
const CHECKS: usize = 16;
/// A bound is taken as it is if it seems to be within this share of the variance: half that of the sd.
const TIGHT: f64 = 0.006;

/// Upper bounds on posterior variances from a few rows at a time, each with an estimate of how far
/// it is above the truth.
///
/// Conditioning on any linear functions of the data gives an upper bound. Here they are some rows
/// near the query, and the summaries Gᵀy that the preconditioner's low-rank part needs. If x is the
/// best predictor from those, and k the query's covariance with all rows, the bound is too high by
/// rᵀA⁻¹r, where r = k − Ax. That is the mean of (kᵀs − xᵀAs)² over random s of covariance A⁻¹, and
/// fixed draws with the preconditioner's covariance M⁻¹ estimate it at no cost in solves.
///
/// To be factored, the summaries are given a little noise, of diagonal covariance J. That raises the
/// bound by a further xᵀJx, which is large where they are nearly dependent, and which no draw sees.
pub(super) struct Bounds {
    /// V, which is G and then the draws.
    pub vectors: Vec<f64>,
    /// AV.
    products: Mat<f64>,
    /// GᵀAV.
    summaries: Mat<f64>,
}

/// A variance that is too high by about `excess`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    variance: f64,
    excess: f64,
}

/// Some quantities to be predicted: their prior variances, and for each in turn its covariances with
/// a neighbourhood's rows and with Vᵀy.
pub(super) struct Wanted {
    pub priors: Vec<f64>,
    pub with_rows: Vec<f64>,
    pub with_vectors: Vec<f64>,
}

/// The Cholesky factor L of the covariance of some rows and the summaries.
pub(super) struct Neighbourhood {
    pub rows: Vec<usize>,
    factor: Cholesky,
    /// L⁻¹ times those rows and summaries of each As.
    checks: Mat<f64>,
    /// The diagonal of J.
    jitters: Vec<f64>,
}

impl Bounds {
    pub fn new(system: &Preconditioned, seed: u64) -> Result<Self> {
        let preconditioner = &system.preconditioner;
        let draws = preconditioner.multiply(&system.probes(CHECKS, seed)?)?;
        let (n, vectors) = (preconditioner.nrows(), [preconditioner.correction(), &draws].concat());
        let block = |values| MatRef::from_column_major_slice(values, n, vectors.len() / n);
        let products = system.covariance.multiply(&vectors)?;
        let summaries =
            block(&vectors).subcols(0, preconditioner.rank()).transpose() * block(&products);
        Ok(Self { products: block(&products).to_owned(), summaries, vectors })
    }

    /// Whether there are summaries, which may be enough without any rows.
    pub fn has_summaries(&self) -> bool {
        self.summaries.nrows() > 0
    }

    pub fn neighbourhood(
        &self,
        covariance: &Covariance,
        rows: Vec<usize>,
    ) -> Option<Neighbourhood> {
        let (size, rank) = (rows.len(), self.summaries.nrows());
        let mut local = vec![0.0; size * size];
        covariance.lower_submatrix(&rows, &mut local);
        let product = |i: usize, column: usize| match rows.get(i) {
            Some(&row) => self.products[(row, column)],
            None => self.summaries[(i - size, column)],
        };
        // The summaries may repeat what the rows say. Noise on them keeps the bound a bound.
        let (factor, jitter) = [1e-13, 1e-10, 1e-7].into_iter().find_map(|jitter| {
            let mut joint = Mat::zeros(size + rank, size + rank);
            joint
                .submatrix_mut(0, 0, size, size)
                .copy_from(MatRef::from_column_major_slice(&local, size, size));
            for (i, j) in (size..size + rank).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                joint[(i, j)] = product(j, i - size) * if i == j { 1.0 + jitter } else { 1.0 };
            }
            Some((Cholesky::new(joint).ok()?, jitter))
        })?;
        let mut checks = Mat::from_fn(size + rank, CHECKS, |i, check| product(i, rank + check));
        factor.lower().solve_lower_triangular_in_place(checks.as_mut());
        let jitters = (0..rank).map(|i| jitter * self.summaries[(i, i)]).collect();
        Some(Neighbourhood { rows, factor, checks, jitters })
    }
}

impl Neighbourhood {
    pub fn bound(&self, wanted: &Wanted) -> Vec<Bound> {
        let (size, count) = (self.rows.len(), wanted.priors.len());
        let rank = self.factor.lower().nrows() - size;
        let with_vectors =
            MatRef::from_column_major_slice(&wanted.with_vectors, rank + CHECKS, count);
        let mut white = Mat::from_fn(size + rank, count, |i, at| {
            if i < size { wanted.with_rows[at * size + i] } else { with_vectors[(i - size, at)] }
        });
        self.factor.lower().solve_lower_triangular_in_place(white.as_mut());
        let missed = with_vectors.subrows(rank, CHECKS) - self.checks.transpose() * &white;
        // The summaries come last, so their part of x = L⁻ᵀ·white takes only the trailing block of L.
        let mut x = white.subrows(size, rank).to_owned();
        let trailing = self.factor.lower().submatrix(size, size, rank, rank);
        trailing.transpose().solve_upper_triangular_in_place(x.as_mut());
        let of_jitter =
            |at: usize| x.col(at).iter().zip(&self.jitters).map(|(x, j)| j * x * x).sum::<f64>();
        let bound = |(at, prior)| Bound {
            variance: prior - white.col(at).squared_norm_l2(),
            excess: missed.col(at).squared_norm_l2() / CHECKS as f64 + of_jitter(at),
        };
        wanted.priors.iter().enumerate().map(bound).collect()
    }
}

impl Bound {
    /// The variance, if the excess is negligible once the caller has `added` to it. Up to a share `slack`
    /// of the variance itself, the excess is taken off, which leaves an error of about √(2 / [`CHECKS`]) of it.
    pub fn variance(self, added: f64, slack: f64) -> Option<f64> {
        let Self { variance, excess } = self;
        match excess <= TIGHT * (variance + added) {
            true => Some(variance),
            false => (excess <= slack * variance).then_some(variance - excess),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Bound;

    #[test]
    fn an_excess_is_ignored_or_taken_off_or_else_too_large() {
        let of = |excess, added| Bound { variance: 1000.0, excess }.variance(added, 0.05);
        assert_eq!(
            [5.0, 40.0, 60.0].map(|of_it| of(of_it, 0.0)),
            [Some(1000.0), Some(960.0), None]
        );
        assert_eq!([of(60.0, 1e4), of(400.0, 1e4)], [Some(1000.0), None]);
    }
}
