//! The law of a trial's errors, in sds of their predictions. For features x it has a heavy tail, with
//!
//! ```text
//! ln sd = s = a + b·x,    ln δ = c + d·s.
//! ```
//!
//! With d it can have rare surprises where all is calm, as on dry days, without giving them to storms.
//! The fit is the mode of a posterior whose prior is near the Gaussian process's own law, so a small
//! trial changes little. Steps are by the outer product of the scores (Berndt, Hall, Hall and Hausman, 1974).

use faer::Side;
use faer::prelude::*;
use rayon::prelude::*;

use super::Widening;
use super::roughness::{FEATURES, OF_THE_QUERY, REMOTENESS};
use crate::Limit;
use crate::law::{Tail, normal};

/// Fewer errors than this say nothing.
const FEWEST: usize = 40;
/// a, b, c and d.
const PARAMETERS: usize = FEATURES + 3;
type Parameters = [f64; PARAMETERS];
const C: usize = PARAMETERS - 2;
/// The prior sd of an output's own intercept, about that of all.
const OF_AN_OUTPUT: f64 = 0.1;

/// Unless the fit gains this much log-likelihood, which chance gives once in a hundred, the process keeps its own law.
const CLEAR: f64 = 13.0;
/// The c and d of that law.
const NORMAL: [f64; 2] = [-10.0, 0.0];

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
    /// An a for each channel that had values hidden.
    pub intercepts: Vec<Option<f64>>,
    pub slopes: [f64; FEATURES],
    /// The range of each feature in the trial, beyond which it has no further effect.
    pub ranges: [(f64, f64); FEATURES],
    /// c and d.
    pub tail: [f64; 2],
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
        let gain = |miss: &Miss| {
            miss.log_likelihood(miss.log_sd(&best), [best[C], best[C + 1]])
                - miss.log_likelihood(0.0, NORMAL)
        };
        if weight * misses.iter().map(gain).sum::<f64>() < CLEAR {
            let is_tried = |channel| misses.iter().any(|miss| miss.channel == channel);
            let intercepts =
                (0..channels).map(|channel| is_tried(channel).then_some(0.0)).collect();
            let slopes = [0.0; FEATURES];
            return Some(Self { intercepts, slopes, ranges, tail: NORMAL, hidden: misses.len() });
        }
        let (slopes, tail) = (std::array::from_fn(|at| best[1 + at]), [best[C], best[C + 1]]);

        // One step of the same kind gives each output an intercept of its own.
        let mut sums = vec![None; channels];
        for miss in &misses {
            let (score, [sum, squares]) =
                (miss.scores(&best)[0], sums[miss.channel].get_or_insert([0.0; 2]));
            (*sum, *squares) =
                (*sum + weight * score, *squares + weight * (1.0 + score * score) / 2.0);
        }
        let common = best[0] - dot(&slopes, &means);
        let own = |[sum, squares]: [f64; 2]| common + sum / (squares + OF_AN_OUTPUT.powi(-2));
        let intercepts = sums.into_iter().map(|sums| sums.map(own)).collect();
        Some(Self { intercepts, slopes, ranges, tail, hidden: misses.len() })
    }

    /// Residuals show how rough single steps are. Where an sd is several times theirs, most of the
    /// error is drift, which calm steps do not rule out, and of which a trial sees few cases. So any
    /// narrowing fades out there.
    pub(super) fn at(
        &self,
        channel: usize,
        features: impl FnOnce() -> Option<[f64; FEATURES]>,
    ) -> Option<Widening> {
        /// Up to this many times a residual's sd, all is taken; and from this many, none.
        const NEAR: f64 = 2.0;
        const FAR: f64 = 3.0;
        let (intercept, mut features) = (self.intercepts[channel]?, features()?);
        let taken = ((FAR - features[REMOTENESS].exp()) / (FAR - NEAR)).clamp(0.0, 1.0);
        features.iter_mut().zip(self.ranges).for_each(|(x, (low, high))| *x = x.max(low).min(high));
        let log_sd = intercept + dot(&self.slopes, &features);
        Some(law(log_sd.max(taken * log_sd), self.tail))
    }
}

