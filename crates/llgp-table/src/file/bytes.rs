//! Compression and encodings.

use std::io::{self, Chain, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use crate::{Error, Limit};

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
/// How other files that hold tables begin, and what they are.
const OTHERS: [(&[u8], &str); 7] = [
    (b"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password"),
    (b"PAR1", "a Parquet file"),
    (b"\x89HDF", "an HDF5 or netCDF file"),
    (b"%PDF", "a PDF file"),
    (b"BZh9", "compressed by bzip2"),
    (b"\xfd7zXZ", "compressed by xz"),
    (b"\x28\xb5\x2f\xfd", "compressed by zstd"),
];

pub(super) enum Contents {
    Text(String),
    Workbook(Vec<u8>),
}

/// A source, unzipped if it is gzipped.
pub(super) enum Inflated<R> {
    Plain(Whole<R>),
    Gzipped(Box<MultiGzDecoder<Whole<R>>>),
}

/// A source with its first bytes put back.
type Whole<R> = Chain<Cursor<Vec<u8>>, R>;

impl<R: Read> Inflated<R> {
    pub fn new(mut source: R) -> io::Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(GZIP.len() as u64).read_to_end(&mut start)?;
        let (is_gzipped, whole) = (start == GZIP, Cursor::new(start).chain(source));
        Ok(if is_gzipped {
            Self::Gzipped(MultiGzDecoder::new(whole).into())
        } else {
            Self::Plain(whole)
        })
    }
}

impl<R: Read> Read for Inflated<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(source) => source.read(buffer),
            Self::Gzipped(source) => source.read(buffer),
        }
    }
}

pub(super) fn read(source: impl Read) -> Result<Contents, Error> {
    contents(within_limits(Inflated::new(source)?)?)
}

pub(super) fn contents(bytes: Vec<u8>) -> Result<Contents, Error> {
    match OTHERS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, what)) => Err(Error::Format(format!("it is {what}; save it as CSV or xlsx"))),
        None if bytes.starts_with(ZIP) => Ok(Contents::Workbook(bytes)),
        None => decode(bytes).map(Contents::Text),
    }
}

/// Reads to the end, or stops as soon as there is too much.
fn within_limits(mut source: impl Read) -> Result<Vec<u8>, Error> {
    const CHUNK: u64 = 1 << 16;
    let (mut bytes, mut line_start) = (Vec::new(), 0);
    loop {
        let before = bytes.len();
        if source.by_ref().take(CHUNK).read_to_end(&mut bytes)? == 0 {
            return Ok(bytes);
        }
        line_start = bytes[before..]
            .iter()
            .rposition(|byte| b"\r\n".contains(byte))
            .map_or(line_start, |at| before + at + 1);
        Limit::Line.check(bytes.len() - line_start)?;
        Limit::Bytes.check(bytes.len())?;
    }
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
    let mut text = match encoding == UTF_8 {
        true => String::from_utf8(bytes).unwrap_or_else(|error| {
            WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into()
        }),
        false => encoding.decode_without_bom_handling(&bytes).0.into(),
    };
    // Loggers pad with zeros, and DOS ended a file with a substitute.
    if memchr::memchr2(0, 0x1a, text.as_bytes()).is_some() {
        text.retain(|character| !['\0', '\x1a'].contains(&character));
    }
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
