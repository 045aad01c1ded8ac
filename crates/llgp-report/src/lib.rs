#![doc = include_str!("../README.md")]

mod calibration;
mod digest;
mod draw;
mod focus;
mod names;
mod overview;
mod page;
mod plot;
mod printable;

pub use calibration::CalibrationPlot;
pub use digest::{Remark, digest};
pub use overview::Overview;
pub use page::page;
pub use plot::Plot;
#[doc(hidden)]
pub use plot::{Curve, Maps, Shading};
#[doc(hidden)]
pub use printable::{is_unprintable, printable};

/// Why a plot or a page could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model could not predict.
    #[error(transparent)]
    Model(#[from] llgp::Error),
    /// The result could not be drawn.
    #[error("cannot draw: {0}")]
    Drawing(String),
}

impl Error {
    fn drawing(cause: impl std::fmt::Display) -> Self {
        Self::Drawing(cause.to_string())
    }
}
