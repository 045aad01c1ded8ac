#![doc = include_str!("../README.md")]

mod cogp;
mod dense;
mod dtc;
mod observations;

pub use cogp::{Cogp, CogpSettings};
pub use dtc::Dtc;
pub use observations::Observations;

/// A trained baseline.
pub trait Baseline {
    /// Predicts one output at points whose coordinates lie side by side. Panics if there is no such
    /// output.
    fn predict(&self, output: usize, points: &[f64]) -> Prediction;
}

/// The posterior of one output, in the data's units.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    /// The mean at each point.
    pub mean: Vec<f64>,
    /// The variance at each point, without noise.
    pub variance: Vec<f64>,
    /// The variance of the noise.
    pub noise: f64,
}

/// Why a baseline could not be trained.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data or the settings cannot be used.
    #[error("{0}")]
    Input(&'static str),
    /// A parameter left its domain.
    #[error(transparent)]
    Parameters(#[from] llgp_kernels::Error),
    /// A matrix would not factor, whatever was added to its diagonal.
    #[error("the training diverged")]
    Diverged,
    /// The optimiser failed.
    #[error("L-BFGS failed: {0}")]
    Optimiser(String),
}
