//! Whether error bars hold: at every level of probability, and for values of every size.

use std::iter::Sum;

use crate::Scale;
use crate::law::{Belief, normal};

/// How often the intervals of some predictions held the values that they were of.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reliability {
    /// For each fifth: its values, and how many were within the interval of each level.
    fifths: [(usize, [usize; LEVELS.len()]); 5],
}

const LEVELS: [f64; 7] = [0.1, 0.3, 0.5, 0.8, 0.9, 0.95, 0.99];
const OF_95: usize = 5;

impl Reliability {
    /// The values that were predicted.
    pub fn count(&self) -> usize {
        self.fifths.iter().map(|fifth| fifth.0).sum()
    }

    /// Some levels from 0.1 to 0.99, each with the share of the values that its intervals held. At a
    /// pile, as of dry days, that is more than the level, since an interval holds all of it or none.
    pub fn by_level(&self) -> Vec<(f64, f64)> {
        let held = |at: usize| self.fifths.iter().map(|fifth| fifth.1[at]).sum::<usize>();
        LEVELS
            .iter()
            .enumerate()
            .map(|(at, &level)| (level, held(at) as f64 / self.count() as f64))
            .collect()
    }

    /// The share that 95% intervals held in each fifth of the values, from those that were predicted
    /// to be lowest in their output to the highest. It is NaN for a fifth that has none.
    pub fn by_size(&self) -> [f64; 5] {
        self.fifths.map(|(count, held)| held[OF_95] as f64 / count as f64)
    }

    /// Of one output's laws, each with its true value.
    pub(super) fn of(trials: &[(Belief, f64)]) -> Self {
        let (mut order, mut reliability) = (Vec::from_iter(trials), Self::default());
        order.sort_by(|a, b| a.0.centre.total_cmp(&b.0.centre));
        let reaches = LEVELS.map(normal::reach);
        for (rank, (belief, truth)) in order.into_iter().enumerate() {
            let (count, held) = &mut reliability.fifths[(10 * rank + 5) / (2 * trials.len())];
            *count += 1;
            for ((held, level), reach) in held.iter_mut().zip(LEVELS).zip(reaches) {
                *held += usize::from(belief.covers(*truth, level, reach));
            }
        }
        reliability
    }
}

/// That of several outputs together.
impl Sum for Reliability {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |mut total, one| {
            for (total, (count, held)) in total.fifths.iter_mut().zip(one.fifths) {
                *total = (total.0 + count, std::array::from_fn(|at| total.1[at] + held[at]));
            }
            total
        })
    }
}

/// Twice the mean of the quantiles' pinball losses (Gneiting and Ranjan, 2011).
pub(super) fn crps(belief: &Belief, truth: f64) -> f64 {
    /// The quantiles beyond this many sds weigh nothing.
    const REACH: f64 = 4.5;
    let loss = |&(z, weight): &(f64, f64)| {
        let above = match belief.warp.scale {
            Scale::Circular => z * belief.spread - Scale::Circular.difference(truth, belief.centre),
            _ => belief.quantile(z) - truth,
        };
        2.0 * weight * above * (f64::from(above > 0.0) - normal::cdf(z))
    };
    normal::NODES.iter().filter(|node| node.0.abs() <= REACH).map(loss).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::law::Warp;

    #[test]
    fn the_crps_of_a_normal_is_its_closed_form() {
        let belief = Belief::plain(Warp::new(Scale::Linear, Warp::UNBOUNDED), 1.0, 2.0);
        for z in [-3.0, -0.6, 0.0, 1.1, 8.0f64] {
            let of_standard = z * (2.0 * normal::cdf(z) - 1.0) + 2.0 * normal::log_density(z).exp()
                - std::f64::consts::PI.sqrt().recip();
            assert!((crps(&belief, 1.0 + 2.0 * z) - 2.0 * of_standard).abs() < 0.01, "{z}");
        }
    }
}
