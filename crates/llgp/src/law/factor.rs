//! Likelihoods that are not Gaussian, and the Gaussian sites that stand for them in expectation
//! propagation (Minka, 2001; Rasmussen and Williams, 2006, §3.6).
//!
//! Each is a function p(y) of one row's noisy value. Given the *cavity*, which is what all the other
//! rows say of y, the site is the one whose product with the cavity has the mean and the variance of
//! the *tilted* law, p(y)·cavity(y). Both likelihoods here are log-concave, so a site's variance is positive.

use llgp_statespace::Moments;

use super::Limit;
use super::normal::{NODES, log_cdf, log_density};

/// What is known of a row's value y, if not the value itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Factor {
    /// It lies on one side of a limit.
    Censored(Limit, f64),
    /// The count is Poisson, with the rate exp(`origin` + `unit`·y).
    Poisson { count: f64, origin: f64, unit: f64 },
}

/// An observation of y with a known variance, which is all that a solver takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Site {
    pub value: f64,
    pub variance: f64,
}

impl Factor {
    /// The same of what is left of the value, once this is taken from it.
    pub fn less(self, offset: f64) -> Self {
        match self {
            Self::Censored(side, limit) => Self::Censored(side, limit - offset),
            Self::Poisson { count, origin, unit } => {
                Self::Poisson { count, origin: origin + unit * offset, unit }
            }
        }
    }

    /// The moments of the tilted law, and the log of its mass.
    pub fn tilted(self, cavity: Moments) -> (Moments, f64) {
        let Moments { mean, variance } = cavity;
        match self {
            Self::Censored(side, limit) => truncated(cavity, side, limit),
            Self::Poisson { count, origin, unit } => {
                let of_log =
                    Moments { mean: origin + unit * mean, variance: unit * unit * variance };
                let (Moments { mean, variance }, log_mass) = poisson(of_log, count);
                (
                    Moments { mean: (mean - origin) / unit, variance: variance / (unit * unit) },
                    log_mass,
                )
            }
        }
    }

    pub fn site(self, cavity: Moments) -> Site {
        /// A site that would be vaguer than this, in units of its cavity, says nothing.
        const VAGUEST: f64 = 1e6;
        let tilted = self.tilted(cavity).0;
        let gain = (cavity.variance / tilted.variance - 1.0).max(VAGUEST.recip());
        let value = cavity.mean + (tilted.mean - cavity.mean) * (1.0 + gain.recip());
        Site { value, variance: cavity.variance / gain }
    }

    /// What turns the log of a site's density, given its cavity, into the log of this likelihood's.
    pub fn correction(self, site: Site, cavity: Moments) -> f64 {
        let sd = (cavity.variance + site.variance).sqrt();
        self.tilted(cavity).1 - log_density((site.value - cavity.mean) / sd) + sd.ln()
    }
}

impl Site {
    /// A share of the way to another, in their natural parameters.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let (own, theirs) = ((1.0 - share) / self.variance, share / other.variance);
        let variance = (own + theirs).recip();
        Self { value: variance * (own * self.value + theirs * other.value), variance }
    }

    /// Its product with a cavity.
    pub fn times(self, cavity: Moments) -> Moments {
        let gain = cavity.variance / (cavity.variance + self.variance);
        let mean = cavity.mean + gain * (self.value - cavity.mean);
        Moments { mean, variance: gain * self.variance }
    }
}

/// With z sds to the limit, and λ = φ(z)/Φ(z): the mean moves by λ sds, and the variance keeps 1 − λ(λ + z).
fn truncated(cavity: Moments, side: Limit, limit: f64) -> (Moments, f64) {
    /// Beyond this that difference cancels, and the law is exponential.
    const FAR: f64 = -50.0;
    let sd = cavity.variance.sqrt();
    let z = side.sign() * (limit - cavity.mean) / sd;
    let (hazard, kept) = if z < FAR {
        (-z - z.recip(), z.powi(-2))
    } else {
        let hazard = (log_density(z) - log_cdf(z)).exp();
        (hazard, 1.0 - hazard * (hazard + z))
    };
    let mean = cavity.mean - side.sign() * sd * hazard;
    (Moments { mean, variance: kept * cavity.variance }, log_cdf(z))
}

