//! The ways in which a page is compressed.

use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;
use parquet::basic::Compression;
use ruzstd::decoding::StreamingDecoder;

use crate::Error;

/// Neither snappy nor LZ4 makes more bytes than this of one.
const MOST_GAIN: usize = 255;

#[derive(Clone, Copy, Debug)]
pub(super) enum Codec {
    Snappy,
    Gzip,
    Zstd,
    Lz4,
}

impl Codec {
    /// `None` for pages that are not compressed.
    pub fn of(compression: Compression) -> Result<Option<Self>, Error> {
        let other = match compression {
            Compression::UNCOMPRESSED => return Ok(None),
            Compression::SNAPPY => return Ok(Some(Self::Snappy)),
            Compression::GZIP(_) => return Ok(Some(Self::Gzip)),
            Compression::ZSTD(_) => return Ok(Some(Self::Zstd)),
            Compression::LZ4_RAW => return Ok(Some(Self::Lz4)),
            Compression::BROTLI(_) => "brotli",
            Compression::LZO => "LZO",
            Compression::LZ4 => "Hadoop's LZ4",
        };
        Err(Error::Format(format!(
            "it is compressed by {other}; save it with snappy, zstd or gzip"
        )))
    }

    /// Fails if that would be more than `most` bytes.
    pub fn unpack(self, mut packed: &[u8], most: usize) -> io::Result<Vec<u8>> {
        let too_large = || io::Error::other("a page is larger than its column");
        let (mut bytes, room) = (Vec::new(), most.min(packed.len().saturating_mul(MOST_GAIN)));
        match self {
            _ if packed.is_empty() => {}
            Self::Snappy if snap::raw::decompress_len(packed)? > room => return Err(too_large()),
            Self::Snappy => bytes = snap::raw::Decoder::new().decompress_vec(packed)?,
            Self::Lz4 => bytes = lz4(packed, room)?,
            Self::Gzip => {
                MultiGzDecoder::new(packed).take(most as u64 + 1).read_to_end(&mut bytes)?;
            }
            Self::Zstd => {
                while !packed.is_empty() && bytes.len() <= most {
                    let frame = StreamingDecoder::new(&mut packed).map_err(io::Error::other)?;
                    frame.take((most + 1 - bytes.len()) as u64).read_to_end(&mut bytes)?;
                }
            }
        }
        if bytes.len() <= most { Ok(bytes) } else { Err(too_large()) }
    }
}

/// A block does not say how long it is, so it is given more room until that suffices.
fn lz4(packed: &[u8], most: usize) -> io::Result<Vec<u8>> {
    let mut room = packed.len();
    loop {
        room = most.min(4 * room);
        match lz4_flex::decompress(packed, room) {
            Err(lz4_flex::block::DecompressError::OutputTooSmall { .. }) if room < most => {}
            done => return done.map_err(io::Error::other),
        }
    }
}
