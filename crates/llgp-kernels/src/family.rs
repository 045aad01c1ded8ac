use std::fmt;

/// The form of a kernel. Most are functions of the distance s that is left after dividing each axis
/// by its lengthscale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// exp(−s²/2): infinitely smooth.
    Rbf,
    /// exp(−s): continuous but rough, like a random walk at short range.
    Matern12,
    /// (1 + √3s)·exp(−√3s): once differentiable.
    Matern32,
    /// (1 + √5s + 5s²/3)·exp(−√5s): twice differentiable.
    Matern52,
    /// (1 + s²/2α)^−α: the rational quadratic, a mixture of RBFs of many lengthscales.
    Rq,
    /// exp(−s²/2), with the lag Δ on each axis replaced by the chord (T/π)·sin(πΔ/T) of a circle of
    /// circumference T. It repeats with period T, and at short range is the RBF of its lengthscale.
    Periodic,
    /// The product of cos(2πΔ/T) over the axes: a pure wave of period T.
    Cosine,
    /// 1 at a lag of zero, and 0 at any other: noise that outputs share at the same input.
    White,
    /// 1 everywhere: an unknown offset.
    Constant,
    /// A form of the caller's own.
    Custom(&'static dyn Shape),
}

/// A kernel of your own, as a function of the distance s in lengthscales.
///
/// It must be positive definite in the dimensions that it is used in, with k(0) = 1.
///
/// ```
/// use llgp_kernels::{Shape, Spec};
///
/// struct Cauchy;
///
/// impl Shape for Cauchy {
///     fn name(&self) -> &'static str {
///         "cauchy"
///     }
///
///     fn at(&self, s: f64) -> f64 {
///         1.0 / (1.0 + s * s)
///     }
/// }
///
/// let spec = Spec::parse_with("cauchy(rank=2) + matern12", &[&Cauchy])?;
/// # Ok::<(), llgp_kernels::SpecError>(())
/// ```
pub trait Shape: Send + Sync {
    /// Its name in a [`Spec`](crate::Spec), by which shapes are also told apart.
    fn name(&self) -> &'static str;

    /// k(s), for s from zero up.
    fn at(&self, s: f64) -> f64;

    /// k′(s), for s above zero. By default it is found by differences.
    fn slope(&self, s: f64) -> f64 {
        let step = (0.5 * s).min(1e-5 * s.max(1.0));
        (self.at(s + step) - self.at(s - step)) / (2.0 * step)
    }

    /// How many derivatives its sample paths have, which sets how fine a grid must be. One by
    /// default; more than two count as infinitely many.
    fn smoothness(&self) -> u32 {
        1
    }
}

impl fmt::Debug for dyn Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl PartialEq for dyn Shape {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for dyn Shape {}

impl Family {
    /// Every built-in family.
    pub const ALL: &[Self] = &[
        Self::Rbf,
        Self::Matern12,
        Self::Matern32,
        Self::Matern52,
        Self::Rq,
        Self::Periodic,
        Self::Cosine,
        Self::White,
        Self::Constant,
    ];

    /// Its name in a [`Spec`](crate::Spec).
    pub fn name(self) -> &'static str {
        match self {
            Self::Rbf => "rbf",
            Self::Matern12 => "matern12",
            Self::Matern32 => "matern32",
            Self::Matern52 => "matern52",
            Self::Rq => "rq",
            Self::Periodic => "periodic",
            Self::Cosine => "cosine",
            Self::White => "white",
            Self::Constant => "constant",
            Self::Custom(shape) => shape.name(),
        }
    }

    /// The built-in family of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|family| family.name() == name)
    }

    /// Whether it has lengthscales.
    pub fn has_lengthscale(self) -> bool {
        !matches!(self, Self::Cosine | Self::White | Self::Constant)
    }

    /// Whether it has a period along each axis.
    pub fn has_period(self) -> bool {
        matches!(self, Self::Periodic | Self::Cosine)
    }

    /// The number of its parameters on this many axes, with one lengthscale or one for each.
    #[doc(hidden)]
    pub fn parameters(self, axes: usize, isotropic: bool) -> usize {
        usize::from(self.has_lengthscale()) * if isotropic { 1 } else { axes }
            + usize::from(self.has_period()) * axes
            + usize::from(self == Self::Rq)
    }

    /// How many derivatives its sample paths have, with three for any more than two.
    pub fn smoothness(self) -> u32 {
        match self {
            Self::White | Self::Matern12 => 0,
            Self::Matern32 => 1,
            Self::Matern52 => 2,
            Self::Custom(shape) => shape.smoothness().min(3),
            _ => 3,
        }
    }

    /// For a Matérn family, c and the coefficients of p such that k = p(r)·e⁻ʳ with r = cs.
    pub fn as_exponential(self) -> Option<(f64, &'static [f64])> {
        match self {
            Self::Matern12 => Some((1.0, &[1.0])),
            Self::Matern32 => Some((3f64.sqrt(), &[1.0, 1.0])),
            Self::Matern52 => Some((5f64.sqrt(), &[1.0, 1.0, 1.0 / 3.0])),
            _ => None,
        }
    }

    /// k and −k′(s)/s, from s², for the families that are exponentials of it.
    #[inline]
    pub(crate) fn profile(self, squared: f64) -> (f64, f64) {
        // Beyond this the kernel is under 1e-27, and its products would be slow subnormal numbers.
        const NEGLIGIBLE: f64 = 70.0;
        let r = match self {
            Self::Matern12 => squared.sqrt(),
            Self::Matern32 => (3.0 * squared).sqrt(),
            Self::Matern52 => (5.0 * squared).sqrt(),
            _ => 0.5 * squared,
        };
        if r > NEGLIGIBLE {
            return (0.0, 0.0);
        }
        let decay = (-r).exp();
        match self {
            Self::Matern12 => (decay, if r > 0.0 { decay / r } else { 0.0 }),
            Self::Matern32 => ((1.0 + r) * decay, 3.0 * decay),
            Self::Matern52 => ((1.0 + r + r * r / 3.0) * decay, 5.0 / 3.0 * (1.0 + r) * decay),
            _ => (decay, decay),
        }
    }
}
