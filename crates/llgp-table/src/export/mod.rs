//! Tables that are written, in any format, from the same headings and rows.

mod cell;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
mod gathered;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
mod value;
#[cfg(feature = "xlsx")]
mod workbook;

use std::io::{self, Write};

pub use self::cell::{Cell, Heading};
#[cfg(feature = "parquet")]
pub use self::parquet::parquet;
#[cfg(feature = "xlsx")]
pub use self::workbook::{check_sheet, xlsx};
use crate::Writer;

/// Writes the rows as they come. Each has a cell for each heading.
pub fn csv<'a>(
    headings: &[Heading<'_>],
    rows: impl Iterator<Item = Vec<Cell<'a>>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut writer = Writer::new(out);
    writer.row(headings.iter().map(|heading| &heading.name))?;
    for row in rows {
        for (heading, cell) in headings.iter().zip(&row) {
            match cell {
                Cell::Number(number) => writer.number(*number)?,
                _ => writer.text(&heading.text(cell))?,
            }
        }
        writer.end_row()?;
    }
    writer.finish()
}
