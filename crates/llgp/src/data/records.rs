//! How inputs and scales are written in the files of models and summaries.
//!
//! These mirror the library's types on purpose, so that those can change while files stay readable.

use serde::{Deserialize, Serialize};

use crate::{Input, Scale, Unit};

#[derive(Serialize, Deserialize)]
#[serde(tag = "unit", rename_all = "lowercase")]
pub(crate) enum InputRecord {
    Number { name: String },
    Time { name: String, zone: Option<String> },
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Scale", rename_all = "lowercase")]
pub(crate) enum ScaleRecord {
    Linear,
    Log,
    Circular,
    Sqrt,
    Counts,
}

/// An end that is infinite is null.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct BoundsRecord([Option<f64>; 2]);

impl InputRecord {
    pub fn of(input: &Input) -> Self {
        match input.clone() {
            Input { name, unit: Unit::Number } => Self::Number { name },
            Input { name, unit: Unit::Time { zone } } => Self::Time { name, zone },
        }
    }

    pub fn input(&self) -> Input {
        match self {
            Self::Number { name } => Input::new(name, Unit::Number),
            Self::Time { name, zone } => Input::new(name, Unit::Time { zone: zone.clone() }),
        }
    }
}

impl BoundsRecord {
    pub fn of((low, high): (f64, f64)) -> Self {
        Self([low, high].map(|end| end.is_finite().then_some(end)))
    }

    pub fn bounds(self) -> (f64, f64) {
        (self.0[0].unwrap_or(f64::NEG_INFINITY), self.0[1].unwrap_or(f64::INFINITY))
    }
}
