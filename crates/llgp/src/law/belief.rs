//! The predictive law of one value.

use std::f64::consts::SQRT_2;

use llgp_statespace::Moments;

use super::normal::{self, NODES};
use super::{Limit, Scale, Tail, Warp, counts};

/// A value as a rising function of a standard normal z:
///
/// ```text
/// y = offset + warp(centre + spread·T(z)).
/// ```
///
/// So its quantiles are that function at the normal's, its moments are integrals over z, and a joint
/// draw is that function of a Gaussian process's draw. They cannot disagree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Belief {
    pub warp: Warp,
    pub centre: f64,
    pub spread: f64,
    pub tail: Tail,
    pub offset: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// Normal or log-normal, with moments in closed form. Bounds only clip its results.
    Plain,
    /// Its moments are those of the function, bounds and all.
    Warped,
    /// The same, given that it lies on one side of this value.
    Within(Limit, f64),
    /// The function is the rate of a Poisson count.
    Counted,
}

/// The function's mean, and its expansion in orthonormal Hermite polynomials. Two values whose z
/// have the correlation ρ have the covariance Σₖ aₖ·bₖ·ρᵏ (Mehler's formula).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Expansion {
    pub mean: f64,
    /// a₁, a₂, and one that has the variance of all the rest.
    pub coefficients: [f64; 3],
    /// The variance that a count has about its rate.
    pub scatter: f64,
}

impl Expansion {
    pub fn sd(&self) -> f64 {
        self.coefficients.iter().fold(self.scatter.sqrt(), |sd, a| sd.hypot(*a))
    }
}

impl Belief {
    pub fn plain(warp: Warp, centre: f64, spread: f64) -> Self {
        Self { warp, centre, spread, tail: Tail::default(), offset: 0.0, kind: Kind::Plain }
    }

    /// The function.
    pub fn at(&self, z: f64) -> f64 {
        let free = |z| self.offset + self.warp.value(self.centre + self.spread * self.tail.at(z));
        match self.kind {
            Kind::Within(side, limit) => {
                let (sign, edge) = (side.sign(), side.sign() * self.score(limit));
                let z = sign * normal::quantile(normal::log_cdf(sign * z) + normal::log_cdf(edge));
                sign * (sign * free(z)).min(sign * limit)
            }
            _ => self.unconditioned(self.tail.at(z)),
        }
    }

    /// The function at t = T(z), if the value is not known to lie within a limit.
    fn unconditioned(&self, t: f64) -> f64 {
        let (free, (low, high)) =
            (self.warp.value(self.centre + self.spread * t), self.warp.limits);
        if self.offset == 0.0 { free } else { (self.offset + free).clamp(low, high) }
    }

    /// The value for a draw of z. A count is drawn at that rate.
    pub fn draw(&self, z: f64, count: &mut impl FnMut(f64) -> f64) -> f64 {
        let (low, high) = self.warp.limits;
        if self.kind == Kind::Counted { count(self.at(z)).clamp(low, high) } else { self.at(z) }
    }

    /// The z of a value, leaving bounds aside.
    pub fn score(&self, value: f64) -> f64 {
        let distance = self.warp.scale.difference(self.warp.place(value).0, self.centre);
        self.tail.inverse(distance / self.spread)
    }

    pub fn median(&self) -> f64 {
        if self.kind == Kind::Counted {
            counts::quantile(self.log_rate(), 0.5)
        } else {
            self.at(0.0)
        }
    }

    pub fn expansion(&self) -> Expansion {
        let (middle, variance) = (self.at(0.0), self.spread.powi(2));
        if self.kind == Kind::Plain || self.spread == 0.0 {
            let (mean, sd) = match self.warp.scale {
                Scale::Log => {
                    let of_mean = self.centre + 0.5 * variance;
                    (self.warp.value(of_mean), of_mean.exp() * variance.exp_m1().sqrt())
                }
                _ => (middle, self.spread),
            };
            return Expansion { mean, coefficients: [sd, 0.0, 0.0], scatter: 0.0 };
        }
        // Deviations from the median, over the largest, neither cancel nor overflow.
        let deviations = match self.kind {
            Kind::Within(..) => NODES.map(|(z, _)| self.at(z) - middle),
            _ => self.tail.at_nodes().map(|t| self.unconditioned(t) - middle),
        };
        let unit = deviations.iter().fold(f64::MIN_POSITIVE, |most, d| d.abs().max(most));
        let average = |of: fn(f64, f64) -> f64| {
            NODES.iter().zip(&deviations).map(|(&(z, w), d)| w * of(z, d / unit)).sum::<f64>()
        };
        let (shift, first) = (average(|_, d| d), average(|z, d| z * d));
        let second = average(|z, d| (z * z - 1.0) / SQRT_2 * d);
        let rest = average(|_, d| d * d) - shift * shift - first * first - second * second;
        let (mean, coefficients) = (middle + unit * shift, [first, second, rest.max(0.0).sqrt()]);
        let scatter = if self.kind == Kind::Counted { mean } else { 0.0 };
        Expansion { mean, coefficients: coefficients.map(|a| unit * a), scatter }
    }

    /// The central interval that holds a share `level`, which is that within `reach` of z = 0.
    pub fn interval(&self, level: f64, reach: f64) -> (f64, f64) {
        let (low, high) = self.warp.limits;
        let reach = match (self.kind, self.warp.scale) {
            (Kind::Counted, _) => {
                let ends = counts::interval(self.log_rate(), level);
                return (ends.0.clamp(low, high), ends.1.clamp(low, high));
            }
            (_, Scale::Circular) => reach.min(180.0 * level / self.spread),
            _ => reach,
        };
        (self.at(-reach), self.at(reach))
    }

