use std::collections::HashSet;

use llgp_interp::MAX_DIMENSIONS;

use crate::{Error, Quantity, Result};

/// One axis of the inputs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Input {
    /// Its name.
    pub name: String,
    /// What its numbers mean.
    pub unit: Unit,
}

/// What the numbers of an input mean.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Plain numbers.
    Number,
    /// Seconds since the start of 1970.
    Time {
        /// The zone in which to show them, such as `Z` or `+01:00`. Without one they are readings
        /// of a local clock, counted as if it kept UTC.
        zone: Option<String>,
    },
}

impl Unit {
    /// A length along an input of this unit, to four digits, for people to read: `2.5` or `36.25h`.
    pub fn describe(&self, length: f64) -> String {
        let (number, unit) = match self {
            Self::Number => (length, ""),
            Self::Time { .. } => Quantity::from_seconds(length).parts(),
        };
        format!("{}{unit}", format!("{number:.3e}").parse().unwrap_or(number))
    }
}

impl Input {
    /// An input with this name and unit.
    pub fn new(name: impl Into<String>, unit: Unit) -> Self {
        Self { name: name.into(), unit }
    }
}

pub(super) fn check_inputs(inputs: &[Input]) -> Result<()> {
    if !(1..=MAX_DIMENSIONS).contains(&inputs.len()) {
        return Err(Error::Dimensions(inputs.len()));
    }
    check_distinct(inputs.iter().map(|input| &input.name))
}

pub(super) fn check_distinct<'a>(mut names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    names
        .find(|&name| !seen.insert(name))
        .map_or(Ok(()), |name| Err(Error::DuplicateName(name.clone())))
}
