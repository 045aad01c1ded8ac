//! Columns that explain the outputs.

use std::collections::BTreeSet;

use super::values::Values;
use super::{markers, suspects};
use crate::{Error, Kind, Table};

/// The value of a covariate in every row, with NaN for a gap.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Covariate {
    /// Its column.
    pub column: usize,
    /// If it is a category, its labels in alphabetical order. Each value is then the place of one.
    pub labels: Option<Vec<String>>,
    /// For each row.
    pub values: Vec<f64>,
}

impl Covariate {
    /// Reads a column, which is a category if it is text, unless it is known whether it `is_category`.
    /// Numbers that look like markers of gaps are refused, but for those to `keep`.
    pub fn read(
        table: &Table,
        column: usize,
        is_category: Option<bool>,
        keep: &[f64],
    ) -> Result<Self, Error> {
        if !is_category.unwrap_or(table.kind(column) == Kind::Text) {
            let values = table.numbers(column)?;
            markers::check(
                table,
                suspects::suspects(column, &values),
                &[Values::alone(column)],
                keep,
            )?;
            return Ok(Self { column, labels: None, values });
        }
        let label = |row| {
            Some(table.cell(row, column)).filter(|cell| !table.columns[column].gaps.contains(cell))
        };
        let labels = Vec::from_iter(BTreeSet::from_iter((0..table.rows()).filter_map(label)));
        let place = |row| {
            label(row)
                .and_then(|label| labels.binary_search(&label).ok())
                .map_or(f64::NAN, |at| at as f64)
        };
        let values = (0..table.rows()).map(place).collect();
        Ok(Self { column, labels: Some(labels.into_iter().map(String::from).collect()), values })
    }
}
