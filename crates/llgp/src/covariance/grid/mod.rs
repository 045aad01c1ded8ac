//! The covariance W (Σ B ⊗ T) Wᵀ of observations that are placed on one grid.

mod banded;
mod fields;
mod line;
mod low_rank;
mod readings;
mod signal;
mod stencils;
mod support;

pub(crate) use self::low_rank::Toeplitz;
pub(crate) use self::readings::Offsets;
pub(crate) use self::signal::GridSignal;
pub(crate) use self::support::GridSupport;
