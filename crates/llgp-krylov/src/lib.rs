#![doc = include_str!("../README.md")]

mod batch;
mod cg;
mod chan;
mod error;
mod estimate;
mod inverse_cholesky;
mod lanczos;
mod low_rank;
mod minres;
mod pattern;
mod root;
mod stopping;
mod system;
mod trace;
mod tridiagonal;
mod woodbury;

pub use cg::{Cg, cg};
pub use chan::Chan;
pub use error::Error;
pub use estimate::{Estimate, rademacher};
pub use inverse_cholesky::InverseCholesky;
pub use lanczos::log_determinant;
pub use low_rank::LowRank;
pub use minres::{Minres, minres};
pub use pattern::{Group, Pattern};
pub use root::square_root;
pub use stopping::{Norm, Report, Stop, Stopping};
pub use system::{Solution, System};
pub use trace::{inverse_trace, trace};
pub use woodbury::Woodbury;
