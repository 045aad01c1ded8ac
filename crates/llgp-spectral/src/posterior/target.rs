//! What is predicted, as a filter of the complete torus.
//!
//! Let f be the process, or one of its terms, at some offset from a site, and x the process with
//! its noise at every cell. Then f = aᵀx + η, where η is independent of x. With k the covariance of
//! f with x, the filter is a = Qk.
//!
//! For the whole process f is nearly the cell at its own site, so it is split into that cell and
//! the rest, ρ. Then a = δ + Qk_ρ, and errors in Q touch only the small part. On a node ρ is minus
//! the noise, and a = δ − σ²Qδ.

use std::borrow::Cow;

use num_complex::{Complex32, Complex64};
use rayon::prelude::*;

use super::conditioned::Conditioned;
use super::lags::Lags;
use super::tiling::Tiling;
use crate::Error;
use crate::embedding::on_torus;
use crate::fourier::transform;
use crate::lanes::{LANES, Pair, Row, dot, each_row, zeros};
use crate::lattice::Axes;
use crate::packed::{multiply_pairs, pack};
use crate::symbol::each_pair;

pub(super) struct Target<'a> {
    of: &'a Conditioned,
    /// The weight of the cell at its own site: one or zero.
    pub own: f32,
    /// For each output, the multiple of δ in k_ρ.
    direct: Vec<f32>,
    /// The rest of k_ρ. There is none for the whole process on a node.
    parts: Vec<Part>,
    /// For each of its terms, that term's kernel at the lag of each site, plus the offset.
    pub kernels: Vec<(usize, Cow<'a, [f64]>)>,
}

struct Part {
    term: usize,
    /// The spectrum of its kernel in k_ρ, at each site.
    spectrum: Vec<Complex32>,
    /// Its weight in the variance of ρ.
    variance: f64,
}

/// A target's filter near its own site, and the variance of its η, for some outputs.
pub(super) struct Filter {
    /// Of Qk_ρ, unless that is a multiple of Q.
    lags: Option<Lags>,
    pub unexplained: Vec<f64>,
}

impl<'a> Target<'a> {
    /// The whole process on the nodes.
    pub fn on_nodes(of: &'a Conditioned) -> Self {
        let direct = of.process.noise.iter().map(|&noise| -noise as f32).collect();
        let kernels =
            of.embedding.kernels.iter().map(|kernel| Cow::from(&kernel[..])).enumerate().collect();
        Self { of, own: 1.0, direct, parts: Vec::new(), kernels }
    }

    /// Qx, whose posterior mean is K⁻¹y.
    pub fn weights(of: &'a Conditioned) -> Self {
        Self {
            of,
            own: 0.0,
            direct: vec![1.0; of.process.outputs()],
            parts: Vec::new(),
            kernels: Vec::new(),
        }
    }

    /// The whole process, or one term, at a `shift` in steps from the nodes.
    pub fn new(of: &'a Conditioned, term: Option<usize>, shift: Axes<f64>) -> Result<Self, Error> {
        let (embedding, whole) = (&of.embedding, Self::on_nodes(of));
        if term.is_none() && shift == [0.0; 3] {
            return Ok(whole);
        }
        let own = f64::from(term.is_none());
        let of_term = |term: usize| {
            let shifted = on_torus(
                &of.process.kernels[term],
                &embedding.torus,
                embedding.modes[term],
                shift,
            )?;
            let plain = &embedding.kernels[term];
            let rest: Vec<f64> =
                shifted.iter().zip(plain).map(|(shifted, plain)| shifted - own * plain).collect();
            // What is this small would be slow subnormal numbers in single precision.
            let single = |z: Complex64| {
                if z.l1_norm() < 1e-18 {
                    Complex32::ZERO
                } else {
                    Complex32::new(z.re as f32, z.im as f32)
                }
            };
            let spectrum = transform(&embedding.torus, &rest).into_iter().map(single).collect();
            let variance = plain[0] + own * (plain[0] - 2.0 * shifted[0]);
            Ok((Part { term, spectrum, variance }, (term, Cow::from(shifted))))
        };
        let terms = term.map_or(0..embedding.kernels.len(), |term| term..term + 1);
        let (parts, kernels) =
            terms.into_par_iter().map(of_term).collect::<Result<(Vec<_>, Vec<_>), Error>>()?;
        let direct = whole.direct.iter().map(|direct| direct * own as f32).collect();
        Ok(Self { of, own: own as f32, direct, parts, kernels })
    }

