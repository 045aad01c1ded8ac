//! The mean and the standard deviation by which a channel is standardised.

use llgp_statespace::Moments;

use crate::law::Factor;

/// Those of some values.
pub(crate) fn moments(values: &[f64]) -> (f64, f64) {
    weighted_moments(values, &vec![1.0; values.len()])
}

/// Those of the normal law under which some values and some factors are most likely, by EM from the
/// standard normal. That also counts as one observation, since factors alone may have no maximum.
pub(super) fn with_factors(values: &[f64], factors: &[Factor]) -> (f64, f64) {
    const START: Moments = Moments { mean: 0.0, variance: 1.0 };
    const ROUNDS: usize = 200;
    const SETTLED: f64 = 1e-4;
    /// This many factors, evenly spread, stand for all.
    const MOST: usize = 2000;
    let sample = factors.iter().step_by(factors.len().div_ceil(MOST));
    let weight = factors.len() as f64 / sample.len() as f64;
    let (mean, sd) = moments(values);
    let exact = Moments { mean, variance: sd * sd };
    let known = [(START, 1.0), (exact, values.len() as f64)];
    let (mut law, total) = (START, (1 + values.len() + factors.len()) as f64);
    for _ in 0..ROUNDS {
        let tilted = sample.clone().map(|factor| (factor.tilted(law).0, weight));
        let parts = known.into_iter().filter(|part| part.1 > 0.0).chain(tilted);
        let (shift, variance) = parts.fold((0.0, 0.0), |(shift, variance), (part, weight)| {
            let (by, share) = (part.mean - law.mean, weight / total);
            (shift + share * by, variance + share * (by * by + part.variance))
        });
        let before = law.variance;
        law = Moments { mean: law.mean + shift, variance: variance - shift * shift };
        if shift.abs() / before.sqrt() + (law.variance / before - 1.0).abs() < SETTLED {
            break;
        }
    }
    (law.mean, law.variance.sqrt())
}

/// Those of values with known errors. A value counts for less as its error passes the spread, and
/// for nothing in the limit.
pub(super) fn with_errors((values, mut errors): (Vec<f64>, Vec<f64>)) -> (f64, f64) {
    const ROUNDS: usize = 8;
    if errors.iter().all(|&error| error == 0.0) {
        return moments(&values);
    }
    let weights = |spread: f64, errors: &[f64]| -> Vec<f64> {
        errors.iter().map(|error| (1.0 + (error / spread).powi(2)).powi(-2)).collect()
    };
    let given = errors.clone();
    let median = *errors.select_nth_unstable_by((values.len() - 1) / 2, f64::total_cmp).1;
    let typical = median.max(f64::MIN_POSITIVE);
    let reweigh =
        |(_, sd): (f64, f64)| weighted_moments(&values, &weights(sd.max(typical), &given));
    (0..ROUNDS).fold((0.0, 0.0), |moments, _| reweigh(moments))
}

/// They are taken about a value of full weight, so that a large offset costs no digits.
fn weighted_moments(values: &[f64], weights: &[f64]) -> (f64, f64) {
    let pairs = || values.iter().zip(weights);
    let heaviest = pairs().reduce(|best, next| if next.1 > best.1 { next } else { best });
    let origin = heaviest.map_or(0.0, |heaviest| *heaviest.0);
    let total: f64 = weights.iter().sum();
    let shift = pairs().map(|(value, weight)| weight * (value - origin)).sum::<f64>() / total;
    let deviations = || pairs().map(|(value, weight)| weight.sqrt() * (value - origin - shift));
    let largest = deviations().fold(f64::MIN_POSITIVE, |most, deviation| deviation.abs().max(most));
    let squares: f64 = deviations().map(|deviation| (deviation / largest).powi(2)).sum();
    (origin + shift, largest * (squares / total).sqrt())
}
