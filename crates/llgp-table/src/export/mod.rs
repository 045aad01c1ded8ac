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
        writer.row(headings.iter().zip(&row).map(|(heading, cell)| heading.text(cell)))?;
    }
    writer.finish()
}