    /// Its prior variance for an output.
    pub fn prior(&self, output: usize) -> f64 {
        let variance = |&(term, _): &(usize, _)| {
            self.of.process.matrices[term][(output, output)] * self.of.embedding.kernels[term][0]
        };
        match self.kernels.is_empty() {
            true => f64::from(self.of.system.diagonal[output]),
            false => self.kernels.iter().map(variance).sum(),
        }
    }

    /// aᵀx at some cells, for the field x that has these rows. `field` is working memory.
    pub fn read(
        &self,
        x: impl Fn(usize) -> Row + Sync,
        cells: &[u32],
        field: &mut Vec<Row>,
    ) -> Vec<Row> {
        self.read_knowing(x, |_| None, cells, field)
    }

    /// The same, given Qx at some cells. On the nodes, nothing is transformed if those are all.
    pub fn read_knowing(
        &self,
        x: impl Fn(usize) -> Row + Sync,
        image: impl Fn(usize) -> Option<Row> + Sync,
        cells: &[u32],
        field: &mut Vec<Row>,
    ) -> Vec<Row> {
        let (system, is_on_nodes) = (&self.of.system, self.parts.is_empty());
        if !is_on_nodes || cells.iter().any(|&cell| image(cell as usize).is_none()) {
            if field.is_empty() {
                *field = zeros(system.cells());
            }
            system.fourier.forward_of(field, |cell, _| x(cell));
            system.precision.multiply(field);
            if !is_on_nodes {
                self.convolve(field, &Vec::from_iter(0..self.direct.len()), false);
            }
            system.fourier.inverse(field);
        }
        let sites = system.torus.sites();
        let rest = |cell: usize| match is_on_nodes {
            true => image(cell).unwrap_or_else(|| field[cell]) * self.direct[cell / sites],
            false => field[cell],
        };
        let at = |&cell: &u32| x(cell as usize) * self.own + rest(cell as usize);
        cells.par_iter().with_min_len(1024).map(at).collect()
    }

    /// Adds to a field the k_ρ of a weighted sum of this target at some cells, in each lane.
    pub fn add_covariances(&self, weights: &[(u32, Row)], sum: &mut [Row]) {
        let system = &self.of.system;
        let output = |cell: u32| cell as usize / system.torus.sites();
        if self.parts.is_empty() {
            return weights
                .iter()
                .for_each(|&(cell, row)| sum[cell as usize] += row * self.direct[output(cell)]);
        }
        let mut field = self.transformed_covariances(weights);
        system.fourier.inverse(&mut field);
        each_row(sum, |cell, row| *row += field[cell]);
    }

