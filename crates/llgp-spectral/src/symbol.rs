//! Block-circulant matrices, known by their *symbols*: one D × D matrix at each frequency.

use std::sync::Arc;

use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;
use rayon::prelude::*;

use crate::Error;
use crate::dense::{jittered_cholesky, pack_matrix};
use crate::knots::{Knots, Place};
use crate::lanes::{Pair, Row, strips, vectorised};
use crate::packed::{blend, multiply_pairs, place};
use crate::process::Process;
use crate::torus::Torus;

/// A real matrix at each knot, and straight lines between them.
pub(crate) struct Symbol {
    torus: Torus,
    pub outputs: usize,
    pub places: Arc<[Place]>,
    /// Knot after knot, each [packed](crate::packed).
    pub matrices: Vec<f32>,
}

impl Symbol {
    /// The precision Q = S⁻¹ of a process, and the Cholesky factor of its density S.
    pub fn precision_and_root(
        process: &Process,
        torus: Torus,
        knots: &Knots,
    ) -> Result<(Self, Self), Error> {
        let [mut precision, mut root] =
            [(); 2].map(|()| Self::zero(torus, process.outputs(), knots));
        let matrices = precision.by_knot().zip(root.by_knot());
        matrices.zip(&knots.spectra).try_for_each(|((precision, root), spectra)| {
            let factor = jittered_cholesky(process.density(spectra))?;
            pack_matrix(factor.L(), root);
            pack_matrix(factor.inverse().as_ref(), precision);
            Ok::<_, Error>(())
        })?;
        Ok((precision, root))
    }

    /// That factor alone.
    pub fn root(process: &Process, torus: Torus, knots: &Knots) -> Result<Self, Error> {
        let mut root = Self::zero(torus, process.outputs(), knots);
        root.by_knot().zip(&knots.spectra).try_for_each(|(root, spectra)| {
            jittered_cholesky(process.density(spectra)).map(|factor| pack_matrix(factor.L(), root))
        })?;
        Ok(root)
    }

    /// The density itself, with a jitter that keeps it positive in single precision.
    pub fn density(process: &Process, torus: Torus, knots: &Knots) -> Self {
        let mut density = Self::zero(torus, process.outputs(), knots);
        density.by_knot().zip(&knots.spectra).for_each(|(density, spectra)| {
            let lower = process.density(spectra);
            let entry = |i: usize, j: usize| {
                lower[(i.max(j), i.min(j))] * if i == j { 1.0 + 1e-6 } else { 1.0 }
            };
            pack_matrix(Mat::from_fn(lower.nrows(), lower.ncols(), entry).as_ref(), density);
        });
        density
    }

    fn zero(torus: Torus, outputs: usize, knots: &Knots) -> Self {
        let matrices = vec![0.0; knots.spectra.len() * outputs * outputs];
        Self { torus, outputs, places: knots.places.clone(), matrices }
    }

