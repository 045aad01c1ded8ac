#![doc = include_str!("../README.md")]

mod error;
mod filter;
mod filtered;
mod gradient;
mod harmonics;
mod information;
mod inverse;
mod model;
mod predict;
mod scan;
mod smoother;
mod states;
mod timeline;

pub use error::{Error, Watch};
pub use filtered::Filtered;
pub use inverse::Smoothed;
pub use model::Size;
pub use predict::Moments;
pub use timeline::Timeline;
