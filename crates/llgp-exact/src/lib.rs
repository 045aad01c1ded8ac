#![doc = include_str!("../README.md")]

mod derivatives;
mod error;
mod exact;

pub use error::Error;
pub use exact::{Exact, MAX_OBSERVATIONS, Points, Prediction};
