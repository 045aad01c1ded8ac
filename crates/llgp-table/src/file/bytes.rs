//! From a source to text, within the limits.

use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::gzip::{self, Members};
use crate::{Error, Limit};

const ZIP: &[u8] = b"PK\x03\x04";
/// With the first byte of a page, since a header may well begin with `PAR1`.
pub(super) const PARQUET: &[u8] = b"PAR1\x15";
/// How other files that hold tables begin, and what they are.
const OTHERS: [(&[u8], &str); 6] = [
    (b"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password"),
    (b"\x89HDF", "an HDF5 or netCDF file"),
    (b"%PDF-", "a PDF file"),
    (b"BZh91AY&SY", "compressed by bzip2"),
    (b"\xfd7zXZ", "compressed by xz"),
    (b"\x28\xb5\x2f\xfd", "compressed by zstd"),
];

pub(super) enum Contents {
    Text(String),
    Workbook(Vec<u8>),
    Parquet(Vec<u8>),
}

/// Whether a source begins with `magic`, and the source with its first bytes put back.
pub(super) fn peek(mut source: impl Read, magic: &'static [u8]) -> io::Result<(bool, impl Read)> {
    let mut start = Vec::new();
    source.by_ref().take(magic.len() as u64).read_to_end(&mut start)?;
    Ok((start == magic, Cursor::new(start).chain(source)))
}

/// A source, unzipped if it is gzipped.
pub(super) fn inflated<'a>(source: impl Read + Send + 'a) -> io::Result<Box<dyn Read + Send + 'a>> {
    Ok(match peek(source, gzip::MAGIC)? {
        (true, source) => Box::new(Members::new(BufReader::new(source))),
        (false, source) => Box::new(source),
    })
}

pub(super) fn read(source: impl Read) -> Result<Contents, Error> {
    contents(whole(source)?)
}

pub(super) fn whole(source: impl Read) -> Result<Vec<u8>, Error> {
    let ((is_gzipped, source), mut bytes) = (peek(source, gzip::MAGIC)?, Vec::new());
    within_limits(source, |chunk| {
        bytes.try_reserve(chunk.len()).map_err(|_| Error::OutOfMemory(3 * bytes.len()))?;
        bytes.extend_from_slice(chunk);
        Ok(())
    })?;
    if is_gzipped {
        // A small file may hold any amount, so that is counted before any of it is kept.
        let (len, packed) = (within_limits(Members::new(&bytes[..]), |_| Ok(()))?, bytes);
        bytes = Vec::new();
        bytes.try_reserve_exact(len).map_err(|_| Error::OutOfMemory(len))?;
        Members::new(&packed[..]).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

pub(super) fn contents(bytes: Vec<u8>) -> Result<Contents, Error> {
    match OTHERS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, what)) => Err(Error::Format(format!("it is {what}; save it as CSV or xlsx"))),
        None if bytes.starts_with(ZIP) => Ok(Contents::Workbook(bytes)),
        None if bytes.starts_with(PARQUET) => Ok(Contents::Parquet(bytes)),
        None => decode(bytes).map(Contents::Text),
    }
}

/// Hands over all of a source and returns its length, or stops as soon as there is too much.
fn within_limits(
    mut source: impl Read,
    mut take: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<usize, Error> {
    const CHUNK: u64 = 1 << 16;
    let (mut chunk, mut len, mut line_start) = (Vec::new(), 0, 0);
    let mut has_lines = true;
    while source.by_ref().take(CHUNK).read_to_end(&mut chunk)? > 0 {
        has_lines &= len > 0 || !chunk.starts_with(PARQUET);
        line_start = memchr::memrchr2(b'\r', b'\n', &chunk).map_or(line_start, |at| len + at + 1);
        len += chunk.len();
        Limit::Line.check(if has_lines { len - line_start } else { 0 })?;
        Limit::Bytes.check(len)?;
        take(&chunk)?;
        chunk.clear();
    }
    Ok(len)
}

pub(super) fn is_utf16(bytes: &[u8]) -> bool {
    encoding(bytes).0 != UTF_8
}

/// The encoding that the first bytes suggest, and the length of its mark.
fn encoding(bytes: &[u8]) -> (&'static Encoding, usize) {
    let start = &bytes[..bytes.len().min(4096)];
    // Without its mark, UTF-16 shows by a zero in every other byte.
    let is_zero = |offset: usize| {
        4 * start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > start.len()
    };
    Encoding::for_bom(start).unwrap_or(match (is_zero(0), is_zero(1)) {
        (false, true) => (UTF_16LE, 0),
        (true, false) => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

fn decode(mut bytes: Vec<u8>) -> Result<String, Error> {
    let (encoding, mark) = encoding(&bytes);
    bytes.drain(..mark);
    let text = match encoding == UTF_8 {
        true => text(bytes),
        false => unpadded(encoding.decode_without_bom_handling(&bytes).0.into()),
    };
    let controls = text
        .chars()
        .take(4096)
        .filter(|character| character.is_control() && !character.is_whitespace())
        .count();
    if 20 * controls > text.len().clamp(200, 4096) {
        Err(Error::Format("it is not text".into()))
    } else {
        Ok(text)
    }
}

/// UTF-8, in which any bytes that are not are Windows-1252. That reads a file in either, and needs no
/// decision that a stray byte could overturn, or that could differ between the pieces of a file.
pub(super) fn text(bytes: Vec<u8>) -> String {
    unpadded(String::from_utf8(bytes).unwrap_or_else(|error| {
        let mut text = String::with_capacity(error.as_bytes().len());
        for chunk in error.as_bytes().utf8_chunks() {
            text.extend([
                chunk.valid(),
                &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0,
            ]);
        }
        text
    }))
}

/// Loggers pad with zeros, and DOS ended a file with a substitute.
fn unpadded(mut text: String) -> String {
    if memchr::memchr2(0, 0x1a, text.as_bytes()).is_some() {
        text.retain(|character| !['\0', '\x1a'].contains(&character));
    }
    text
}
