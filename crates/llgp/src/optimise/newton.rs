use llgp_kernels::{Lmc, Role};

use super::position::Position;
use super::transform::Transform;
use super::{Constraints, Step};
use crate::engine::{Evaluation, FullEngine};
use crate::{Error, Progress, Runtime};

/// The widest trust region: the most that a logarithm may change in one step.
const WIDEST: f64 = 1.5;
/// If steps fail in a region this narrow, the slope is rounding or sampling error.
const NARROWEST: f64 = 1e-3;
/// A promise of this many small gains is much.
const FAR: f64 = 10.0;

/// Newton steps on the average information, damped to stay within a trust region.
pub(crate) struct Newton<'a> {
    pub constraints: &'a Constraints,
    pub runtime: &'a Runtime,
    pub max_steps: usize,
    /// A gain in log-likelihood below this is small; two in a row end the climb.
    pub small: f64,
    /// The steps so far, which carry over from one climb to the next.
    pub steps: Vec<Step>,
}

/// Where a climb ended.
pub(crate) struct Outcome {
    pub lmc: Lmc,
    pub evaluation: Evaluation,
    pub converged: bool,
}

impl Newton<'_> {
    /// Climbs from `start` until it converges, runs out of steps, or reaches parameters that the
    /// engine no longer `serves`.
    pub fn climb(
        &mut self,
        engine: &mut dyn FullEngine,
        start: &Lmc,
        serves: impl Fn(&Lmc) -> bool,
    ) -> Result<Outcome, Error> {
        let transform = Transform::new(start, self.constraints);
        let mut here = Position::new(engine, &transform, transform.coordinates(start))?;
        let (mut radius, mut small_steps, mut was_foreseen) = (WIDEST, 0, false);
        let (mut largest_promise, mut thousandths) = (self.small, 0);
        while small_steps < 2 && self.steps.len() < self.max_steps {
            let proposal = here.propose(&transform, radius);
            // While the model's promises hold, there is no need to try a step that promises nothing.
            if was_foreseen && !proposal.was_cut && proposal.promise < 0.5 * self.small {
                small_steps = 2;
                break;
            }
            let (trial, has_failed) = match here.try_step(engine, &transform, &proposal.step) {
                Err(error) if error.is_numerical() => (None, true),
                trial => (trial?, false),
            };
            let iterations = trial.as_ref().map_or(0, |trial| trial.evaluation.iterations);
            let gain = trial.as_ref().map_or(f64::NEG_INFINITY, |trial| here.gain(trial));

            let kept_promise = gain > 0.6 * proposal.promise;
            was_foreseen = kept_promise && gain < 1.4 * proposal.promise;
            // A failed solve does not say that the top is near. Nor does a step that was cut short, if
            // it was good, or if the full one promises much.
            let is_far = || {
                here.propose(&transform, WIDEST).promise
                    > FAR * self.small.max(here.evaluation.error)
            };
            let is_short = proposal.was_cut && radius < 0.5 * WIDEST;
            let is_telling =
                !has_failed && !(is_short && (kept_promise || radius > NARROWEST && is_far()));
            let is_small =
                is_telling && if gain > 0.0 { gain } else { proposal.promise } < self.small;
            small_steps = if is_small {
                small_steps + 1
            } else if gain > 0.0 {
                0
            } else {
                small_steps
            };
            if kept_promise {
                radius = (2.0 * proposal.length).clamp(radius, WIDEST);
            } else if gain < 0.25 * proposal.promise {
                radius = proposal.length * if gain > 0.0 { 0.5 } else { 0.35 };
            }
            if let Some(mut trial) = trial.filter(|_| gain > 0.0) {
                if proposal.length < 1.0 {
                    trial.learn_curvature_from(&here);
                }
                here = trial;
            }

            let (log_likelihood, gradient_norm) =
                (Some(here.evaluation.log_likelihood), here.gradient.norm_max());
            self.steps.push(Step { log_likelihood, gradient_norm, iterations, short_solves: 0 });
            // Promises fall about geometrically, from the largest to a small one.
            largest_promise = largest_promise.max(proposal.promise);
            let left = (proposal.promise / self.small).ln() / (largest_promise / self.small).ln();
            thousandths = ((1000.0 * (1.0 - left)) as usize).clamp(thousandths, 990);
            self.runtime.report(Progress::Fitting { steps: self.steps.len(), thousandths })?;
            if !serves(&here.lmc) {
                break;
            }
        }
        Ok(Outcome { lmc: here.lmc, evaluation: here.evaluation, converged: small_steps >= 2 })
    }
}

/// The standard error of each parameter of each term's kernel, from the curvature at a maximum.
/// One that is fixed, or at a bound, has none.
pub(crate) fn standard_errors(
    lmc: &Lmc,
    constraints: &Constraints,
    evaluation: Evaluation,
) -> Result<Vec<Vec<Option<f64>>>, Error> {
    let transform = Transform::new(lmc, constraints);
    let of_logarithms = Position::of(evaluation, &transform, transform.coordinates(lmc))?
        .standard_errors(&transform);
    let mut errors = vec![Vec::new(); lmc.terms().len()];
    for ((role, value), error) in lmc.roles().into_iter().zip(lmc.parameters()).zip(of_logarithms) {
        if let Role::Kernel { term, .. } = role {
            errors[term].push(error.map(|error| error * value));
        }
    }
    Ok(errors)
}
