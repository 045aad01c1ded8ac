//! What the files of models and of summaries share. Both are described in `docs/model-file.md`.

mod atomic;
mod envelope;
mod records;

pub use self::atomic::write_atomically;
pub(crate) use self::envelope::{Envelope, Fault, take_numbers};
pub(crate) use self::records::{BoundsRecord, InputRecord, ScaleRecord};
