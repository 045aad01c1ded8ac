#![doc = include_str!("../README.md")]

mod error;
mod factor;
mod family;
mod gradient;
mod grid;
mod kernel;
mod lmc;
mod slopes;
mod spec;
mod term;

pub use error::Error;
pub use factor::Factor;
pub use family::{Family, Shape};
pub use gradient::{Gradient, TermGradient};
pub use grid::{GridKernel, LagTable, Representation, Spacing};
pub use kernel::Kernel;
pub use lmc::{Lmc, Role};
pub use slopes::{Slopes, TermProducts};
pub use spec::{FactorSpec, Quantity, Rank, Setting, Sharing, Spec, SpecError, TermSpec};
pub use term::Term;
