use faer::prelude::*;
use llgp_kernels::{Kernel, Lmc, Term};

use crate::{Error, Lattice};

/// A covariance Σ k_q(τ)·B_q + δ(τ)·diag σ², with each B written out.
#[derive(Clone, Debug)]
pub(crate) struct Process {
    pub kernels: Vec<Kernel>,
    pub matrices: Vec<Mat<f64>>,
    pub noise: Vec<f64>,
}

impl Process {
    /// That of some of a model's outputs.
    pub fn new(lmc: &Lmc, outputs: &[usize]) -> Self {
        let matrix = |term: &Term| {
            let matters = |column: &&[f64]| outputs.iter().any(|&output| column[output] != 0.0);
            let columns: Vec<&[f64]> = term.loadings().filter(matters).collect();
            let loadings =
                Mat::from_fn(outputs.len(), columns.len(), |i, k| columns[k][outputs[i]]);
            let mut b = &loadings * loadings.transpose();
            outputs
                .iter()
                .enumerate()
                .for_each(|(i, &output)| b[(i, i)] += term.own_variance(output));
            b
        };
        Self {
            kernels: lmc.terms().iter().map(|term| term.kernel().clone()).collect(),
            matrices: lmc.terms().iter().map(matrix).collect(),
            noise: outputs.iter().map(|&output| lmc.noise()[output]).collect(),
        }
    }

    pub fn outputs(&self) -> usize {
        self.noise.len()
    }

    /// The lower triangle of the density S = Σ s_q·B_q + diag σ², given each term's s at one frequency.
    pub fn density(&self, spectra: &[f64]) -> Mat<f64> {
        let mut density = Mat::zeros(self.outputs(), self.outputs());
        for j in 0..self.outputs() {
            let column = density.col_as_slice_mut(j);
            column[j] = self.noise[j];
            for (b, s) in self.matrices.iter().zip(spectra) {
                let below = column[j..].iter_mut().zip(&b.col_as_slice(j)[j..]);
                below.for_each(|(sum, b)| *sum += s * b);
            }
        }
        density
    }

    /// Σ weight_q·B_q\[i,j\].
    #[inline]
    pub fn combine(&self, i: usize, j: usize, weight: impl Fn(usize) -> f64) -> f64 {
        self.matrices.iter().enumerate().map(|(term, b)| b[(i, j)] * weight(term)).sum()
    }

    /// For each term, the largest share that it has in an output's variance.
    pub fn shares(&self) -> Vec<f64> {
        let share = |b: &Mat<f64>, d| b[(d, d)] / (self.combine(d, d, |_| 1.0) + self.noise[d]);
        let largest = |b| (0..self.outputs()).map(|d| share(b, d)).fold(0.0, f64::max);
        self.matrices.iter().map(largest).collect()
    }
}

pub(crate) fn check_axes(kernels: &[Kernel], lattice: &Lattice) -> Result<(), Error> {
    if !kernels.is_empty() && kernels.iter().all(|kernel| kernel.dimensions() == lattice.dimensions)
    {
        Ok(())
    } else {
        Err(Error::Invalid("there must be kernels, each with as many axes as the lattice"))
    }
}
