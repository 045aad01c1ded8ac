//! The method of Feinberg et al. as they ran it: its settings, grid, starting values, solver and optimiser.

mod adadelta;
mod grid;
mod options;
mod softplus;
mod solver;
mod start;
mod system;

pub(crate) use self::adadelta::{AdaDelta, Walk};
pub(crate) use self::grid::{axis, default_grid};
pub use self::options::{PaperOptions, Solver};
pub(crate) use self::solver::Paper;
pub(crate) use self::start::Uninformed;
