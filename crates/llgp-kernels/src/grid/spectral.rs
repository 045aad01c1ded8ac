use llgp_linalg::vector::{add_scaled, simd};
use llgp_linalg::{Complex, Fourier, Operator, Scratch};
use rayon::prelude::*;

use super::{GridKernel, LagTable};

/// Frequencies are mixed this many at a time, so that all outputs stay in the cache.
const CHUNK: usize = 256;
/// A spectrum shorter than this is not worth a task of its own.
const SHARED: usize = 1 << 13;

/// Σ B ⊗ T in frequency, where it is one real D × D matrix Σ B·s(ω) for each frequency ω.
pub(super) struct Spectral {
    fourier: Fourier,
    outputs: usize,
    mixing: Mixing,
}

enum Mixing {
    /// The matrices themselves, with frequencies for lags: D² operations a frequency.
    Full(LagTable),
    /// diag(own) + Σ a·s·aᵀ over the columns a of all the loadings: 2D a column.
    Factored { own: Vec<Vec<f64>>, spectra: Vec<Vec<f64>>, columns: Vec<(usize, Vec<f64>)> },
}

impl Spectral {
    pub fn new(kernel: &GridKernel<'_>) -> Self {
        let (fourier, outputs) = (kernel.spacing.fourier().clone(), kernel.outputs());
        let spectra: Vec<_> =
            kernel.columns.par_iter().map(|c| fourier.even_multiplier(c)).collect();
        let combine = |out: &mut [f64], weight: &dyn Fn(&crate::Term) -> f64| {
            for (weight, spectrum) in kernel.terms.iter().map(weight).zip(&spectra) {
                if weight != 0.0 {
                    add_scaled(out, weight, spectrum);
                }
            }
        };
        let of_terms = kernel.terms.iter().enumerate();
        let columns: Vec<_> =
            of_terms.flat_map(|(q, term)| term.loadings().map(move |a| (q, a.to_vec()))).collect();

        let mixing = if outputs <= 2 * columns.len() + 1 {
            let mut table = LagTable::zeros(outputs, fourier.frequencies());
            table.pairs_mut().for_each(|((i, j), out)| combine(out, &|term| term.covariance(i, j)));
            Mixing::Full(table)
        } else {
            let mut own = vec![vec![0.0; fourier.frequencies()]; outputs];
            own.iter_mut()
                .enumerate()
                .for_each(|(i, out)| combine(out, &|term| term.own_variance(i)));
            Mixing::Factored { own, spectra, columns }
        };
        Self { fourier, outputs, mixing }
    }

    /// Mixes, in place, the frequencies from `first` on; `before` has room for a copy of them.
    #[inline(always)]
    fn mix(&self, spectra: &mut [Complex], first: usize, before: &mut [Complex]) {
        let len = self.fourier.frequencies();
        let count = CHUNK.min(len - first);
        for (spectrum, before) in spectra.chunks(len).zip(before.chunks_mut(CHUNK)) {
            before[..count].copy_from_slice(&spectrum[first..][..count]);
        }
        let before = |output: usize| &before[output * CHUNK..][..count];
        for (i, spectrum) in spectra.chunks_mut(len).enumerate() {
            let after = &mut spectrum[first..][..count];
            after.fill(Complex::ZERO);
            match &self.mixing {
                Mixing::Full(table) => {
                    for j in 0..self.outputs {
                        add_product(after, &table.pair(i, j)[first..], before(j));
                    }
                }
                Mixing::Factored { own, .. } => add_product(after, &own[i][first..], before(i)),
            }
        }
        if let Mixing::Factored { spectra: of_terms, columns, .. } = &self.mixing {
            for (term, column) in columns {
                let mut latent = [Complex::ZERO; CHUNK];
                for (j, &loading) in column.iter().enumerate() {
                    latent.iter_mut().zip(before(j)).for_each(|(latent, x)| *latent += x * loading);
                }
                latent
                    .iter_mut()
                    .zip(&of_terms[*term][first..])
                    .for_each(|(latent, s)| *latent *= s);
                for (spectrum, &loading) in spectra.chunks_mut(len).zip(column) {
                    spectrum[first..].iter_mut().zip(&latent).for_each(|(y, x)| *y += x * loading);
                }
            }
        }
    }
}

#[inline(always)]
fn add_product(y: &mut [Complex], weights: &[f64], x: &[Complex]) {
    y.iter_mut().zip(weights).zip(x).for_each(|((y, weight), x)| *y += x * weight);
}

impl Operator for Spectral {
    fn nrows(&self) -> usize {
        self.outputs * self.fourier.points()
    }

    fn ncols(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let (fourier, nodes, len) =
            (&self.fourier, self.fourier.points(), self.fourier.frequencies());
        let grain = SHARED.div_ceil(len);
        x.par_chunks(self.nrows()).zip_eq(y.par_chunks_mut(self.nrows())).for_each(|(x, y)| {
            let mut spectra = scratch.buffer(2 * self.outputs * len);
            let mut before = scratch.buffer(2 * self.outputs * CHUNK);
            let (spectra, before) = (spectra.complex(), before.complex());
            let signals = spectra.par_chunks_mut(len).zip(x.par_chunks(nodes)).with_min_len(grain);
            signals.for_each(|(spectrum, x)| fourier.forward(x, spectrum, scratch));
            simd(
                #[inline(always)]
                || {
                    for first in (0..len).step_by(CHUNK) {
                        self.mix(spectra, first, before);
                    }
                },
            );
            let signals =
                spectra.par_chunks_mut(len).zip(y.par_chunks_mut(nodes)).with_min_len(grain);
            signals.for_each(|(spectrum, y)| fourier.inverse(spectrum, y, scratch));
        });
    }
}
