//! The ways to compute with the covariance A of the rows, behind one [interface](interface).

pub(crate) mod basis;
pub(crate) mod by_solves;
mod dense;
mod interface;
pub(crate) mod iterative;
mod kalman;
mod rank;
pub(crate) mod spectral;

pub(crate) use llgp_spectral::Estimate;
pub(crate) use llgp_statespace::Moments;

pub(crate) use self::by_solves::Sum;
pub(crate) use self::dense::Dense;
pub(crate) use self::interface::{
    Accuracy, Asked, Conditioned, Derivatives, Given, Goal, Inverse, Solver,
};
pub(crate) use self::kalman::Kalman;
pub(crate) use self::rank::{is_smooth, numerical_rank};
