#![doc = include_str!("../README.md")]

mod cg;
mod dense;
mod effort;
mod embedding;
mod error;
mod fourier;
mod groups;
mod knots;
mod lanes;
mod lattice;
mod learn;
mod multilevel;
mod packed;
mod panels;
mod posterior;
mod process;
mod random;
mod symbol;
mod system;
mod table;
mod torus;
mod unknowns;
mod watch;

pub use error::Error;
pub use lattice::Lattice;
pub use learn::{Fit, Learned, Learner, Periodogram};
pub use posterior::{Accuracy, Estimate, Moments, Posterior, Query};
pub use table::Table;
pub use watch::Watch;
