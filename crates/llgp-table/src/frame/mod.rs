//! From a table to its inputs and outputs, as numbers.

mod check;
mod covariates;
mod inputs;
mod join;
mod markers;
mod outputs;
mod pairing;
mod places;
mod remarks;
mod roles;
mod selection;
mod subjects;
mod suspects;
mod values;

use std::collections::{BTreeMap, HashMap};

use unicode_normalization::UnicodeNormalization;

pub use self::covariates::Covariate;
pub use self::inputs::Grain;
pub use self::join::stem;
pub use self::places::{is_north_first, map_columns};
use self::roles::Roles;
pub use self::selection::Selection;
pub use self::subjects::Subjects;
use self::values::Values;
use crate::{Coordinates, Doubt, Error, Limit, Reason, Side, Table};

/// A table's inputs and outputs, as numbers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The inputs.
    pub inputs: Vec<Coordinates>,
    /// The column that names the groups, in long form.
    pub by: Option<usize>,
    /// The sets of rows that belong together: in wide form, one of them all.
    pub groups: Vec<Group>,
    /// Those of the rows, if a column was named for them.
    pub subjects: Option<Subjects>,
    /// A series for each group and each column of values.
    pub outputs: Vec<Series>,
    /// The columns that play no part, and why.
    pub left_out: Vec<(usize, Reason)>,
}

/// Rows that have one name in the long form's column of names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// That name; empty in wide form.
    pub name: String,
    /// The rows, in order.
    pub rows: Vec<usize>,
}

/// One output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// The column's name; in long form the group's, or `group.column` if there are several columns.
    pub name: String,
    /// The column that holds it.
    pub column: usize,
    /// Its place among the groups.
    pub group: usize,
    /// Its value in each of the group's rows, with NaN for a gap. For a limit it is the limit itself.
    pub values: Vec<f64>,
    /// For each value that is a limit, the side on which the true one lies. It is empty if none is, as
    /// always unless [limits are read](crate::ReadOptions::limits).
    pub limits: Vec<Option<Side>>,
    /// The column of remarks whose signs mark its limits.
    pub remark: Option<usize>,
    /// The column of its known standard errors, with their values in the same rows.
    pub errors: Option<(usize, Vec<f64>)>,
}

impl Frame {
    /// The coordinates of some rows, those of each side by side.
    pub fn points(&self, rows: impl IntoIterator<Item = usize>) -> Vec<f64> {
        rows.into_iter()
            .flat_map(|row| self.inputs.iter().map(move |input| input.values[row]))
            .collect()
    }

    /// What suggests that these inputs are not the right ones for the table that they were read from.
    /// Inputs that were inferred have passed the gravest part of this test already.
    pub fn doubt(&self, table: &Table) -> Option<Doubt> {
        let is_used = |at: &usize| {
            self.by == Some(*at)
                || self.subjects.as_ref().is_some_and(|of| of.column == *at)
                || self.inputs.iter().any(|input| input.columns.contains(at))
        };
        let free: Vec<_> = (0..table.width()).filter(|at| !is_used(at)).collect();
        let strands = Vec::from_iter(self.strands().into_iter().map(|strand| strand.1));
        check::doubt(table, &self.inputs, &strands, &free, self.by.is_none())
    }

    fn new(
        table: &Table,
        Roles { inputs, by, values, left_out }: Roles,
        keep: &[f64],
    ) -> Result<Self, Error> {
        if values.is_empty() {
            return Err(Error::NoOutputs(table.names()));
        }
        let (groups, mut outputs, mut ends) = (groups(table, by)?, Vec::new(), Vec::new());
        Limit::Outputs.check(groups.len().saturating_mul(values.len()))?;
        for own @ &Values { column, errors, remark } in &values {
            let (readings, errors) = (
                own.read(table)?,
                errors.map(|at| table.numbers(at).map(|all| (at, all))).transpose()?,
            );
            let series = groups.iter().enumerate().map(|(group, Group { name, rows })| Series {
                name: match (by, values.len()) {
                    (None, _) => table.name(column).into(),
                    (Some(_), 1) => name.clone(),
                    (Some(_), _) => format!("{name}.{}", table.name(column)),
                },
                column,
                group,
                values: rows.iter().map(|&row| readings.numbers[row]).collect(),
                limits: readings.limits(rows),
                remark,
                errors: errors
                    .as_ref()
                    .map(|(at, all)| (*at, rows.iter().map(|&row| all[row]).collect())),
            });
            // A station need not measure everything that the others do.
            outputs.extend(series.filter(|series| {
                by.is_none()
                    || values.len() == 1
                    || !series.values.iter().all(|value| value.is_nan())
            }));
            ends.extend(suspects::suspects(column, &readings.into_measured()));
        }
        markers::check(table, ends, &values, keep)?;
        Ok(Self { inputs, by, groups, subjects: None, outputs, left_out })
    }
}

fn groups(table: &Table, by: Option<usize>) -> Result<Vec<Group>, Error> {
    let Some(by) = by else {
        return Ok(vec![Group { name: String::new(), rows: (0..table.rows()).collect() }]);
    };
    let (mut groups, mut by_name, mut by_cell) = (Vec::new(), HashMap::new(), BTreeMap::new());
    for (row, cell) in table.columns[by].cells.iter().enumerate() {
        // `NA` may well be the name of a place or of sodium, so only a blank is no name.
        if cell.is_empty() {
            return Err(table.bad_cell(row, by, "the name of an output"));
        }
        let place = *by_cell.entry(cell).or_insert_with(|| {
            *by_name.entry(cell.nfc().collect()).or_insert_with_key(|name: &String| {
                groups.push(Group { name: name.clone(), rows: Vec::new() });
                groups.len() - 1
            })
        });
        groups[place].rows.push(row);
        Limit::Outputs.check(groups.len())?;
    }
    Ok(groups)
}
