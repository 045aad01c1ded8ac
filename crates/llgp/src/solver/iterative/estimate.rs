//! The likelihood from one batch of preconditioned solves, of the data and a few probes.
//!
//! Everything is computed exactly for the preconditioner M, and only the small difference between
//! M and the covariance A is estimated. With probes z of covariance M:
//!
//! - log|A| = log|M| + log|M⁻¹A|, the second from the solves' Lanczos coefficients;
//! - A⁻¹ = M⁻¹ + E[(A⁻¹z − M⁻¹z)(M⁻¹z)ᵀ], in the gradient ½ Σ (ααᵀ − A⁻¹) ∘ ∂A;
//! - the average information takes M⁻¹ for A⁻¹, and needs no solve.

use std::f64::consts::TAU;
use std::sync::Arc;

use llgp_kernels::{Gradient, Lmc, Slopes};
use llgp_krylov::Cg;
use llgp_linalg::Operator;
use llgp_linalg::vector::dot;

use super::precondition::Preconditioning;
use super::system::{Preconditioned, Tolerance};
use crate::covariance::{Rows, Weights};
use crate::solver::{Derivatives, Estimate, Given};
use crate::{Result, Runtime};

const PROBES: usize = 8;
/// The estimates degrade as the iterations grow. More than this, twice running, call for a better
/// preconditioner; once may be no more than a poor trial.
const COMFORTABLE: usize = 12;
/// A log-likelihood is fit to report with this standard error, or this much a row if that is more.
const REPORTED: [f64; 2] = [0.3, 1e-4];

#[derive(Default)]
pub(super) struct Estimator {
    preconditioning: Preconditioning,
    was_slow: bool,
    cg: Cg,
}

/// The data and the probes, solved for.
pub(super) struct Estimated {
    rows: Arc<Rows>,
    lmc: Lmc,
    system: Preconditioned,
    probes: Vec<f64>,
    /// α, and then A⁻¹z for each probe.
    solutions: Vec<f64>,
    iterations: usize,
    /// log|M⁻¹A|.
    remainder: llgp_krylov::Estimate,
}

impl Estimator {
    pub fn level(&self) -> usize {
        self.preconditioning.level()
    }

    /// Estimates that are good enough to steer by.
    pub fn step(&mut self, given: &Given, runtime: &Runtime) -> Result<Estimated> {
        let (support, lmc) = (given.placement.reduced(&given.data)?, &given.lmc);
        // The likelihood is off by about n times the squared residual.
        let aim = (0.3 / (support.rows.len() as f64).sqrt()).min(1e-3);
        let solve = |system: &Preconditioned, iterations| {
            let probes = system.probes(PROBES, given.placement.seed)?;
            let block = [&support.rows.values[..], &probes].concat();
            let within = Tolerance { aim, least: aim, iterations };
            Ok((probes, system.solve(&mut self.cg, &block, within, runtime)?))
        };
        let (system, (probes, (solutions, iterations))) =
            self.preconditioning.persist(&support, lmc, aim, solve)?;
        if std::mem::replace(&mut self.was_slow, iterations > COMFORTABLE) && self.was_slow {
            self.was_slow = !self.preconditioning.strengthen(&support);
        }
        let (rows, remainder) = (support.rows, self.cg.log_determinant(1)?);
        Ok(Estimated { rows, lmc: lmc.clone(), system, probes, solutions, iterations, remainder })
    }

    /// Estimates that are fit to report.
    pub fn report(&mut self, given: &Given, runtime: &Runtime) -> Result<Estimated> {
        loop {
            let estimated = self.step(given, runtime)?;
            if !self.refine(given, estimated.log_likelihood().standard_error)? {
                return Ok(estimated);
            }
        }
    }

    pub fn refine(&mut self, given: &Given, error: f64) -> Result<bool> {
        let support = given.placement.reduced(&given.data)?;
        self.was_slow = false;
        Ok(error > REPORTED[0].max(REPORTED[1] * support.rows.len() as f64)
            && self.preconditioning.refine(&support))
    }
}

