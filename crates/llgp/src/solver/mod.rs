//! The ways to compute with the covariance A of the rows, behind one [interface](interface).

pub(crate) mod basis;
pub(crate) mod by_solves;
mod dense;
mod groups;
mod interface;
pub(crate) mod iterative;
mod kalman;
mod local;
mod network;
mod rank;
pub(crate) mod spectral;

pub(crate) use llgp_spectral::Estimate;
pub(crate) use llgp_statespace::Moments;

pub(crate) use self::by_solves::Sum;
pub(crate) use self::dense::Dense;
pub(crate) use self::groups::Groups;
pub(crate) use self::interface::{
    Accuracy, Asked, Conditioned, Delegate, Derivatives, Given, Goal, Inverse, Solver,
};
pub(crate) use self::kalman::Kalman;
pub(crate) use self::local::Local;
pub(crate) use self::network::Network;
pub(crate) use self::rank::{is_smooth, numerical_rank};
