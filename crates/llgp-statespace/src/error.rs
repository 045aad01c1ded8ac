use llgp_linalg::small::NotPositiveDefinite;

/// Why a model could not be filtered or smoothed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The term at this place has no finite state, or needs too many harmonics.
    #[error("term {0} has no state-space form")]
    NoForm(usize),
    /// An innovation's variance is not positive, so the noise is too small for the precision.
    #[error("the covariance is not positive definite")]
    NotPositiveDefinite,
    /// The [`Watch`] asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// An argument has the wrong size, or is outside its domain.
    #[error(transparent)]
    Argument(#[from] llgp_linalg::Error),
}

impl From<NotPositiveDefinite> for Error {
    fn from(_: NotPositiveDefinite) -> Self {
        Self::NotPositiveDefinite
    }
}

/// Is called every few hundred rows, from any thread, with the number of queries that have been
/// answered since the last call. If it returns false, the work ends with [`Error::Cancelled`].
pub type Watch<'a> = &'a (dyn Fn(usize) -> bool + Sync);

pub(crate) fn report(watch: Watch<'_>, answered: usize) -> Result<(), Error> {
    if watch(answered) { Ok(()) } else { Err(Error::Cancelled) }
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(llgp_linalg::Error::Domain(rule).into()) }
}
