use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use faer::prelude::*;
use llgp_kernels::Lmc;
use rayon::prelude::*;

use super::Timeline;
use super::filter::{Columns, Evidence, Totals, whiten};
use super::states::States;
use super::timeline::Batch;
use super::waves::Waves;
use crate::dense::{Cholesky, Panel, add_combination};
use crate::{Error, Runtime};

/// A model in the form that the recursions take, beside its data.
#[derive(Debug)]
pub(crate) struct Chain {
    pub(super) timeline: Arc<Timeline>,
    pub(super) lmc: Lmc,
    pub(super) states: States,
    pub(super) waves: Waves,
    /// The share by which two runs may differ where one takes over from the other.
    pub(super) tolerance: f64,
}

/// A chain after the pass forwards.
///
/// With β the posterior mean of the waves' coefficients and TTᵀ their covariance, it goes on with
/// the columns X = \[y − Φβ, ΦT\]. For then S⁻¹X = \[α, G\], where α = A⁻¹y and A⁻¹ = S⁻¹ − GGᵀ.
#[derive(Debug)]
pub(crate) struct Conditioned {
    pub(super) chain: Chain,
    pub(super) segments: Vec<Range<usize>>,
    /// What the rows before each segment say.
    pub(super) pasts: Vec<Evidence>,
    /// What turns \[y, Φ\] into X, without its row for y.
    pub(super) mixing: Panel,
    /// The derivative of the log-likelihood by Λ.
    pub(super) by_prior: Mat<f64>,
    pub log_likelihood: f64,
}

impl Chain {
    /// There is none if a term has no such form, or if iterations would be cheaper.
    pub fn new(timeline: &Arc<Timeline>, lmc: &Lmc) -> Option<Self> {
        let (states, waves) = (States::new(lmc, timeline.unit()), Waves::new(lmc, timeline)?);
        let is_whole = states.terms.len() + waves.terms.len() == lmc.terms().len();

        let [s, c, d] = [states.count, waves.count, lmc.outputs()].map(|size| size as f64);
        let transitions = timeline.sites.len() as f64 / timeline.rows.len() as f64;
        let products = s * s * (4.0 + transitions * (20.0 + c)) + c * (6.0 * s + 2.0 * c);
        // Iterations cost about this much a row, and more with more outputs for their neighbours.
        let is_cheap = products < 1.5e5 + 5e3 * d && s < 600.0;

        let ratios = (0..lmc.outputs()).map(|d| lmc.noise()[d] / lmc.variance(d));
        let tolerance = (1e-6 * ratios.fold(1.0, f64::min)).clamp(1e-14, 1e-8);
        (is_whole && is_cheap).then(|| Self {
            timeline: timeline.clone(),
            lmc: lmc.clone(),
            states,
            waves,
            tolerance,
        })
    }

    pub fn condition(self, runtime: &Runtime) -> Result<Conditioned, Error> {
        let (c, rows) = (self.waves.count, &self.timeline.rows);
        let segments = self.timeline.segments(1 + c, 64);
        let writer = || {
            let mut write_waves = self.waves_from(1);
            move |batch: &Batch, out: &mut [f64], stride: usize| {
                let values = rows[batch.rows.clone()].iter().map(|row| row.value);
                out.iter_mut().step_by(stride).zip(values).for_each(|(out, value)| *out = value);
                write_waves(batch, out, stride);
            }
        };
        let (Totals { gram, log_determinant }, mut pasts) =
            whiten(&self, &segments, 1 + c, writer, runtime)?;

        let (of_waves, with_data, root) =
            (gram.submatrix(1, 1, c, c), gram.col(0).subrows(1, c), self.waves.root(&self.lmc));
        let capacitance = Mat::<f64>::identity(c, c) + root.transpose() * of_waves * &root;
        let cholesky = Cholesky::new(capacitance)?;
        let mut spread = root;
        cholesky.lower().solve_lower_triangular_in_place(spread.as_mut().transpose_mut());
        let explained = spread.transpose() * with_data;
        let mean = &spread * &explained;
        let log_determinant = log_determinant + cholesky.log_determinant();
        let squares = gram[(0, 0)] - explained.squared_norm_l2();
        let log_likelihood = -0.5 * (squares + log_determinant + rows.len() as f64 * TAU.ln());

        let (weights, seen) = (with_data - of_waves * &mean, of_waves * &spread);
        let by_prior = 0.5 * (&weights * weights.transpose() + &seen * seen.transpose() - of_waves);
        let mut mixing = Panel::zeros(c, 1 + c);
        for wave in 0..c {
            let entries = std::iter::once(-mean[wave]).chain(spread.row(wave).iter().copied());
            mixing.row_mut(wave).iter_mut().zip(entries).for_each(|(out, entry)| *out = entry);
        }

        pasts.pop();
        pasts.insert(0, Evidence::none(self.states.count, 1 + c));
        pasts.par_iter_mut().filter(|_| c > 0).for_each(|past| {
            for row in past.columns.all_mut().chunks_exact_mut(mixing.stride()) {
                let of_waves = row[1..=c].to_vec();
                row[1..].fill(0.0);
                add_combination(row, 1.0, &of_waves, mixing.all());
            }
        });
        Ok(Conditioned { chain: self, segments, pasts, mixing, by_prior, log_likelihood })
    }

    /// Writes Φ, from this column on.
    pub(super) fn waves_from(&self, first: usize) -> impl Columns {
        let mut buffers = self.waves.buffers();
        move |batch: &Batch, out: &mut [f64], stride: usize| {
            self.waves.write(batch.time, &mut buffers);
            for (row, out) in
                self.timeline.rows[batch.rows.clone()].iter().zip(out.chunks_exact_mut(stride))
            {
                for (term, columns) in self.waves.of_output(row.output) {
                    out[first..][columns].copy_from_slice(&buffers[term]);
                }
            }
        }
    }
}

impl Conditioned {
    /// The number of columns of X.
    pub(super) fn width(&self) -> usize {
        1 + self.chain.waves.count
    }

    /// Adds what some waves of one term and output make of X.
    pub(super) fn add_waves(
        &self,
        out: &mut [f64],
        scale: f64,
        waves: &[f64],
        columns: Range<usize>,
    ) {
        add_combination(out, scale, waves, self.mixing.from(columns.start));
    }

    /// Writes X.
    pub(super) fn columns(&self) -> impl Columns {
        let Chain { timeline, waves, .. } = &self.chain;
        let mut buffers = waves.buffers();
        move |batch: &Batch, out: &mut [f64], stride: usize| {
            waves.write(batch.time, &mut buffers);
            for (row, out) in
                timeline.rows[batch.rows.clone()].iter().zip(out.chunks_exact_mut(stride))
            {
                out[0] = row.value;
                for (term, columns) in waves.of_output(row.output) {
                    self.add_waves(out, 1.0, &buffers[term], columns);
                }
            }
        }
    }
}