    /// The filter for these outputs.
    pub fn filter(&self, outputs: &[usize]) -> Filter {
        let Conditioned { system, process, .. } = self.of;
        if self.parts.is_empty() {
            let of_noise = |(&noise, &q): (&f64, &f32)| {
                f64::from(self.own) * noise * (1.0 - noise * f64::from(q))
            };
            return Filter {
                lags: None,
                unexplained: process.noise.iter().zip(&system.diagonal).map(of_noise).collect(),
            };
        }
        let (sites, window) =
            (system.torus.sites(), Tiling::of(&system.torus).sites(&system.torus));
        let (mut by_output, mut unexplained) =
            (vec![Vec::new(); process.outputs()], vec![0.0; process.outputs()]);
        for outputs in outputs.chunks(LANES) {
            let impulse = |(lane, output): (usize, &usize)| {
                ((output * sites) as u32, Row(std::array::from_fn(|at| f32::from(at == lane))))
            };
            let mut covariances = self.transformed_covariances(
                &outputs.iter().enumerate().map(impulse).collect::<Vec<_>>(),
            );
            let mut filters = covariances.clone();
            system.precision.multiply(&mut filters);
            [&mut covariances, &mut filters]
                .into_iter()
                .for_each(|field| system.fourier.inverse(field));
            let explained = dot(&covariances, &filters);
            for (lane, &d) in outputs.iter().enumerate() {
                let of_terms = self
                    .parts
                    .iter()
                    .map(|part| process.matrices[part.term][(d, d)] * part.variance);
                unexplained[d] = (of_terms.sum::<f64>() + f64::from(self.own) * process.noise[d]
                    - explained[lane])
                    .max(0.0);
                by_output[d] = filters
                    .chunks(sites)
                    .flat_map(|rows| window.iter().map(|&site| rows[site].0[lane]))
                    .collect();
            }
        }
        Filter { lags: Some(Lags { by_output, len: window.len() }), unexplained }
    }

    /// The weights in output i's filter, when that is centred on a `lag`, of the cells at some [places](Lags::place).
    pub fn weights_of(
        &self,
        filter: &Filter,
        i: usize,
        places: &[usize],
        lag: isize,
        weights: &mut [f64],
    ) {
        let (lags, scale) =
            filter.lags.as_ref().map_or((&self.of.lags, self.direct[i]), |lags| (lags, 1.0));
        lags.gather(i, places, lag, weights);
        let centre = lags.place(i, lag);
        for (weight, &place) in weights.iter_mut().zip(places) {
            *weight = *weight * f64::from(scale)
                + f64::from(if place == centre { self.own } else { 0.0 });
        }
    }

    fn transformed_covariances(&self, weights: &[(u32, Row)]) -> Vec<Row> {
        let system = &self.of.system;
        let (mut field, sites) = (zeros(system.cells()), system.torus.sites());
        weights.iter().for_each(|&(cell, row)| field[cell as usize] += row);
        let mut sources: Vec<usize> =
            weights.iter().map(|&(cell, _)| cell as usize / sites).collect();
        sources.sort_unstable();
        sources.dedup();
        sources
            .iter()
            .for_each(|output| system.fourier.forward(&mut field[output * sites..][..sites]));
        self.convolve(&mut field, &sources, true);
        field
    }

    /// Multiplies a transformed field, which is zero but for its `sources`, by k_ρ or its transpose.
    fn convolve(&self, field: &mut [Row], sources: &[usize], transposed: bool) {
        let outputs = self.direct.len();
        let columns = |part: &Part| -> Vec<f32> {
            let (b, mut matrix) =
                (&self.of.process.matrices[part.term], vec![0.0; outputs * sources.len()]);
            pack(&mut matrix, sources.len(), |i, j| b[(i, sources[j])]);
            matrix
        };
        let matrices: Vec<_> = self.parts.iter().map(columns).collect();
        let start = || (Vec::<Pair>::new(), vec![[Row::ZERO; 2]; outputs]);
        each_pair(field, outputs, start, |(given, mixed), site, x, y| {
            given.clear();
            given.extend(sources.iter().map(|&output| x[output]));
            y.iter_mut()
                .zip(x)
                .zip(&self.direct)
                .for_each(|((y, x), &direct)| *y = x.map(|row| row * direct));
            for (part, matrix) in self.parts.iter().zip(&matrices) {
                multiply_pairs(matrix, given, mixed);
                for (side, h) in part.spectrum[site..][..2].iter().enumerate() {
                    let h = if transposed { h.conj() } else { *h };
                    for (y, mixed) in y.iter_mut().zip(&*mixed) {
                        y[side] += Row::of_complex(mixed[side].complex().map(|z| h * z));
                    }
                }
            }
        });
    }
}
