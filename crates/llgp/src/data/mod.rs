//! Observations: as the caller gives them, and as the solvers see them.

mod dataset;
mod encoding;
mod geometry;
mod input;
mod moments;
mod output;
mod part;
mod records;
mod standard;
mod summary;
mod treatment;

pub use self::dataset::{Dataset, DatasetBuilder};
pub(crate) use self::encoding::{Channel, Encoding, Inexact};
pub(crate) use self::geometry::Geometry;
pub use self::input::{Input, Unit};
pub(crate) use self::moments::moments;
pub use self::output::Output;
pub(crate) use self::output::check_points;
pub(crate) use self::records::{BoundsRecord, InputRecord, ScaleRecord};
pub(crate) use self::standard::{Observed, Standardised, Summarised};
pub use self::summary::Summary;
pub(crate) use self::treatment::{Treatment, Twin};