impl Estimated {
    pub fn log_likelihood(&self) -> Estimate {
        let (rows, n) = (&self.rows, self.rows.len());
        let log_determinant = self.system.preconditioner.log_determinant() + self.remainder.value;
        let mut value = -0.5
            * (dot(&rows.values, &self.solutions[..n]) + log_determinant + n as f64 * TAU.ln());
        // The rows that were compressed away are independent draws of the noise.
        for (spare, noise) in rows.spare.iter().zip(self.lmc.noise()) {
            value -= 0.5 * (spare.squares / noise + spare.rows as f64 * (TAU * noise).ln());
        }
        Estimate { value, standard_error: 0.5 * self.remainder.standard_error }
    }

    pub fn derivatives(&self) -> Result<Derivatives> {
        let (information, gradient) = (Some(self.information()?), self.gradient()?);
        let derivatives = Derivatives::direct(&self.lmc, gradient, information);
        Ok(Derivatives { iterations: self.iterations, ..derivatives })
    }

    pub fn information(&self) -> Result<Vec<f64>> {
        let Self { rows, lmc, system: Preconditioned { covariance, preconditioner }, .. } = self;
        let alpha = &self.solutions[..rows.len()];
        let slopes = Slopes::new(lmc, &rows.outputs, alpha, covariance.products(alpha)?);
        let count = slopes.width();
        let gram = preconditioner.gram(&slopes, count);
        let mut information: Vec<f64> = gram.values().iter().map(|v| 0.5 * v).collect();
        let of_noises = count - lmc.outputs()..;
        for (at, (spare, noise)) in of_noises.zip(rows.spare.iter().zip(lmc.noise())) {
            information[at * count + at] += 0.5 * spare.squares / noise.powi(3);
        }
        Ok(information)
    }

    fn gradient(&self) -> Result<Gradient> {
        let Self { rows, lmc, system: Preconditioned { covariance, preconditioner }, .. } = self;
        let n = rows.len();
        let (alpha, solved) = self.solutions.split_at(n);

        // ααᵀ − A⁻¹ = ααᵀ + mean (M⁻¹z − A⁻¹z)(M⁻¹z)ᵀ + GGᵀ − UᵀU.
        let right = [alpha, &preconditioner.multiply(&self.probes)?].concat();
        let share = n as f64 / solved.len() as f64;
        let mut left = right.clone();
        left[n..].iter_mut().zip(solved).for_each(|(left, x)| *left = (*left - x) * share);
        let correction = preconditioner.correction();
        let outer = [(&left[..], &right[..]), (correction, correction)];
        let weights = Weights { outer: &outer, less: preconditioner.sparse() };
        let by_noise = diagonal_by_output(&weights, rows);
        let mut gradient = Gradient { terms: covariance.gradient(&weights)?, by_noise };
        let of_outputs = gradient.by_noise.iter_mut().zip(&rows.spare).zip(lmc.noise());
        for ((by_noise, spare), noise) in of_outputs {
            *by_noise += (spare.squares / noise - spare.rows as f64) / noise;
        }
        let terms = gradient.terms.iter_mut();
        let of_terms = terms.flat_map(|term| term.by_kernel.iter_mut().chain(&mut term.by_b));
        of_terms.chain(&mut gradient.by_noise).for_each(|derivative| *derivative *= 0.5);
        Ok(gradient)
    }
}

/// The diagonal of S, summed over each output's rows: the derivative of Σ S∘A by its noise.
fn diagonal_by_output(weights: &Weights<'_>, rows: &Rows) -> Vec<f64> {
    let mut diagonal: Vec<f64> = weights.less.diagonal().iter().map(|entry| -entry).collect();
    for (u, v) in
        weights.outer.iter().flat_map(|(u, v)| u.chunks(rows.len()).zip(v.chunks(rows.len())))
    {
        diagonal.iter_mut().zip(u).zip(v).for_each(|((entry, u), v)| *entry += u * v);
    }
    let mut sums = vec![0.0; rows.spare.len()];
    rows.outputs.iter().zip(diagonal).for_each(|(&output, entry)| sums[output] += entry);
    sums
}

#[cfg(test)]
mod tests;
