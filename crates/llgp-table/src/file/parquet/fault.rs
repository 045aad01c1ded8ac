//! What is said of a file that cannot be read.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use parquet::errors::ParquetError;

use crate::Error;
use crate::table::excerpt;

pub(super) fn damaged(problem: &str) -> Error {
    Error::Format(format!("it is not a whole Parquet file: {problem}"))
}

pub(super) fn unreadable(error: ParquetError) -> Error {
    damaged(&excerpt(&match error {
        ParquetError::General(problem) | ParquetError::EOF(problem) => problem,
        ParquetError::External(cause) => cause.to_string(),
        error => error.to_string(),
    }))
}

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Some decoders of the `parquet` crate trust the lengths in a page, and panic where those are wrong.
pub(super) fn guarded<T>(decode: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    IS_DECODING.set(true);
    // After a failure, nothing more is read with what `decode` holds.
    let decoded = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    decoded.unwrap_or_else(|_| Err(damaged("it does not hold what it says")))
}

/// Whether a panic on this thread would become an error about a file, so that a hook need not print it.
#[doc(hidden)]
pub fn is_catching_panics() -> bool {
    IS_DECODING.get()
}
