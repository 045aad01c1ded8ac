#![doc = include_str!("../README.md")]

mod derivatives;
mod error;
mod exact;
mod points;
mod posterior;
mod prior;
mod slopes;

#[doc(hidden)]
pub use derivatives::Halves;
pub use error::{Error, MAX_OBSERVATIONS};
pub use exact::Exact;
pub use points::Points;
pub use posterior::Prediction;
