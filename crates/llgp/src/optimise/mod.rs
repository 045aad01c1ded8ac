//! Optimisers climb the log-likelihood that an engine gives.

mod newton;
mod position;
mod transform;

pub(crate) use self::newton::Newton;
pub(crate) use self::transform::{Constraints, Range};

/// One step of a fit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The log-likelihood after it, which is the one before if the step was rejected.
    pub log_likelihood: f64,
    /// The iterations of its slowest solve; zero for the exact method.
    pub iterations: usize,
}
