//! The quadratic model of the objective around one point, m(s) = f + gᵀs − ½sᵀHs, for a step s in
//! the optimiser's coordinates. H is the objective's curvature, so it is positive semidefinite.
//!
//! A step is kept within the region by Levenberg–Marquardt damping: s solves (H + λD⁻²)s = g, where
//! D holds each coordinate's [unit](Transform::units), and λ is raised until no coordinate moves more
//! units than the radius. So the region is a box. A coordinate that would pass a bound stops there.

use faer::Side;
use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;

use super::objective::{Evaluation, Objective};
use super::transform::Transform;
use crate::Result;

/// Enough damping to hold still what the data say nothing of, such as a rotation of the loadings.
const LEAST_DAMPING: f64 = 0.1;
/// A coordinate this near to a bound cannot move towards it.
const ON_BOUND: f64 = 1e-9;
/// One this near to it has no standard error.
const BESIDE_BOUND: f64 = 1e-6;

pub(super) struct Quadratic {
    pub coordinates: Vec<f64>,
    /// f, and the derivatives by the objective's own parameters.
    pub evaluation: Evaluation,
    /// g.
    pub gradient: Col<f64>,
    /// H.
    curvature: Mat<f64>,
    units: Vec<f64>,
}

/// The best step within a trust region.
pub(super) struct Proposal {
    pub step: Vec<f64>,
    /// The largest move of any coordinate, in its own unit.
    pub length: f64,
    /// Whether it needed more than the least damping.
    pub is_constrained: bool,
    /// m(s) − m(0).
    pub predicted_gain: f64,
}

impl Quadratic {
    /// By the chain rule. The transform's own second derivatives are left out, since the gradient that
    /// multiplies them vanishes at a maximum.
    pub fn new(
        evaluation: Evaluation,
        transform: &Transform,
        coordinates: Vec<f64>,
    ) -> Result<Self> {
        let (mut gradient, mut curvature) =
            (evaluation.slope.gradient.clone(), evaluation.curvature());
        let chain_rule = transform.chain_rule(&coordinates, &gradient);
        chain_rule(&mut gradient);
        for _side in 0..2 {
            (0..gradient.len()).for_each(|column| chain_rule(curvature.col_as_slice_mut(column)));
            curvature = curvature.transpose().to_owned();
        }
        if !(gradient.iter().all(|entry| entry.is_finite()) && curvature.is_all_finite()) {
            return Err(llgp_krylov::Error::NotPositiveDefinite.into());
        }
        let units = transform.units(&transform.parameters(&coordinates))?;
        let gradient = ColRef::from_slice(&gradient).to_owned();
        Ok(Self { coordinates, evaluation, gradient, curvature, units })
    }

    /// A damped Newton step that keeps within the bounds and within `radius`, and predicts no loss.
    pub fn propose(&self, transform: &Transform, radius: f64) -> Proposal {
        /// The damping grows by at least this much, so that few solves are needed.
        const GROWTH: f64 = 1.5;
        /// And by this much if rounding has left the damped H without a Cholesky factor.
        const GROWTH_IF_INDEFINITE: f64 = 4.0;
        let (count, units) = (self.coordinates.len(), &self.units);
        let room = |at: usize| {
            let (low, high) = transform.bounds(at);
            ((low - self.coordinates[at]).min(0.0), (high - self.coordinates[at]).max(0.0))
        };
        let can_ascend = |&at: &usize| {
            (if self.gradient[at] > 0.0 { room(at).1 } else { -room(at).0 }) > ON_BOUND
        };
        let free: Vec<usize> = (0..count).filter(can_ascend).collect();

        let mut damping = LEAST_DAMPING;
        loop {
            let Some(step) = self.step_within(free.clone(), room, |at| damping / units[at].powi(2))
            else {
                damping *= GROWTH_IF_INDEFINITE;
                continue;
            };
            let length = (0..count).map(|at| step[at].abs() / units[at]).fold(0.0, f64::max);
            let predicted_gain = self.gradient.transpose() * &step
                - 0.5 * (step.transpose() * &self.curvature * &step);
            // Bounds can cut a step so that it loses. Damping turns it towards the gradient, which gains.
            if length <= radius && predicted_gain >= 0.0 {
                let (step, is_constrained) =
                    (step.iter().copied().collect(), damping > LEAST_DAMPING);
                return Proposal { step, length, is_constrained, predicted_gain };
            }
            // A step is at best about inversely proportional to the damping.
            damping *= (length / radius).max(GROWTH);
        }
    }

