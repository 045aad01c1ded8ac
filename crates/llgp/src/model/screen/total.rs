//! Running totals, such as a meter's readings.
//!
//! A steady trend never falls either. What marks a total is that zero is a floor to its increments:
//! n normal ones with their mean μ and sd σ would all be above it only with probability Φ(μ/σ)ⁿ.

use std::f64::consts::SQRT_2;

use super::{increments, intervals, series};
use crate::{Output, Scale};

/// The probability below which the lack of falls is no accident.
const SIGNIFICANCE: f64 = 0.01;
/// With fewer rises than this it is a staircase of levels.
const FEWEST_RISES: usize = 8;
/// A total may be reset, which takes it to under this share of what it was.
const RESET: f64 = 0.25;
/// It then rises at least this many times for each reset.
const RISES_PER_RESET: usize = 5;

/// Whether an output along a single input is a running total.
pub(crate) fn is_running_total(output: &Output) -> bool {
    if output.scale() == Scale::Circular {
        return false;
    }
    let series = series(output);
    let (mut rises, mut resets) = (0, 0);
    for pair in series.windows(2) {
        let (before, after) = (pair[0].value, pair[1].value);
        if after >= before {
            rises += usize::from(after > before);
        } else if (0.0..RESET * before).contains(&after) {
            resets += 1;
        } else {
            return false;
        }
    }
    let rates = increments(&series).zip(intervals(&series)).map(|(rise, interval)| rise / interval);
    let rates: Vec<f64> = rates.filter(|&rate| rate >= 0.0).collect();
    let n = rates.len() as f64;
    let mean = rates.iter().sum::<f64>() / n;
    let variation = (rates.iter().map(|rate| (rate / mean - 1.0).powi(2)).sum::<f64>() / n).sqrt();
    let chance = (0.5 * libm::erfc(-1.0 / (SQRT_2 * variation))).powf(n);
    rises >= FEWEST_RISES.max(RISES_PER_RESET * resets) && chance < SIGNIFICANCE
}
