use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// What is wrong with the contents of a file.
pub(crate) type Fault = Box<dyn std::error::Error>;

/// A kind of file: its first bytes, the format, a header of JSON, a body, and a checksum.
pub(crate) struct Envelope {
    pub magic: &'static [u8; 8],
    /// The one that is written. Each has only added to the header, so one reader serves for all.
    pub format: u32,
    pub damaged: fn(String) -> Error,
}

impl Envelope {
    pub fn seal(&self, header: &impl Serialize, body: impl IntoIterator<Item = u8>) -> Vec<u8> {
        let header = serde_json::to_vec(header).expect("a header is plain data");
        let len = header.len() as u64;
        let mut bytes =
            [self.magic, &self.format.to_le_bytes()[..], &len.to_le_bytes(), &header].concat();
        bytes.extend(body);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Checks a file, and hands its header and its body to `read`.
    pub fn open<H: DeserializeOwned, T>(
        &self,
        bytes: &[u8],
        read: impl FnOnce(H, &[u8]) -> Result<T, Fault>,
    ) -> Result<T> {
        let damaged = |problem: &str| (self.damaged)(problem.into());
        let cut_short = || damaged("it is cut short");
        let rest = bytes.strip_prefix(self.magic);
        let rest = rest.ok_or_else(|| damaged("it does not begin as one does"))?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        match u32::from_le_bytes(*format) {
            found if found > self.format => {
                return Err(Error::LaterFormat { found, newest: self.format });
            }
            _ => {}
        }
        let (rest, checksum) = rest.split_last_chunk().ok_or_else(cut_short)?;
        if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(*checksum)
        {
            return Err(damaged("its checksum is wrong, so it has been cut short or altered"));
        }
        let (len, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        let len = usize::try_from(u64::from_le_bytes(*len)).unwrap_or(usize::MAX);
        let (header, body) = rest.split_at_checked(len).ok_or_else(cut_short)?;
        let header = serde_json::from_slice(header).map_err(|error| damaged(&error.to_string()))?;
        read(header, body).map_err(|error| damaged(&error.to_string()))
    }
}

/// Takes `count` numbers off the front of a body.
pub(crate) fn take_numbers(body: &mut &[u8], count: usize) -> Result<Vec<f64>, Fault> {
    let bytes = body.split_off(..count.saturating_mul(8));
    let bytes = bytes.ok_or("it does not hold the rows that it counts")?;
    Ok(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect())
}
