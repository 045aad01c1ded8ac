//! The model file, whose format is described in `docs/model-file.md`.

mod calibration;
mod context;
mod header;
mod layout;
mod rows;
mod treatment;

use std::path::Path;

use self::header::Header;
use super::Model;
use crate::file::Envelope;
use crate::{Error, Family, Result, Summary};

const ENVELOPE: Envelope = Envelope { magic: b"LLGPMODL", format: 2, damaged: Error::DamagedModel };

impl Model {
    /// Writes the model, observations included, to a file: whole, or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let bytes = self.to_bytes()?;
        crate::write_atomically(path, |file| file.write_all(&bytes))
    }

    /// Reads a model from a file. It predicts exactly as the one that was saved.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_bytes(
            &std::fs::read(path).map_err(|cause| Error::Read { path: path.to_owned(), cause })?,
        )
    }

    /// The contents of the model's file. A model with a kernel of the caller's own has none.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut factors = self.lmc.terms().iter().flat_map(|term| term.kernel().factors());
        if let Some(factor) = factors.find(|factor| matches!(factor.family(), Family::Custom(_))) {
            return Err(Error::CustomKernel(factor.family().name().into()));
        }
        let summary = self.data.summary().map(Summary::to_bytes).unwrap_or_default();
        let header = Header::of(self, self.usual(&self.learned.runtime)?.as_deref());
        Ok(ENVELOPE.seal(&header, rows::numbers(self).flat_map(f64::to_le_bytes).chain(summary)))
    }

    /// The model whose file has these contents.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        ENVELOPE.open(bytes, Header::into_model)
    }
}
