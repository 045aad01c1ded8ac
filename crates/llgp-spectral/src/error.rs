/// Why a table could not be learned from, or conditioned on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments do not suit one another, or one is outside its domain.
    #[error("{0}")]
    Invalid(&'static str),
    /// The torus that the work needs has more cells than are allowed.
    #[error("this would take a lattice of {cells} cells, and the limit is {limit}")]
    TooLarge {
        /// Its sites times the outputs.
        cells: usize,
        /// The most that are allowed.
        limit: usize,
    },
    /// A spectral density is singular, to working precision.
    #[error("the spectral density is not positive definite")]
    NotPositiveDefinite,
    /// Conjugate gradients did not settle.
    #[error("the gaps had not settled after {0} iterations")]
    NotConverged(usize),
    /// A parameter is outside its domain.
    #[error(transparent)]
    Parameters(#[from] llgp_kernels::Error),
    /// The [`Watch`](crate::Watch) asked to stop.
    #[error("cancelled")]
    Cancelled,
}
