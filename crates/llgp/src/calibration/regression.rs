//! The law of a trial's errors: a heavy tail, whose log scale is linear in some features.
//!
//! It is the mode of a posterior whose prior is the Gaussian process's own law, so a small trial
//! changes little. Steps are by the outer product of the scores (Berndt, Hall, Hall and Hausman, 1974).

use faer::Side;
use faer::prelude::*;

use super::Widening;
use super::roughness::{FEATURES, OF_THE_QUERY};
use crate::Limit;
use crate::law::{Tail, normal};

/// Fewer errors than this say nothing.
const FEWEST: usize = 40;
/// The intercept, the slopes, and ln δ.
const PARAMETERS: usize = FEATURES + 2;
/// The prior sd of an output's own intercept, about that of all.
const OF_AN_OUTPUT: f64 = 0.1;

/// A hidden value, in sds of its prediction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Miss {
    pub channel: usize,
    pub features: [f64; FEATURES],
    /// How far it was above the mean; or if it is censored, how far its limit was.
    pub by: f64,
    pub limit: Option<Limit>,
    /// Its known error.
    pub error: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Regression {
    /// One for each channel that had values hidden.
    pub intercepts: Vec<Option<f64>>,
    pub slopes: [f64; FEATURES],
    /// The range of each feature in the trial, beyond which it has no further effect.
    pub ranges: [(f64, f64); FEATURES],
    pub tail: Tail,
    /// The values that it was fitted to.
    pub hidden: usize,
}

impl Regression {
    /// Neighbours come one after another.
    pub(super) fn fit(mut misses: Vec<Miss>, channels: usize) -> Option<Self> {
        misses.retain(|miss| miss.by.is_finite() && miss.features.iter().all(|x| x.is_finite()));
        if misses.len() < FEWEST {
            return None;
        }
        let (weight, n) = (independence(&misses), misses.len() as f64);
        let along = |at: usize| misses.iter().map(move |miss| miss.features[at]);
        let ranges = std::array::from_fn(|at| {
            (along(at).fold(f64::MAX, f64::min), along(at).fold(f64::MIN, f64::max))
        });
        let means: [f64; FEATURES] = std::array::from_fn(|at| along(at).sum::<f64>() / n);
        for miss in &mut misses {
            miss.features.iter_mut().zip(means).for_each(|(x, mean)| *x -= mean);
        }
        let best = maximise(&misses, weight);
        let (slopes, law) = (std::array::from_fn(|at| best[1 + at]), Law::new(&best));

        // One step of the same kind gives each output an intercept of its own.
        let mut sums = vec![None; channels];
        for miss in &misses {
            let (score, [sum, squares]) =
                (law.scores(miss).1, sums[miss.channel].get_or_insert([0.0; 2]));
            (*sum, *squares) =
                (*sum + weight * score, *squares + weight * score.mul_add(score, 1.0) / 2.0);
        }
        let common = law.intercept - dot(&slopes, &means);
        let own = |[sum, squares]: [f64; 2]| common + sum / (squares + OF_AN_OUTPUT.powi(-2));
        let intercepts = sums.into_iter().map(|sums| sums.map(own)).collect();
        Some(Self { intercepts, slopes, ranges, tail: law.tails[0], hidden: misses.len() })
    }

    pub(super) fn at(
        &self,
        channel: usize,
        features: impl FnOnce() -> [f64; FEATURES],
    ) -> Option<Widening> {
        let (intercept, mut features) = (self.intercepts[channel]?, features());
        features.iter_mut().zip(self.ranges).for_each(|(x, (low, high))| *x = x.max(low).min(high));
        Some(Widening { factor: (intercept + dot(&self.slopes, &features)).exp(), tail: self.tail })
    }
}

/// What one error is worth. In a run whose neighbours have the correlation ρ, their squares have ρ².
fn independence(misses: &[Miss]) -> f64 {
    const LEAST: f64 = 0.05;
    let size = |miss: &Miss| miss.by.clamp(-2.0, 2.0);
    let products: f64 = misses.windows(2).map(|pair| size(&pair[0]) * size(&pair[1])).sum();
    let rho = products / misses.iter().map(|miss| size(miss).powi(2)).sum::<f64>();
    LEAST.max((1.0 - rho * rho) / (1.0 + rho * rho))
}

/// The mean and the sd of a parameter. Residuals that are large nearby are expected to matter.
fn prior(at: usize) -> (f64, f64) {
    match at {
        0 => (0.0, 0.25),
        _ if at <= OF_THE_QUERY => (0.0, 0.1),
        _ if at <= FEATURES => (0.4, 0.3),
        _ => (-1.2, 0.7),
    }
}

