//! From the pages of a column to its values, whatever their physical type.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{AsBytes, DataType};
use parquet::schema::types::ColumnDescPtr;

use super::fault::{damaged, unreadable};
use super::pages::Pages;
use crate::original::Values;
use crate::{Error, Limit};

/// The rows that are decoded at once, so that memory follows what a file has and not what it claims.
const STRIDE: usize = 1024;

pub(super) trait Decoder: Send {
    /// Adds the next `rows` to `values`, which may grow to `most_bytes`.
    fn read(&mut self, rows: usize, values: &mut Values, most_bytes: usize) -> Result<(), Error>;
}

pub(super) fn of(column: ColumnDescPtr, pages: Pages) -> Box<dyn Decoder> {
    match get_column_reader(column, Box::new(pages)) {
        ColumnReader::BoolColumnReader(reader) => Box::new(reader),
        ColumnReader::Int32ColumnReader(reader) => Box::new(reader),
        ColumnReader::Int64ColumnReader(reader) => Box::new(reader),
        ColumnReader::Int96ColumnReader(reader) => Box::new(reader),
        ColumnReader::FloatColumnReader(reader) => Box::new(reader),
        ColumnReader::DoubleColumnReader(reader) => Box::new(reader),
        ColumnReader::ByteArrayColumnReader(reader) => Box::new(reader),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => Box::new(reader),
    }
}

impl<T: DataType> Decoder for ColumnReaderImpl<T> {
    fn read(&mut self, rows: usize, values: &mut Values, most_bytes: usize) -> Result<(), Error> {
        let (mut levels, mut present) = (Vec::new(), Vec::new());
        for start in (0..rows).step_by(STRIDE) {
            let count = STRIDE.min(rows - start);
            levels.clear();
            present.clear();
            let read = self.read_records(count, Some(&mut levels), None, &mut present);
            if read.map_err(unreadable)?.0 < count {
                return Err(damaged("a column has fewer rows than it should"));
            }
            // A column that allows no nulls has no levels.
            levels.resize(count, 1);
            let mut present = present.iter().map(AsBytes::as_bytes);
            for &level in &levels {
                values.push(match level {
                    0 => None,
                    1 => present.next(),
                    _ => return Err(damaged("a value is neither null nor present")),
                });
                if values.bytes() > most_bytes {
                    return Err(Error::TooLarge(Limit::Bytes));
                }
            }
        }
        Ok(())
    }
}
