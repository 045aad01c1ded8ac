#![doc = include_str!("../README.md")]

mod atomic;
mod covariance;
mod dataset;
mod engine;
mod error;
mod fit;
mod grid;
mod layout;
mod model;
mod optimise;
mod options;
mod paper;
mod posterior;
mod random;
mod runtime;
mod solver;
mod space;
mod standard;
mod start;

pub use atomic::write_atomically;
pub use dataset::{Dataset, DatasetBuilder, Input, Output, Unit};
pub use error::Error;
pub use fit::fit;
pub use llgp_interp::{Axis, Grid, detect_lattice};
pub use llgp_kernels::{Family, Kernel, Lmc, Quantity, Representation, Spec, SpecError, Term};
pub use model::{Model, Notice, Prediction};
pub use optimise::Step;
pub use options::{FitOptions, Method, PredictOptions};
pub use paper::{PaperOptions, Solver};
pub use runtime::{Progress, Runtime};
