//! From the moments of standardised channels to what is believed of an output, in its own units.

use std::f64::consts::{SQRT_2, TAU};

use crate::data::Channel;
use crate::solver::Moments;
use crate::{Error, Output, Result, Scale};

/// The variance, in square degrees, of an angle of which nothing is known.
const UNIFORM: f64 = 360.0 * 360.0 / 12.0;

/// The posterior of some quantities, in the order asked and in the data's units.
///
/// On the log scale the distribution is log-normal, and for an angle about normal along the circle.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prediction {
    mean: Vec<f64>,
    sd: Vec<f64>,
    beliefs: Vec<Belief>,
}

/// A normal distribution on some scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Belief {
    pub scale: Scale,
    pub centre: f64,
    pub spread: f64,
    /// The bounds; for an angle, the turn in which it is written.
    pub limits: (f64, f64),
}

impl Belief {
    /// The value that lies `by` from the centre on its scale.
    pub fn moved(&self, by: f64) -> f64 {
        let (low, high) = self.limits;
        match self.scale {
            Scale::Linear => (self.centre + by).clamp(low, high),
            Scale::Log => (self.centre + by).exp().clamp(low, high),
            Scale::Circular => low + (self.centre + by - low).rem_euclid(360.0) % 360.0,
        }
    }

    /// The expected value, which on the log scale is above the median.
    pub fn expectation(&self) -> f64 {
        self.moved(if self.scale == Scale::Log { 0.5 * self.spread.powi(2) } else { 0.0 })
    }

    pub fn sd(&self) -> f64 {
        let variance = self.spread.powi(2);
        if self.scale == Scale::Log {
            (self.centre + 0.5 * variance).exp() * variance.exp_m1().sqrt()
        } else {
            self.spread
        }
    }

    /// How far a value lies from the centre on its scale.
    fn distance(&self, value: f64) -> f64 {
        self.scale
            .difference(if self.scale == Scale::Log { value.ln() } else { value }, self.centre)
    }
}

impl Scale {
    /// a − b, which for angles is the shorter way round.
    pub(crate) fn difference(self, a: f64, b: f64) -> f64 {
        if self == Self::Circular { (a - b + 180.0).rem_euclid(360.0) - 180.0 } else { a - b }
    }
}

impl Prediction {
    /// The value to use for each: its mean, or its median for an output on the log scale.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The standard deviation of each.
    pub fn sd(&self) -> &[f64] {
        &self.sd
    }

    /// The lower and the upper ends of the central intervals that hold this share of the
    /// probability, which must lie strictly between 0 and 1. An interval of angles runs clockwise,
    /// so one through north has the higher number first.
    pub fn interval(&self, level: f64) -> Result<(Vec<f64>, Vec<f64>)> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::Options(format!(
                "an interval's level is between 0 and 1, not {level}"
            )));
        }
        // Bisects for the z with P(|Z| > z) = 1 − level.
        let (z, _) = (0..64).fold((0.0, 10.0), |(low, high): (f64, f64), _| {
            let middle = low.midpoint(high);
            if libm::erfc(middle / SQRT_2) > 1.0 - level { (middle, high) } else { (low, middle) }
        });
        let ends = |belief: &Belief| {
            let widest =
                if belief.scale == Scale::Circular { 180.0 * level } else { f64::INFINITY };
            let reach = widest.min(z * belief.spread);
            (belief.moved(-reach), belief.moved(reach))
        };
        Ok(self.beliefs.iter().map(ends).unzip())
    }

    /// For each of some values with their known errors: how many sds it is off, and the log of its
    /// density. Bounds play no part.
    pub(crate) fn judge(
        &self,
        values: impl Iterator<Item = (f64, f64)>,
    ) -> impl Iterator<Item = (f64, f64)> {
        self.beliefs.iter().zip(values).map(|(belief, (value, error))| {
            let stretch = if belief.scale == Scale::Log { value } else { 1.0 };
            let spread = belief.spread.hypot(error / stretch);
            let z = belief.distance(value) / spread;
            (z, -0.5 * (z * z + TAU.ln()) - (spread * stretch).ln())
        })
    }

    pub(super) fn of(beliefs: impl Iterator<Item = Belief>) -> Self {
        let mut prediction = Self::default();
        beliefs.for_each(|belief| prediction.push(belief.moved(0.0), belief));
        prediction
    }

    pub(super) fn push(&mut self, value: f64, belief: Belief) {
        self.mean.push(value);
        self.sd.push(belief.sd());
        self.beliefs.push(belief);
    }
}

/// Turns the standardised channels of one output back into that output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decoder<'a> {
    pub channels: &'a [Channel],
    pub scale: Scale,
    pub limits: (f64, f64),
}

impl<'a> Decoder<'a> {
    pub const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

    pub fn new(output: &Output, channels: &'a [Channel]) -> Self {
        Self { channels, scale: output.scale(), limits: channels[0].limits }
    }

    /// The belief, from the moments of each channel with any noise added.
    pub fn belief(&self, moments: &[Moments]) -> Belief {
        let in_units = |at: usize| {
            let (Channel { mean, scale, .. }, moments) = (&self.channels[at], moments[at]);
            (mean + scale * moments.mean, scale * moments.variance.max(0.0).sqrt())
        };
        let (centre, spread) = if self.scale == Scale::Circular {
            direction(in_units(0), in_units(1))
        } else {
            in_units(0)
        };
        Belief { scale: self.scale, centre, spread, limits: self.limits }
    }

    /// The output's value when each channel has exactly these.
    pub fn value(&self, values: &[f64]) -> f64 {
        let moments = [0, values.len() - 1].map(|at| Moments { mean: values[at], variance: 0.0 });
        self.belief(&moments).moved(0.0)
    }
}

/// The mean and the sd of an angle, in degrees, from those of its sine and its cosine.
///
/// An angle stays on the circle, so all the spread of both is along it. The sd is that over the
/// length of the mean vector, until the vector is so short that the angle could be anything.
fn direction((sine, sine_sd): (f64, f64), (cosine, cosine_sd): (f64, f64)) -> (f64, f64) {
    let angle = sine.atan2(cosine);
    let across = sine_sd.hypot(cosine_sd).to_degrees();
    let precision =
        if across > 0.0 { (sine.hypot(cosine) / across).powi(2) } else { f64::INFINITY };
    (angle.to_degrees(), (precision + UNIFORM.recip()).sqrt().recip())
}
