//! Parquet files. A row's number stands for its line.

mod batches;
mod codec;
mod decoder;
mod deltas;
mod fault;
mod pages;
mod schema;

use std::collections::HashSet;

pub(super) use self::batches::{Batch, Batches};
pub use self::fault::is_catching_panics;
use super::columns::unique;
use crate::column::{Column, Index};
use crate::gaps::Gaps;
use crate::original::{Field, Meaning, Original, Values, pandas};
use crate::texts::Texts;
use crate::{Error, Limit, ReadOptions, Table};

/// The table of a whole file, before it is normalised.
pub(super) fn read(bytes: Vec<u8>, options: &ReadOptions) -> Result<Table, Error> {
    let mut batches = Batches::open(bytes)?;
    batches.check_size()?;
    batches.read(usize::MAX)?.ok_or(Error::NoRows)?.table(options)
}

impl Batch {
    pub fn table(self, options: &ReadOptions) -> Result<Table, Error> {
        let (mut columns, mut taken, mut remarks) = (Vec::new(), HashSet::new(), self.remarks);
        let mut bytes = 0;
        for (place, (field, values)) in self.columns.into_iter().enumerate() {
            let name = unique(field.parquet.name(), place, &mut taken, &mut remarks);
            let cells = cells(&field, &values, bytes)?;
            bytes += cells.bytes();
            columns.push(Column {
                place,
                gaps: Gaps::of_column(&options.markers, &name),
                typed: vec![field.is_numeric(); cells.len()],
                index: index(&field),
                original: Some(Original { field, values: Some(values.into()) }),
                ..Column::new(name, cells)
            });
        }
        Ok(Table::new(columns, self.rows.map(|row| row as u64 + 1).collect(), remarks))
    }

    /// Further rows of a table whose `start` has been read.
    pub fn continuation(self, start: &Table, options: &ReadOptions) -> Result<Table, Error> {
        let mut table = self.table(options)?;
        for (column, first) in table.columns.iter_mut().zip(&start.columns) {
            (column.kind, column.writing) = (first.kind, first.writing);
        }
        Ok(Table { calendars: start.calendars.clone(), is_piece: true, ..table })
    }
}

/// The text of a column, after others that have `before` bytes of it.
fn cells(field: &Field, values: &Values, before: usize) -> Result<Texts, Error> {
    let mut cells = Texts::default();
    for value in values.iter() {
        cells.push(&value.map(|value| field.text(value)).unwrap_or_default());
        Limit::Bytes.check(before + cells.bytes())?;
    }
    Ok(cells)
}

fn index(field: &Field) -> Option<Index> {
    let name = field.parquet.name();
    let is_row_number =
        pandas::is_made_up(name) && matches!(field.meaning, Meaning::Integer { .. });
    let index = if is_row_number { Index::RowNumbers } else { Index::Axis };
    field.pandas.as_ref()?.is_index(name).then_some(index)
}