    /// The damped Newton step in the `free` coordinates. One that runs out of `room` stops there,
    /// and the others are solved for again, since they counted on its whole move.
    fn step_within(
        &self,
        mut free: Vec<usize>,
        room: impl Fn(usize) -> (f64, f64),
        damping: impl Fn(usize) -> f64,
    ) -> Option<Col<f64>> {
        let mut step = Col::<f64>::zeros(self.coordinates.len());
        loop {
            free.iter().for_each(|&at| step[at] = 0.0);
            let (count, slope) = (free.len(), &self.gradient - &self.curvature * &step);
            let mut damped = Mat::from_fn(count, count, |i, j| self.curvature[(free[i], free[j])]);
            (0..count).for_each(|i| damped[(i, i)] += damping(free[i]));
            let slope = Col::from_fn(count, |i| slope[free[i]]);
            let direction = damped.llt(Side::Lower).ok()?.solve(slope);
            let mut wanted = direction.iter();
            free.retain(|&at| {
                let wanted = wanted.next().copied().unwrap_or(0.0);
                step[at] = wanted.clamp(room(at).0, room(at).1);
                step[at] == wanted
            });
            if free.len() == count {
                return Some(step);
            }
        }
    }

    /// The model at the end of a step, unless the objective can tell cheaply that it is lower there.
    pub fn after(
        &self,
        objective: &mut dyn Objective,
        transform: &Transform,
        step: &[f64],
    ) -> Result<Option<Self>> {
        let Evaluation { value, error, slope, .. } = &self.evaluation;
        let after = transform.advance(&self.coordinates, step, &slope.gradient);
        let evaluation = objective.evaluate_above(&transform.parameters(&after), value - error)?;
        evaluation.map(|evaluation| Self::new(evaluation, transform, after)).transpose()
    }

    /// The standard error of each coordinate, from H⁻¹, but for those that are at a bound.
    pub fn standard_errors(&self, transform: &Transform) -> Vec<Option<f64>> {
        /// The sd, in units, of a vague prior that settles what the data say nothing of.
        const PRIOR: f64 = 10.0;
        let is_inside = |&at: &usize| {
            let (low, high) = transform.bounds(at);
            low + BESIDE_BOUND < self.coordinates[at] && self.coordinates[at] < high - BESIDE_BOUND
        };
        let free: Vec<usize> = (0..self.coordinates.len()).filter(is_inside).collect();
        let precision = Mat::from_fn(free.len(), free.len(), |i, j| {
            self.curvature[(free[i], free[j])]
                + f64::from(i == j) / (PRIOR * self.units[free[i]]).powi(2)
        });
        let mut errors = vec![None; self.coordinates.len()];
        if let Ok(cholesky) = precision.llt(Side::Lower) {
            let covariance = cholesky.inverse();
            free.iter()
                .enumerate()
                .for_each(|(i, &at)| errors[at] = Some(covariance[(i, i)].sqrt()));
        }
        errors
    }

    /// How much higher the objective is at `other`. Where the values are too close for their sampling
    /// error, the trapezoid rule on the gradients at both ends tells it better.
    pub fn actual_gain(&self, other: &Self) -> f64 {
        let gain = other.evaluation.value - self.evaluation.value;
        let by_gradients =
            0.5 * ((&self.gradient + &other.gradient).transpose() * self.towards(other));
        // Both ends use the same probes, so their difference has about half the error of independent ones.
        let error = 0.5 * self.evaluation.error.hypot(other.evaluation.error);
        if gain.abs() < error && by_gradients.abs() < error { by_gradients } else { gain }
    }

    /// A secant correction: scales H along the step s from `before`, so that sᵀHs is what the
    /// gradients at both ends showed. The average information is off by a steady factor when the
    /// kernel does not suit the data.
    pub fn match_secant(&mut self, before: &Self) {
        /// One step is weak evidence, so the factor stays within these.
        const FACTORS: [f64; 2] = [0.3, 3.0];
        let s = before.towards(self);
        let (hs, observed) =
            (&self.curvature * &s, (&before.gradient - &self.gradient).transpose() * &s);
        let modelled: f64 = s.transpose() * &hs;
        if modelled > 0.0 {
            let factor = (observed / modelled).clamp(FACTORS[0], FACTORS[1]);
            self.curvature += &hs * hs.transpose() * ((factor - 1.0) / modelled);
        }
    }

    fn towards(&self, other: &Self) -> Col<f64> {
        ColRef::from_slice(&other.coordinates) - ColRef::from_slice(&self.coordinates)
    }
}
