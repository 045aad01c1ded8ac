#![doc = include_str!("../README.md")]

mod axis;
mod compress;
mod compressor;
mod error;
mod grid;
mod lattice;

pub use axis::Axis;
pub use compress::{Compressed, compress};
pub use compressor::Compressor;
pub use error::Error;
pub use grid::{Grid, MAX_DIMENSIONS, Stencil};
pub use lattice::detect_lattice;
