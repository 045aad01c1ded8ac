use faer::prelude::*;
use rayon::prelude::*;

use crate::exact::{PANEL, columns};
use crate::prior::Prior;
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
        let (count, prior) = self.prior(&self.matrices, points)?;
        let of_point = |at: usize| {
            self.cross(&prior, at..at + 1).col(0).transpose() * ColRef::from_slice(&self.alpha)
        };
        Ok((0..count).into_par_iter().map(of_point).collect())
    }

    /// The means that each of `count` vectors would give in place of the values, one after another.
    #[doc(hidden)]
    pub fn smooth(&self, block: &[f64], count: usize, points: &Points) -> Result<Vec<f64>, Error> {
        let ((len, prior), solved) = (self.prior(&self.matrices, points)?, self.solve(block)?);
        let weights = MatRef::from_column_major_slice(&solved, self.alpha.len(), count);
        let of_panel =
            |first: usize| self.cross(&prior, first..len.min(first + PANEL)).transpose() * weights;
        let panels: Vec<Mat<f64>> = (0..len).into_par_iter().step_by(PANEL).map(of_panel).collect();
        let of_vector =
            |vector| panels.iter().flat_map(move |panel| panel.col(vector).iter().copied());
        Ok((0..count).flat_map(of_vector).collect())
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
        let (count, prior) = self.prior(&self.matrices, points)?;
        let mut white = self.cross(&prior, 0..count);
        self.factor.solve_lower_triangular_in_place(white.as_mut());
        let mut covariance = vec![0.0; count * count];
        let own = Prior::new(&self.lmc, &self.matrices, points, points);
        covariance.par_chunks_mut(count.max(1)).enumerate().for_each(|(j, out)| own.column(j, out));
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
            let prior = Prior::new(lmc, &self.matrices, others, points);
            for (at, &weight) in weights.iter().enumerate() {
                prior.column(at, &mut column);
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
        self.precisions_from(0)
    }

    /// The same for the observations from `start` on, at a cost that depends on their number alone.
    #[doc(hidden)]
    pub fn precisions_from(&self, start: usize) -> Vec<f64> {
        let n = self.alpha.len();
        let of_panel = |first: usize| {
            let mut white = Mat::<f64>::identity(n - first, PANEL.min(n - first));
            self.factor
                .submatrix(first, first, n - first, n - first)
                .solve_lower_triangular_in_place(white.as_mut());
            (0..white.ncols()).map(move |j| white.col(j).squared_norm_l2())
        };
        (start..n).into_par_iter().step_by(PANEL).flat_map_iter(of_panel).collect()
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
        let (count, with_rows) = self.prior(matrices, points)?;
        let prior = |at: usize| {
            matrices.iter().map(|b| b[points.outputs[at] * (self.lmc.outputs() + 1)]).sum::<f64>()
        };
        let of_panel = |first: usize| {
            let mut cross = self.cross(&with_rows, first..count.min(first + PANEL));
            let mean = cross.transpose() * ColRef::from_slice(&self.alpha);
            self.factor.solve_lower_triangular_in_place(cross.as_mut());
            (0..cross.ncols())
                .map(move |j| (mean[j], prior(first + j) - cross.col(j).squared_norm_l2()))
        };
        let (mean, variance) =
            (0..count).into_par_iter().step_by(PANEL).flat_map_iter(of_panel).unzip();
        Ok(Prediction { mean, variance })
    }

    /// The number of some points, and their covariances with the observations.
    fn prior<'a>(
        &'a self,
        matrices: &[Vec<f64>],
        points: &'a Points,
    ) -> Result<(usize, Prior<'a>), Error> {
        Ok((points.check(&self.lmc)?, Prior::new(&self.lmc, matrices, &self.points, points)))
    }

    /// Some columns of that.
    fn cross(&self, prior: &Prior<'_>, some: std::ops::Range<usize>) -> Mat<f64> {
        let mut cross = Mat::zeros(self.alpha.len(), some.len());
        columns(&mut cross).into_iter().zip(some).for_each(|(out, at)| prior.column(at, out));
        cross
    }
}