    fn by_knot(&mut self) -> rayon::slice::ChunksMut<'_, f32> {
        self.matrices.par_chunks_mut(self.outputs * self.outputs)
    }

    pub fn knots(&self) -> usize {
        self.matrices.len() / (self.outputs * self.outputs)
    }

    /// Where an entry is in each of the matrices.
    #[inline]
    pub fn offset(&self, i: usize, j: usize) -> usize {
        place([self.outputs; 2], i, j)
    }

    /// Multiplies a transformed field by the matrix at each frequency.
    pub fn multiply(&self, field: &mut [Row]) {
        if self.outputs == 1 {
            return self.scale(field);
        }
        let start = || (Vec::new(), vec![[Row::ZERO; 2]; self.outputs]);
        each_pair(field, self.outputs, start, |(blended, other), site, x, y| {
            multiply_pairs(self.at(self.places[self.torus.frequency(site)], blended), x, y);
            // The first two sites of a line are the only pair of different frequencies.
            if site.is_multiple_of(self.torus.shape[2]) {
                let place = self.places[self.torus.frequency(site + 1)];
                multiply_pairs(self.at(place, blended), x, other);
                y.iter_mut().zip(other).for_each(|(y, other)| y[1] = other[1]);
            }
        });
    }

    /// The same for a lone output, whose matrices are numbers.
    fn scale(&self, field: &mut [Row]) {
        let (len, lines) =
            (self.torus.shape[2], self.places.par_chunks(self.torus.spectrum_shape()[2]));
        let at = |&Place { knot, beyond }: &Place| {
            let [from, to] =
                [knot, knot + u32::from(beyond > 0.0)].map(|knot| self.matrices[knot as usize]);
            (1.0 - beyond) * from + beyond * to
        };
        field.par_chunks_mut(len).zip(lines).for_each(|(rows, places)| {
            let highest = rows[1] * at(&places[len / 2]);
            for (pair, factor) in rows.as_chunks_mut::<2>().0.iter_mut().zip(places.iter().map(at))
            {
                *pair = pair.map(|row| row * factor);
            }
            rows[1] = highest;
        });
    }

    /// The matrix at a place. It is made in `blended` unless that is a knot.
    #[inline]
    pub fn at<'a>(&'a self, Place { knot, beyond }: Place, blended: &'a mut Vec<f32>) -> &'a [f32] {
        let size = self.outputs * self.outputs;
        let from = &self.matrices[knot as usize * size..];
        if beyond == 0.0 {
            return &from[..size];
        }
        blended.resize(size, 0.0);
        blend(&from[..2 * size], beyond, blended);
        blended
    }

    /// For each of some filters h, given by their power |ĥ|² at a frequency's position, the matrix
    /// of the energies hᵀQh among the outputs: the mean of |ĥ(ω)|²·Q(ω). They are the columns.
    pub fn energies(
        &self,
        filters: usize,
        power: impl Fn(usize, [usize; 3]) -> f64 + Sync,
    ) -> Mat<f32> {
        let of_filter = |filter: usize| {
            let mut weights = vec![0.0; self.knots() + 1];
            let shape = self.torus.spectrum_shape();
            for (at, place) in crate::lattice::positions(shape).zip(&*self.places) {
                let twice = if at[2] == 0 || at[2] + 1 == shape[2] { 1.0 } else { 2.0 };
                let (weight, beyond) = (twice * power(filter, at), f64::from(place.beyond));
                weights[place.knot as usize] += weight * (1.0 - beyond);
                weights[place.knot as usize + 1] += weight * beyond;
            }
            weights
        };
        let weights: Vec<_> = (0..filters).into_par_iter().map(of_filter).collect();
        let sites = self.torus.sites() as f64;
        // Weights this small would be slow subnormal numbers in the product.
        let single = |weight: f64| if weight < 1e-20 { 0.0 } else { weight as f32 };
        let weights =
            Mat::from_fn(self.knots(), filters, |knot, at| single(weights[at][knot] / sites));
        let (outputs, size) = (self.outputs, self.outputs.pow(2));
        let packed = MatRef::from_column_major_slice(&self.matrices, size, self.knots()) * weights;
        let places = Vec::from_iter((0..size).map(|at| self.offset(at % outputs, at / outputs)));
        Mat::from_fn(size, filters, |at, filter| packed[(places[at], filter)])
    }
}

/// What a product costs for each cell, over what it would for a single output.
pub(crate) fn weight_of_a_cell(outputs: usize) -> f64 {
    /// Mixing this many outputs costs as much as all the rest.
    const OUTPUTS: f64 = 70.0;
    1.0 + outputs as f64 / OUTPUTS
}

/// Replaces the outputs x at each pair of sites by the y that `map` writes. That is given its own
/// state, and the first site of the pair.
pub(crate) fn each_pair<T>(
    field: &mut [Row],
    outputs: usize,
    start: impl Fn() -> T + Sync,
    map: impl Fn(&mut T, usize, &[Pair], &mut [Pair]) + Sync,
) {
    /// The pairs that are copied out together, so that memory is read in runs.
    const TILE: usize = 16;
    let pairs = field.len() / outputs / 2;
    let width = (pairs / 64).max(1).next_multiple_of(TILE);
    let strips = strips(field.as_chunks_mut::<2>().0, pairs, width).into_par_iter().enumerate();
    let blank = || vec![[Row::ZERO; 2]; TILE * outputs];
    let start = || (start(), blank(), blank());
    strips.for_each_init(start, |(state, x, y), (at, mut strip)| {
        for first in (0..strip[0].len()).step_by(TILE) {
            let count = TILE.min(strip[0].len() - first);
            vectorised!(for (output, pairs) in strip.iter().enumerate() {
                for (pair, rows) in pairs[first..][..count].iter().enumerate() {
                    x[pair * outputs + output] = *rows;
                }
            });
            for (pair, (x, y)) in
                x.chunks(outputs).zip(y.chunks_mut(outputs)).take(count).enumerate()
            {
                map(state, 2 * (at * width + first + pair), x, y);
            }
            vectorised!(for (output, pairs) in strip.iter_mut().enumerate() {
                for (pair, rows) in pairs[first..][..count].iter_mut().enumerate() {
                    *rows = y[pair * outputs + output];
                }
            });
        }
    });
}
