use std::f64::consts::TAU;

use llgp_kernels::{Gradient, Lmc, Slopes};
use llgp_krylov::Cg;
use llgp_linalg::Operator;
use llgp_linalg::vector::dot;

use super::{Evaluation, FullEngine};
use crate::covariance::{Rows, Support, Weights};
use crate::solver::{Accuracy, Preconditioned, Preconditioning};
use crate::{Error, Runtime};

const PROBES: usize = 8;
/// The estimates degrade as the iterations grow. More than this, twice running, call for a better
/// preconditioner; once may be no more than a poor trial.
const COMFORTABLE: usize = 12;

/// The likelihood from one batch of preconditioned solves, of the data and a few probes.
///
/// Everything is computed exactly for the preconditioner M, and only the small difference between
/// M and the covariance A is estimated. With probes z of covariance M:
///
/// - log|A| = log|M| + log|M⁻¹A|, the second from the solves' Lanczos coefficients;
/// - A⁻¹ = M⁻¹ + E[(A⁻¹z − M⁻¹z)(M⁻¹z)ᵀ], in the gradient ½ Σ (ααᵀ − A⁻¹) ∘ ∂A;
/// - the average information takes M⁻¹ for A⁻¹, and needs no solve.
pub(crate) struct IterativeEngine {
    support: Support,
    preconditioning: Preconditioning,
    was_slow: bool,
    cg: Cg,
    seed: u64,
    runtime: Runtime,
}

impl IterativeEngine {
    pub fn new(support: Support, seed: u64, runtime: Runtime) -> Self {
        Self {
            support,
            preconditioning: Preconditioning::default(),
            was_slow: false,
            cg: Cg::new(),
            seed,
            runtime,
        }
    }
}

impl FullEngine for IterativeEngine {
    fn evaluate_above(&mut self, lmc: &Lmc, _: f64) -> Result<Option<Evaluation>, Error> {
        let (support, rows) = (&self.support, &self.support.rows);
        // The likelihood is off by about n times the squared residual.
        let tolerance = (0.3 / (rows.len() as f64).sqrt()).min(1e-3);
        let (_, evaluation) =
            self.preconditioning.persist(support, lmc, tolerance, |system, iterations| {
                let probes = system.probes(PROBES, self.seed)?;
                let accuracy = Accuracy { aim: tolerance, least: tolerance, iterations };
                estimate(system, rows, lmc, &probes, &mut self.cg, accuracy, &self.runtime)
            })?;
        let was_slow = std::mem::replace(&mut self.was_slow, evaluation.iterations > COMFORTABLE);
        if was_slow && self.was_slow {
            self.was_slow = !self.preconditioning.strengthen(support);
        }
        Ok(Some(evaluation))
    }

    fn sharpen(&mut self, lmc: &Lmc, mut evaluation: Evaluation) -> Result<Evaluation, Error> {
        let tolerated = (1e-4 * self.support.rows.len() as f64).max(0.3);
        while evaluation.error > tolerated && self.preconditioning.strengthen(&self.support) {
            evaluation = self.evaluate(lmc)?;
        }
        Ok(evaluation)
    }
}

fn estimate(
    system: &Preconditioned,
    rows: &Rows,
    lmc: &Lmc,
    probes: &[f64],
    cg: &mut Cg,
    accuracy: Accuracy,
    runtime: &Runtime,
) -> Result<Evaluation, Error> {
    let (Preconditioned { covariance, preconditioner }, n) = (system, rows.len());
    let (solutions, iterations) =
        system.solve(cg, &[&rows.values, probes].concat(), accuracy, runtime)?;
    let (alpha, solved) = solutions.split_at(n);

    let remainder = cg.log_determinant(1)?;
    let log_determinant = preconditioner.log_determinant() + remainder.value;
    let log_likelihood = -0.5 * (dot(&rows.values, alpha) + log_determinant + n as f64 * TAU.ln());

    // ααᵀ − A⁻¹ = ααᵀ + mean (M⁻¹z − A⁻¹z)(M⁻¹z)ᵀ + GGᵀ − UᵀU.
    let (right, share) =
        ([alpha, &preconditioner.multiply(probes)?].concat(), n as f64 / probes.len() as f64);
    let mut left = right.clone();
    left[n..].iter_mut().zip(solved).for_each(|(left, solved)| *left = (*left - solved) * share);
    let correction = preconditioner.correction();
    let weights = Weights {
        outer: &[(&left, &right), (correction, correction)],
        less: preconditioner.sparse(),
    };
    let mut gradient = Gradient {
        terms: covariance.gradient(&weights)?,
        by_noise: diagonal_by_output(&weights, rows),
    };
    let of_terms =
        gradient.terms.iter_mut().flat_map(|term| term.by_kernel.iter_mut().chain(&mut term.by_b));
    of_terms.chain(&mut gradient.by_noise).for_each(|derivative| *derivative *= 0.5);

    let slopes = Slopes::new(lmc, &rows.outputs, alpha, covariance.products(alpha)?);
    let information =
        preconditioner.gram(&slopes, slopes.width()).values().iter().map(|v| 0.5 * v).collect();

    let error = 0.5 * remainder.standard_error;
    let mut evaluation = Evaluation { gradient, iterations, log_likelihood, error, information };
    add_spare_rows(&mut evaluation, rows, lmc);
    Ok(evaluation)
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

/// Adds the rows that were compressed away, which are independent draws of the noise.
fn add_spare_rows(evaluation: &mut Evaluation, rows: &Rows, lmc: &Lmc) {
    let count = lmc.parameters().len();
    for (output, (spare, noise)) in rows.spare.iter().zip(lmc.noise()).enumerate() {
        let at = count - lmc.outputs() + output;
        let (rows, squares) = (spare.rows as f64, spare.squares / noise);
        evaluation.log_likelihood -= 0.5 * (squares + rows * (TAU * noise).ln());
        evaluation.gradient.by_noise[output] += 0.5 * (squares - rows) / noise;
        evaluation.information[at * count + at] += 0.5 * squares / (noise * noise);
    }
}

#[cfg(test)]
mod tests;
