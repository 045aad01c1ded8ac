//! Where a model is asked about.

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
use crate::{files, terminal, units};

/// Values of one input, each with the cell that it is to be written as.
type Column = Vec<(f64, Cell<'static>)>;

/// Points, with a column for each input.
pub struct Queries {
    columns: Vec<Column>,
    /// The table that they were read from, and the column of each input that has only one there.
    read: Option<(Table, Vec<Option<usize>>)>,
}

impl Queries {
    pub fn new(data: &Dataset, places: &Where) -> Result<Self> {
        match &places.at {
            Some(path) => Self::from_table(data, path, &places.reading),
            None => Self::from_steps(data, places),
        }
    }

    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// The coordinates of each, side by side.
    pub fn points(&self) -> Vec<f64> {
        (0..self.len()).flat_map(|row| self.columns.iter().map(move |input| input[row].0)).collect()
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
        selection.inputs = data.inputs().iter().map(|input| input.name.clone()).collect();
        selection.outputs = data.outputs().iter().map(|output| output.name().into()).collect();
        selection.grains = units::grains(data);
        let inputs =
            selection.coordinates(&table).map_err(|error| files::bad_table(path, error))?;
        if inputs.len() < data.inputs().len() {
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
        let columns = data.inputs().iter().zip(&inputs).map(column).collect::<Result<_>>()?;
        Ok(Self { columns, read: Some((table, inputs.iter().map(only).collect())) })
    }

    fn from_steps(data: &Dataset, places: &Where) -> Result<Self> {
        let steps = |axis: usize| {
            let (every, (from, to)) =
                (for_axis(data, axis, "--every", &places.every)?, ends(data, axis, places)?);
            ladder(data, axis, "--every", every.copied().unwrap_or(Every::Auto), from)?.up_to(to)
        };
        let axes: Vec<_> = (0..data.inputs().len()).map(steps).collect::<Result<_>>()?;
        Ok(Self::at(data, &combinations(&axes)?))
    }

    /// Queries at these points, which are written as the data's were.
    fn at(data: &Dataset, points: &[f64]) -> Self {
        let column = |(axis, input): (usize, &Input)| {
            let values = along(points, axis, data.inputs().len());
            let clock = units::clock(input).map(|clock| clock.suited_to(&values));
            let cell = |value| match clock {
                Some(_) => Cell::Text(format_input(value, clock).into()),
                None => Cell::Number(value),
            };
            values.into_iter().map(|value| (value, cell(value))).collect()
        };
        Self { columns: data.inputs().iter().enumerate().map(column).collect(), read: None }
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

/// An input's value of a flag that takes one for all, or one for each.
fn for_axis<'a, T>(
    data: &Dataset,
    axis: usize,
    flag: &str,
    values: &'a [T],
) -> Result<Option<&'a T>> {
    match data.inputs().len() {
        inputs if values.len() > 1 && values.len() != inputs => {
            Err(Failure::Usage(format!("{flag} needs one value, or one for each input ({inputs})")))
        }
        _ => Ok(values.get(axis).or(values.first())),
    }
}

fn ends(data: &Dataset, axis: usize, places: &Where) -> Result<(f64, f64)> {
    let (input, (low, high)) = (&data.inputs()[axis], data.range(axis));
    let end = |flag, texts: &[String], default| {
        for_axis(data, axis, flag, texts)?.map_or(Ok(default), |text| units::value(input, text))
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
