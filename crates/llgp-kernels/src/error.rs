/// Why a kernel, a term or a model could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its domain.
    #[error("{name} must be {domain}, not {value}")]
    Domain {
        /// The parameter.
        name: &'static str,
        /// The values that it may take.
        domain: &'static str,
        /// The value given.
        value: f64,
    },
    /// The sizes of the arguments do not agree.
    #[error(transparent)]
    Shape(#[from] llgp_linalg::Error),
}

pub(crate) fn positive(name: &'static str, values: &[f64]) -> Result<(), Error> {
    require(name, values, "positive and finite", |value| value > 0.0)
}

pub(crate) fn not_negative(name: &'static str, values: &[f64]) -> Result<(), Error> {
    require(name, values, "finite and not negative", |value| value >= 0.0)
}

pub(crate) fn require(
    name: &'static str,
    values: &[f64],
    domain: &'static str,
    holds: fn(f64) -> bool,
) -> Result<(), Error> {
    match values.iter().find(|&&value| !(value.is_finite() && holds(value))) {
        Some(&value) => Err(Error::Domain { name, domain, value }),
        None => Ok(()),
    }
}
