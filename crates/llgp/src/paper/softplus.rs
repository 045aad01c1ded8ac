use std::f64::consts::PI;

use llgp_kernels::{Family, Lmc, Role};

use crate::Result;
use crate::optimise::{Constraints, Held, Range};

/// The paper's coordinates: loadings as they are, and every positive parameter as the softplus of
/// its coordinate, with an inverse scale γ in place of each lengthscale.
pub(super) struct Softplus {
    template: Lmc,
    forms: Vec<Form>,
    held: Vec<Held>,
}

/// How a parameter follows from its coordinate u.
enum Form {
    /// u.
    Plain,
    /// softplus(u)^power, within a range. The lengthscale of a periodic kernel is that times T/π,
    /// where T is the parameter at `period`.
    Power { power: f64, period: Option<usize>, range: Range },
}

impl Softplus {
    pub fn new(lmc: &Lmc, constraints: &Constraints) -> Self {
        let positive = |range| Form::Power { power: 1.0, period: None, range };
        let form = |(at, role): (usize, Role)| match role {
            Role::Loading { .. } => Form::Plain,
            Role::Kernel { term, index } => {
                let range = constraints.kernels[term][index];
                let mut factors = lmc.terms()[term].kernel().placed_factors();
                let holder = factors.find(|(first, of)| index < first + of.parameters().len());
                let (first, factor) = holder.expect("a role names a parameter");
                let is_scaled =
                    |&&axis: &&usize| factor.lengthscale_index(axis) == Some(index - first);
                let Some(&axis) = factor.axes().iter().find(is_scaled) else {
                    return positive(range);
                };
                let is_squared = matches!(factor.family(), Family::Rbf | Family::Periodic);
                let period = factor.period_index(axis).map(|period| at + first + period - index);
                Form::Power { power: if is_squared { -0.5 } else { -1.0 }, period, range }
            }
            _ => positive(Range { low: f64::MIN_POSITIVE, high: f64::MAX }),
        };
        let forms = lmc.roles().into_iter().enumerate().map(form).collect();
        Self { template: lmc.clone(), forms, held: constraints.held(lmc) }
    }

    pub fn coordinates(&self, lmc: &Lmc) -> Vec<f64> {
        let values = lmc.parameters();
        let coordinate = |(form, &value): (&Form, &f64)| match *form {
            Form::Plain => value,
            Form::Power { power, period, .. } => {
                let positive = (value / unit(period, &values)).powf(power.recip());
                positive + (-(-positive).exp_m1()).ln()
            }
        };
        self.forms.iter().zip(&values).map(coordinate).collect()
    }

    pub fn model(&self, coordinates: &[f64]) -> Result<Lmc> {
        let mut values = self.unscaled(coordinates);
        self.held.iter().for_each(|held| held.rescale(&mut values));
        Ok(self.template.with_parameters(&values)?)
    }

    /// Turns derivatives by the model's parameters into derivatives by the coordinates.
    pub fn chain_rule(&self, coordinates: &[f64], derivatives: &mut [f64]) {
        let values = self.unscaled(coordinates);
        for held in &self.held {
            if held.binds(&values, derivatives) {
                held.chain_rule(&values, derivatives);
            }
        }
        // A period comes after the lengthscale that depends on it.
        for (at, (form, &u)) in self.forms.iter().zip(coordinates).enumerate() {
            let Form::Power { power, period, range } = *form else { continue };
            let is_free = range.low < values[at] && values[at] < range.high;
            let by_logarithm = if is_free { derivatives[at] * values[at] } else { 0.0 };
            if let Some(period) = period {
                derivatives[period] += by_logarithm / values[period];
            }
            derivatives[at] = by_logarithm * power / ((1.0 + (-u).exp()) * softplus(u));
        }
    }

    fn unscaled(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = coordinates.to_vec();
        for (at, form) in self.forms.iter().enumerate().rev() {
            if let Form::Power { power, period, range } = *form {
                let value = unit(period, &values) * softplus(coordinates[at]).powf(power);
                values[at] = value.clamp(range.low, range.high);
            }
        }
        values
    }
}

fn unit(period: Option<usize>, values: &[f64]) -> f64 {
    period.map_or(1.0, |at| values[at] / PI)
}

/// log(1 + eᵘ).
fn softplus(u: f64) -> f64 {
    u.max(0.0) + (-u.abs()).exp().ln_1p()
}

#[cfg(test)]
mod tests {
    use llgp_kernels::{Kernel, Term};
    use llgp_linalg::vector::dot;

    use super::*;

    #[test]
    fn coordinates_are_the_papers_and_the_chain_rule_follows_them() {
        let term = |family, parameters: &[f64]| {
            let term = Term::new(Kernel::new(family, 1, parameters).unwrap(), 2);
            term.with_loadings(&[0.3, -1.0]).unwrap().with_own([(0, 0.2), (1, 2.0)]).unwrap()
        };
        let terms = vec![
            term(Family::Rbf, &[0.5]),
            term(Family::Matern32, &[0.25]),
            term(Family::Periodic, &[1.5, 3.0 * PI]),
        ];
        let lmc = Lmc::new(terms, vec![1e-9, 50.0]).unwrap();
        let kernels = vec![vec![Range { low: 1e-9, high: 1e9 }; 2]; 3];
        let transform = Softplus::new(
            &lmc,
            &Constraints { kernels, variances: vec![(1, 1, Range { low: 3.0, high: 3.0 })] },
        );
        let start = transform.coordinates(&lmc);
        assert!([0, 5, 10].into_iter().all(|gamma| (softplus(start[gamma]) - 4.0).abs() < 1e-12));
        for (found, given) in
            transform.model(&start).unwrap().parameters().iter().zip(lmc.parameters())
        {
            assert!((found / given - 1.0).abs() < 1e-12);
        }

        let weights: Vec<f64> = (1..=start.len()).map(|i| (i as f64).sin()).collect();
        let mut derivatives = weights.clone();
        transform.chain_rule(&start, &mut derivatives);
        for (at, found) in derivatives.into_iter().enumerate() {
            let moved = |by: f64| {
                let mut coordinates = start.clone();
                coordinates[at] += by;
                dot(&weights, &transform.model(&coordinates).unwrap().parameters())
            };
            assert!((found - (moved(1e-5) - moved(-1e-5)) / 2e-5).abs() < 1e-8, "coordinate {at}");
        }
    }
}