/// At s. The variance of sinh(δz)/δ is (exp(2δ²) − 1)/2δ².
fn law(log_sd: f64, [c, d]: [f64; 2]) -> Widening {
    let delta = (c + d * log_sd).exp().clamp(1e-3, Tail::HEAVIEST);
    let twice = 2.0 * delta * delta;
    Widening { factor: log_sd.exp() * (twice / twice.exp_m1()).sqrt(), tail: Tail(delta) }
}

impl Miss {
    fn log_sd(&self, parameters: &Parameters) -> f64 {
        parameters[0] + dot(&parameters[1..], &self.features)
    }

    fn log_likelihood(&self, log_sd: f64, tail: [f64; 2]) -> f64 {
        /// Beyond this many scales an error is a fault in the data, and its density falls as Student's of three degrees.
        const WILD: f64 = 20.0;
        let Widening { factor, tail } = law(log_sd, tail);
        let (scale, by) = (factor.hypot(self.error), self.by);
        let (z, excess) =
            (tail.inverse((by / scale).clamp(-WILD, WILD)), (by.abs() / scale / WILD).max(1.0));
        match self.limit {
            Some(side) => normal::log_cdf(side.sign() * z),
            None => normal::log_density(z) - (scale * tail.slope(z) * excess.powi(4)).ln(),
        }
    }

    /// The derivatives of that by each parameter, from finite differences in s and in c.
    fn scores(&self, parameters: &Parameters) -> Parameters {
        const STEP: f64 = 1e-6;
        let (s, c, d) = (self.log_sd(parameters), parameters[C], parameters[C + 1]);
        let here = self.log_likelihood(s, [c, d]);
        let [by_s, by_c] = [(s - STEP, c), (s, c - STEP)]
            .map(|(s, c)| (here - self.log_likelihood(s, [c, d])) / STEP);
        std::array::from_fn(|at| match at {
            0 => by_s,
            C => by_c,
            _ if at > C => by_c * s,
            _ => by_s * self.features[at - 1],
        })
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
        C => (-1.2, 0.7),
        _ => (0.0, 0.3),
    }
}

fn maximise(misses: &[Miss], weight: f64) -> Parameters {
    const MOST_STEPS: usize = 50;
    const SETTLED: f64 = 0.01;
    let objective = |parameters: &Parameters| {
        let tail = [parameters[C], parameters[C + 1]];
        let off = |at: usize| ((parameters[at] - prior(at).0) / prior(at).1).powi(2);
        let of_data: f64 =
            misses.iter().map(|miss| miss.log_likelihood(miss.log_sd(parameters), tail)).sum();
        weight * of_data - 0.5 * (0..PARAMETERS).map(off).sum::<f64>()
    };
    let mut here: Parameters = std::array::from_fn(|at| prior(at).0);
    let mut value = objective(&here);
    for _ in 0..MOST_STEPS {
        let scores: Vec<Parameters> =
            misses.par_iter().with_min_len(512).map(|miss| miss.scores(&here)).collect();
        let scores =
            MatRef::from_column_major_slice(scores.as_flattened(), PARAMETERS, misses.len());
        let precision = |at: usize| prior(at).1.powi(-2);
        let gradient = Col::from_fn(PARAMETERS, |at| {
            weight * scores.row(at).sum() - precision(at) * (here[at] - prior(at).0)
        });
        let mut curvature = weight * (scores * scores.transpose());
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
            for x in [-0.5, 0.5] {
                let law = found
                    .at(0, || Some(std::array::from_fn(|at| if at == 4 { x } else { 0.0 })))
                    .unwrap();
                for z in [0.7, 2.0] {
                    let expected = (0.3 + slope * x).exp() * Tail(tail).at(z);
                    assert!(
                        (law.factor * law.tail.at(z) / expected - 1.0).abs() < 0.04,
                        "{found:?}"
                    );
                }
            }
            assert_eq!(found.intercepts[1], None);
        }
    }
}
