use super::Trained;
use super::latent::{Evidence, Moments};
use crate::Observations;

/// The observations of a minibatch, less whatever has been taken out of them.
#[derive(Clone, Default)]
pub(super) struct Batch {
    pub points: Vec<f64>,
    /// For each point, its outputs with their residuals r.
    residuals: Vec<Vec<(usize, f64)>>,
}

impl Batch {
    pub fn new(data: &Observations, rows: &[usize]) -> Self {
        let points = rows.iter().flat_map(|&row| data.point(row)).copied().collect();
        Self { points, residuals: rows.iter().map(|&row| data.observed(row).collect()).collect() }
    }

    /// Each observation's point, output and residual.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.residuals
            .iter()
            .enumerate()
            .flat_map(|(n, row)| row.iter().map(move |&(d, r)| (n, d, r)))
    }

    /// The observations of one output alone.
    pub fn of_output(&self, output: usize) -> Self {
        let (p, mut batch) = (self.points.len() / self.residuals.len(), Self::default());
        for (n, d, r) in self.cells().filter(|cell| cell.1 == output) {
            batch.points.extend(&self.points[n * p..][..p]);
            batch.residuals.push(vec![(d, r)]);
        }
        batch
    }

    /// Takes out a private latent, given its mean at each observation of its output.
    pub fn subtract_own(&mut self, output: usize, mean: &[f64]) {
        let cells = self.residuals.iter_mut().flatten().filter(|cell| cell.0 == output);
        cells.zip(mean).for_each(|((_, r), a)| *r -= a);
    }

    /// What is left without some latents, given the mean of each at every point.
    pub fn less<'a>(&self, latents: impl IntoIterator<Item = (&'a Trained, Vec<f64>)>) -> Self {
        let mut left = self.clone();
        for (of, mean) in latents {
            for (row, a) in left.residuals.iter_mut().zip(mean) {
                row.iter_mut().for_each(|(d, r)| *r -= of.weights[*d] * a);
            }
        }
        left
    }

    pub fn evidence(&self, weights: &[f64], precision: &[f64]) -> Evidence {
        let zeros = || vec![0.0; self.residuals.len()];
        let mut evidence = Evidence { precision: zeros(), pull: zeros() };
        for (n, d, r) in self.cells() {
            evidence.precision[n] += precision[d] * weights[d].powi(2);
            evidence.pull[n] += precision[d] * weights[d] * r;
        }
        evidence
    }

    /// ∂F/∂W = τ Σ (ra − Wb), for one latent.
    pub fn by_weights(&self, weights: &[f64], moments: &Moments, precision: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; weights.len()];
        for (n, d, r) in self.cells() {
            sums[d] += precision[d] * (r * moments.mean[n] - weights[d] * moments.variance[n]);
        }
        sums
    }

    /// ∂F/∂τ = ½ Σ (1/τ − r² − Σ W²b), with the inner sum over the `shared` latents alone.
    pub fn by_precision(
        &self,
        shared: &[Trained],
        moments: &[Moments],
        precision: &[f64],
    ) -> Vec<f64> {
        let mut sums = vec![0.0; precision.len()];
        for (n, d, r) in self.cells() {
            let latents = shared.iter().zip(moments);
            let spread: f64 = latents.map(|(of, at)| of.weights[d].powi(2) * at.variance[n]).sum();
            sums[d] += 0.5 * (precision[d].recip() - r * r - spread);
        }
        sums
    }
}
