//! Tables, in the format that their destination is named for.

use llgp_table::export::{self, Cell, Heading};

use super::Destination;
use super::format::Conversion;
use crate::failure::{Failure, Result};
use crate::terminal;

impl Destination<'_> {
    /// Refuses, before any long work, a table of at least so many rows if they will not fit.
    pub fn check_rows(&self, rows: usize) -> Result<()> {
        match self.encoding.conversion {
            Conversion::Workbook => export::check_sheet(rows, 0).map_err(|error| self.unfit(error)),
            _ => Ok(()),
        }
    }

    /// Each row has a cell for each heading.
    pub fn write_table<'a>(
        self,
        headings: &[Heading<'_>],
        rows: impl Iterator<Item = Vec<Cell<'a>>>,
    ) -> Result<()> {
        let encode = match self.encoding.conversion {
            Conversion::Parquet => export::parquet,
            Conversion::Workbook => export::xlsx,
            _ => return self.write(|out| export::csv(headings, rows, out)),
        };
        terminal::working("writing");
        let bytes = encode(headings, rows).map_err(|error| self.unfit(error))?;
        self.write(|out| out.write_all(&bytes))
    }

    fn unfit(&self, error: llgp_table::Error) -> Failure {
        self.refusal(format_args!("{error}; a .csv holds any table"))
    }
}
