use crate::Report;

/// Why a solve, an estimate or a preconditioner failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sizes of the arguments do not agree.
    #[error(transparent)]
    Shape(#[from] llgp_linalg::Error),
    /// A solve ended without meeting its tolerance.
    #[error("the solve for column {column} {report}")]
    NotConverged {
        /// The first right-hand side that failed.
        column: usize,
        /// How it ended.
        report: Report,
    },
    /// A matrix that must be positive definite is not, to working precision.
    #[error("the matrix is not positive definite")]
    NotPositiveDefinite,
    /// A [`Pattern`](crate::Pattern) does not order the rows.
    #[error("row {row} {problem}")]
    Pattern {
        /// The row at fault.
        row: usize,
        /// What is wrong with it.
        problem: &'static str,
    },
}
