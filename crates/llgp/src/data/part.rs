use std::f64::consts::FRAC_1_SQRT_2;

use crate::{Output, Scale};

/// What of an output one channel holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Value,
    Root,
    Logarithm,
    Sine,
    Cosine,
}

impl Part {
    /// The parts of an output, each with what it adds to the name. Counts have a likelihood in
    /// place of one, and these are for where that cannot be had.
    pub fn all(scale: Scale) -> &'static [(Self, &'static str)] {
        match scale {
            Scale::Linear => &[(Self::Value, "")],
            Scale::Sqrt | Scale::Counts => &[(Self::Root, "")],
            Scale::Log => &[(Self::Logarithm, "")],
            Scale::Circular => &[(Self::Sine, ".sin"), (Self::Cosine, ".cos")],
        }
    }

    /// This part of each observation, with its known error to first order.
    pub fn of(self, output: &Output) -> (Vec<f64>, Vec<f64>) {
        output.observed().map(|row| self.at(output.values[row], output.error(row))).unzip()
    }

    pub fn at(self, value: f64, error: f64) -> (f64, f64) {
        let angle = || value.rem_euclid(360.0).to_radians();
        match self {
            Self::Value => (value, error),
            Self::Root => (value.sqrt(), Scale::Sqrt.error(value, error)),
            Self::Logarithm => (value.ln(), Scale::Log.error(value, error)),
            Self::Sine => (angle().sin(), FRAC_1_SQRT_2 * error.to_radians()),
            Self::Cosine => (angle().cos(), FRAC_1_SQRT_2 * error.to_radians()),
        }
    }
}
