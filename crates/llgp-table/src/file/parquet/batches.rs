//! The rows of a file, any number at a time.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::decoder::{self, Decoder};
use super::fault::{damaged, guarded, unreadable};
use super::pages::Pages;
use super::schema::Schema;
use crate::original::{Field, Values};
use crate::{Error, Limit, Remark};

/// The cells of a batch, when a file is read a piece at a time.
const PIECE: usize = 1 << 18;

pub(in crate::file) struct Batches {
    file: Arc<Bytes>,
    metadata: ParquetMetaData,
    schema: Schema,
    /// The rows of the file that are still to come.
    rows: Range<usize>,
    next_group: usize,
    /// One for each column of the row group that is being read, and the rows that are left of that.
    decoders: Vec<Box<dyn Decoder>>,
    left: usize,
}

#[derive(Clone, Debug)]
pub(in crate::file) struct Batch {
    pub(super) columns: Vec<(Arc<Field>, Values)>,
    pub(super) rows: Range<usize>,
    pub(super) remarks: Vec<Remark>,
}

impl Batches {
    pub fn open(bytes: Vec<u8>) -> Result<Self, Error> {
        if !bytes.ends_with(b"PAR1") {
            return Err(damaged("its end is missing, or is encrypted"));
        }
        let file = Arc::new(Bytes::from(bytes));
        let metadata =
            guarded(|| ParquetMetaDataReader::new().parse_and_finish(&*file).map_err(unreadable))?;
        let mut counts =
            metadata.row_groups().iter().map(|group| usize::try_from(group.num_rows()));
        let rows = counts.try_fold(0usize, |rows, more| rows.checked_add(more.ok()?));
        let rows = rows.ok_or_else(|| damaged("its number of rows is impossible"))?;
        let first = metadata.row_groups().iter().find(|group| group.num_rows() > 0);
        let dictionary = |leaf| Pages::new(&file, first?.column(leaf), 0).ok()?.dictionary();
        let schema = Schema::of(metadata.file_metadata(), rows, dictionary);
        Limit::Columns.check(schema.flat.len())?;
        if schema.flat.is_empty() {
            return Err(Error::NoRows);
        }
        let (rows, decoders) = (0..rows, Vec::new());
        Ok(Self { file, metadata, schema, rows, next_group: 0, decoders, left: 0 })
    }

    fn width(&self) -> usize {
        self.schema.flat.len()
    }

    /// Refuses a file that says it is too large to be read whole.
    pub fn check_size(&self) -> Result<(), Error> {
        Limit::Cells.check(self.rows.len().saturating_mul(self.width()))?;
        let chunks = self.metadata.row_groups().iter().flat_map(|group| {
            self.schema.flat.iter().map(|(leaf, _)| group.column(*leaf).uncompressed_size())
        });
        Limit::Bytes.check(chunks.map(|size| size as usize).fold(0, usize::saturating_add))
    }

    /// The next rows, unless none is left.
    pub fn read(&mut self, most: usize) -> Result<Option<Batch>, Error> {
        let rows = self.rows.start..self.rows.start + most.min(self.rows.len());
        if rows.is_empty() {
            return Ok(None);
        }
        // Nothing is read after a failure.
        let end = std::mem::replace(&mut self.rows, 0..0).end;
        let fields = self.schema.flat.iter().map(|(_, field)| field.clone());
        let mut columns: Vec<_> = fields.map(|field| (field, Values::default())).collect();
        let (mut wanted, mut bytes) = (rows.len(), 0);
        while wanted > 0 {
            if self.left == 0 {
                self.begin_group()?;
            }
            let count = wanted.min(self.left);
            for (decoder, (_, values)) in self.decoders.iter_mut().zip(&mut columns) {
                let others = bytes - values.bytes();
                guarded(|| decoder.read(count, values, Limit::Bytes.most() - others))?;
                bytes = others + values.bytes();
            }
            (wanted, self.left) = (wanted - count, self.left - count);
        }
        self.rows = rows.end..end;

        if let Some((range, field)) = &self.schema.range {
            let (mut values, label) = (Values::default(), |row: usize| {
                range.start.wrapping_add(range.step.wrapping_mul(row as i64))
            });
            rows.clone().for_each(|row| values.push(Some(&label(row).to_ne_bytes())));
            columns.push((field.clone(), values));
        }
        let nested = Some(self.schema.nested.clone()).filter(|nested| !nested.is_empty());
        Ok(Some(Batch { columns, rows, remarks: nested.map(Remark::Nested).into_iter().collect() }))
    }

    fn begin_group(&mut self) -> Result<(), Error> {
        let group = self.metadata.row_group(self.next_group);
        (self.next_group, self.left) = (self.next_group + 1, group.num_rows() as usize);
        let decoder = |&(leaf, _): &(usize, _)| {
            let chunk = group.column(leaf);
            Ok(decoder::of(chunk.column_descr_ptr(), Pages::new(&self.file, chunk, self.left)?))
        };
        let columns = self.schema.flat.iter().filter(|_| self.left > 0);
        self.decoders = columns.map(decoder).collect::<Result<_, Error>>()?;
        Ok(())
    }
}

impl Iterator for Batches {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read(PIECE.div_ceil(self.width())).transpose()
    }
}