    /// The value under which a share Φ(z) lies.
    pub fn quantile(&self, z: f64) -> f64 {
        match self.kind {
            Kind::Counted => counts::quantile(self.log_rate(), normal::cdf(z).min(1.0 - 1e-6)),
            _ => self.at(z),
        }
    }

    /// The probability of more than a value. An angle has none.
    pub fn above(&self, value: f64) -> f64 {
        /// Less than 1e-15 lies beyond this z, and so many halvings find it to 1e-9.
        const FURTHEST: f64 = 8.0;
        const HALVINGS: usize = 34;
        let (low, high) = self.warp.limits;
        match self.kind {
            _ if self.warp.scale == Scale::Circular || value.is_nan() => f64::NAN,
            _ if value < low || value >= high => f64::from(value < low),
            Kind::Counted => (1.0 - counts::distribution(self.log_rate(), value.floor())).max(0.0),
            _ if self.at(-FURTHEST) > value => 1.0,
            _ if self.at(FURTHEST) <= value => 0.0,
            _ => {
                let halve = |(below, above): (f64, f64), _| match below.midpoint(above) {
                    z if self.at(z) > value => (below, z),
                    z => (z, above),
                };
                normal::cdf(-(0..HALVINGS).fold((-FURTHEST, FURTHEST), halve).1)
            }
        }
    }

    /// The same law, with the moments of its function even where it is plain, since bounds and
    /// logarithms move those.
    pub fn exactly(self) -> Self {
        let is_normal = self.warp.scale == Scale::Linear && self.warp.limits == Warp::UNBOUNDED;
        if self.kind == Kind::Plain && !is_normal {
            Self { kind: Kind::Warped, ..self }
        } else {
            self
        }
    }

    /// Whether a value is in its central [interval](Self::interval).
    pub fn covers(&self, value: f64, level: f64, reach: f64) -> bool {
        if self.kind == Kind::Plain {
            return self.score(value).abs() < reach;
        }
        let (low, high) = self.interval(level, reach);
        (low..=high).contains(&value)
    }

    /// The log of a value's density, or of its probability if it is a count or at a bound.
    pub fn log_density(&self, value: f64) -> f64 {
        /// A bound that was guessed may be wrong, so what is past it is never quite impossible.
        const FURTHEST: f64 = -10.0;
        match (self.kind, self.warp.pile(value)) {
            (Kind::Counted, _) => counts::log_probability(self.log_rate(), value),
            (Kind::Warped, Some((side, edge))) => {
                normal::log_cdf((side.sign() * self.score(edge)).max(FURTHEST))
            }
            _ => {
                let (z, slope) = (self.score(value), self.warp.place(value).1);
                normal::log_density(z) - (self.spread * self.tail.slope(z) * slope).ln()
            }
        }
    }

    /// That of a measurement of this value with a known error.
    pub fn measured(self, value: f64, error: f64) -> Self {
        Self { spread: self.spread.hypot(self.warp.scale.error(value, error)), ..self }
    }

    /// That of a multiple of the value, which must be positive.
    pub fn times(mut self, factor: f64) -> Self {
        let Warp { scale, limits, piles, knee } = &mut self.warp;
        for value in [&mut limits.0, &mut limits.1, &mut piles.0, &mut piles.1, &mut self.offset] {
            *value *= factor;
        }
        let (gain, shift) = match scale {
            Scale::Log | Scale::Counts => (1.0, factor.ln()),
            Scale::Sqrt => (factor.sqrt(), 0.0),
            Scale::Linear | Scale::Circular => (factor, 0.0),
        };
        *knee += shift;
        if let Kind::Within(_, limit) = &mut self.kind {
            *limit *= factor;
        }
        Self { centre: gain * self.centre + shift, spread: gain * self.spread, ..self }
    }

    /// The law of this shape with another mean and sd, or near them, by Newton's method from here.
    pub fn matched(mut self, mean: f64, sd: f64) -> Self {
        const STEP: f64 = 0.02;
        let moved = |of: &Self, [a, b]: [f64; 2]| Self {
            centre: of.centre + a * of.spread,
            spread: of.spread * b.exp(),
            ..*of
        };
        // Near a bound the mean falls off as fast as the sd does, so both go by their logarithms.
        let (low, high) = self.warp.limits;
        let odds = |x: f64| match (low.is_finite(), high.is_finite()) {
            (false, false) => x / sd,
            _ => {
                [x - low, (high - x).recip()].iter().filter(|d| d.is_normal()).map(|d| d.ln()).sum()
            }
        };
        let miss = |of: &Self| {
            let found = of.expansion();
            [odds(found.mean) - odds(mean), (found.sd() / sd).ln()]
        };
        for _ in 0..30 {
            let [f, g] = miss(&self);
            if ((self.expansion().mean - mean) / sd).hypot(g) < 1e-3 {
                break;
            }
            let [[a, c], [b, d]] = [[STEP, 0.0], [0.0, STEP]]
                .map(|by| miss(&moved(&self, by)))
                .map(|there| [(there[0] - f) / STEP, (there[1] - g) / STEP]);
            let step = [b * g - d * f, c * f - a * g].map(|x| x / (a * d - b * c));
            let length = step[0].hypot(step[1]);
            if !length.is_finite() {
                break;
            }
            self = moved(&self, step.map(|x| x / length.max(1.0)));
        }
        self
    }

    fn log_rate(&self) -> Moments {
        Moments { mean: self.centre, variance: self.spread.powi(2) }
    }
}
