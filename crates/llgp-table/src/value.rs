use std::fmt;

use crate::cell::split_sign;
use crate::{Side, format_number};

/// A number, or a limit beyond which one is known to lie.
///
/// ```
/// use llgp_table::{Side, Value};
///
/// assert_eq!(Value::parse("<= 0.5"), Some(Value { number: 0.5, limit: Some(Side::Below) }));
/// assert_eq!(Value::parse("0.5"), Some(0.5.into()));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Value {
    /// The number, or the limit.
    pub number: f64,
    /// If it is a limit, the side on which the value lies.
    pub limit: Option<Side>,
}

impl Value {
    /// Reads a finite number with a decimal point, after a sign such as `<` or `≥` if it is a limit.
    pub fn parse(text: &str) -> Option<Self> {
        let number = split_sign(text).1.parse().ok().filter(|number: &f64| number.is_finite())?;
        Some(Self { number, limit: Side::of(text) })
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self { number, limit: None }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = match self.limit {
            None => "",
            Some(Side::Below) => "<",
            Some(Side::Above) => ">",
        };
        write!(f, "{sign}{}", format_number(self.number))
    }
}
