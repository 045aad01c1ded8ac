//! From the bytes of a file to a header and rows of text.

mod across;
mod body;
mod bytes;
mod columns;
mod comment;
mod delimited;
mod gzip;
mod header;
mod layout;
#[cfg(feature = "parquet")]
mod parquet;
mod preamble;
mod records;
mod search;
mod skipped;
mod stream;
#[cfg(feature = "xlsx")]
mod workbook;

use std::io::Read;

pub(crate) use self::across::period;
use self::bytes::Contents;
use self::delimited::Dialect;
use self::layout::Layout;
#[cfg(feature = "parquet")]
pub use self::parquet::is_catching_panics;
use self::records::Records;
pub use self::stream::{Piece, Pieces, Template};
use crate::{Error, ReadOptions, Table, normalise};

impl Table {
    /// Reads a whole table, in any of the [forms](crate) that people save.
    pub fn read(source: impl Read, options: &ReadOptions) -> Result<Self, Error> {
        let records = match bytes::read(source)? {
            Contents::Text(text) => {
                delimited::read(&text, Dialect::of(&text, options.header), 1, options.header)?
            }
            #[cfg(feature = "xlsx")]
            Contents::Workbook(bytes) => workbook::read(bytes, options.sheet.as_deref())?,
            #[cfg(not(feature = "xlsx"))]
            Contents::Workbook(_bytes) => {
                return Err(Error::Format("reading a workbook needs the feature `xlsx`".into()));
            }
            #[cfg(feature = "parquet")]
            Contents::Parquet(bytes) => {
                return parquet::read(bytes, options)?.settled(options, false);
            }
            #[cfg(not(feature = "parquet"))]
            Contents::Parquet(_bytes) => {
                return Err(Error::Format(
                    "it is a Parquet file, which needs the feature `parquet`".into(),
                ));
            }
        };
        Self::of(records, options).map(|(table, _)| table)
    }

    fn of(records: Records, options: &ReadOptions) -> Result<(Self, Layout), Error> {
        let is_semicolons = records.separator == Some(b';');
        let (table, layout) = layout::table(records, options)?;
        Ok((table.settled(options, is_semicolons)?, layout))
    }

    fn settled(mut self, options: &ReadOptions, is_semicolons: bool) -> Result<Self, Error> {
        if options.across {
            self = across::turned(self, options)?;
        }
        normalise::table(&mut self, options, is_semicolons);
        Ok(self)
    }
}
