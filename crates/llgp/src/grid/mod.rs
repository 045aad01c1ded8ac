//! The covariance A = W (Σ B ⊗ T) Wᵀ + noise, of observations placed on one grid.

mod banded;
mod chan;
mod covariance;
mod fields;
mod low_rank;
mod readings;
mod rule;
mod stencils;
mod support;

pub(crate) use self::covariance::GridCovariance;
pub(crate) use self::rule::{longest_step, memory_check};
pub(crate) use self::support::GridSupport;
