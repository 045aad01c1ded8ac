#![doc = include_str!("../README.md")]

mod derivatives;
mod error;
mod exact;
mod posterior;

pub use error::Error;
pub use exact::{Exact, MAX_OBSERVATIONS, Points};
pub use posterior::Prediction;
