//! The maximum of an objective, by Newton's method in a trust region.

mod constraints;
mod newton;
mod objective;
mod quadratic;
mod transform;

pub(crate) use self::constraints::{Constraints, Held, Range};
pub(crate) use self::newton::{Newton, Outcome, promise, standard_errors};
pub(crate) use self::objective::{Evaluation, Objective, Slope};
pub(crate) use self::transform::Transform;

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
