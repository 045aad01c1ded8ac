use std::collections::HashSet;
use std::sync::Arc;

use llgp_interp::MAX_DIMENSIONS;

use crate::{Error, Quantity};

/// The largest magnitude whose square, summed over many rows, is still finite.
const LARGEST: f64 = 1e150;

/// Observations of several outputs, each at inputs of its own. Clones share their memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Dataset {
    inputs: Vec<Input>,
    outputs: Arc<[Output]>,
}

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

/// The observations of one output.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    name: String,
    points: Vec<f64>,
    values: Vec<f64>,
}

impl Output {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it was observed, with the coordinates of each point side by side.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// What was observed.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Checks the output and drops its gaps.
    fn observed(self, dimensions: usize) -> Result<Self, Error> {
        let Self { name, points, values } = self;
        check_points(&name, &points, values.len(), dimensions)?;
        if let Some(row) = values.iter().position(|value| value.abs() > LARGEST) {
            return Err(Error::BadValue { output: name, row, value: values[row] });
        }
        let rows = || points.chunks(dimensions).zip(&values).filter(|(_, value)| !value.is_nan());
        match rows().count() {
            found @ 0..2 => Err(Error::TooFewObservations { output: name, found }),
            _ => Ok(Self {
                name,
                points: rows().flat_map(|(point, _)| point).copied().collect(),
                values: rows().map(|(_, &value)| value).collect(),
            }),
        }
    }
}

/// Checks that `points` are `count` usable points of the named output.
pub(crate) fn check_points(
    name: &str,
    points: &[f64],
    count: usize,
    dimensions: usize,
) -> Result<(), Error> {
    let (expected, found) = (count * dimensions, points.len());
    if expected != found {
        return Err(Error::LengthMismatch { output: name.into(), expected, found });
    }
    match points.iter().position(|x| x.is_nan() || x.abs() > LARGEST) {
        Some(at) => {
            Err(Error::BadInput { output: name.into(), row: at / dimensions, value: points[at] })
        }
        None => Ok(()),
    }
}

impl Dataset {
    /// A data set to add outputs to. Until told otherwise it has one input, `x`.
    pub fn builder() -> DatasetBuilder {
        DatasetBuilder { inputs: None, outputs: Vec::new() }
    }

    /// The axes of the inputs.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// The outputs, in the order given.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// The number of observations of all outputs together.
    pub fn observations(&self) -> usize {
        self.outputs.iter().map(|output| output.values.len()).sum()
    }

    /// The lowest and the highest coordinate along an axis. Panics if there is no such axis.
    pub fn range(&self, axis: usize) -> (f64, f64) {
        let all = self.outputs.iter().flat_map(|output| output.points.chunks(self.inputs.len()));
        all.fold((f64::MAX, f64::MIN), |(low, high), point| {
            (low.min(point[axis]), high.max(point[axis]))
        })
    }

    pub(crate) fn position(&self, name: &str) -> Result<usize, Error> {
        let names = || self.outputs.iter().map(|output| output.name.clone()).collect();
        let position = self.outputs.iter().position(|output| output.name == name);
        position.ok_or_else(|| Error::UnknownOutput { name: name.into(), known: names() })
    }
}

/// Collects a [`Dataset`].
#[derive(Clone, Debug)]
#[must_use]
pub struct DatasetBuilder {
    inputs: Option<Vec<Input>>,
    outputs: Vec<Output>,
}

impl DatasetBuilder {
    /// Declares the one to three inputs.
    pub fn inputs(self, inputs: impl IntoIterator<Item = Input>) -> Self {
        Self { inputs: Some(inputs.into_iter().collect()), ..self }
    }

    /// Adds an output. `points` has the coordinates of each point side by side. Points may come in
    /// any order and may repeat; a value of NaN is a gap.
    pub fn output(mut self, name: impl Into<String>, points: &[f64], values: &[f64]) -> Self {
        self.outputs.push(Output {
            name: name.into(),
            points: points.to_vec(),
            values: values.to_vec(),
        });
        self
    }

    /// Checks what was given.
    pub fn build(self) -> Result<Dataset, Error> {
        let inputs = self.inputs.unwrap_or_else(|| vec![Input::new("x", Unit::Number)]);
        if !(1..=MAX_DIMENSIONS).contains(&inputs.len()) {
            return Err(Error::Dimensions(inputs.len()));
        } else if self.outputs.is_empty() {
            return Err(Error::NoOutputs);
        }
        let input_names = inputs.iter().map(|input| &input.name).collect();
        let output_names = self.outputs.iter().map(|output| &output.name).collect();
        for names in [input_names, output_names] as [Vec<_>; 2] {
            let mut seen = HashSet::new();
            if let Some(name) = names.into_iter().find(|&name| !seen.insert(name)) {
                return Err(Error::DuplicateName(name.clone()));
            }
        }
        let outputs = self.outputs.into_iter().map(|output| output.observed(inputs.len()));
        Ok(Dataset { outputs: outputs.collect::<Result<_, _>>()?, inputs })
    }
}
