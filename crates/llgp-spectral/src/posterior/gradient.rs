//! The derivatives of the log-likelihood: ½·Σ (ααᵀ − K⁻¹) ∘ ∂K, where α = K⁻¹y.
//!
//! Each draw has an α of its own, whose covariance is K⁻¹. Every ∂K is diagonal in frequency.

use faer::prelude::*;
use llgp_kernels::{Gradient, TermGradient};
use rayon::prelude::*;

use super::conditioned::Conditioned;
use crate::Error;
use crate::dense::{gram, inner};
use crate::embedding::slopes;
use crate::lanes::{LANES, Row, zeros};

impl Conditioned {
    pub fn gradient(&self) -> Result<Gradient, Error> {
        let Self { system, process, embedding, .. } = self;
        let (torus, outputs) = (&system.torus, process.outputs());
        // The noise's spectrum, and then each term's with its derivatives.
        let mut spectra = vec![vec![1.0; torus.frequencies()]];
        for (term, kernel) in process.kernels.iter().enumerate() {
            spectra.push(embedding.spectra[term].clone());
            spectra.extend(slopes(kernel, torus, embedding.modes[term])?);
        }

        let (mut sums, mut field) =
            (vec![Mat::<f64>::zeros(outputs, outputs); spectra.len()], zeros(system.cells()));
        let of_data = Row(std::array::from_fn(|lane| f32::from(lane == 0)));
        let of_draws = |batch: usize| Row([1.0; LANES]) - of_data * f32::from(batch == 0);
        let draws = (0..self.batches.len())
            .map(|batch| (batch, of_draws(batch), -1.0 / self.draws() as f64));
        for (batch, lanes, weight) in draws.chain([(0, of_data, 1.0)]) {
            system.fourier.forward_of(&mut field, |cell, _| {
                self.predicted(&self.batches[batch], cell) * lanes
            });
            system.precision.multiply(&mut field);
            sums.par_iter_mut().zip(&spectra).for_each(|(sum, spectrum)| {
                let weighted = |site: usize| (site as u32, spectrum[torus.frequency(site)] as f32);
                let sites: Vec<_> = (0..torus.sites()).map(weighted).collect();
                *sum += Scale(0.5 * weight / torus.sites() as f64)
                    * gram(&field, outputs, &sites, 0..LANES);
            });
        }

        let mut sums = sums.iter();
        let by_noise =
            sums.next().iter().flat_map(|sum| (0..outputs).map(|d| sum[(d, d)])).collect();
        let of_term = |(kernel, b): (&llgp_kernels::Kernel, &Mat<f64>)| TermGradient {
            by_b: sums
                .next()
                .iter()
                .flat_map(|sum| sum.col_iter())
                .flat_map(|column| column.iter().copied())
                .collect(),
            by_kernel: sums
                .by_ref()
                .take(kernel.parameters().len())
                .map(|sum| inner(sum, b))
                .collect(),
        };
        Ok(Gradient {
            terms: process.kernels.iter().zip(&process.matrices).map(of_term).collect(),
            by_noise,
        })
    }
}
