//! Some rows of a column, handed to the writer of its physical type.

use parquet::column::writer::{ColumnWriter, ColumnWriterImpl};
use parquet::data_type::{DataType, Int96};
use parquet::errors::Result;
use parquet::file::writer::SerializedRowGroupWriter;

pub(super) fn write(
    group: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
    values: &[Option<&[u8]>],
) -> Result<()> {
    let mut chunk = group.next_column()?.expect("the schema has every column");
    match chunk.untyped() {
        ColumnWriter::BoolColumnWriter(to) => batch(to, values, |bytes| bytes != [0]),
        ColumnWriter::Int32ColumnWriter(to) => batch(to, values, sized(i32::from_ne_bytes)),
        ColumnWriter::Int64ColumnWriter(to) => batch(to, values, sized(i64::from_ne_bytes)),
        ColumnWriter::Int96ColumnWriter(to) => batch(to, values, int96),
        ColumnWriter::FloatColumnWriter(to) => batch(to, values, sized(f32::from_ne_bytes)),
        ColumnWriter::DoubleColumnWriter(to) => batch(to, values, sized(f64::from_ne_bytes)),
        ColumnWriter::ByteArrayColumnWriter(to) => batch(to, values, |bytes| bytes.into()),
        ColumnWriter::FixedLenByteArrayColumnWriter(to) => {
            batch(to, values, |bytes| bytes.to_vec().into())
        }
    }?;
    chunk.close()
}

fn batch<T: DataType>(
    writer: &mut ColumnWriterImpl<'_, T>,
    values: &[Option<&[u8]>],
    typed: impl Fn(&[u8]) -> T::T,
) -> Result<usize> {
    let present: Vec<_> = values.iter().flatten().map(|bytes| typed(bytes)).collect();
    let levels: Vec<_> = values.iter().map(|value| i16::from(value.is_some())).collect();
    writer.write_batch(&present, Some(&levels), None)
}

fn sized<T, const N: usize>(from: fn([u8; N]) -> T) -> impl Fn(&[u8]) -> T {
    move |bytes| from(bytes.try_into().expect("a value has the size of its type"))
}

fn int96(bytes: &[u8]) -> Int96 {
    Vec::from_iter(bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes)).into()
}
