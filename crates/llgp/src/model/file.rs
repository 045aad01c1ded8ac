//! The model file, whose format is described in `docs/model-file.md`.

use std::path::Path;

use super::Model;
use super::header::Header;
use crate::{Error, Family};

const MAGIC: &[u8; 8] = b"LLGPMODL";
const FORMAT: u32 = 1;

impl Model {
    /// Writes the model, observations included, to a file: whole, or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let bytes = self.to_bytes()?;
        crate::write_atomically(path, |file| file.write_all(&bytes))
    }

    /// Reads a model from a file. It predicts exactly as the one that was saved.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(
            &std::fs::read(path).map_err(|cause| Error::Read { path: path.to_owned(), cause })?,
        )
    }

    /// The contents of the model's file. A model with a kernel of the caller's own has none.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let mut factors = self.lmc.terms().iter().flat_map(|term| term.kernel().factors());
        if let Some(factor) = factors.find(|factor| matches!(factor.family(), Family::Custom(_))) {
            return Err(Error::CustomKernel(factor.family().name().into()));
        }
        let header = serde_json::to_vec(&Header::of(self)).expect("a header is plain data");
        let mut bytes =
            [MAGIC, &FORMAT.to_le_bytes()[..], &(header.len() as u64).to_le_bytes(), &header]
                .concat();
        for output in self.data().outputs() {
            bytes.extend(
                output
                    .points()
                    .iter()
                    .chain(output.values())
                    .chain(output.errors())
                    .flat_map(|x| x.to_le_bytes()),
            );
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    /// The model whose file has these contents.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let damaged = |problem: &str| Error::DamagedModel(problem.into());
        let cut_short = || damaged("it is cut short");
        let rest =
            bytes.strip_prefix(MAGIC).ok_or_else(|| damaged("it does not begin as one does"))?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        match u32::from_le_bytes(*format) {
            found if found > FORMAT => return Err(Error::LaterFormat { found, newest: FORMAT }),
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
        let header: Header =
            serde_json::from_slice(header).map_err(|error| damaged(&error.to_string()))?;
        header.into_model(body).map_err(|error| damaged(&error.to_string()))
    }
}
