use std::array::from_fn;

use llgp_linalg::vector::{add_scaled, simd};
use llgp_linalg::{Complex, Fourier, Operator, Scratch};
use rayon::prelude::*;

use super::{GridKernel, LagTable};

/// Full matrices mix this many frequencies at a time, so that the sums stay in registers.
const LANES: usize = 8;
/// Factored ones mix this many, so that all outputs stay in the cache.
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
    /// The matrices' lower triangles, row after row, for each run of frequencies in turn: D²
    /// operations a frequency.
    Full(Vec<[f64; LANES]>),
    Factored(Factored),
}

/// diag(own) + Σ a·s·aᵀ over the columns a of all the loadings: 2D operations a column.
struct Factored {
    own: Vec<Vec<f64>>,
    spectra: Vec<Vec<f64>>,
    columns: Vec<(usize, Vec<f64>)>,
}

impl Spectral {
    pub fn new(kernel: &GridKernel<'_>) -> Self {
        let (fourier, outputs) = (kernel.spacing.fourier().clone(), kernel.outputs());
        let spectra: Vec<_> =
            kernel.columns.par_iter().map(|c| fourier.even_multiplier(c)).collect();
        let combine = |out: &mut [f64], weight: &dyn Fn(&crate::Term) -> f64| {
            for (weight, spectrum) in kernel.terms.iter().map(weight).zip(&spectra) {
                if weight != 0.0 {
                    add_scaled(&mut out[..spectrum.len()], weight, spectrum);
                }
            }
        };
        let of_terms = kernel.terms.iter().enumerate();
        let columns: Vec<_> =
            of_terms.flat_map(|(q, term)| term.loadings().map(move |a| (q, a.to_vec()))).collect();

        let mixing = if outputs <= 2 * columns.len() + 1 {
            let mut table = LagTable::zeros(outputs, stride(&fourier));
            table.pairs_mut().for_each(|((i, j), out)| combine(out, &|term| term.covariance(i, j)));
            let pairs = || LagTable::pairs(outputs);
            let lanes = |run: usize, (i, j)| table.pair(i, j).as_chunks().0[run];
            let runs = 0..table.lags() / LANES;
            Mixing::Full(runs.flat_map(|run| pairs().map(move |pair| lanes(run, pair))).collect())
        } else {
            let mut own = vec![vec![0.0; fourier.frequencies()]; outputs];
            own.iter_mut()
                .enumerate()
                .for_each(|(i, out)| combine(out, &|term| term.own_variance(i)));
            Mixing::Factored(Factored { own, spectra, columns })
        };
        Self { fourier, outputs, mixing }
    }
}

/// The distance from one output's spectrum to the next, which leaves room for whole runs.
fn stride(fourier: &Fourier) -> usize {
    fourier.frequencies().next_multiple_of(LANES)
}

/// Mixes the spectra in place by [full](Mixing::Full) matrices.
#[inline(always)]
fn mix_full(
    triangles: &[[f64; LANES]],
    spectra: &mut [Complex],
    outputs: usize,
    scratch: &Scratch,
) {
    let spectra = spectra.as_chunks_mut::<LANES>().0;
    let (runs, start) = (spectra.len() / outputs, |row: usize| row * (row + 1) / 2);
    // With real and imaginary parts apart, the sums need no shuffles.
    let mut before = scratch.buffer(2 * outputs * LANES);
    let before = before.as_chunks_mut::<LANES>().0.as_chunks_mut::<2>().0;
    for (run, triangle) in triangles.chunks_exact(start(outputs)).enumerate() {
        for (j, parts) in before.iter_mut().enumerate() {
            let z = spectra[j * runs + run];
            *parts = [from_fn(|k| z[k].re), from_fn(|k| z[k].im)];
        }
        for i in 0..outputs {
            let mut sums = [[0.0; LANES]; 2];
            for (j, parts) in before.iter().enumerate() {
                let weights = triangle[start(i.max(j)) + i.min(j)];
                sums = from_fn(|part| from_fn(|k| sums[part][k] + weights[k] * parts[part][k]));
            }
            spectra[i * runs + run] = from_fn(|k| Complex::new(sums[0][k], sums[1][k]));
        }
    }
}

impl Factored {
    /// Mixes the spectra in place.
    #[inline(always)]
    fn mix(&self, spectra: &mut [Complex], scratch: &Scratch) {
        let (stride, len) = (spectra.len() / self.own.len(), self.own[0].len());
        let mut latents = scratch.buffer(2 * self.columns.len() * CHUNK);
        let latents = latents.complex().as_chunks_mut::<CHUNK>().0;
        for first in (0..len).step_by(CHUNK) {
            let chunk = first..len.min(first + CHUNK);
            for (latent, (term, column)) in latents.iter_mut().zip(&self.columns) {
                latent.fill(Complex::ZERO);
                for (spectrum, &loading) in spectra.chunks(stride).zip(column) {
                    add_multiple(latent, loading, &spectrum[chunk.clone()]);
                }
                scale(latent, &self.spectra[*term][chunk.clone()]);
            }
            for (i, spectrum) in spectra.chunks_mut(stride).enumerate() {
                let spectrum = &mut spectrum[chunk.clone()];
                scale(spectrum, &self.own[i][chunk.clone()]);
                for (latent, (_, column)) in latents.iter().zip(&self.columns) {
                    add_multiple(spectrum, column[i], latent);
                }
            }
        }
    }
}

#[inline(always)]
fn add_multiple(y: &mut [Complex], a: f64, x: &[Complex]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += x * a);
}

#[inline(always)]
fn scale(y: &mut [Complex], weights: &[f64]) {
    y.iter_mut().zip(weights).for_each(|(y, weight)| *y *= weight);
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
        let (stride, grain) = (stride(fourier), SHARED.div_ceil(len));
        x.par_chunks(self.nrows()).zip_eq(y.par_chunks_mut(self.nrows())).for_each(|(x, y)| {
            let mut spectra = scratch.buffer(2 * self.outputs * stride);
            let spectra = spectra.complex();
            let signals = spectra.par_chunks_mut(stride).zip(x.par_chunks(nodes));
            signals
                .with_min_len(grain)
                .for_each(|(z, x)| fourier.forward(x, &mut z[..len], scratch));
            simd(
                #[inline(always)]
                || match &self.mixing {
                    Mixing::Full(triangles) => mix_full(triangles, spectra, self.outputs, scratch),
                    Mixing::Factored(factored) => factored.mix(spectra, scratch),
                },
            );
            let signals = spectra.par_chunks_mut(stride).zip(y.par_chunks_mut(nodes));
            signals
                .with_min_len(grain)
                .for_each(|(z, y)| fourier.inverse(&mut z[..len], y, scratch));
        });
    }
}