fn maximise(misses: &[Miss], weight: f64) -> [f64; PARAMETERS] {
    const MOST_STEPS: usize = 50;
    const SETTLED: f64 = 0.01;
    let objective = |parameters: &[f64; PARAMETERS]| {
        let law = Law::new(parameters);
        let off = |at: usize| ((parameters[at] - prior(at).0) / prior(at).1).powi(2);
        let of_data: f64 = misses.iter().map(|miss| law.log_likelihood(miss, 0.0, 0)).sum();
        weight * of_data - 0.5 * (0..PARAMETERS).map(off).sum::<f64>()
    };
    let mut here: [f64; PARAMETERS] = std::array::from_fn(|at| prior(at).0);
    let mut value = objective(&here);
    for _ in 0..MOST_STEPS {
        let (law, mut scores) = (Law::new(&here), Mat::zeros(PARAMETERS, misses.len()));
        for (at, miss) in misses.iter().enumerate() {
            let (by_tail, by_scale) = law.scores(miss);
            let all = [1.0].iter().chain(&miss.features).map(|x| x * by_scale).chain([by_tail]);
            scores.col_as_slice_mut(at).iter_mut().zip(all).for_each(|(score, of)| *score = of);
        }
        let precision = |at: usize| prior(at).1.powi(-2);
        let gradient = Col::from_fn(PARAMETERS, |at| {
            weight * scores.row(at).sum() - precision(at) * (here[at] - prior(at).0)
        });
        let mut curvature = weight * (&scores * scores.transpose());
        (0..PARAMETERS).for_each(|at| curvature[(at, at)] += precision(at));
        let Ok(factor) = curvature.llt(Side::Lower) else { break };
        let step = factor.solve(&gradient);
        let after = |length: f64| {
            let there = std::array::from_fn(|at| here[at] + length * step[at]);
            (there, objective(&there))
        };
        // The scores of wild errors overstate the curvature, so a step that gains is tried longer.
        let (mut length, mut best) = (1.0, after(1.0));
        let ratio = if best.1 > value { 2.0 } else { 0.5 };
        for _ in 0..20 {
            length *= ratio;
            match after(length) {
                next if next.1 > best.1 || best.1.is_nan() => best = next,
                _ => break,
            }
        }
        let gain = best.1 - value;
        if gain > 0.0 {
            (here, value) = best;
        }
        if gain.is_nan() || gain < SETTLED {
            break;
        }
    }
    here
}

/// The law at some parameters.
struct Law<'a> {
    /// The parameter is that of the log of the sd, and this is that of the log of the scale.
    intercept: f64,
    slopes: &'a [f64],
    /// Its tail and one that is a little lighter, and how the log of the scale then changes.
    tails: [Tail; 2],
    shift: f64,
}

impl<'a> Law<'a> {
    /// The step of a finite difference.
    const STEP: f64 = 1e-5;

    fn new(parameters: &'a [f64; PARAMETERS]) -> Self {
        let tails = [0.0, -Self::STEP]
            .map(|by| Tail((parameters[PARAMETERS - 1] + by).exp().min(Tail::HEAVIEST)));
        let [log_sd, lighter] = tails.map(|tail| tail.sd().ln());
        Self {
            intercept: parameters[0] - log_sd,
            slopes: &parameters[1..=FEATURES],
            tails,
            shift: log_sd - lighter,
        }
    }

    /// With this much more log scale, and one of the two tails.
    fn log_likelihood(&self, miss: &Miss, more: f64, tail: usize) -> f64 {
        /// Beyond this many scales an error is a fault in the data, and counts for ever less.
        const WILD: f64 = 20.0;
        let (tail, log_scale) =
            (self.tails[tail], self.intercept + more + dot(self.slopes, &miss.features));
        let scale = log_scale.exp().hypot(miss.error);
        let (t, excess) = (miss.by / scale, (miss.by.abs() / scale / WILD).ln().max(0.0));
        let z = tail.inverse(t.clamp(-WILD, WILD));
        match miss.limit {
            Some(side) => normal::log_cdf(side.sign() * z),
            None => normal::log_density(z) - (scale * tail.slope(z)).ln() - 4.0 * excess,
        }
    }

    /// The derivatives of one error's log-likelihood by ln δ, and by the log of the scale.
    fn scores(&self, miss: &Miss) -> (f64, f64) {
        let here = self.log_likelihood(miss, 0.0, 0);
        let [lighter, wider] = [(self.shift, 1), (Self::STEP, 0)]
            .map(|(more, tail)| self.log_likelihood(miss, more, tail));
        ((here - lighter) / Self::STEP, (wider - here) / Self::STEP)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    fn fitted(tail: Tail, slope: f64, limit: f64) -> Regression {
        let mut normal = Stream::Draws.normals(1);
        let miss = |_| {
            let features: [f64; FEATURES] = std::array::from_fn(|_| 0.5 * normal());
            let by = (0.3 + slope * features[4]).exp() * tail.at(normal());
            let side = (by < limit).then_some(Limit::Below);
            Miss { channel: 0, features, by: by.max(limit), limit: side, error: 0.0 }
        };
        Regression::fit((0..20_000).map(miss).collect(), 2).unwrap()
    }

    #[test]
    fn it_finds_the_law_of_errors_even_if_some_are_censored() {
        for (tail, slope, limit) in [(0.8, 1.0, f64::MIN), (0.5, -0.5, -0.2), (0.0, 0.0, f64::MIN)]
        {
            let found = fitted(Tail(tail), slope, limit);
            assert!((found.tail.0.powi(2) - tail * tail).abs() < 0.06, "{found:?}");
            assert!((found.intercepts[0].unwrap() - 0.3).abs() < 0.04, "{found:?}");
            assert!(
                (found.slopes[4] - slope).abs() < 0.05 && found.slopes[5].abs() < 0.05,
                "{found:?}"
            );
            assert_eq!(found.intercepts[1], None);
        }
    }
}
