use llgp_kernels::{Family, Lmc, Role};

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
    /// A term, an output, and the range in which that diagonal entry of B is held.
    pub variances: Vec<(usize, usize, Range)>,
}

/// A diagonal entry of B that is held. Outside its range, its loadings and κ are free in direction
/// only, and are scaled back.
pub(crate) struct Held {
    /// The place of each parameter that makes it up, and whether that is a κ.
    members: Vec<(usize, bool)>,
    range: Range,
}

impl Constraints {
    /// Keeps the lengthscale of each `periodic` term of one input above this share of its period.
    pub(crate) fn blunt_cycles(&mut self, lmc: &Lmc, share: f64) {
        for (term, ranges) in lmc.terms().iter().zip(&mut self.kernels) {
            let kernel = term.kernel();
            if let (Some(Family::Periodic), &[_, period]) = (kernel.family(), kernel.parameters()) {
                ranges[0].low = (share * period).clamp(ranges[0].low, ranges[0].high);
            }
        }
    }

    pub(crate) fn held(&self, lmc: &Lmc) -> Vec<Held> {
        let roles = lmc.roles();
        let held = |&(term, output, range): &(usize, usize, Range)| {
            let (loading, own) = (Role::Loading { term, output }, Role::Own { term, output });
            let members =
                roles.iter().enumerate().filter(|(_, role)| [loading, own].contains(role));
            Held { members: members.map(|(at, &role)| (at, role == own)).collect(), range }
        };
        self.variances.iter().map(held).collect()
    }
}

impl Held {
    /// Scales the members among a model's parameters.
    pub fn rescale(&self, values: &mut [f64]) {
        self.scale(self.ratio(values), values);
    }

    /// Scales them to the total that they were held at `before`.
    pub fn keep(&self, before: &[f64], values: &mut [f64]) {
        self.scale(self.ratio(before) * self.total(before) / self.total(values), values);
    }

    fn scale(&self, ratio: f64, values: &mut [f64]) {
        for &(at, is_own) in &self.members {
            values[at] *= if is_own { ratio } else { ratio.sqrt() };
        }
    }

    /// Whether it holds back an ascent from these unscaled `values`, with these derivatives.
    pub fn binds(&self, values: &[f64], derivatives: &[f64]) -> bool {
        const NEAR: f64 = 1e-9;
        let along = |&(at, is_own): &(usize, bool)| {
            values[at] * derivatives[at] * if is_own { 2.0 } else { 1.0 }
        };
        let outwards: f64 = self.members.iter().map(along).sum();
        let end = if outwards > 0.0 { self.range.high } else { self.range.low };
        (self.ratio(values) - 1.0).abs() > NEAR || (self.total(values) / end - 1.0).abs() <= NEAR
    }

    /// Turns derivatives by the scaled parameters into derivatives by these unscaled `values`.
    pub fn chain_rule(&self, values: &[f64], derivatives: &mut [f64]) {
        // A member is its unscaled value times c^power, where c² is the ratio.
        let (total, mut by_log_c) = (self.total(values), 0.0);
        for &(at, is_own) in &self.members {
            let power = if is_own { 2.0 } else { 1.0 };
            derivatives[at] *= self.ratio(values).powf(0.5 * power);
            by_log_c += power * values[at] * derivatives[at];
        }
        for &(at, is_own) in &self.members {
            derivatives[at] -= by_log_c * if is_own { 0.5 } else { values[at] } / total;
        }
    }

    fn ratio(&self, values: &[f64]) -> f64 {
        let total = self.total(values);
        total.clamp(self.range.low, self.range.high) / total
    }

    fn total(&self, values: &[f64]) -> f64 {
        let share =
            |&(at, is_own): &(usize, bool)| if is_own { values[at] } else { values[at].powi(2) };
        self.members.iter().map(share).sum()
    }
}
