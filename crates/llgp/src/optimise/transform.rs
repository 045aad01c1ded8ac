use llgp_kernels::{Lmc, Role};

use super::constraints::{Constraints, Held, Range};
use crate::Result;

/// The largest trust region: a logarithm may change by this much in one step, which is 4.5-fold.
pub(super) const MAX_RADIUS: f64 = 1.5;
/// The least noise, as a share of an output's variance. Drifting data really has this little.
const NOISE_FLOOR: f64 = 1e-8;
/// Variances stay within these bounds, so that their logarithms cannot run away.
const VARIANCES: Range = Range { low: 1e-12, high: 1e8 };

/// Coordinates in which any step is valid: loadings as they are, and logarithms of the rest.
pub(crate) struct Transform {
    template: Lmc,
    /// The range of each positive parameter; `None` for a loading.
    ranges: Vec<Option<Range>>,
    held: Vec<Held>,
}

impl Transform {
    pub fn new(lmc: &Lmc, constraints: &Constraints) -> Self {
        let roles = lmc.roles();
        let range = |role: &Role| match *role {
            Role::Kernel { term, index } => Some(constraints.kernels[term][index]),
            Role::Loading { .. } => None,
            Role::Own { .. } => Some(VARIANCES),
            Role::Noise { .. } => Some(Range { low: NOISE_FLOOR, ..VARIANCES }),
        };
        let ranges = roles.iter().map(range).collect();
        Self { template: lmc.clone(), ranges, held: constraints.held(lmc) }
    }

    fn is_logarithm(&self, at: usize) -> bool {
        self.ranges[at].is_some()
    }

    /// The lowest and the highest value of a coordinate.
    pub fn bounds(&self, at: usize) -> (f64, f64) {
        self.ranges[at].map_or((f64::MIN, f64::MAX), |range| (range.low.ln(), range.high.ln()))
    }

    pub fn coordinates(&self, parameters: &[f64]) -> Vec<f64> {
        let coordinate = |(&value, range): (&f64, &Option<Range>)| {
            range.map_or(value, |range| value.clamp(range.low, range.high).ln())
        };
        parameters.iter().zip(&self.ranges).map(coordinate).collect()
    }

    pub fn parameters(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = self.unscaled(coordinates);
        self.held.iter().for_each(|held| held.rescale(&mut values));
        values
    }

    /// The move of each coordinate that counts as one: an e-fold for a logarithm, and for a loading
    /// the share of its term's sd that would grow the variance by as much.
    pub fn units(&self, parameters: &[f64]) -> Result<Vec<f64>> {
        /// √e − 1, rounded down.
        const SHARE: f64 = 0.6;
        /// So that a term can grow from nothing, the noise and this share of the output count as its own.
        const FLOOR: f64 = 1e-3;
        let lmc = self.template.with_parameters(parameters)?;
        let unit = |role| match role {
            Role::Loading { term, output: d } => {
                let own = lmc.terms()[term].covariance(d, d) + lmc.noise()[d];
                SHARE * (own + FLOOR * lmc.variance(d)).sqrt()
            }
            _ => 1.0,
        };
        Ok(lmc.roles().into_iter().map(unit).collect())
    }

