//! The Poisson–lognormal law: of a count K whose log rate U is normal.

use llgp_statespace::Moments;

use super::Factor;
use super::normal::{NODES, cdf};

/// ln P(K = count).
pub(super) fn log_probability(log_rate: Moments, count: f64) -> f64 {
    let variance = log_rate.variance.max(1e-12);
    Factor::Poisson { count, origin: 0.0, unit: 1.0 }.tilted(Moments { variance, ..log_rate }).1
}

/// P(K ≤ count), which is P(G > rate) for a gamma G of shape a = count + 1. The cube root of G/a is
/// nearly normal (Wilson and Hilferty, 1931), which leaves one integral, over the narrower of the two.
pub(super) fn distribution(log_rate: Moments, count: f64) -> f64 {
    /// Under this count the approximation is off by over 0.0005.
    const SUMMED: f64 = 12.0;
    if count < SUMMED {
        return (0..=count as i32).map(|k| log_probability(log_rate, k.into()).exp()).sum();
    }
    let (a, mean, sd) = (count + 1.0, log_rate.mean, log_rate.variance.sqrt());
    let (centre, spread) = (1.0 - (9.0 * a).recip(), (9.0 * a).sqrt().recip());
    let given = |z: f64| match sd < 3.0 * spread {
        true => cdf((centre - ((mean + sd * z - a.ln()) / 3.0).exp()) / spread),
        false => cdf((a.ln() + 3.0 * (centre + spread * z).ln() - mean) / sd),
    };
    NODES.iter().map(|&(z, weight)| weight * given(z)).sum()
}

/// The least count with P(K ≤ count) ≥ p.
pub(super) fn quantile(log_rate: Moments, p: f64) -> f64 {
    /// Beyond this, whole numbers are no longer told apart.
    const LARGEST: f64 = 1e15;
    let is_enough = |count: f64| distribution(log_rate, count) >= p;
    let (mut low, mut high) = (-1.0, log_rate.mean.exp().floor().min(LARGEST));
    while high < LARGEST && !is_enough(high) {
        (low, high) = (high, 2.0 * high + 1.0);
    }
    while high - low > 1.0 {
        let middle = f64::midpoint(low, high).floor();
        *if is_enough(middle) { &mut high } else { &mut low } = middle;
    }
    high
}

/// The counts whose mid-probability, P(K < k) + ½P(K = k), is within a central interval (Lancaster,
/// 1961). They hold about that share, where the interval between quantiles would always hold more.
pub(super) fn interval(log_rate: Moments, level: f64) -> (f64, f64) {
    let mid = |count| distribution(log_rate, count) - 0.5 * log_probability(log_rate, count).exp();
    let [low, median, high] = [-level, 0.0, level].map(|by| quantile(log_rate, 0.5 * (1.0 + by)));
    let low = low + f64::from(mid(low) < 0.5 * (1.0 - level));
    let high = high - f64::from(mid(high) > 0.5 * (1.0 + level));
    (low.min(median), high.max(median))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_distribution_is_the_sum_of_the_probabilities() {
        for (mean, sd) in [(0.0, 1.0f64), (2.5, 0.01), (3.0, 0.2), (3.0, 0.3), (5.0, 0.8)] {
            let (log_rate, mut sum) = (Moments { mean, variance: sd * sd }, 0.0);
            for count in (0..400).map(f64::from) {
                let before = sum;
                sum += log_probability(log_rate, count).exp();
                assert!(
                    (distribution(log_rate, count) - sum).abs() < 6e-4,
                    "{mean}, {sd}, {count}"
                );
                if before < 0.899 && sum > 0.901 {
                    assert_eq!(quantile(log_rate, 0.9), count);
                }
            }
        }
    }
}
