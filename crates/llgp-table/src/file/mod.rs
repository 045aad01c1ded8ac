//! From the bytes of a file to a header and rows of text.

mod body;
mod bytes;
mod delimited;
mod layout;
mod records;
mod stream;
#[cfg(feature = "xlsx")]
mod workbook;

use std::io::Read;

use self::bytes::Contents;
use self::delimited::Dialect;
use self::records::Records;
pub use self::stream::{Piece, Pieces, Template};
use crate::{Error, ReadOptions, Table, normalise};

impl Table {
    /// Reads a whole table, in any of the [forms](crate) that people save.
    pub fn read(source: impl Read, options: &ReadOptions) -> Result<Self, Error> {
        let records = match bytes::read(source)? {
            Contents::Text(text) => delimited::read(&text, Dialect::of(&text), 1)?,
            #[cfg(feature = "xlsx")]
            Contents::Workbook(bytes) => workbook::read(bytes, options.sheet.as_deref())?,
            #[cfg(not(feature = "xlsx"))]
            Contents::Workbook(_bytes) => {
                return Err(Error::Format("reading a workbook needs the feature `xlsx`".into()));
            }
        };
        Self::of(records, options)
    }

    fn of(records: Records, options: &ReadOptions) -> Result<Self, Error> {
        let is_semicolons = records.separator == Some(b';');
        let mut table = layout::table(records, &options.markers)?;
        normalise::table(&mut table, options, is_semicolons);
        Ok(table)
    }
}
