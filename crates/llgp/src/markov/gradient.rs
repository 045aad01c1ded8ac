//! The derivatives ½ Σ (ααᵀ − A⁻¹) ∘ ∂A, from one pass back.
//!
//! S depends on B through each row's u, on a lengthscale through each F, and on the noise.

use llgp_kernels::{Gradient, TermGradient};
use llgp_linalg::vector::add_scaled;

use super::filter::Evidence;
use super::smoother::{Solved, Visitor};
use super::states::Transition;
use super::timeline::Batch;
use super::{Chain, Conditioned};
use crate::dense::{Panel, add_combination, add_dots, add_product};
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
            work: Vec::new(),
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
    fn row(&mut self, &Solved { row, batch, weights, precision, ties, future, .. }: &Solved<'_>) {
        let Chain { states, waves, .. } = &self.of.chain;
        let (mut own, stride) = ([-precision], weights.len());
        add_dots(&mut own, weights, weights, stride);
        self.by_noise[row.output] += 0.5 * own[0];
        self.alpha.push(weights[0]);

        let by_load = self.by_loads.row_mut(row.output);
        add_combination(by_load, -1.0, &[1.0], ties);
        add_dots(&mut by_load[..states.count], future.columns.all(), weights, stride);
        states.reads[row.output].iter().for_each(|&state| by_load[state] += 0.5 * own[0]);

        if std::mem::replace(&mut self.slopes.0, batch.time) != batch.time {
            waves.write(batch.time, &mut self.slopes.1);
            waves
                .terms
                .iter()
                .zip(&mut self.slopes.1)
                .for_each(|(term, waves)| term.differentiate(batch.time, waves));
        }
        for (term, columns) in waves.of_output(row.output) {
            self.work.clear();
            self.work.resize(stride, 0.0);
            self.of.add_waves(&mut self.work, -1.0, &self.slopes.1[term], columns);
            add_dots(&mut self.by_period[term..=term], &self.work, weights, stride);
        }
    }

    /// The rate's logarithm moves the states by X = r·(J − I), where J shifts them up by one. That
    /// adds tr Rᵀ·X·(M − CR) + tr N·X·C to the log-likelihood.
    fn crossed(&mut self, batch: &Batch, past: &Evidence, future: &Evidence, _: &Transition) {
        let states = &self.of.chain.states;
        let (count, s, c) = (states.count, past.square.stride(), past.columns.stride());
        self.means.clone_from(&past.columns);
        add_product(self.means.all_mut(), -1.0, (past.square.all(), s), future.columns.all(), c);
        self.work.clear();
        self.work.resize(2 * count, 0.0);
        let (level, shifted) = self.work.split_at_mut(count);
        for (by, of, stride) in
            [(&future.columns, &self.means, c), (&future.square, &past.square, s)]
        {
            add_dots(level, by.all(), of.all(), stride);
            add_dots(&mut shifted[..count - 1], by.all(), of.from(1), stride);
        }
        for (term, by_rate) in states.terms.iter().zip(&mut self.by_rate) {
            let of_output = |(_, first): (usize, usize)| {
                let own = first..first + term.weights.len();
                shifted[first..own.end - 1].iter().sum::<f64>() - level[own].iter().sum::<f64>()
            };
            *by_rate +=
                term.scaled(batch.gap).unwrap_or(0.0) * term.firsts().map(of_output).sum::<f64>();
        }
    }
}
