//! Optimisers climb the log-likelihood that an engine gives.

mod adadelta;
mod constraints;
mod newton;
mod position;
mod softplus;
mod transform;

pub(crate) use self::adadelta::{AdaDelta, Walk};
pub(crate) use self::constraints::{Constraints, Range};
pub(crate) use self::newton::{Newton, standard_errors};

/// One step of a fit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The log-likelihood after it, which is the one before if the step was rejected. The paper's
    /// method has none unless [asked](crate::PaperOptions::track_likelihood), and a bank has none.
    pub log_likelihood: Option<f64>,
    /// The largest derivative there, in the optimiser's own coordinates. For a bank it is how far
    /// the round moved the fills, as a root mean square in sds.
    pub gradient_norm: f64,
    /// The iterations of its slowest solve; zero if it needed none.
    pub iterations: usize,
    /// Its solves that stopped short of their tolerance. Only the paper's method uses those.
    pub short_solves: usize,
}
