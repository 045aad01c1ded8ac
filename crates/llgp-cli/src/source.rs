//! From a table's file to a data set, and back from an observation to its line.

use std::path::{Path, PathBuf};

use llgp::{Dataset, DatasetBuilder, Error, Input, Scale};
use llgp_table::{Frame, Selection, Series, Table};

use crate::args::{OutputOptions, TableOptions};
use crate::failure::{Failure, Result, say};
use crate::text::{count, listed};
use crate::{files, units};

/// A table and its chosen columns, whose outputs are those of its data set, row for row.
pub struct Source {
    path: PathBuf,
    pub table: Table,
    pub frame: Frame,
}

impl Source {
    /// Reads a table, and says what was read.
    pub fn read(path: &Path, options: &TableOptions) -> Result<Self> {
        let table = files::read_table(path, &options.na)?;
        Ok(Self::select(path, table, &selection(options))?.announced())
    }

    /// Reads further values of some of the outputs of `like`. Other columns are left out.
    pub fn read_more(path: &Path, options: &TableOptions, like: &Dataset) -> Result<Self> {
        let (table, mut selection) = (files::read_table(path, &options.na)?, selection(options));
        if selection.inputs.is_empty() {
            selection.inputs = like.inputs().iter().map(|input| input.name.clone()).collect();
        }
        let is_there = |name: &String| table.position(name).is_ok();
        if selection.outputs.iter().any(is_there) {
            selection.outputs.retain(is_there);
        }
        selection.ignored.retain(is_there);
        let is_wanted = |owner: &Option<String>| owner.as_ref().is_none_or(is_there);
        selection.errors.retain(|(owner, _)| is_wanted(owner));

        let mut source = Self::select(path, table, &selection)?;
        let names: Vec<String> = like.outputs().iter().map(|output| output.name().into()).collect();
        let mut all = std::mem::take(&mut source.frame.outputs);
        for name in &names {
            let exact = all.iter().position(|series| series.name == *name);
            let found = exact.or_else(|| {
                all.iter()
                    .position(|series| same(&series.name, name) && !names.contains(&series.name))
            });
            source.frame.outputs.extend(found.map(|at| {
                let mut series = all.remove(at);
                series.name.clone_from(name);
                series
            }));
        }
        if source.frame.outputs.is_empty() {
            return Err(files::unusable(
                path,
                format!("it has none of the outputs {}", listed(&names)),
            ));
        } else if source.frame.inputs.len() != like.inputs().len() {
            return Err(Failure::Usage(format!(
                "--x must name {}",
                count(like.inputs().len(), "input")
            )));
        } else if source.frame.by.is_some() && !all.is_empty() {
            say(format_args!(
                "not in the model: {}",
                listed(&all.into_iter().map(|series| series.name).collect::<Vec<_>>())
            ));
        }
        for (read, input) in source.frame.inputs.iter_mut().zip(like.inputs()) {
            let shift = units::shift(input, read.clock)
                .map_err(|problem| files::unusable(path, problem))?;
            read.values.iter_mut().for_each(|value| *value += shift);
        }
        Ok(source.announced())
    }

    fn select(path: &Path, table: Table, selection: &Selection) -> Result<Self> {
        let frame = selection.apply(&table).map_err(|error| match error {
            llgp_table::Error::UnownedErrors { .. } => {
                files::unusable(path, format!("{error}; write --err OUTPUT=COL"))
            }
            _ => files::unusable(path, error),
        })?;
        Ok(Self { path: path.into(), table, frame })
    }

    fn announced(self) -> Self {
        let Self { table, frame, .. } = &self;
        let inputs: Vec<&str> = frame.inputs.iter().map(|input| input.name.as_str()).collect();
        let gaps =
            |values: &[f64]| count(values.iter().filter(|value| value.is_nan()).count(), "gap");
        let outputs: Vec<_> = frame
            .outputs
            .iter()
            .map(|output| format!("{} ({})", output.name, gaps(&output.values)))
            .collect();
        say(format_args!(
            "read {} along {}: {}",
            count(table.rows(), "row"),
            inputs.join(", "),
            listed(&outputs)
        ));

        let of_outputs = frame
            .outputs
            .iter()
            .flat_map(|output| output.errors.iter().map(|errors| errors.0).chain([output.column]));
        let used: Vec<usize> = frame
            .inputs
            .iter()
            .map(|input| input.column)
            .chain(frame.by)
            .chain(of_outputs)
            .collect();
        let unused = table
            .names()
            .iter()
            .enumerate()
            .filter(|(at, name)| !used.contains(at) && !name.is_empty());
        let unused: Vec<String> = unused.map(|(_, name)| name.clone()).collect();
        if !unused.is_empty() {
            say(format_args!("not modelled: {}", listed(&unused)));
        }
        self
    }

