#![doc = include_str!("../README.md")]

mod column;
mod error;
mod factor;
mod family;
mod gradient;
mod grid;
mod kernel;
mod line;
mod lmc;
mod slopes;
mod spec;
mod term;

pub use error::Error;
pub use factor::Factor;
pub use family::{Family, Shape};
pub use gradient::{Gradient, TermGradient};
pub use grid::{GridKernel, Representation, Spacing};
pub use kernel::Kernel;
pub use lmc::Lmc;
pub use spec::{Quantity, Spec, SpecError};
pub use term::Term;
// What the learner's solvers are built from. These change with it.
#[doc(hidden)]
pub use {
    grid::LagTable,
    lmc::Role,
    slopes::{Slopes, TermProducts},
    spec::{FactorSpec, Rank, Setting, Sharing, TermSpec},
};
