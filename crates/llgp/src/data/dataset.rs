use std::sync::Arc;

use super::summary::Reduced;
use crate::{Covariate, Error, Input, Limit, Output, Result, Sites, Summary};

/// Observations of several outputs, each at inputs of its own. Clones share their memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Dataset {
    pub(super) inputs: Vec<Input>,
    pub(super) outputs: Arc<[Output]>,
    pub(super) context: Context,
    /// What stands in for the rows, if the outputs have none.
    pub(super) reduced: Option<Arc<Reduced>>,
}

/// What is declared of the rows, beside their inputs.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Context {
    pub covariates: Vec<Covariate>,
    pub groups: Option<Arc<[String]>>,
    pub sites: Option<Arc<Sites>>,
}

impl Dataset {
    /// The axes of the inputs.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// The outputs, in the order given.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// False for the data of a model that was fitted to a [`Summary`]. Its outputs have no rows,
    /// although it still knows the number of observations and their range.
    pub fn has_rows(&self) -> bool {
        self.reduced.is_none()
    }

    /// The number of observations of all outputs together.
    pub fn observations(&self) -> usize {
        let of_rows = || self.outputs.iter().map(|output| output.observed().count()).sum();
        self.summary().map_or_else(of_rows, Summary::observations)
    }

    /// The lowest and the highest coordinate of an observation. Panics if there is no such axis.
    pub fn range(&self, axis: usize) -> (f64, f64) {
        match &self.reduced {
            Some(reduced) => reduced.range(axis),
            None => super::geometry::range(self.coordinates(axis)),
        }
    }

    /// The same data with a gap in each of these rows, given by an output's place and a row's.
    /// Panics if there is no such row.
    pub fn without(&self, rows: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut outputs = self.outputs.to_vec();
        rows.into_iter().for_each(|(output, row)| outputs[output].values[row] = f64::NAN);
        Self { outputs: outputs.into(), ..self.clone() }
    }

    pub(crate) fn summary(&self) -> Option<&Summary> {
        self.reduced.as_ref().map(|reduced| &reduced.summary)
    }

    pub(crate) fn require_rows(&self, purpose: &'static str) -> Result<()> {
        if self.has_rows() { Ok(()) } else { Err(Error::NeedsRows(purpose)) }
    }

    /// One output alone.
    pub(crate) fn only(&self, output: usize) -> Self {
        Self { outputs: self.outputs[output..=output].into(), ..self.clone() }
    }

    /// These outputs, with their scales and bounds, and with the rows of `other` in place of their own.
    pub(crate) fn with_rows_of(&self, other: &Self) -> Result<Self> {
        other.require_rows("filling")?;
        let other = &*self.adopt(other, false)?;
        check_dimensions(self.inputs.len(), other)?;
        let mut outputs = Vec::from_iter(self.outputs.iter().map(Output::outline));
        for output in other.outputs() {
            let own = &mut outputs[self.position(output.name())?];
            let (scale, is_scale_given, bounds) = (own.scale, own.is_scale_given, own.bounds);
            *own = Output { scale, is_scale_given, bounds, ..output.clone() }
                .checked(self.inputs.len())?;
        }
        Ok(Self { inputs: self.inputs.clone(), outputs: outputs.into(), ..other.clone() })
    }

    /// Whether the other has the same observations in the same order, whatever its gaps.
    pub(crate) fn has_observations_of(&self, other: &Self) -> bool {
        fn rows(of: &Output) -> impl Iterator<Item = (f64, f64, Option<Limit>)> {
            of.observed().map(|row| (of.values[row], of.error(row), of.limit(row)))
        }
        // A category may be NaN.
        fn places(of: &Output) -> impl Iterator<Item = u64> {
            of.observed().flat_map(|row| of.place(row)).map(|x| x.to_bits())
        }
        let are_same = |(a, b): (&Output, &Output)| rows(a).eq(rows(b)) && places(a).eq(places(b));
        self.has_rows() && self.outputs.iter().zip(other.outputs()).all(are_same)
    }

    /// These data and the new rows of `more`, whose outputs must be among these.
    pub(crate) fn merged(&self, more: &Self) -> Result<Self> {
        more.require_rows("an update")?;
        let more = &*self.adopt(more, true)?;
        check_dimensions(self.inputs.len(), more)?;
        let mut outputs = self.outputs.to_vec();
        for output in more.outputs() {
            let own = &mut outputs[self.position(output.name())?];
            own.append(&Output { scale: own.scale, ..output.clone() }.checked(self.inputs.len())?);
        }
        let merged = Self { inputs: self.inputs.clone(), outputs: shared(outputs), ..more.clone() };
        let Some(mut summary) = self.summary().cloned() else { return Ok(merged) };
        summary.add(&merged)?;
        summary.into_dataset()
    }

    /// Refuses data in which a few points lie far outside all the others, as a mistyped date does.
    /// They would stretch a grid, or a table of steps, over nothing.
    pub(crate) fn check_strays(&self) -> Result<()> {
        const FAR: f64 = 10.0;
        // Neither a station nor a group is on a grid.
        for (axis, input) in self.arrangement().along(&self.inputs).iter().enumerate() {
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
                    let output = output.name.clone();
                    return Err(Error::StrayInput { output, row, input, value });
                }
            }
        }
        Ok(())
    }

    pub(crate) fn position(&self, name: &str) -> Result<usize> {
        let position = self.outputs.iter().position(|output| output.name == name);
        position.ok_or_else(|| unknown(name, &self.outputs))
    }

    fn coordinates(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.outputs
            .iter()
            .flat_map(move |output| output.observed().map(move |row| output.point(row)[axis]))
    }
}

impl Summary {
    /// Takes in some observations, which must lie within the ranges and have no known errors.
    /// After an error it is as it was.
    ///
    /// Outputs are matched by name. They keep their order for as long as every batch has the same
    /// ones in the same order, and are otherwise sorted by name.
    pub fn add(&mut self, data: &Dataset) -> Result<()> {
        data.require_rows("adding to a summary")?;
        check_dimensions(self.inputs().len(), data)?;
        if data.context != Context::default() {
            return Err(Error::NeedsRows("a model with covariates, groups or sites"));
        }
        self.add_outputs(data.outputs())
    }

    pub(crate) fn into_dataset(self) -> Result<Dataset> {
        let (inputs, outputs) = (self.inputs().to_vec(), self.outlines());
        if outputs.is_empty() {
            return Err(Error::NoOutputs);
        }
        Ok(Dataset {
            inputs,
            outputs,
            context: Context::default(),
            reduced: Some(Arc::new(Reduced::new(self))),
        })
    }
}

fn check_dimensions(expected: usize, new: &Dataset) -> Result<()> {
    let found = new.inputs.len();
    if expected == found {
        return Ok(());
    }
    Err(Error::Options(format!("the new data has {found} inputs where {expected} are needed")))
}

pub(super) fn unknown(name: &str, outputs: &[Output]) -> Error {
    let known = outputs.iter().map(|output| output.name.clone()).collect();
    Error::UnknownOutput { name: name.into(), known }
}

/// The outputs of a wide table have the same covariates, and keep them once.
pub(super) fn shared(mut outputs: Vec<Output>) -> Arc<[Output]> {
    for at in 1..outputs.len() {
        let [before, own] = [at - 1, at].map(|at| outputs[at].places.iter().map(|x| x.to_bits()));
        if before.eq(own) {
            outputs[at].places = outputs[at - 1].places.clone();
        }
    }
    outputs.into()
}