    /// The coordinates after a step. The part of it that scales a term's loadings is taken on a log
    /// scale, because a Matérn term's variance trades against a power of its lengthscale, and that
    /// ridge is then straight: loadings a go to exp(γ)·(a + s − γa), where γ = aᵀs/aᵀa. To first order
    /// that is a + s, for which the gain was predicted.
    ///
    /// A noise that should vanish has Newton steps of −1 in its logarithm, since the step in the variance
    /// itself is to zero. So a fall is taken as log(1 + s), to second order.
    pub fn advance(&self, coordinates: &[f64], step: &[f64], gradient: &[f64]) -> Vec<f64> {
        let mut moved: Vec<f64> = coordinates.iter().zip(step).map(|(u, step)| u + step).collect();
        let roles = self.template.roles();
        for index in 0..self.template.terms().len() {
            let is_loading = |role| matches!(role, Role::Loading { term, .. } if term == index);
            let loadings = || (0..roles.len()).filter(|&at| is_loading(roles[at]));
            let along = |step: &[f64]| loadings().map(|at| coordinates[at] * step[at]).sum::<f64>();
            let growth = along(step) / along(coordinates).max(f64::MIN_POSITIVE);
            let growth = growth.clamp(-MAX_RADIUS, MAX_RADIUS);
            for at in loadings() {
                moved[at] = growth.exp() * (moved[at] - growth * coordinates[at]);
            }
        }
        for at in (0..roles.len()).filter(|&at| matches!(roles[at], Role::Noise { .. })) {
            moved[at] = (moved[at] - 0.5 * step[at].min(0.0).powi(2)).max(self.bounds(at).0);
        }
        if self.held.is_empty() {
            return moved;
        }
        // A variance that the gradient presses against a bound stays on it. Any other comes back
        // within its bounds, so that a later step can leave them.
        let (before, mut values) = (self.unscaled(coordinates), self.unscaled(&moved));
        for held in &self.held {
            if held.binds(&before, gradient) {
                held.keep(&before, &mut values)
            } else {
                held.rescale(&mut values)
            }
        }
        // Values that make no model are left for the objective to refuse.
        self.template.with_parameters(&values).map_or(moved, |_| self.coordinates(&values))
    }

    /// What turns derivatives by the model's parameters into derivatives by the coordinates, for an
    /// ascent along this gradient.
    pub fn chain_rule(
        &self,
        coordinates: &[f64],
        gradient: &[f64],
    ) -> impl Fn(&mut [f64]) + use<'_> {
        let values = self.unscaled(coordinates);
        let binding: Vec<_> =
            self.held.iter().filter(|held| held.binds(&values, gradient)).collect();
        move |derivatives| {
            binding.iter().for_each(|held| held.chain_rule(&values, derivatives));
            let logarithms = (0..values.len()).filter(|&at| self.is_logarithm(at));
            logarithms.for_each(|at| derivatives[at] *= values[at]);
        }
    }

    fn unscaled(&self, coordinates: &[f64]) -> Vec<f64> {
        let value = |(&u, range): (&f64, &Option<Range>)| {
            range.map_or(u, |range| u.exp().clamp(range.low, range.high))
        };
        coordinates.iter().zip(&self.ranges).map(value).collect()
    }
}

#[cfg(test)]
mod tests {
    use llgp_kernels::{Family, Kernel, Term};

    use super::*;

    #[test]
    fn held_variances_stay_and_the_chain_rule_knows_it() {
        let term = Term::new(Kernel::new(Family::Rbf, 1, &[2.0]).unwrap(), 2);
        let term =
            term.with_loadings(&[0.3, -1.0, 0.8, 0.5]).unwrap().with_own([(0, 0.2), (1, 0.4)]);
        let lmc = Lmc::new(vec![term.unwrap()], vec![0.1, 0.2]).unwrap();
        let constraints = Constraints {
            kernels: vec![vec![VARIANCES]],
            variances: vec![(0, 1, Range { low: 3.0, high: 3.0 })],
        };
        let transform = Transform::new(&lmc, &constraints);
        let start = transform.coordinates(&lmc.parameters());
        assert!(
            (lmc.with_parameters(&transform.parameters(&start)).unwrap().variance(1) - 3.0).abs()
                < 1e-14
        );

        let weights: Vec<f64> = (1..=start.len()).map(|i| (i as f64).sin()).collect();
        let mut derivatives = weights.clone();
        transform.chain_rule(&start, &weights)(&mut derivatives);
        for (at, found) in derivatives.into_iter().enumerate() {
            let moved = |by: f64| {
                let mut coordinates = start.clone();
                coordinates[at] += by;
                llgp_linalg::vector::dot(&weights, &transform.parameters(&coordinates))
            };
            assert!((found - (moved(1e-6) - moved(-1e-6)) / 2e-6).abs() < 1e-8, "coordinate {at}");
        }
    }
}
