/// The scale on which an output is modelled. Predictions are always in its own units.
///
/// Where the kernel is chosen, so is the scale of each output that was not
/// [given one](crate::DatasetBuilder::scale).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// As it is.
    #[default]
    Linear,
    /// By its logarithm. Every value must be positive.
    Log,
    /// As an angle in degrees, by its sine and its cosine.
    Circular,
    /// By its square root. No value may be negative.
    Sqrt,
    /// As Poisson counts, by the logarithm of their rate. The noise in that rate gives them any
    /// spread beyond Poisson's. Every value must be a whole number, and not negative.
    Counts,
}

impl Scale {
    /// a − b, which for angles is the shorter way round.
    pub(crate) fn difference(self, a: f64, b: f64) -> f64 {
        if self == Self::Circular { (a - b + 180.0).rem_euclid(360.0) - 180.0 } else { a - b }
    }

    /// Where a value lies on it, and how many of its units make one of the scale's there.
    pub(crate) fn place(self, value: f64) -> (f64, f64) {
        match self {
            Self::Linear | Self::Circular => (value, 1.0),
            Self::Sqrt => (value.sqrt(), 2.0 * value.sqrt()),
            Self::Log | Self::Counts => (value.ln(), value),
        }
    }

    /// The known error of a value on it, to first order. A root is steepest at zero, where an
    /// error reaches no further than its own root.
    pub(crate) fn error(self, value: f64, error: f64) -> f64 {
        let least = if self == Self::Sqrt { error.sqrt() } else { 0.0 };
        if error > 0.0 { error / self.place(value).1.max(least) } else { 0.0 }
    }
}

/// The side of its limit on which a censored value lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// As in `<0.5`.
    Below,
    /// As in `>400`.
    Above,
}

impl Limit {
    /// One for a value below, and minus one for its mirror image.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Below { 1.0 } else { -1.0 }
    }
}
