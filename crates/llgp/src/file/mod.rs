//! What the files of models and of summaries share. Both are described in `docs/model-file.md`.

mod atomic;
mod envelope;

pub use self::atomic::write_atomically;
pub(crate) use self::envelope::{Envelope, Fault, take_numbers};
