#![doc = include_str!("../README.md")]

mod derivatives;
mod error;
mod exact;
mod posterior;
mod prior;

#[doc(hidden)]
pub use derivatives::Halves;
pub use error::{Error, MAX_OBSERVATIONS};
pub use exact::{Exact, Points};
pub use posterior::Prediction;
