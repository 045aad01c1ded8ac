//! Newton's method in a trust region (after Nocedal and Wright, 2006, algorithm 4.1), for a maximum.
//!
//! Each step maximises a [quadratic model](super::quadratic) within a radius, and compares the
//! objective's actual gain with the predicted one. Their ratio ρ sets the next radius. A step that
//! gains anything is accepted. Unlike there, the radius follows the length of the last step.
//!
//! The objective may be an estimate, so its gradient never vanishes, and the rule for stopping is on
//! gains instead: two small steps with no large gain between them, or one that is predicted to be
//! small by a model that has just proved accurate.

use llgp_kernels::{Lmc, Role};

use super::Step;
use super::constraints::Constraints;
use super::objective::{Evaluation, Objective};
use super::quadratic::{Proposal, Quadratic};
use super::transform::{MAX_RADIUS, Transform};
use crate::{Progress, Result, Runtime};

/// Above this ρ the model is good, and the radius grows to twice the step. It is under the usual ¾,
/// since the average information only approximates the Hessian.
const GOOD: f64 = 0.6;
/// Between `GOOD` and this, which is as far above one, the model is accurate.
const TOO_GOOD: f64 = 1.4;
/// Under this ρ the model is poor, and the radius shrinks to a share of the step.
const POOR: f64 = 0.25;
const SHRINK_IF_ACCEPTED: f64 = 0.5;
const SHRINK_IF_REJECTED: f64 = 0.35;
/// Under this radius, a step may gain little only because it is short.
const NARROW: f64 = 0.5 * MAX_RADIUS;
/// If steps fail within this radius, the gradient is rounding or sampling error.
const MIN_RADIUS: f64 = 1e-3;
/// If the objective cannot be computed even this near, no step will move, and it gives up.
const STUCK: f64 = 1e-9;
/// The maximum is far if a step of the largest radius predicts this many tolerances, or standard errors.
const FAR: f64 = 10.0;
/// The curvature changes along a step of more units than this, so a secant says little of its end.
const LOCAL: f64 = 1.0;
/// One small step may be chance.
const SMALL_STEPS: usize = 2;

pub(crate) struct Newton<'a> {
    pub runtime: &'a Runtime,
    pub max_steps: usize,
    /// A gain under this is small.
    pub tolerance: f64,
    /// The steps so far, which carry over from one call to the next.
    pub steps: Vec<Step>,
}

/// Where the steps ended.
pub(crate) struct Outcome {
    pub parameters: Vec<f64>,
    pub evaluation: Evaluation,
    pub converged: bool,
}

