//! The pages of one column of a row group.
//!
//! The `parquet` crate reserves whatever a page says it needs, which in a damaged file may be any
//! amount. So it is told that nothing is compressed, and each page is unpacked and checked here.

use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::codec::Codec;
use super::deltas;
use super::fault::{damaged, unreadable};
use crate::original::Values;
use crate::{Error, Limit};

pub(super) struct Pages {
    packed: SerializedPageReader<Bytes>,
    codec: Option<Codec>,
    /// The bytes that the rest may unpack to.
    room: usize,
    rows: usize,
    has_levels: bool,
    has_dictionary: bool,
}

impl Pages {
    pub fn new(file: &Arc<Bytes>, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Self, Error> {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        let end = start.saturating_add(chunk.compressed_size());
        if !(0..=end).contains(&start) || end > file.len() as i64 {
            return Err(damaged("a column lies outside it"));
        }
        let room = chunk.uncompressed_size() as usize;
        Limit::Bytes.check(room)?;
        let plain = chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build();
        let packed =
            plain.and_then(|plain| SerializedPageReader::new(file.clone(), &plain, rows, None));
        Ok(Self {
            packed: packed.map_err(unreadable)?,
            codec: Codec::of(chunk.compression())?,
            room,
            rows,
            has_levels: chunk.column_descr().max_def_level() > 0,
            has_dictionary: false,
        })
    }

    /// The strings of the first page, if that is a dictionary of them.
    pub fn dictionary(mut self) -> Option<Values> {
        let page = self.get_next_page().ok()?.filter(Page::is_dictionary_page)?;
        let (mut strings, mut bytes) = (Values::default(), &page.buffer()[..]);
        for _ in 0..page.num_values() {
            strings.push(Some(prefixed(&mut bytes)?));
        }
        Some(strings)
    }

    fn unpack(&mut self, page: &mut Page) -> Result<()> {
        let levels = unpacked_levels(page);
        let (codec, buf) = match (self.codec, page) {
            (Some(codec), Page::DictionaryPage { buf, .. } | Page::DataPage { buf, .. })
            | (Some(codec), Page::DataPageV2 { buf, is_compressed: true, .. }) => (codec, buf),
            _ => return Ok(()),
        };
        let (levels, packed) = buf.split_at_checked(levels).ok_or_else(impossible)?;
        let bytes = codec.unpack(packed, self.room)?;
        self.room -= bytes.len();
        *buf = if levels.is_empty() { bytes } else { [levels, &bytes].concat() }.into();
        Ok(())
    }

    /// Whether a page has no more values than its bytes and its column can, and has what they refer to.
    fn is_possible(&self, page: &Page) -> bool {
        let count = page.num_values() as usize;
        let has_lengths =
            |runs| self.values(page).is_some_and(|of| deltas::are_within(of, runs, count));
        match page.encoding() {
            _ if page.is_dictionary_page() => count <= 8 * page.buffer().len(),
            _ if count > self.rows => false,
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY => self.has_dictionary,
            Encoding::DELTA_LENGTH_BYTE_ARRAY => has_lengths(1),
            Encoding::DELTA_BYTE_ARRAY => has_lengths(2),
            _ => true,
        }
    }

    /// What follows the levels of a page of data.
    fn values<'a>(&self, page: &'a Page) -> Option<&'a [u8]> {
        match page {
            Page::DataPage { buf, .. } if self.has_levels => {
                let mut rest = &buf[..];
                prefixed(&mut rest).map(|_levels| rest)
            }
            _ => page.buffer().get(unpacked_levels(page)..),
        }
    }
}

/// The bytes that a page of the second version has before what is compressed.
fn unpacked_levels(page: &Page) -> usize {
    match *page {
        Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
            def_levels_byte_len as usize + rep_levels_byte_len as usize
        }
        _ => 0,
    }
}

/// Takes a length off the front, and then that many bytes.
fn prefixed<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
    bytes.split_off(..length as usize)
}

fn impossible() -> ParquetError {
    ParquetError::General("a page does not hold what it says".into())
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.packed.get_next_page()? else { return Ok(None) };
        self.unpack(&mut page)?;
        self.has_dictionary |= page.is_dictionary_page();
        if self.is_possible(&page) { Ok(Some(page)) } else { Err(impossible()) }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