    pub fn dataset(&self, options: &OutputOptions) -> Result<Dataset> {
        let frame = &self.frame;
        let inputs =
            frame.inputs.iter().map(|input| Input::new(&input.name, units::of_column(input)));
        let points: Vec<_> =
            frame.groups.iter().map(|group| frame.points(group.rows.iter().copied())).collect();
        let add = |builder: DatasetBuilder, series: &Series| {
            let errors = series.errors.as_ref().map_or(&[][..], |errors| &errors.1);
            builder
                .output(&series.name, &points[series.group], &series.values)
                .errors(&series.name, errors)
        };
        let mut builder = frame.outputs.iter().fold(Dataset::builder().inputs(inputs), add);

        let (logs, angles) = (
            self.outputs_named("--log", &options.log)?,
            self.outputs_named("--circular", &options.circular)?,
        );
        if let Some(name) = logs.iter().find(|name| angles.contains(name)) {
            return Err(Failure::Usage(format!("`{name}` cannot be both --log and --circular")));
        }
        for (names, scale) in [(logs, Scale::Log), (angles, Scale::Circular)] {
            builder = names.into_iter().fold(builder, |builder, name| builder.scale(name, scale));
        }
        for (name, low, high) in &options.bounds {
            let names = self.outputs_named("--bounds", std::slice::from_ref(name))?;
            builder =
                names.into_iter().fold(builder, |builder, name| builder.bounds(name, *low, *high));
        }
        builder.build().map_err(|error| self.explain(error))
    }

    /// The outputs that have these names, or that lie in the columns that do.
    fn outputs_named(&self, flag: &str, names: &[String]) -> Result<Vec<&str>> {
        let (outputs, mut found) = (&self.frame.outputs, Vec::new());
        for name in names {
            let matching = |same: fn(&str, &str) -> bool| {
                let has_name = |series: &&Series| {
                    same(&series.name, name) || same(&self.table.names()[series.column], name)
                };
                Some(
                    outputs
                        .iter()
                        .filter(has_name)
                        .map(|series| series.name.as_str())
                        .collect::<Vec<_>>(),
                )
                .filter(|all| !all.is_empty())
            };
            found.extend(matching(|a, b| a == b).or_else(|| matching(same)).ok_or_else(|| {
                let known: Vec<_> = outputs.iter().map(|series| series.name.clone()).collect();
                Failure::Usage(format!(
                    "{flag}: there is no output `{name}`; the outputs are {}",
                    listed(&known)
                ))
            })?);
        }
        Ok(found)
    }

    /// The row of the table that holds a row of an output.
    pub fn row(&self, output: usize, row: usize) -> usize {
        self.frame.groups[self.frame.outputs[output].group].rows[row]
    }

    /// The inputs of a row of the table, as they were written.
    pub fn place(&self, row: usize) -> String {
        self.frame
            .inputs
            .iter()
            .map(|input| self.table.cell(row, input.column).trim())
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Gives the line of an observation that the library refused.
    pub fn explain(&self, error: Error) -> Failure {
        let (output, row, problem) = match &error {
            Error::NotPositive { output, row, value } => {
                (output, row, format!("`{output}` is {value}, and --log needs positive values"))
            }
            Error::BadError { output, row, value } => (
                output,
                row,
                format!("the error of `{output}` is {value}; errors cannot be negative"),
            ),
            Error::BadValue { output, row, value } => {
                (output, row, format!("`{output}` is {value:e}; values must be within ±1e150"))
            }
            Error::StrayInput { output, row, input, .. } => (
                output,
                row,
                format!(
                    "`{input}` is far outside all the other rows; correct it, or if it is right, pass --method exact or --grid"
                ),
            ),
            _ => return error.into(),
        };
        let at = self
            .frame
            .outputs
            .iter()
            .position(|series| series.name == *output && *row < series.values.len());
        match at.map(|at| self.row(at, *row)) {
            Some(row) => files::unusable(
                &self.path,
                format!("line {} ({}): {problem}", self.table.line(row), self.place(row)),
            ),
            None => error.into(),
        }
    }
}

fn selection(options: &TableOptions) -> Selection {
    let (TableOptions { x, y, ignore, by, err, .. }, mut selection) =
        (options.clone(), Selection::default());
    (selection.inputs, selection.outputs, selection.ignored, selection.by) = (x, y, ignore, by);
    let pair = |text: String| {
        text.split_once('=')
            .map_or((None, text.clone()), |(owner, column)| (Some(owner.into()), column.into()))
    };
    selection.errors = err.into_iter().map(pair).collect();
    selection
}

fn same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
