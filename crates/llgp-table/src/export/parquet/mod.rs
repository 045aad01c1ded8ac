//! A table as a Parquet file.

mod chunk;
mod column;
mod dictionary;
mod encode;
mod schema;

use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use self::column::Encoded;
use super::cell::{Cell, Heading};
use super::gathered::gather;
use crate::Error;

/// The rows of a group, as pyarrow has them.
const GROUP: usize = 1 << 20;

/// The bytes of a Parquet file, compressed by snappy.
pub fn parquet<'a>(
    headings: &[Heading<'_>],
    rows: impl Iterator<Item = Vec<Cell<'a>>>,
) -> Result<Vec<u8>, Error> {
    let columns = gather(headings, rows).into_iter().map(|column| Encoded::new(&column));
    let file = columns.collect::<Result<Vec<_>, _>>().and_then(|columns| file(&columns));
    file.map_err(|error| Error::Format(error.to_string()))
}

fn file(columns: &[Encoded]) -> Result<Vec<u8>, ParquetError> {
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(schema::metadata(columns)));
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema::of(columns)?, properties.build().into())?;
    let rows = columns.first().map_or(0, |column| column.values.len());
    let leaves = writer.schema_descr().columns().to_vec();
    for start in (0..rows).step_by(GROUP) {
        let mut group = writer.next_row_group()?;
        for (Encoded { field, values, .. }, leaf) in columns.iter().zip(&leaves) {
            let values: Vec<_> =
                (start..rows.min(start + GROUP)).map(|row| values.get(row)).collect();
            match &field.categories {
                Some(categories) => {
                    dictionary::write(&mut group, leaf.clone(), categories, &values)
                }
                None => chunk::write(&mut group, &values),
            }?;
        }
        group.close()?;
    }
    writer.into_inner()
}
