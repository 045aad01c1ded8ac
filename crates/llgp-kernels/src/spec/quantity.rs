use std::fmt;
use std::str::FromStr;

use super::SpecError;

/// The units of time, in seconds. A year is the mean Julian year.
const UNITS: [(&str, f64); 7] = [
    ("ms", 1e-3),
    ("s", 1.0),
    ("min", 60.0),
    ("h", 3600.0),
    ("d", 86_400.0),
    ("w", 604_800.0),
    ("y", 31_557_600.0),
];

/// A positive number, or a duration in `ms`, `s`, `min`, `h`, `d`, `w` or `y`.
///
/// ```
/// let quantity: llgp_kernels::Quantity = "1.5h".parse()?;
/// assert_eq!((quantity.value(), quantity.is_duration()), (5400.0, true));
/// # Ok::<(), llgp_kernels::SpecError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity {
    number: f64,
    unit: Option<(&'static str, f64)>,
}

impl Quantity {
    /// A duration, in the largest unit that leaves it a whole number or at least two.
    pub fn from_seconds(seconds: f64) -> Self {
        let suits = |&&(name, size): &&(&str, f64)| {
            name != "w" && (seconds >= 2.0 * size || seconds == size)
        };
        let unit = *UNITS.iter().rfind(suits).unwrap_or(&UNITS[0]);
        Self { number: seconds / unit.1, unit: Some(unit) }
    }

    /// The number; for a duration, the seconds.
    pub fn value(&self) -> f64 {
        self.number * self.unit.map_or(1.0, |unit| unit.1)
    }

    /// Whether it has a unit of time.
    pub fn is_duration(&self) -> bool {
        self.unit.is_some()
    }

    /// The number as written, and its unit, which is empty for a plain number.
    #[doc(hidden)]
    pub fn parts(&self) -> (f64, &'static str) {
        (self.number, self.unit.map_or("", |unit| unit.0))
    }
}

impl FromStr for Quantity {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        let digits = text.trim_end_matches(char::is_alphabetic);
        let fail = |problem: String| SpecError { position: 0, problem };
        let number =
            digits.trim().parse().map_err(|_| fail(format!("`{text}` is not a number")))?;
        let unit = match &text[digits.len()..] {
            "" => None,
            name => Some(*UNITS.iter().find(|unit| unit.0 == name).ok_or_else(|| {
                let known = UNITS.map(|unit| unit.0).join(", ");
                fail(format!("`{name}` is not a unit; the units are {known}"))
            })?),
        };
        let quantity = Self { number, unit };
        if quantity.value() > 0.0 && quantity.value().is_finite() {
            Ok(quantity)
        } else {
            Err(fail(format!("`{text}` is not positive and finite")))
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, unit) = self.parts();
        write!(f, "{number}{unit}")
    }
}
