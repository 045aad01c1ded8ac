//! The derivatives ½ Σ (ααᵀ − A⁻¹) ∘ ∂A, from one pass back.
//!
//! S depends on B through each row's u, on a lengthscale through each F, and on the noise.

use llgp_kernels::{Gradient, TermGradient};
use llgp_linalg::vector::add_scaled;
use pulp::Simd;

use super::filter::Evidence;
use super::smoother::{Solved, Visitor};
use super::states::Transition;

use super::{Chain, Conditioned};
use crate::dense::{Kernels, Panel};
use crate::engine::Evaluation;
use crate::{Error, Runtime};

/// The derivatives, as far as one segment adds to them.
struct Sums<'a> {
    of: &'a Conditioned,
    /// By each output's u.
    by_loads: Panel,
    by_noise: Vec<f64>,
    /// By the logarithm of the rate of each term that has states.
    by_rate: Vec<f64>,
    /// By the period of each term that has waves, as far as it moves them.
    by_period: Vec<f64>,
    /// α, from the last row back.
    alpha: Vec<f64>,
    /// The derivatives of the waves at this time.
    slopes: (f64, Vec<Vec<f64>>),
    work: Vec<f64>,
    means: Panel,
}

impl Conditioned {
    pub fn evaluate(&self, runtime: &Runtime) -> Result<Evaluation, Error> {
        let mut total = Sums::new(self);
        for (_, sums) in self.smooth(|| Sums::new(self), runtime)? {
            add_scaled(total.by_loads.all_mut(), 1.0, sums.by_loads.all());
            add_scaled(&mut total.by_noise, 1.0, &sums.by_noise);
            add_scaled(&mut total.by_rate, 1.0, &sums.by_rate);
            add_scaled(&mut total.by_period, 1.0, &sums.by_period);
            total.alpha.extend(sums.alpha.iter().rev());
        }
        Ok(Evaluation {
            information: self.information(&total.alpha, runtime)?,
            gradient: total.into_gradient(),
            iterations: 0,
            log_likelihood: self.log_likelihood,
            error: 0.0,
        })
    }
}

impl<'a> Sums<'a> {
    fn new(of: &'a Conditioned) -> Self {
        let Chain { lmc, states, waves, .. } = &of.chain;
        Self {
            of,
            by_loads: Panel::zeros(lmc.outputs(), states.count),
            by_noise: vec![0.0; lmc.outputs()],
            by_rate: vec![0.0; states.terms.len()],
            by_period: vec![0.0; waves.terms.len()],
            alpha: Vec::new(),
            slopes: (f64::NAN, waves.buffers()),
            work: vec![0.0; of.mixing.stride()],
            means: Panel::zeros(0, 0),
        }
    }

    fn into_gradient(self) -> Gradient {
        let Chain { lmc, states, waves, .. } = &self.of.chain;
        let d = lmc.outputs();
        let zeros = |term: &llgp_kernels::Term| TermGradient {
            by_kernel: vec![0.0; term.kernel().parameters().len()],
            by_b: vec![0.0; d * d],
        };
        let mut terms: Vec<_> = lmc.terms().iter().map(zeros).collect();
        for (states, by_rate) in states.terms.iter().zip(self.by_rate) {
            let TermGradient { by_kernel, by_b } = &mut terms[states.term];
            by_kernel.fill(-by_rate / lmc.terms()[states.term].kernel().lengthscale(0));
            for (i, (j, first)) in
                states.outputs.clone().flat_map(|i| states.firsts().map(move |j| (i, j)))
            {
                let by_load = self.by_loads.row(i)[first..].iter();
                let half: f64 =
                    by_load.zip(&states.weights).map(|(by, weight)| 0.5 * by * weight).sum();
                by_b[i * d + j] += half;
                by_b[j * d + i] += half;
            }
        }
        for (waves, by_period) in waves.terms.iter().zip(self.by_period) {
            let TermGradient { by_kernel, by_b } = &mut terms[waves.term];
            by_kernel.last_mut().into_iter().for_each(|sum| *sum = by_period);
            for (i, j, columns) in waves.pairs() {
                let b = lmc.terms()[waves.term].covariance(i, j);
                for (wave, by_prior) in columns.map(|entry| self.of.by_prior[entry]).enumerate() {
                    by_b[i * d + j] += by_prior * waves.variances[wave];
                    for (sum, slopes) in by_kernel.iter_mut().zip(&waves.by_kernel) {
                        *sum += b * by_prior * slopes[wave];
                    }
                }
            }
        }
        Gradient { terms, by_noise: self.by_noise }
    }
}

impl Visitor for Sums<'_> {
    #[inline(always)]
    fn row(&mut self, simd: impl Simd, solved: &Solved<'_>) {
        let (Chain { states, waves, .. }, &Solved { row, batch, weights, future, .. }) =
            (&self.of.chain, solved);
        let own = 0.5 * (simd.dot(weights, weights) - solved.precision);
        self.by_noise[row.output] += own;
        self.alpha.push(weights[0]);

        let by_load = self.by_loads.row_mut(row.output);
        simd.add_scaled(by_load, -1.0, solved.ties);
        let (columns, stride) = (future.columns.all(), weights.len());
        for (state, by) in by_load[..states.count].iter_mut().enumerate() {
            let later = &columns[state * stride..];
            *by += if waves.count == 0 { later[0] * weights[0] } else { simd.dot(later, weights) };
        }
        states.reads[row.output].iter().for_each(|&state| by_load[state] += own);

        if std::mem::replace(&mut self.slopes.0, batch.time) != batch.time {
            for (term, waves) in waves.terms.iter().zip(&mut self.slopes.1) {
                term.write(batch.time, waves);
                term.differentiate(batch.time, waves);
            }
        }
        for (term, columns) in waves.of_output(row.output) {
            simd.scale(&mut self.work, 0.0);
            simd.add_combination(
                &mut self.work,
                1.0,
                &self.slopes.1[term],
                self.of.mixing.from(columns.start),
            );
            self.by_period[term] -= simd.dot(&self.work, weights);
        }
    }

    /// The rate's logarithm moves the states by X = r·(J − I), where J shifts them up by one. That
    /// adds tr Rᵀ·X·(M − CR) + tr N·X·C to the log-likelihood.
    #[inline(always)]
    fn crossed(&mut self, simd: impl Simd, by: &Transition, past: &Evidence, future: &Evidence) {
        self.means.clone_from(&past.columns);
        simd.add_product(
            &mut self.means,
            -1.0,
            (past.square.all(), past.square.stride()),
            future.columns.all(),
        );
        for (term, by_rate) in self.of.chain.states.terms.iter().zip(&mut self.by_rate) {
            let (Some(r), order) = (term.scaled(by.gap), term.weights.len()) else { continue };
            for (left, right) in [(&future.columns, &self.means), (&future.square, &past.square)] {
                let (len, right) = (left.stride(), right.from(term.states.start));
                let left = &left.from(term.states.start)[..term.states.len() * len];
                let mut sum = -simd.dot(left, right);
                for first in
                    (0..if order > 1 { term.outputs.len() } else { 0 }).map(|at| at * order * len)
                {
                    sum += simd.dot(&left[first..][..(order - 1) * len], &right[first + len..]);
                }
                *by_rate += r * sum;
            }
        }
    }
}
