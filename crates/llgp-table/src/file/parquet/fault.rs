//! What is said of a file that cannot be read.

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
