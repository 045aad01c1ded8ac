//! Where a model is asked about.

mod context;
mod windows;

use std::path::Path;

use llgp::{Dataset, Input};
use llgp_table::export::{Cell, Heading};
use llgp_table::{Coordinates, Kind, Selection, Table};

pub use self::windows::Windows;
use crate::args::{Reading, Where};
use crate::failure::{Failure, Result};
use crate::ladder::{Every, Ladder, check_rows, format_input};
use crate::names::same;
use crate::text::listed;
use crate::{files, terminal, units};

/// Values of one input, each with the cell that it is to be written as.
type Column = Vec<(f64, Cell<'static>)>;

/// Points, with a column for each input.
pub struct Queries {
    columns: Vec<Column>,
    covariates: Vec<Vec<f64>>,
    /// The table that they were read from, and the column of each input that has only one there.
    read: Option<(Table, Vec<Option<usize>>)>,
}

impl Queries {
    pub fn new(data: &Dataset, places: &Where) -> Result<Self> {
        match &places.at {
            Some(path) => Self::from_table(data, path, &places.reading),
            None if data.covariates().is_empty() => Self::from_steps(data, places),
            None => {
                let names = Vec::from_iter(data.covariates().iter().map(|of| of.name.clone()));
                Err(Failure::Usage(format!(
                    "the model has covariates, so it needs --at, with a table that has {}",
                    listed(&names)
                )))
            }
        }
    }

    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// The coordinates of each, side by side.
    pub fn points(&self) -> Vec<f64> {
        (0..self.len()).flat_map(|row| self.columns.iter().map(move |input| input[row].0)).collect()
    }

    /// The same, each followed by its covariates.
    pub fn places(&self) -> Vec<f64> {
        let inputs = |row: usize| self.columns.iter().map(move |input| input[row].0);
        (0..self.len())
            .flat_map(|row| inputs(row).chain(self.covariates.iter().map(move |of| of[row])))
            .collect()
    }

    /// The headings of a table that has these names, among which those of the inputs begin at `first`.
    pub fn headings(&self, names: &[String], first: usize) -> Vec<Heading<'_>> {
        let source = |at: usize| {
            let (table, columns) = self.read.as_ref()?;
            Some((table, (*columns.get(at.checked_sub(first)?)?)?))
        };
        let heading = |(at, name)| match source(at) {
            Some((table, column)) => Heading::new(name).like(table, column),
            None => Heading::new(name),
        };
        names.iter().enumerate().map(heading).collect()
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = Cell<'static>> {
        self.columns.iter().map(move |input| input[row].1.clone())
    }

    fn from_table(data: &Dataset, path: &Path, reading: &Reading) -> Result<Self> {
        let table = files::read_table(path, &reading.into())?;
        let mut selection = Selection::default();
        let (along, group) = data.inputs().split_at(axes(data));
        selection.inputs = along.iter().map(|input| input.name.clone()).collect();
        selection.outputs = data.outputs().iter().map(|output| output.name().into()).collect();
        selection.grains = units::grains(data);
        let inputs =
            selection.coordinates(&table).map_err(|error| files::bad_table(path, error))?;
        if inputs.len() < along.len() {
            return Err(files::unusable(
                path,
                "two of the model's inputs are parts of one time here",
            ));
        }
        warn_of_measurements(data, path, &table);
        let only = |read: &Coordinates| (read.columns.len() == 1).then(|| read.columns[0]);
        let column = |(input, read): (&Input, &Coordinates)| {
            let shift = units::shift(input, read.clock)
                .map_err(|problem| files::unusable(path, problem))?;
            let cell = |row| match only(read) {
                Some(_) => Cell::Read(row),
                None => Cell::Text(read.format(read.values[row]).into()),
            };
            let values = read.values.iter().enumerate();
            Ok(values.map(|(row, value)| (value + shift, cell(row))).collect())
        };
        let mut columns: Vec<_> = along.iter().zip(&inputs).map(column).collect::<Result<_>>()?;
        let mut read = Vec::from_iter(inputs.iter().map(only));
        if let Some((known, input)) = data.groups().zip(group.first()) {
            let (numbers, column) = context::groups(known, &input.name, &table, path)?;
            columns.push(numbers);
            read.push(Some(column));
        }
        let covariates = data
            .covariates()
            .iter()
            .map(|of| context::covariate(of, &table, path))
            .collect::<Result<_>>()?;
        Ok(Self { columns, covariates, read: Some((table, read)) })
    }

    fn from_steps(data: &Dataset, places: &Where) -> Result<Self> {
        let steps = |axis: usize| {
            let (every, (from, to)) =
                (for_axis(data, axis, "--every", &places.every)?, ends(data, axis, places)?);
            ladder(data, axis, "--every", every.copied().unwrap_or(Every::Auto), from)?.up_to(to)
        };
        let axes: Vec<_> = (0..axes(data)).map(steps).collect::<Result<_>>()?;
        let points = combinations(&axes)?;
        let Some(groups) = data.groups() else { return Ok(Self::at(data, &points)) };
        check_rows((groups.len() * (points.len() / axes.len())) as f64)?;
        let of_group = |group: usize| {
            points.chunks(axes.len()).flat_map(move |point| [point, &[group as f64]].concat())
        };
        Ok(Self::at(data, &Vec::from_iter((0..groups.len()).flat_map(of_group))))
    }

    /// Queries at these points, which are written as the data's were.
    fn at(data: &Dataset, points: &[f64]) -> Self {
        let column = |(axis, input): (usize, &Input)| {
            let values = along(points, axis, data.inputs().len());
            let clock = units::clock(input).map(|clock| clock.suited_to(&values));
            let cell = |value: f64| match (clock, data.groups().filter(|_| axis == axes(data))) {
                (_, Some(names)) => Cell::Text(names[value as usize].clone().into()),
                (Some(_), _) => Cell::Text(format_input(value, clock).into()),
                _ => Cell::Number(value),
            };
            values.into_iter().map(|value| (value, cell(value))).collect()
        };
        Self {
            columns: data.inputs().iter().enumerate().map(column).collect(),
            covariates: Vec::new(),
            read: None,
        }
    }
}

