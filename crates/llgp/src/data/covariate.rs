use crate::{Error, Result};

/// Something that is known at each row and helps to explain its value, such as the sunlight on a
/// flux tower or the soil at a sample.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Covariate {
    /// Its name.
    pub name: String,
    /// If it is a category, the labels. Its value is then the place of one among them.
    pub labels: Option<Vec<String>>,
}

impl Covariate {
    /// One that is a number.
    pub fn number(name: impl Into<String>) -> Self {
        Self { name: name.into(), labels: None }
    }

    /// One that is a category. The effect of each label is reported beside the first.
    pub fn category(
        name: impl Into<String>,
        labels: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self { name: name.into(), labels: Some(labels.into_iter().map(Into::into).collect()) }
    }

    /// NaN is a gap.
    pub(crate) fn check(&self, value: f64) -> Result<()> {
        let name = &self.name;
        Err(Error::Options(match &self.labels {
            Some(labels) if !value.is_nan() && !is_place(value, labels.len()) => {
                format!("`{name}` has {} labels, so it cannot be {value}", labels.len())
            }
            None if value.abs() > 1e150 => {
                format!("`{name}` is {value:e}; covariates must be within ±1e150")
            }
            _ => return Ok(()),
        }))
    }

    /// The value here of one that another data set's covariate of this name has.
    pub(super) fn value_of(&self, other: &Self, value: f64) -> Result<f64> {
        let name = &self.name;
        match (&self.labels, &other.labels) {
            _ if value.is_nan() => Ok(value),
            (None, None) => Ok(value),
            (Some(own), Some(others)) => {
                let label = &others[value as usize];
                own.iter().position(|own| own == label).map(|at| at as f64).ok_or_else(|| {
                    Error::Options(format!(
                        "`{name}` is `{label}`, which it never was when the model was fitted"
                    ))
                })
            }
            _ => Err(Error::Options(format!(
                "`{name}` is a category in one data set, and a number in the other"
            ))),
        }
    }
}

pub(super) fn is_place(value: f64, count: usize) -> bool {
    value.fract() == 0.0 && (0.0..count as f64).contains(&value)
}
