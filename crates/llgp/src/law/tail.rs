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

    /// T at each of the [`NODES`]. They are evenly spaced about zero, so two exponentials give them all.
    pub fn at_nodes(self) -> [f64; 57] {
        let (mut values, middle) = (NODES.map(|(z, _)| z), NODES.len() / 2);
        if self.0 == 0.0 {
            return values;
        }
        let (step, [mut sinh, mut cosh]) = (NODES[middle + 1].0, [0.0, 1.0]);
        let by = [(self.0 * step).sinh(), (self.0 * step).cosh()];
        for at in 1..=middle {
            let z = NODES[middle + at].0;
            if z <= BEND {
                [sinh, cosh] = [sinh * by[1] + cosh * by[0], cosh * by[1] + sinh * by[0]];
            }
            values[middle + at] = sinh / self.0 + (z - BEND).max(0.0) * cosh;
            values[middle - at] = -values[middle + at];
        }
        values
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
        NODES.iter().zip(self.at_nodes()).map(|((_, weight), t)| weight * t * t).sum::<f64>().sqrt()
    }

    /// That of a product of two such scales: δ² goes as the variance of the log of a scale.
    pub fn with(self, other: Self) -> Self {
        Self(self.0.hypot(other.0).min(Self::HEAVIEST))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_recurrence_gives_the_function_at_its_nodes() {
        for tail in [0.0, 1e-3, 0.4, Tail::HEAVIEST].map(Tail) {
            for (&(z, _), found) in NODES.iter().zip(tail.at_nodes()) {
                assert!((found - tail.at(z)).abs() <= 1e-13 * found.abs(), "{tail:?} at {z}");
            }
        }
    }
}
