//! A column of values, with the columns that go with it.

use super::remarks;
use crate::{Error, Side, Table};

/// The columns that make up an output, or in long form one for each group.
#[derive(Clone, Copy, Debug)]
pub(super) struct Values {
    pub column: usize,
    pub errors: Option<usize>,
    pub remark: Option<usize>,
}

/// What a column of values holds, in all the table's rows.
#[derive(Default)]
pub(super) struct Readings {
    /// With NaN for a gap.
    pub numbers: Vec<f64>,
    limits: Vec<Option<Side>>,
}

impl Values {
    pub fn alone(column: usize) -> Self {
        Self { column, errors: None, remark: None }
    }

    pub fn read(&self, table: &Table) -> Result<Readings, Error> {
        table.check(self.column)?;
        let (column, mut readings) = (&table.columns[self.column], Readings::default());
        for (row, cell) in column.cells.iter().enumerate() {
            let bad = |expected| table.bad_cell(row, self.column, expected);
            let (number, limit) = if column.gaps.contains(cell) {
                (f64::NAN, None)
            } else {
                let value = column.limits.value(cell).ok_or_else(|| bad("a finite number"))?;
                let remarked = self.remark.and_then(|at| remarks::side(&table.columns[at], row));
                if value.limit.zip(remarked).is_some_and(|(own, remarked)| own != remarked) {
                    return Err(bad("a limit on the side that its remark gives"));
                }
                (value.number, value.limit.or(remarked))
            };
            readings.numbers.push(number);
            readings.limits.push(limit);
        }
        Ok(readings)
    }
}

impl Readings {
    /// The limits of some rows, or nothing if they have none.
    pub fn limits(&self, rows: &[usize]) -> Vec<Option<Side>> {
        let limits = rows.iter().map(|&row| self.limits[row]);
        if limits.clone().any(|limit| limit.is_some()) { limits.collect() } else { Vec::new() }
    }

    /// The numbers, with NaN for the limits too. A limit recurs, and may lie far from all that was
    /// measured, just as a marker of gaps does.
    pub fn into_measured(self) -> Vec<f64> {
        let measured = |(number, limit): (f64, Option<Side>)| limit.map_or(number, |_| f64::NAN);
        self.numbers.into_iter().zip(self.limits).map(measured).collect()
    }
}
