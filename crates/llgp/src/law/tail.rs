use super::normal::NODES;

/// Beyond this many sds, which is one value in 370, a tail goes on as a straight line.
const BEND: f64 = 3.0;

/// A heavy-tailed law, as a function of a standard normal z: Johnson's (1949) symmetric S_U,
///
/// ```text
/// T(z) = sinh(δz) / δ.
/// ```
///
/// It is normal at δ = 0, and near Student's t of ν degrees at δ² = 1.5/ν. Unlike that it has every
/// moment. Since its far tails are normal again, so has its exponential.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tail(pub f64);

impl Tail {
    /// Its kurtosis is then about 25.
    pub const HEAVIEST: f64 = 1.2;

    /// T(z).
    pub fn at(self, z: f64) -> f64 {
        let (delta, inner) = (self.0, z.clamp(-BEND, BEND));
        match delta {
            0.0 => z,
            _ if z == inner => (delta * z).sinh() / delta,
            _ => (delta * inner).sinh() / delta + (z - inner) * self.slope(z),
        }
    }

    /// T′(z).
    pub fn slope(self, z: f64) -> f64 {
        (self.0 * z.clamp(-BEND, BEND)).cosh()
    }

    /// The z with T(z) = t.
    pub fn inverse(self, t: f64) -> f64 {
        let inner = t.clamp(-self.at(BEND), self.at(BEND));
        match self.0 {
            0.0 => t,
            delta => (delta * inner).asinh() / delta + (t - inner) / self.slope(BEND),
        }
    }

    pub fn sd(self) -> f64 {
        NODES.iter().map(|&(z, weight)| weight * self.at(z).powi(2)).sum::<f64>().sqrt()
    }

    /// That of a product of two such scales: δ² goes as the variance of the log of a scale.
    pub fn with(self, other: Self) -> Self {
        Self(self.0.hypot(other.0).min(Self::HEAVIEST))
    }
}
