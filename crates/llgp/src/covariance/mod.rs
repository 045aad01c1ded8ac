//! The covariance of the rows as an operator: a sum of signals, on a grid or off it, and noise.

pub(crate) mod grid;
pub(crate) mod gridless;
mod placement;
mod signal;
mod support;
mod total;

pub(crate) use self::placement::Placement;
pub(crate) use self::signal::{Fields, LowRankPlan, Query, Rows, Signal, Spare, Weights};
pub(crate) use self::support::Support;
pub(crate) use self::total::Covariance;
