use faer::Side;
use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;
use llgp_kernels::{Gradient, Lmc, Role};

use super::transform::Transform;
use crate::Error;
use crate::engine::{Evaluation, FullEngine};

/// A quadratic model of the log-likelihood, in the optimiser's coordinates.
pub(super) struct Position {
    pub lmc: Lmc,
    pub coordinates: Vec<f64>,
    pub evaluation: Evaluation,
    pub gradient: Col<f64>,
    /// A positive semidefinite estimate of minus the Hessian.
    curvature: Mat<f64>,
}

pub(super) struct Proposal {
    pub step: Vec<f64>,
    /// The largest move of any coordinate, in its own unit.
    pub length: f64,
    /// Whether the trust region held it back.
    pub was_cut: bool,
    /// The gain that the quadratic model expects.
    pub promise: f64,
}

impl Position {
    pub fn new(
        engine: &mut dyn FullEngine,
        transform: &Transform,
        coordinates: Vec<f64>,
    ) -> Result<Self, Error> {
        Self::of(engine.evaluate(&transform.model(&coordinates)?)?, transform, coordinates)
    }

    pub fn of(
        evaluation: Evaluation,
        transform: &Transform,
        coordinates: Vec<f64>,
    ) -> Result<Self, Error> {
        let (lmc, count) = (transform.model(&coordinates)?, coordinates.len());
        let mut gradient = evaluation.gradient.by_parameter(&lmc);
        if !gradient.iter().chain(&evaluation.information).all(|value| value.is_finite()) {
            return Err(llgp_krylov::Error::NotPositiveDefinite.into());
        }
        let mut curvature =
            MatRef::from_column_major_slice(&evaluation.information, count, count).to_owned();
        add_bend_of_loadings(&mut curvature, &lmc, &evaluation.gradient);

        let chain_rule = transform.chain_rule(&coordinates, &gradient);
        chain_rule(&mut gradient);
        for _side in 0..2 {
            (0..count).for_each(|column| chain_rule(curvature.col_as_slice_mut(column)));
            curvature = curvature.transpose().to_owned();
        }

        let gradient = ColRef::from_slice(&gradient).to_owned();
        Ok(Self { lmc, coordinates, evaluation, gradient, curvature })
    }

