//! Observations: as the caller gives them, and as the engines see them.

mod dataset;
mod encoding;
mod input;
mod output;
mod standard;
mod summary;

pub use self::dataset::{Dataset, DatasetBuilder};
pub(crate) use self::encoding::{Channel, Encoding};
pub use self::input::{Input, Unit};
pub(crate) use self::output::check_points;
pub use self::output::{Output, Scale};
pub(crate) use self::standard::{Standardised, Summarised};
pub use self::summary::Summary;
