#![doc = include_str!("../README.md")]

mod calibration;
#[cfg(test)]
mod conformance;
mod covariance;
mod data;
mod error;
mod file;
mod fit;
mod guess;
mod hide;
mod law;
mod likelihood;
mod memory;
mod mesh;
mod model;
mod optimise;
mod options;
mod paper;
mod parallel;
mod plan;
mod posterior;
mod propagation;
mod random;
mod runtime;
mod solver;
mod space;
mod start;
mod validate;

pub use data::{Covariate, Dataset, DatasetBuilder, Input, Output, Sites, Summary, Unit};
pub use error::Error;
use error::Result;
#[doc(hidden)]
pub use file::write_atomically;
pub use fit::{Candidate, Choice};
pub use law::{Limit, Scale};
#[doc(hidden)]
pub use llgp_interp::detect_lattice;
pub use llgp_interp::{Axis, Grid};
pub use llgp_kernels::{
    Factor, Family, Kernel, Lmc, Quantity, Representation, Shape, Spec, SpecError, Term,
};
pub use model::{
    Coefficient, Diagnosis, Filled, FilledOutput, Model, Notice, Outlier, Prediction, Residuals,
    Totals, WeightedSum, fit,
};
pub use optimise::Step;
pub use options::{FillOptions, FitOptions, Method, PredictOptions, UpdateOptions};
pub use paper::{PaperOptions, Solver};
pub use runtime::{Progress, Runtime};
pub use validate::{
    Reliability, Score, Scores, Validation, validate, validate_by_site, validate_on,
};
