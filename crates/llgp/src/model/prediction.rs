use rayon::prelude::*;

use super::Notice;
use crate::law::{Belief, Beliefs, normal};
use crate::{Error, Result};

/// The posterior of some quantities, in the order asked and in the data's units.
///
/// The law of each is normal on its [scale](crate::Scale), but that [calibration](crate::FitOptions::calibrate)
/// gives it heavier tails. For an angle it is about normal along the circle.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prediction {
    pub(super) mean: Vec<f64>,
    pub(super) sd: Vec<f64>,
    pub(crate) beliefs: Beliefs,
    /// If each is a total, the part of it that was measured. Its belief is of the rest.
    pub(super) measured: Vec<f64>,
    pub(super) notice: Option<Notice>,
}

impl Prediction {
    /// The value to use for each: its mean. It is the median if [that was asked for](crate::PredictOptions::median),
    /// and for a single value of an output that was given the log scale.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The standard deviation of each.
    pub fn sd(&self) -> &[f64] {
        &self.sd
    }

    /// The lower and the upper ends of the central intervals that hold this share of the
    /// probability, which must lie strictly between 0 and 1. An interval of angles runs clockwise,
    /// so one through north has the higher number first. One of counts has whole numbers for ends,
    /// which hold as near that share as they can.
    pub fn interval(&self, level: f64) -> Result<(Vec<f64>, Vec<f64>)> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::Options(format!(
                "an interval's level is between 0 and 1, not {level}"
            )));
        }
        let reach = normal::reach(level);
        let ends = |(at, belief): (usize, Belief)| {
            let (low, high) = belief.interval(level, reach);
            self.measured.get(at).map_or((low, high), |measured| (measured + low, measured + high))
        };
        Ok(self.beliefs.iter().enumerate().map(ends).unzip())
    }

    /// The probability that each is more than a value. For an angle it is NaN.
    pub fn above(&self, value: f64) -> Vec<f64> {
        let above = |(at, belief): (usize, Belief)| {
            belief.above(value - self.measured.get(at).unwrap_or(&0.0))
        };
        self.beliefs.iter().enumerate().map(above).collect()
    }

    /// A [warning](Notice::Implausible), if some of it is far from anything that was observed.
    pub fn notice(&self) -> Option<&Notice> {
        self.notice.as_ref()
    }

    /// Some of its quantities.
    #[doc(hidden)]
    pub fn select(&self, places: std::ops::Range<usize>) -> Self {
        Self {
            mean: self.mean[places.clone()].to_vec(),
            sd: self.sd[places.clone()].to_vec(),
            beliefs: places.clone().map(|at| self.beliefs.get(at)).collect(),
            measured: self.measured.get(places).unwrap_or_default().to_vec(),
            notice: None,
        }
    }

    pub(super) fn of(beliefs: Vec<Belief>, are_medians: bool) -> Self {
        let summary = |belief: &Belief| {
            let expansion = belief.expansion();
            (if are_medians { belief.median() } else { expansion.mean }, expansion.sd())
        };
        let (mean, sd) = beliefs.par_iter().with_min_len(256).map(summary).unzip();
        Self { mean, sd, beliefs: beliefs.into_iter().collect(), ..Self::default() }
    }
}