    /// The least damped Newton step that keeps within the bounds and within `radius`.
    pub fn propose(&self, transform: &Transform, radius: f64) -> Proposal {
        /// Enough damping to hold still what the data says nothing of, such as a rotation of A.
        const LEAST_DAMPING: f64 = 0.1;
        let (count, units) = (self.coordinates.len(), units(&self.lmc));
        let room = |at: usize| {
            let (low, high) = transform.bounds(at);
            ((low - self.coordinates[at]).min(0.0), (high - self.coordinates[at]).max(0.0))
        };
        let can_climb =
            |&at: &usize| (if self.gradient[at] > 0.0 { room(at).1 } else { -room(at).0 }) > 1e-9;
        let free: Vec<usize> = (0..count).filter(can_climb).collect();

        let mut damping = LEAST_DAMPING;
        let (step, length) = loop {
            let Some(step) = self.step_within(free.clone(), room, |at| damping / units[at].powi(2))
            else {
                damping *= 4.0;
                continue;
            };
            let length = (0..count).map(|at| step[at].abs() / units[at]).fold(0.0, f64::max);
            if length <= radius {
                break (step, length);
            }
            // The length falls no faster than the damping grows.
            damping *= (length / radius).max(1.5);
        };
        let promise =
            self.gradient.transpose() * &step - 0.5 * (step.transpose() * &self.curvature * &step);
        Proposal {
            step: step.iter().copied().collect(),
            length,
            was_cut: damping > LEAST_DAMPING,
            promise,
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
            let damped = Mat::from_fn(count, count, |i, j| {
                self.curvature[(free[i], free[j])] + if i == j { damping(free[i]) } else { 0.0 }
            });
            let direction =
                damped.llt(Side::Lower).ok()?.solve(Col::from_fn(count, |i| slope[free[i]]));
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

    /// The position after a step, unless the engine can tell cheaply that it is lower.
    pub fn try_step(
        &self,
        engine: &mut dyn FullEngine,
        transform: &Transform,
        step: &[f64],
    ) -> Result<Option<Self>, Error> {
        let Evaluation { gradient, log_likelihood, error, .. } = &self.evaluation;
        let after = transform.advance(&self.coordinates, step, &gradient.by_parameter(&self.lmc));
        let evaluation =
            engine.evaluate_above(&transform.model(&after)?, log_likelihood - error)?;
        evaluation.map(|evaluation| Self::of(evaluation, transform, after)).transpose()
    }

    /// The standard error of each coordinate, but for those that are at a bound.
    ///
    /// A vague prior, of ten units, settles what the data say nothing of, such as a rotation of A.
    pub fn standard_errors(&self, transform: &Transform) -> Vec<Option<f64>> {
        let (count, units) = (self.coordinates.len(), units(&self.lmc));
        let is_inside = |&at: &usize| {
            transform.bounds(at).0 + 1e-6 < self.coordinates[at]
                && self.coordinates[at] < transform.bounds(at).1 - 1e-6
        };
        let free: Vec<usize> = (0..count).filter(is_inside).collect();
        let precision = Mat::from_fn(free.len(), free.len(), |i, j| {
            self.curvature[(free[i], free[j])] + f64::from(i == j) / (10.0 * units[free[i]]).powi(2)
        });
        let mut errors = vec![None; count];
        if let Ok(cholesky) = precision.llt(Side::Lower) {
            let covariance = cholesky.inverse();
            free.iter()
                .enumerate()
                .for_each(|(i, &at)| errors[at] = Some(covariance[(i, i)].sqrt()));
        }
        errors
    }

    /// How much higher `other` is. Where the likelihoods are too close for their sampling error, the
    /// gradients at both ends tell it better.
    pub fn gain(&self, other: &Self) -> f64 {
        let gain = other.evaluation.log_likelihood - self.evaluation.log_likelihood;
        let by_gradients =
            0.5 * ((&self.gradient + &other.gradient).transpose() * self.towards(other));
        let error = 0.5 * self.evaluation.error.hypot(other.evaluation.error);
        if gain.abs() < error && by_gradients.abs() < error { by_gradients } else { gain }
    }

    /// Scales the curvature along the step from `before` to what the gradients there showed. The
    /// average information is off by a steady factor when the kernel does not suit the data.
    pub fn learn_curvature_from(&mut self, before: &Self) {
        let step = before.towards(self);
        let (bent, seen) =
            (&self.curvature * &step, (&before.gradient - &self.gradient).transpose() * &step);
        let expected: f64 = step.transpose() * &bent;
        if expected > 0.0 {
            self.curvature +=
                &bent * bent.transpose() * (((seen / expected).clamp(0.3, 3.0) - 1.0) / expected);
        }
    }

    fn towards(&self, other: &Self) -> Col<f64> {
        ColRef::from_slice(&other.coordinates) - ColRef::from_slice(&self.coordinates)
    }
}

/// Adds the curvature that B = AAᵀ has of its own: −2G in each column of A, with G = ∂L/∂B, in the
/// directions where that is positive.
///
/// The information misses it, and it is all the curvature there is where the data want a lower rank
/// than the term has. Without it, spare columns overshoot zero on every step.
fn add_bend_of_loadings(curvature: &mut Mat<f64>, lmc: &Lmc, gradient: &Gradient) {
    let (d, roles) = (lmc.outputs(), lmc.roles());
    for (term, by_term) in
        gradient.terms.iter().enumerate().filter(|(term, _)| lmc.terms()[*term].rank() > 0)
    {
        let Ok(eigen) =
            MatRef::from_column_major_slice(&by_term.by_b, d, d).self_adjoint_eigen(Side::Lower)
        else {
            continue;
        };
        let bend = eigen.U()
            * Col::from_fn(d, |i| (-2.0 * eigen.S()[i]).max(0.0)).as_diagonal()
            * eigen.U().transpose();
        for first in (0..roles.len()).filter(|&at| roles[at] == Role::Loading { term, output: 0 }) {
            let mut block = curvature.submatrix_mut(first, first, d, d);
            block += &bend;
        }
    }
}

/// The move of each coordinate that counts as one: an e-fold for a logarithm, and for a loading
/// the 60% of its term's sd that would grow the variance by as much.
fn units(lmc: &Lmc) -> Vec<f64> {
    let unit = |role| match role {
        Role::Loading { term, output: d } => {
            0.6 * (lmc.terms()[term].covariance(d, d) + lmc.noise()[d] + 1e-3 * lmc.variance(d))
                .sqrt()
        }
        _ => 1.0,
    };
    lmc.roles().into_iter().map(unit).collect()
}