/// For a normal law of u, the log of the rate: by quadrature about the mode, at the curvature there.
fn poisson(Moments { mean, variance }: Moments, count: f64) -> (Moments, f64) {
    // The slope is concave and falls, so from above the mode Newton's method descends to it.
    let mut mode = mean.max(count.ln()).min(700.0);
    for _ in 0..1000 {
        let step =
            (count - mode.exp() - (mode - mean) / variance) / (mode.exp() + variance.recip());
        mode += step;
        if step > -1e-12 {
            break;
        }
    }
    let (rate, width) = (mode.exp(), (mode.exp() + variance.recip()).sqrt().recip());
    let rise = |by: f64| count * by - rate * by.exp_m1() - by * (0.5 * by + mode - mean) / variance;
    let mut sums = [0.0; 3];
    for &(z, weight) in NODES.iter() {
        let weight = weight * (rise(width * z) + 0.5 * z * z).exp();
        sums = [sums[0] + weight, sums[1] + weight * z, sums[2] + weight * z * z];
    }
    let (shift, square) = (sums[1] / sums[0], sums[2] / sums[0]);
    let peak =
        count * mode - rate - libm::lgamma(count + 1.0) - 0.5 * (mode - mean).powi(2) / variance;
    let moments =
        Moments { mean: mode + width * shift, variance: width * width * (square - shift * shift) };
    (moments, peak + (sums[0] * width / variance.sqrt()).ln())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// By the midpoint rule, on a range that holds all the mass.
    fn check(
        factor: Factor,
        cavity: Moments,
        (from, to): (f64, f64),
        likelihood: impl Fn(f64) -> f64,
    ) {
        let (step, sd) = ((to - from) / 40_000.0, cavity.variance.sqrt());
        let points = (0..40_000).map(|at| from + step * (f64::from(at) + 0.5));
        let mass = |y: f64| step / sd * (likelihood(y) + log_density((y - cavity.mean) / sd)).exp();
        let moment = |power| points.clone().map(|y| mass(y) * y.powi(power)).sum::<f64>();
        let mean = moment(1) / moment(0);
        let variance = moment(2) / moment(0) - mean * mean;
        let (tilted, log_mass) = factor.tilted(cavity);
        assert!((log_mass - moment(0).ln()).abs() < 1e-4, "{log_mass}");
        assert!((tilted.mean - mean).abs() < 1e-3 * variance.sqrt(), "{tilted:?}, {mean}");
        assert!((tilted.variance / variance - 1.0).abs() < 1e-3, "{tilted:?}, {variance}");
        let product = factor.site(cavity).times(cavity);
        assert!((product.mean - mean).abs() < 1e-3 * variance.sqrt(), "{product:?}");
        assert!((product.variance / variance - 1.0).abs() < 1e-3, "{product:?}");
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]

        #[test]
        fn a_limit_tilts_as_by_quadrature(mean in -3.0..3.0, sd in 0.3..2.0f64, limit in -2.0..2.0) {
            let cavity = Moments { mean, variance: sd * sd };
            check(Factor::Censored(Limit::Below, limit), cavity, (limit - 20.0, limit), |_| 0.0);
            check(Factor::Censored(Limit::Above, limit), cavity, (limit, limit + 20.0), |_| 0.0);
        }

        #[test]
        fn a_count_tilts_as_by_quadrature(mean in -2.0..2.0, sd in 0.1..1.0f64, root in 0..12) {
            let (count, origin, unit) = (f64::from(root * root), 1.0, 1.5);
            let log_rate = |y: f64| origin + unit * y;
            let likelihood = |y| count * log_rate(y) - log_rate(y).exp() - libm::lgamma(count + 1.0);
            let cavity = Moments { mean, variance: sd * sd };
            check(Factor::Poisson { count, origin, unit }, cavity, (-12.0, 8.0), likelihood);
        }
    }

    #[test]
    fn a_limit_that_is_far_off_gives_a_finite_site() {
        for limit in [-1e6, -51.0, -49.0, 40.0, 1e6] {
            let cavity = Moments { mean: 0.0, variance: 1.0 };
            let product = Factor::Censored(Limit::Below, limit).site(cavity).times(cavity);
            assert!(
                (product.mean - limit.min(0.0)).abs() < 0.03 && product.variance > 0.0,
                "{limit}"
            );
        }
    }
}