/// Warns if a table of queries has values of the model's outputs, in wide form or in long.
fn warn_of_measurements(data: &Dataset, path: &Path, table: &Table) {
    let has_cells = |column| (0..table.rows()).any(|row| !table.cell(row, column).is_empty());
    let is_of = |name: &str, column: usize| {
        let is_named = name.split('.').chain([name]).any(|part| same(part, table.name(column)));
        is_named && table.kind(column) == Kind::Number && has_cells(column)
            || table.kind(column) == Kind::Text && table.rows() > 0 && table.cell(0, column) == name
    };
    if data.outputs().iter().any(|of| (0..table.width()).any(|column| is_of(of.name(), column))) {
        terminal::warn(format_args!(
            "warning: --at ignores the measurements in {}; `llgp fill --model` fills a table from its own",
            files::name(path)
        ));
    }
}

/// The inputs, but for one that numbers groups.
fn axes(data: &Dataset) -> usize {
    data.inputs().len() - usize::from(data.groups().is_some())
}

/// An input's value of a flag that takes one for all, or one for each.
fn for_axis<'a, T>(
    data: &Dataset,
    axis: usize,
    flag: &str,
    values: &'a [T],
) -> Result<Option<&'a T>> {
    match axes(data) {
        inputs if values.len() > 1 && values.len() != inputs => {
            Err(Failure::Usage(format!("{flag} needs one value, or one for each input ({inputs})")))
        }
        _ => Ok(values.get(axis).or(values.first())),
    }
}

fn ends(data: &Dataset, axis: usize, places: &Where) -> Result<(f64, f64)> {
    let (input, (low, high)) = (&data.inputs()[axis], data.range(axis));
    let end = |flag, texts: &[String], default| {
        // A single date is meant for the time, where the other inputs are places.
        let has_times = data.inputs().iter().any(|of| units::clock(of).is_some());
        let is_of_time = |text: &str| {
            texts.len() == 1
                && has_times
                && units::clock(input).is_none()
                && text.parse::<f64>().is_err()
        };
        let own =
            for_axis(data, axis, flag, texts)?.filter(|text| !text.is_empty() && !is_of_time(text));
        own.map_or(Ok(default), |text| units::value(input, text))
    };
    let (from, to) = (end("--from", &places.from, low)?, end("--to", &places.to, high)?);
    if from <= to {
        return Ok((from, to));
    }
    let [from, to] = [from, to].map(|end| format_input(end, units::clock(input)));
    Err(Failure::Usage(format!(
        "`{}` would run from {from} back to {to}; check --from and --to",
        input.name
    )))
}

fn ladder(data: &Dataset, axis: usize, flag: &str, every: Every, origin: f64) -> Result<Ladder> {
    let input = &data.inputs()[axis];
    Ladder::new(every, units::clock(input), origin, &series(data, axis))
        .map_err(|problem| Failure::Usage(format!("{flag}: the input `{}` {problem}", input.name)))
}

/// Each output's coordinates along an axis.
fn series(data: &Dataset, axis: usize) -> Vec<Vec<f64>> {
    data.outputs().iter().map(|output| along(output.points(), axis, data.inputs().len())).collect()
}

fn along(points: &[f64], axis: usize, dimensions: usize) -> Vec<f64> {
    points.iter().skip(axis).step_by(dimensions).copied().collect()
}

/// Every combination of the axes' values, with the last axis changing fastest.
fn combinations(axes: &[Vec<f64>]) -> Result<Vec<f64>> {
    check_rows(axes.iter().map(|axis| axis.len() as f64).product())?;
    let rows = |axes: &[Vec<f64>]| axes.iter().map(Vec::len).product::<usize>();
    let point = |row: usize| {
        (0..axes.len()).map(move |at| axes[at][row / rows(&axes[at + 1..]) % axes[at].len()])
    };
    Ok((0..rows(axes)).flat_map(point).collect())
}
