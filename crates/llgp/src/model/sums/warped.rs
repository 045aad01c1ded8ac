//! The sd and the law of a sum of values that are not normal.
//!
//! Each is a function of a normal. With its [expansion](Expansion) a₁, a₂, a₃, and the normals'
//! correlations ρ, the variance of the sum is Σₖ Σᵢⱼ wᵢwⱼ·aₖᵢaₖⱼ·ρᵢⱼᵏ. A solver gives the part of k = 1, which is
//! most of it. That shows the mean of ρ, and the means of its powers are then those of a series with
//! noise whose correlation falls geometrically. So the sd is exact for one value, for two, and for
//! any that are independent or move as one.

use crate::Scale;
use crate::law::{Belief, Expansion, Kind, Tail, Warp};

/// One value of a sum.
#[derive(Clone, Copy)]
pub(in crate::model) struct Addend {
    pub weight: f64,
    pub belief: Belief,
    pub expansion: Expansion,
    /// The share of its normal's variance that is not noise.
    pub signal: f64,
}

/// The mean, the sd and the law of a sum without negative weights, from its variance of the first order.
/// It keeps its addends' scale if they are `alike`, as those of one output are.
pub(in crate::model) fn total(
    addends: &[Addend],
    first_order: f64,
    are_alike: bool,
) -> (f64, f64, Belief) {
    let sum = |of: &dyn Fn(&Addend) -> f64| addends.iter().map(of).sum::<f64>();
    // The variance of one order if they were independent, and if they moved as one.
    let extremes = |k: usize| {
        let part = |of: &Addend| of.weight * of.expansion.coefficients[k];
        (sum(&|of| part(of).powi(2)), sum(&part).powi(2))
    };
    let ((apart, together), weight) = (extremes(0), sum(&|of| of.weight));
    let average = |of: &dyn Fn(&Addend) -> f64| sum(&|addend| addend.weight * of(addend)) / weight;
    let correlation =
        if together > apart { (first_order - apart) / (together - apart) } else { 0.0 };
    let powers = powers(correlation, average(&|of| of.signal), addends.len());
    let higher = [1, 2]
        .map(extremes)
        .into_iter()
        .zip(powers)
        .map(|((apart, together), rho)| apart + rho * (together - apart));
    let variance =
        first_order + higher.sum::<f64>() + sum(&|of| of.weight.powi(2) * of.expansion.scatter);
    let (mean, sd) = (sum(&|of| of.weight * of.expansion.mean), variance.max(0.0).sqrt());

    // Kurtosis falls as the number of independent pieces grows, and δ² with it.
    let thinning = (first_order / together).sqrt().min(1.0);
    let tail = Tail(thinning * average(&|of| of.belief.tail.0));
    let typical = match addends[0].belief {
        only if addends.len() == 1 && (only.kind != Kind::Counted || weight == 1.0) => {
            return (mean, sd, only.times(weight));
        }
        Belief { warp, kind, .. } if are_alike && kind != Kind::Counted => {
            let knee = addends.iter().map(|of| of.belief.warp.knee).fold(f64::MIN, f64::max);
            let (centre, spread) =
                (average(&|of| of.belief.centre), average(&|of| of.belief.spread));
            Belief::plain(
                Warp { knee, ..Warp::new(warp.scale, warp.limits) },
                centre,
                thinning * spread,
            )
            .times(weight)
        }
        Belief { warp, .. } if are_alike => {
            let limits = (weight * warp.limits.0, weight * warp.limits.1);
            Belief::plain(
                Warp::new(Scale::Sqrt, limits),
                mean.sqrt(),
                0.5 * sd / (mean + sd).sqrt(),
            )
        }
        _ => {
            let limits = (
                sum(&|of| of.weight * of.belief.warp.limits.0),
                sum(&|of| of.weight * of.belief.warp.limits.1),
            );
            Belief::plain(Warp::new(Scale::Linear, limits), mean, sd / tail.sd())
        }
    };
    (mean, sd, Belief { tail, kind: Kind::Warped, ..typical }.matched(mean, sd))
}

/// The means of ρ² and ρ³ over the pairs of n values, if ρ = signal·φ^lag and has this mean.
fn powers(correlation: f64, signal: f64, n: usize) -> [f64; 2] {
    if n <= 2 || correlation <= 0.0 {
        return [2, 3].map(|k| correlation.powi(k));
    }
    let (signal, pairs) = (signal.max(correlation), (n * (n - 1) / 2) as f64);
    let mean = |phi: f64| (1..n).fold(0.0, |sum, count| phi * (sum + count as f64)) / pairs;
    let (phi, _) = (0..30).fold((0.0, 1.0), |(low, high): (f64, f64), _| {
        let middle = low.midpoint(high);
        if signal * mean(middle) < correlation { (middle, high) } else { (low, middle) }
    });
    [2, 3].map(|k| signal.powi(k) * mean(phi.powi(k)))
}
