#![doc = include_str!("../README.md")]

mod block;
mod circulant;
mod dense;
mod diagonal;
mod error;
mod fourier;
mod kronecker;
mod operator;
mod scratch;
mod semiseparable;
#[doc(hidden)]
pub mod small;
mod sparse;
mod sum;
mod toeplitz;
#[doc(hidden)]
pub mod vector;

pub use block::{Block, BlockDiagonal};
pub use circulant::Circulant;
pub use dense::Dense;
pub use diagonal::{Diagonal, Identity};
pub use error::Error;
#[doc(hidden)]
pub use fourier::forward_plan;
pub use fourier::{Complex, Fourier};
pub use kronecker::Kronecker;
pub use operator::{Entries, Operator};
pub use scratch::{Buffer, Scratch};
pub use semiseparable::{Extension, Semiseparable};
pub use sparse::Sparse;
pub use sum::Sum;
pub use toeplitz::{Bttb, Toeplitz};
