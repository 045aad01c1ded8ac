/// The most observations that are accepted. The factor then takes 3.2 GB.
pub const MAX_OBSERVATIONS: usize = 20_000;

/// Why the exact process could not be computed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("expected {expected} {what}, found {found}")]
    Mismatch {
        /// What was counted.
        what: &'static str,
        /// The number that the other arguments imply.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A point has an input or a value that is not finite, or an output that the model lacks.
    #[error("point {0} is not finite, or is of an output that the model does not have")]
    Point(usize),
    /// There are more than [`MAX_OBSERVATIONS`].
    #[error("{0} observations are more than the exact method's limit of {max}", max = MAX_OBSERVATIONS)]
    TooLarge(usize),
    /// There is no memory for the factor of this many observations.
    #[error(
        "the exact method would need over {gigabytes:.1} GB for {0} observations, which is more memory than this process can have",
        gigabytes = 8e-9 * (*.0 as f64).powi(2)
    )]
    OutOfMemory(usize),
    /// The covariance cannot be factored: the noise is too small beside the signal.
    #[error("the covariance is not positive definite")]
    NotPositiveDefinite,
}
