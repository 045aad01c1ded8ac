use std::collections::HashSet;
use std::sync::Arc;

use llgp_interp::MAX_DIMENSIONS;

use crate::{Error, Input, Output, Scale, Unit};

/// Observations of several outputs, each at inputs of its own. Clones share their memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Dataset {
    inputs: Vec<Input>,
    outputs: Arc<[Output]>,
}

impl Dataset {
    /// A data set to add outputs to. Until told otherwise it has one input, `x`.
    pub fn builder() -> DatasetBuilder {
        DatasetBuilder { inputs: None, outputs: Vec::new(), unknown: None }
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
        self.outputs.iter().map(|output| output.observed().count()).sum()
    }

    /// The lowest and the highest coordinate of an observation. Panics if there is no such axis.
    pub fn range(&self, axis: usize) -> (f64, f64) {
        super::standard::range(self.coordinates(axis))
    }

    /// The same data with a gap in each of these rows, given by an output's place and a row's.
    /// Panics if there is no such row.
    pub fn without(&self, rows: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut outputs = self.outputs.to_vec();
        rows.into_iter().for_each(|(output, row)| outputs[output].values[row] = f64::NAN);
        Self { inputs: self.inputs.clone(), outputs: outputs.into() }
    }

    /// One output alone.
    pub(crate) fn only(&self, output: usize) -> Self {
        Self { inputs: self.inputs.clone(), outputs: self.outputs[output..=output].into() }
    }

    /// These data and the new rows of `more`, whose outputs must be among these.
    pub(crate) fn merged(&self, more: &Self) -> Result<Self, Error> {
        self.check_like(more)?;
        let mut outputs = self.outputs.to_vec();
        for output in more.outputs() {
            let own = &mut outputs[self.position(output.name())?];
            own.append(&Output { scale: own.scale, ..output.clone() }.checked(self.inputs.len())?);
        }
        Ok(Self { inputs: self.inputs.clone(), outputs: outputs.into() })
    }

    pub(crate) fn check_like(&self, other: &Self) -> Result<(), Error> {
        let (expected, found) = (self.inputs.len(), other.inputs.len());
        if expected == found {
            return Ok(());
        }
        Err(Error::Options(format!("the new data has {found} inputs where {expected} are needed")))
    }

    /// Refuses data in which a few points lie far outside all the others, as a mistyped date does.
    /// They would stretch a grid, or a table of steps, over nothing.
    pub(crate) fn check_strays(&self) -> Result<(), Error> {
        const FAR: f64 = 10.0;
        for (axis, input) in self.inputs.iter().enumerate() {
            let mut along: Vec<f64> = self.coordinates(axis).collect();
            let (few, last) = (along.len() / 100, along.len().saturating_sub(1));
            if few == 0 {
                break;
            }
            let [low, high] =
                [few, last - few].map(|at| *along.select_nth_unstable_by(at, f64::total_cmp).1);
            let is_stray = |x: f64| high > low && (low - x).max(x - high) > FAR * (high - low);
            for output in self.outputs() {
                if let Some(row) = output.observed().find(|&row| is_stray(output.point(row)[axis]))
                {
                    let (input, value) = (input.name.clone(), output.point(row)[axis]);
                    return Err(Error::StrayInput {
                        output: output.name.clone(),
                        row,
                        input,
                        value,
                    });
                }
            }
        }
        Ok(())
    }

    pub(crate) fn position(&self, name: &str) -> Result<usize, Error> {
        let position = self.outputs.iter().position(|output| output.name == name);
        position.ok_or_else(|| unknown(name, &self.outputs))
    }

    fn coordinates(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.outputs
            .iter()
            .flat_map(move |output| output.observed().map(move |row| output.point(row)[axis]))
    }
}

fn unknown(name: &str, outputs: &[Output]) -> Error {
    Error::UnknownOutput {
        name: name.into(),
        known: outputs.iter().map(|output| output.name.clone()).collect(),
    }
}

/// Collects a [`Dataset`].
///
/// ```
/// use llgp::{Dataset, Scale};
///
/// let (days, flux) = ([0.0, 0.9, 3.2], [12.0, 15.5, 9.8]);
/// let data = Dataset::builder()
///     .output("flux", &days, &flux)
///     .errors("flux", &[0.4, 0.4, 1.5])
///     .scale("flux", Scale::Log)
///     .build()?;
/// # Ok::<(), llgp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct DatasetBuilder {
    inputs: Option<Vec<Input>>,
    outputs: Vec<Output>,
    /// The first name that was used before its output was added.
    unknown: Option<String>,
}

impl DatasetBuilder {
    /// Declares the one to three inputs.
    pub fn inputs(self, inputs: impl IntoIterator<Item = Input>) -> Self {
        Self { inputs: Some(inputs.into_iter().collect()), ..self }
    }

    /// Adds an output. `points` has the coordinates of each point side by side. Points may come in
    /// any order and may repeat; a value of NaN is a gap.
    pub fn output(mut self, name: impl Into<String>, points: &[f64], values: &[f64]) -> Self {
        let (points, values, (errors, scale, bounds)) =
            (points.to_vec(), values.to_vec(), Default::default());
        self.outputs.push(Output { name: name.into(), points, values, errors, scale, bounds });
        self
    }

    /// Gives an output that was added a known standard error for each row, in its own units. The
    /// learned noise adds to them. NaN means that a row has none.
    pub fn errors(self, output: &str, errors: &[f64]) -> Self {
        self.amend(output, |output| output.errors = errors.to_vec())
    }

    /// Sets the scale on which an output that was added is modelled.
    pub fn scale(self, output: &str, scale: Scale) -> Self {
        self.amend(output, |output| output.scale = scale)
    }

    /// Keeps the predictions, intervals and draws of an output that was added within these limits,
    /// either of which may be infinite. The fit is not changed.
    pub fn bounds(self, output: &str, low: f64, high: f64) -> Self {
        self.amend(output, |output| output.bounds = Some((low, high)))
    }

    /// Checks what was given.
    pub fn build(self) -> Result<Dataset, Error> {
        let inputs = self.inputs.unwrap_or_else(|| vec![Input::new("x", Unit::Number)]);
        if !(1..=MAX_DIMENSIONS).contains(&inputs.len()) {
            return Err(Error::Dimensions(inputs.len()));
        } else if self.outputs.is_empty() {
            return Err(Error::NoOutputs);
        } else if let Some(name) = self.unknown {
            return Err(unknown(&name, &self.outputs));
        }
        let input_names = inputs.iter().map(|input| &input.name).collect();
        let output_names = self.outputs.iter().map(|output| &output.name).collect();
        for names in [input_names, output_names] as [Vec<_>; 2] {
            let mut seen = HashSet::new();
            if let Some(name) = names.into_iter().find(|&name| !seen.insert(name)) {
                return Err(Error::DuplicateName(name.clone()));
            }
        }
        let outputs = self.outputs.into_iter().map(|output| output.checked(inputs.len()));
        Ok(Dataset { outputs: outputs.collect::<Result<_, _>>()?, inputs })
    }

    fn amend(mut self, name: &str, change: impl FnOnce(&mut Output)) -> Self {
        match self.outputs.iter_mut().find(|output| output.name == name) {
            Some(output) => change(output),
            None => self.unknown = self.unknown.or(Some(name.into())),
        }
        self
    }
}
