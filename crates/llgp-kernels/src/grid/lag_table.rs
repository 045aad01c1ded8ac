use llgp_linalg::vector::{add_scaled, simd};
use llgp_linalg::{Complex, Scratch};
use rayon::prelude::*;

use crate::{Error, Spacing};

/// A number for each unordered pair of outputs and each lag of a grid.
///
/// Lags are distances along each axis, and are numbered like the nodes at those distances from the
/// first. A stationary covariance has one entry for each, so the table serves both to hold a
/// covariance and to hold the weights with which a function depends on one.
#[derive(Clone, Debug, PartialEq)]
pub struct LagTable {
    outputs: usize,
    lags: usize,
    values: Vec<f64>,
}

impl LagTable {
    /// A table of zeros.
    pub fn zeros(outputs: usize, lags: usize) -> Self {
        Self { outputs, lags, values: vec![0.0; outputs * (outputs + 1) / 2 * lags] }
    }

    /// The sums of Σₖ uₖvₖᵀ over each pair of outputs and lag, for two blocks of vectors on a grid.
    ///
    /// They come from cross-spectra, at 2D FFTs a pair of vectors and D²/2 more in all.
    pub fn of_products(
        spacing: &Spacing,
        outputs: usize,
        u: &[f64],
        v: &[f64],
    ) -> Result<Self, Error> {
        let (fourier, nodes, scratch) = (spacing.fourier(), spacing.nodes(), Scratch::new());
        llgp_linalg::Error::count_vectors(u, outputs * nodes)?;
        llgp_linalg::Error::check("length of the second block", u.len(), v.len())?;

        let len = fourier.frequencies();
        let mut cross = Self::zeros(outputs, len);
        let mut spectra = vec![Complex::ZERO; 2 * outputs * len];
        for (u, v) in u.chunks((outputs * nodes).max(1)).zip(v.chunks((outputs * nodes).max(1))) {
            // A vector that is paired with itself is transformed once.
            let (v, second) = if u == v { (&[][..], 0) } else { (v, outputs) };
            let signals = u.par_chunks(nodes).chain(v.par_chunks(nodes));
            signals
                .zip(spectra.par_chunks_mut(len))
                .for_each(|(x, z)| fourier.forward(x, z, &scratch));
            let spectrum = |index: usize| &spectra[index * len..][..len];
            cross.pairs_mut().for_each(|((i, j), cross)| {
                add_real_product(cross, spectrum(i), spectrum(second + j));
                if i != j {
                    add_real_product(cross, spectrum(j), spectrum(second + i));
                }
            });
        }
        let mut sums = Self::zeros(outputs, nodes);
        sums.pairs_mut()
            .for_each(|((i, j), sums)| fourier.add_sums_by_lag(cross.pair(i, j), sums, &scratch));
        Ok(sums)
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of lags.
    pub fn lags(&self) -> usize {
        self.lags
    }

    /// The numbers for outputs `i` and `j`, in either order. Panics if there is no such output.
    #[inline]
    pub fn pair(&self, i: usize, j: usize) -> &[f64] {
        &self.values[self.start(i, j)..][..self.lags]
    }

    /// As [`pair`](Self::pair), to write to.
    #[inline]
    pub fn pair_mut(&mut self, i: usize, j: usize) -> &mut [f64] {
        let start = self.start(i, j);
        &mut self.values[start..][..self.lags]
    }

    /// Adds `scale` times another table. Panics if their sizes differ.
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        assert_eq!(
            (self.outputs, self.lags),
            (other.outputs, other.lags),
            "the tables differ in size"
        );
        add_scaled(&mut self.values, scale, &other.values);
    }

    #[inline]
    fn start(&self, i: usize, j: usize) -> usize {
        (i.max(j) * (i.max(j) + 1) / 2 + i.min(j)) * self.lags
    }

    /// The pairs in the order in which they are stored.
    pub(crate) fn pairs(outputs: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..outputs).flat_map(|i| (0..=i).map(move |j| (i, j)))
    }

    pub(crate) fn pairs_mut(
        &mut self,
    ) -> impl ParallelIterator<Item = ((usize, usize), &mut [f64])> {
        let pairs: Vec<_> = Self::pairs(self.outputs).collect();
        pairs.into_par_iter().zip(self.values.par_chunks_mut(self.lags))
    }
}

/// Adds Re(conj(u)·v) to `out`.
fn add_real_product(out: &mut [f64], u: &[Complex], v: &[Complex]) {
    simd(
        #[inline(always)]
        || out.iter_mut().zip(u).zip(v).for_each(|((out, u), v)| *out += u.re * v.re + u.im * v.im),
    );
}
