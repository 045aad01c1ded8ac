use std::f64::consts::TAU;

use llgp_kernels::{Gradient, Lmc, Slopes};
use llgp_krylov::{Cg, Estimate};
use llgp_linalg::Operator;
use llgp_linalg::vector::dot;

use super::{Evaluation, FullEngine, Sharp};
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

    fn estimate(&mut self, lmc: &Lmc, gradient: Option<Gradient>) -> Result<Evaluation, Error> {
        let Self { support, preconditioning, cg, seed, runtime, .. } = self;
        // The likelihood is off by about n times the squared residual.
        let tolerance = (0.3 / (support.rows.len() as f64).sqrt()).min(1e-3);
        let (system, solves) =
            preconditioning.persist(support, lmc, tolerance, |system, iterations| {
                let accuracy = Accuracy { aim: tolerance, least: tolerance, iterations };
                Solves::new(
                    system,
                    &support.rows,
                    system.probes(PROBES, *seed)?,
                    cg,
                    accuracy,
                    runtime,
                )
            })?;
        solves.evaluate(&system, &support.rows, lmc, gradient)
    }
}

impl FullEngine for IterativeEngine {
    fn evaluate_above(&mut self, lmc: &Lmc, _: f64) -> Result<Option<Evaluation>, Error> {
        let evaluation = self.estimate(lmc, None)?;
        let was_slow = std::mem::replace(&mut self.was_slow, evaluation.iterations > COMFORTABLE);
        if was_slow && self.was_slow {
            self.was_slow = !self.preconditioning.strengthen(&self.support);
        }
        Ok(Some(evaluation))
    }

    fn sharpen(
        &mut self,
        lmc: &Lmc,
        mut evaluation: Evaluation,
        what: Sharp,
    ) -> Result<Evaluation, Error> {
        let tolerated = (1e-4 * self.support.rows.len() as f64).max(0.3);
        while evaluation.error > tolerated && self.preconditioning.refine(&self.support) {
            let kept = (what == Sharp::Likelihood).then_some(evaluation.gradient);
            evaluation = self.estimate(lmc, kept)?;
        }
        Ok(evaluation)
    }
}

/// The data and the probes, solved for.
struct Solves {
    probes: Vec<f64>,
    /// α, and then A⁻¹z for each probe.
    solutions: Vec<f64>,
    iterations: usize,
    /// log|M⁻¹A|.
    remainder: Estimate,
}

impl Solves {
    fn new(
        system: &Preconditioned,
        rows: &Rows,
        probes: Vec<f64>,
        cg: &mut Cg,
        accuracy: Accuracy,
        runtime: &Runtime,
    ) -> Result<Self, Error> {
        let (solutions, iterations) =
            system.solve(cg, &[&rows.values[..], &probes].concat(), accuracy, runtime)?;
        Ok(Self { probes, solutions, iterations, remainder: cg.log_determinant(1)? })
    }

    /// It computes the gradient, which is the dearest part, unless it is given one.
    fn evaluate(
        &self,
        system: &Preconditioned,
        rows: &Rows,
        lmc: &Lmc,
        gradient: Option<Gradient>,
    ) -> Result<Evaluation, Error> {
        let (Preconditioned { covariance, preconditioner }, n) = (system, rows.len());
        let alpha = &self.solutions[..n];
        let log_determinant = preconditioner.log_determinant() + self.remainder.value;
        let mut log_likelihood =
            -0.5 * (dot(&rows.values, alpha) + log_determinant + n as f64 * TAU.ln());

        let slopes = Slopes::new(lmc, &rows.outputs, alpha, covariance.products(alpha)?);
        let mut information: Vec<f64> =
            preconditioner.gram(&slopes, slopes.width()).values().iter().map(|v| 0.5 * v).collect();

        // The rows that were compressed away are independent draws of the noise.
        let count = slopes.width();
        for (at, (spare, noise)) in
            (count - lmc.outputs()..).zip(rows.spare.iter().zip(lmc.noise()))
        {
            log_likelihood -=
                0.5 * (spare.squares / noise + spare.rows as f64 * (TAU * noise).ln());
            information[at * count + at] += 0.5 * spare.squares / noise.powi(3);
        }
        Ok(Evaluation {
            gradient: gradient.map_or_else(|| self.gradient(system, rows, lmc), Ok)?,
            iterations: self.iterations,
            log_likelihood,
            error: 0.5 * self.remainder.standard_error,
            information,
        })
    }

    fn gradient(&self, system: &Preconditioned, rows: &Rows, lmc: &Lmc) -> Result<Gradient, Error> {
        let (Preconditioned { covariance, preconditioner }, n) = (system, rows.len());
        let (alpha, solved) = self.solutions.split_at(n);

        // ααᵀ − A⁻¹ = ααᵀ + mean (M⁻¹z − A⁻¹z)(M⁻¹z)ᵀ + GGᵀ − UᵀU.
        let (right, share) = (
            [alpha, &preconditioner.multiply(&self.probes)?].concat(),
            n as f64 / solved.len() as f64,
        );
        let mut left = right.clone();
        left[n..]
            .iter_mut()
            .zip(solved)
            .for_each(|(left, solved)| *left = (*left - solved) * share);
        let correction = preconditioner.correction();
        let weights = Weights {
            outer: &[(&left, &right), (correction, correction)],
            less: preconditioner.sparse(),
        };
        let mut gradient = Gradient {
            terms: covariance.gradient(&weights)?,
            by_noise: diagonal_by_output(&weights, rows),
        };
        for ((by_noise, spare), noise) in
            gradient.by_noise.iter_mut().zip(&rows.spare).zip(lmc.noise())
        {
            *by_noise += (spare.squares / noise - spare.rows as f64) / noise;
        }
        let of_terms = gradient
            .terms
            .iter_mut()
            .flat_map(|term| term.by_kernel.iter_mut().chain(&mut term.by_b));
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
