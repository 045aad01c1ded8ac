//! Some rows of a column of categories.
//!
//! pandas takes the categories and their order from the dictionary. The `parquet` crate would list
//! only those that occur, as they come, so these pages are made here.

use std::collections::HashMap;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use crate::original::Values;

pub(super) fn write(
    group: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
    column: ColumnDescPtr,
    categories: &Values,
    values: &[Option<&[u8]>],
) -> Result<()> {
    let (mut codes, mut dictionary) = (HashMap::new(), Vec::new());
    for category in categories.iter().chain(values.iter().copied()).flatten() {
        let next = codes.len() as u32;
        codes.entry(category).or_insert_with(|| {
            dictionary.extend((category.len() as u32).to_le_bytes().iter().chain(category));
            next
        });
    }
    let mut data = Vec::new();
    if column.max_def_level() > 0 {
        let levels = runs(values.iter().map(|value| value.is_some().into()).collect(), 1);
        data.extend((levels.len() as u32).to_le_bytes().into_iter().chain(levels));
    }
    let bits = codes.len().max(1).ilog2() + 1;
    data.push(bits as u8);
    data.extend(runs(values.iter().flatten().map(|value| codes[value]).collect(), bits));

    let dictionary_page = Page::DictionaryPage {
        buf: packed(&dictionary)?,
        num_values: codes.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    let data_page = Page::DataPage {
        buf: packed(&data)?,
        num_values: values.len() as u32,
        encoding: Encoding::RLE_DICTIONARY,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    append(group, column, [(dictionary_page, dictionary.len()), (data_page, data.len())])
}

/// Run-length encoding: twice the length of each run as a varint, and then its value.
fn runs(values: Vec<u32>, bits: u32) -> Vec<u8> {
    let mut bytes = Vec::new();
    for run in values.chunk_by(u32::eq) {
        let mut header = 2 * run.len();
        while header >= 0x80 {
            bytes.push(header as u8 | 0x80);
            header >>= 7;
        }
        bytes.push(header as u8);
        bytes.extend(&run[0].to_le_bytes()[..bits.div_ceil(8) as usize]);
    }
    bytes
}

fn packed(page: &[u8]) -> Result<Bytes> {
    Ok(snap::raw::Encoder::new().compress_vec(page)?.into())
}

/// Adds a dictionary and its one page of data, each with its length before it was packed.
fn append(
    group: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
    column: ColumnDescPtr,
    pages: [(Page, usize); 2],
) -> Result<()> {
    let mut chunk = TrackedWrite::new(Vec::new());
    let mut writer = SerializedPageWriter::new(&mut chunk);
    let [dictionary, data] =
        pages.map(|(page, length)| writer.write_page(CompressedPage::new(page, length)));
    let (dictionary, data, chunk) = (dictionary?, data?, Bytes::from(chunk.into_inner()?));
    let metadata = ColumnChunkMetaData::builder(column)
        .set_compression(Compression::SNAPPY)
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
        .set_num_values(data.num_values.into())
        .set_dictionary_page_offset(Some(0))
        .set_data_page_offset(data.offset as i64)
        .set_total_compressed_size(chunk.len() as i64)
        .set_total_uncompressed_size((dictionary.uncompressed_size + data.uncompressed_size) as i64)
        .build()?;
    let closed = ColumnCloseResult {
        bytes_written: chunk.len() as u64,
        rows_written: data.num_values.into(),
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    group.append_column(&chunk, closed)
}
