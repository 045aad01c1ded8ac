use faer::prelude::*;
use rayon::prelude::*;

use crate::exact::{PANEL, columns, covariances};
use crate::{Error, Exact, Points};

/// The posterior at some points.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The mean, k\*ᵀK⁻¹y.
    pub mean: Vec<f64>,
    /// The variance without noise, k\*\* − k\*ᵀK⁻¹k\*. Rounding can take it just below zero.
    pub variance: Vec<f64>,
}

impl Exact {
    /// The posterior at each of `points`, in n² operations a point.
    pub fn predict(&self, points: &Points) -> Result<Prediction, Error> {
        self.predict_with(&self.matrices, points)
    }

    /// The posterior mean alone, in n operations a point.
    pub fn mean(&self, points: &Points) -> Result<Vec<f64>, Error> {
        let of_point = |at: usize| {
            self.cross(&self.matrices, points, at..at + 1).col(0).transpose()
                * ColRef::from_slice(&self.alpha)
        };
        Ok((0..points.check(&self.lmc)?).into_par_iter().map(of_point).collect())
    }

    /// The posterior of one term's part of the process. It is zero if there is no such term.
    pub fn predict_term(&self, term: usize, points: &Points) -> Result<Prediction, Error> {
        let only = |(index, b): (usize, &Vec<f64>)| {
            b.iter().map(|b| b * f64::from(index == term)).collect()
        };
        self.predict_with(&self.matrices.iter().enumerate().map(only).collect::<Vec<_>>(), points)
    }

    /// The posterior covariance of all `points` with one another, without noise, row after row.
    pub fn covariance(&self, points: &Points) -> Result<Vec<f64>, Error> {
        let count = points.check(&self.lmc)?;
        let mut white = self.cross(&self.matrices, points, 0..count);
        self.factor.solve_lower_triangular_in_place(white.as_mut());
        let mut covariance = vec![0.0; count * count];
        covariance.par_chunks_mut(count.max(1)).enumerate().for_each(|(j, column)| {
            covariances(&self.lmc, &self.matrices, points, points.get(&self.lmc, j), column);
        });
        let mut matrix = MatMut::from_column_major_slice_mut(&mut covariance, count, count);
        matrix -= white.transpose() * &white;
        Ok(covariance)
    }

    /// The posterior variance, without noise, of a sum with one weight for each of `points`.
    pub fn variance_of_sum(&self, points: &Points, weights: &[f64]) -> Result<f64, Error> {
        let (lmc, expected) = (&self.lmc, points.check(&self.lmc)?);
        if weights.len() != expected {
            return Err(Error::Mismatch { what: "weights", expected, found: weights.len() });
        }
        let with_sum = |others: &Points| {
            let (mut sums, mut column) =
                (Col::zeros(others.outputs.len()), vec![0.0; others.outputs.len()]);
            for (at, &weight) in weights.iter().enumerate() {
                covariances(lmc, &self.matrices, others, points.get(lmc, at), &mut column);
                sums += ColRef::from_slice(&column) * weight;
            }
            sums
        };
        let mut white = with_sum(&self.points);
        self.factor.solve_lower_triangular_in_place(white.as_mut());
        Ok(with_sum(points).transpose() * ColRef::from_slice(weights) - white.squared_norm_l2())
    }

    /// The diagonal of K⁻¹. Left out, observation i would be predicted with the variance 1/K⁻¹ᵢᵢ,
    /// and be off by that times its [weight](Self::weights).
    pub fn precisions(&self) -> Vec<f64> {
        let n = self.alpha.len();
        let of_panel = |first: usize| {
            let mut white = Mat::<f64>::identity(n - first, PANEL.min(n - first));
            self.factor
                .submatrix(first, first, n - first, n - first)
                .solve_lower_triangular_in_place(white.as_mut());
            (0..white.ncols()).map(move |j| white.col(j).squared_norm_l2())
        };
        (0..n).into_par_iter().step_by(PANEL).flat_map_iter(of_panel).collect()
    }

    /// K⁻¹b for each vector b of a block, in 2n² operations a vector.
    pub fn solve(&self, block: &[f64]) -> Result<Vec<f64>, Error> {
        let (n, mut solved) = (self.alpha.len(), block.to_vec());
        if !block.len().is_multiple_of(n) {
            return Err(Error::Mismatch {
                what: "entries of a vector",
                expected: n,
                found: block.len() % n.max(1),
            });
        }
        solved.par_chunks_mut(PANEL * n.max(1)).for_each(|panel| {
            let count = panel.len() / n;
            let mut panel = MatMut::from_column_major_slice_mut(panel, n, count);
            self.factor.solve_lower_triangular_in_place(panel.as_mut());
            self.factor.transpose().solve_upper_triangular_in_place(panel);
        });
        Ok(solved)
    }

    /// The posterior of the process whose terms have these matrices B.
    fn predict_with(&self, matrices: &[Vec<f64>], points: &Points) -> Result<Prediction, Error> {
        let count = points.check(&self.lmc)?;
        let prior = |at: usize| {
            matrices.iter().map(|b| b[points.outputs[at] * (self.lmc.outputs() + 1)]).sum::<f64>()
        };
        let of_panel = |first: usize| {
            let mut cross = self.cross(matrices, points, first..count.min(first + PANEL));
            let mean = cross.transpose() * ColRef::from_slice(&self.alpha);
            self.factor.solve_lower_triangular_in_place(cross.as_mut());
            (0..cross.ncols())
                .map(move |j| (mean[j], prior(first + j) - cross.col(j).squared_norm_l2()))
        };
        let (mean, variance) =
            (0..count).into_par_iter().step_by(PANEL).flat_map_iter(of_panel).unzip();
        Ok(Prediction { mean, variance })
    }

    /// The covariances of the observations with some of `points`.
    fn cross(
        &self,
        matrices: &[Vec<f64>],
        points: &Points,
        some: std::ops::Range<usize>,
    ) -> Mat<f64> {
        let mut cross = Mat::zeros(self.alpha.len(), some.len());
        for (column, at) in columns(&mut cross).into_iter().zip(some) {
            covariances(&self.lmc, matrices, &self.points, points.get(&self.lmc, at), column);
        }
        cross
    }
}