impl Newton<'_> {
    /// Steps from `start` until it converges, runs out of steps, or reaches parameters at which the
    /// objective no longer `holds`.
    pub fn maximise(
        &mut self,
        objective: &mut dyn Objective,
        transform: &Transform,
        start: &[f64],
        holds: impl Fn(&[f64]) -> bool,
    ) -> Result<Outcome> {
        let start = transform.coordinates(start);
        let mut here =
            Quadratic::new(objective.evaluate(&transform.parameters(&start))?, transform, start)?;
        let (mut radius, mut small_steps, mut was_accurate) = (MAX_RADIUS, 0, false);
        let mut gauge =
            Gauge { tolerance: self.tolerance, largest: self.tolerance, thousandths: 0 };
        while small_steps < SMALL_STEPS && self.steps.len() < self.max_steps {
            let proposal = here.propose(transform, radius);
            let (predicted, tolerance) =
                (proposal.predicted_gain, self.tolerance.max(objective.negligible()));
            // Even at the largest ρ of an accurate model, this step would be small.
            let is_surely_small =
                was_accurate && !proposal.is_constrained && predicted < 0.5 * tolerance;
            let is_likely_small = || here.propose(transform, MAX_RADIUS).predicted_gain < tolerance;
            if is_surely_small || objective.is_dear() && is_likely_small() {
                small_steps = SMALL_STEPS;
                break;
            }

            // There is no trial if the objective is lower there, or cannot be computed.
            let (trial, has_failed) = match here.after(objective, transform, &proposal.step) {
                Err(error) if error.is_numerical() => (None, true),
                trial => (trial?, false),
            };
            let iterations = trial.as_ref().map_or(0, |trial| trial.evaluation.slope.iterations);
            let actual = trial.as_ref().map_or(f64::NEG_INFINITY, |trial| here.actual_gain(trial));
            let (rho, is_accepted) = (actual / predicted.max(f64::MIN_POSITIVE), actual > 0.0);

            // A rejected step is judged by what it predicted. A failed one says nothing of the maximum.
            let is_small = (if is_accepted { actual } else { predicted }) < tolerance;
            let is_short =
                || Self::blames_radius(&here, transform, &proposal, (radius, rho), tolerance);
            if is_small && !has_failed && !is_short() {
                small_steps += 1;
            } else if is_accepted {
                small_steps = 0;
            }

            was_accurate = GOOD < rho && rho < TOO_GOOD;
            if rho > GOOD {
                radius = (2.0 * proposal.length).clamp(radius, MAX_RADIUS);
            } else if rho < POOR {
                let share = if is_accepted { SHRINK_IF_ACCEPTED } else { SHRINK_IF_REJECTED };
                radius = share * proposal.length;
            }
            if let Some(mut trial) = trial.filter(|_| is_accepted) {
                if proposal.length < LOCAL {
                    trial.match_secant(&here);
                }
                here = trial;
            }

            let (log_likelihood, gradient_norm) =
                (Some(here.evaluation.value), here.gradient.norm_max());
            self.steps.push(Step { log_likelihood, gradient_norm, iterations, short_solves: 0 });
            let thousandths = gauge.after(predicted);
            self.runtime.report(Progress::Fitting { steps: self.steps.len(), thousandths })?;
            if has_failed && radius < STUCK || !holds(&transform.parameters(&here.coordinates)) {
                break;
            }
        }
        let (parameters, converged) =
            (transform.parameters(&here.coordinates), small_steps == SMALL_STEPS);
        Ok(Outcome { parameters, evaluation: here.evaluation, converged })
    }

    /// Whether a step gained little only because its region was narrow: either it was good, and a
    /// longer one will follow, or the model sees much more to gain further off.
    fn blames_radius(
        here: &Quadratic,
        transform: &Transform,
        proposal: &Proposal,
        (radius, rho): (f64, f64),
        tolerance: f64,
    ) -> bool {
        let is_far = || {
            here.propose(transform, MAX_RADIUS).predicted_gain
                > FAR * tolerance.max(here.evaluation.error)
        };
        proposal.is_constrained
            && radius < NARROW
            && (rho > GOOD || radius > MIN_RADIUS && is_far())
    }
}

/// Progress, for a watcher. Predicted gains fall about geometrically, from the largest to the tolerance.
struct Gauge {
    tolerance: f64,
    largest: f64,
    thousandths: usize,
}

impl Gauge {
    fn after(&mut self, predicted: f64) -> usize {
        self.largest = self.largest.max(predicted);
        let left = (predicted / self.tolerance).ln() / (self.largest / self.tolerance).ln();
        self.thousandths = ((1000.0 * (1.0 - left)) as usize).clamp(self.thousandths, 990);
        self.thousandths
    }
}

/// The gain that is predicted for a first step.
pub(crate) fn promise(
    objective: &mut dyn Objective,
    transform: &Transform,
    start: &[f64],
) -> Result<f64> {
    let start = transform.coordinates(start);
    let here =
        Quadratic::new(objective.evaluate(&transform.parameters(&start))?, transform, start)?;
    Ok(here.propose(transform, MAX_RADIUS).predicted_gain)
}

/// The standard error of each parameter of each term's kernel, from the curvature at a maximum.
/// One that is fixed, or at a bound, has none.
pub(crate) fn standard_errors(
    lmc: &Lmc,
    constraints: &Constraints,
    evaluation: Evaluation,
) -> Result<Vec<Vec<Option<f64>>>> {
    let transform = Transform::new(lmc, constraints);
    let of_logarithms =
        Quadratic::new(evaluation, &transform, transform.coordinates(&lmc.parameters()))?
            .standard_errors(&transform);
    let mut errors = vec![Vec::new(); lmc.terms().len()];
    for ((role, value), error) in lmc.roles().into_iter().zip(lmc.parameters()).zip(of_logarithms) {
        if let Role::Kernel { term, .. } = role {
            errors[term].push(error.map(|error| error * value));
        }
    }
    Ok(errors)
}

#[cfg(test)]
mod tests;
