use llgp_kernels::{Lmc, Role};

/// The values that a positive parameter may take. It is fixed if both ends are the same.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub low: f64,
    pub high: f64,
}

/// What a fit must respect.
#[derive(Clone, Debug, Default)]
pub(crate) struct Constraints {
    /// For each term, the range of each parameter of its kernel.
    pub kernels: Vec<Vec<Range>>,
    /// A term, an output, and the value at which that diagonal entry of B is held.
    pub variances: Vec<(usize, usize, f64)>,
}

/// A diagonal entry of B that is held. Its loadings and κ are free in direction only, and are
/// scaled back to that entry.
pub(super) struct Held {
    /// The place of each parameter that makes it up, and whether that is a κ.
    members: Vec<(usize, bool)>,
    variance: f64,
}

impl Constraints {
    pub(super) fn held(&self, lmc: &Lmc) -> Vec<Held> {
        let roles = lmc.roles();
        let held = |&(term, output, variance): &(usize, usize, f64)| {
            let (loading, own) = (Role::Loading { term, output }, Role::Own { term, output });
            let members =
                roles.iter().enumerate().filter(|(_, role)| [loading, own].contains(role));
            Held { members: members.map(|(at, &role)| (at, role == own)).collect(), variance }
        };
        self.variances.iter().map(held).collect()
    }
}

impl Held {
    /// Scales the members among a model's parameters.
    pub fn rescale(&self, values: &mut [f64]) {
        let ratio = self.variance / self.total(values);
        for &(at, is_own) in &self.members {
            values[at] *= if is_own { ratio } else { ratio.sqrt() };
        }
    }

    /// Turns derivatives by the scaled parameters into derivatives by these unscaled `values`.
    pub fn chain_rule(&self, values: &[f64], derivatives: &mut [f64]) {
        // A member is its unscaled value times c^power, where c² = variance / total.
        let (total, mut by_log_c) = (self.total(values), 0.0);
        for &(at, is_own) in &self.members {
            let power = if is_own { 2.0 } else { 1.0 };
            derivatives[at] *= (self.variance / total).powf(0.5 * power);
            by_log_c += power * values[at] * derivatives[at];
        }
        for &(at, is_own) in &self.members {
            derivatives[at] -= by_log_c * if is_own { 0.5 } else { values[at] } / total;
        }
    }

    fn total(&self, values: &[f64]) -> f64 {
        let share =
            |&(at, is_own): &(usize, bool)| if is_own { values[at] } else { values[at].powi(2) };
        self.members.iter().map(share).sum()
    }
}
