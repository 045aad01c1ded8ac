use std::f64::consts::{PI, TAU};

use crate::Error;
use crate::error::positive;

/// The shape of a kernel, as a function of the distance s that is left after dividing each axis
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
    /// exp(−s²/2), with the lag Δ on each axis replaced by the chord (T/π)·sin(πΔ/T) of a circle of
    /// circumference T. It repeats with period T, and at short range is the RBF of its lengthscale.
    Periodic,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] =
        &[Self::Rbf, Self::Matern12, Self::Matern32, Self::Matern52, Self::Periodic];

    /// Its name in a [`Spec`](crate::Spec).
    pub fn name(self) -> &'static str {
        match self {
            Self::Rbf => "rbf",
            Self::Matern12 => "matern12",
            Self::Matern32 => "matern32",
            Self::Matern52 => "matern52",
            Self::Periodic => "periodic",
        }
    }

    /// The family of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|family| family.name() == name)
    }

    /// k and −k′(s)/s, from s².
    #[inline]
    fn profile(self, squared: f64) -> (f64, f64) {
        // Beyond this the kernel is under 1e-27, and its products would be slow subnormal numbers.
        const NEGLIGIBLE: f64 = 70.0;
        let exponent = match self {
            Self::Rbf | Self::Periodic => 0.5 * squared,
            Self::Matern12 => squared.sqrt(),
            Self::Matern32 => (3.0 * squared).sqrt(),
            Self::Matern52 => (5.0 * squared).sqrt(),
        };
        if exponent > NEGLIGIBLE {
            return (0.0, 0.0);
        }
        let (r, decay) = (exponent, (-exponent).exp());
        match self {
            Self::Rbf | Self::Periodic => (decay, decay),
            Self::Matern12 => (decay, if r > 0.0 { decay / r } else { 0.0 }),
            Self::Matern32 => ((1.0 + r) * decay, 3.0 * decay),
            Self::Matern52 => ((1.0 + r + r * r / 3.0) * decay, 5.0 / 3.0 * (1.0 + r) * decay),
        }
    }
}

/// A stationary kernel with k(0) = 1, which is even along each axis.
///
/// Its parameters are positive and in the units of the inputs: the lengthscales, then any periods.
///
/// ```
/// use llgp_kernels::{Family, Kernel};
///
/// let kernel = Kernel::new(Family::Matern12, 2, &[3.0, 0.5])?;
/// assert_eq!(kernel.at(&[3.0, 0.0]), kernel.at(&[0.0, -0.5]));
/// # Ok::<(), llgp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    family: Family,
    dimensions: usize,
    /// How many of the parameters are lengthscales: one, or one per axis.
    lengthscales: usize,
    parameters: Vec<f64>,
}

impl Kernel {
    /// A kernel on inputs of `dimensions` axes. `parameters` has a lengthscale for each axis or one
    /// for all, and then, if the family is periodic, a period for each axis.
    pub fn new(family: Family, dimensions: usize, parameters: &[f64]) -> Result<Self, Error> {
        if dimensions == 0 {
            return Err(llgp_linalg::Error::Empty("the list of a kernel's axes").into());
        }
        let periods = if family == Family::Periodic { dimensions } else { 0 };
        let lengthscales = if parameters.len() == periods + 1 { 1 } else { dimensions };
        llgp_linalg::Error::check("kernel parameters", lengthscales + periods, parameters.len())?;
        positive("a lengthscale", &parameters[..lengthscales])?;
        positive("a period", &parameters[lengthscales..])?;
        Ok(Self { family, dimensions, lengthscales, parameters: parameters.to_vec() })
    }

    /// Its shape.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The number of axes of its inputs.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The lengthscales, then any periods.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The lengthscale along an axis.
    pub fn lengthscale(&self, axis: usize) -> f64 {
        self.parameters[axis.min(self.lengthscales - 1)]
    }

    /// The period along each axis, or nothing if the kernel does not repeat.
    pub fn periods(&self) -> &[f64] {
        &self.parameters[self.lengthscales..]
    }

    /// The size of the finest features along an axis: the lengthscale, or less if the period is
    /// short beside it.
    pub fn finest_scale(&self, axis: usize) -> f64 {
        let turning = self.periods().get(axis).map_or(0.0, |period| TAU / period);
        self.lengthscale(axis).recip().hypot(turning).recip()
    }

    /// The lag along an axis beyond which the kernel is under 1e-15. Infinite if it repeats.
    pub fn reach(&self, axis: usize) -> f64 {
        self.lengthscale(axis)
            * match self.family {
                Family::Rbf => 8.4,
                Family::Matern12 => 34.6,
                Family::Matern32 => 22.1,
                Family::Matern52 => 18.4,
                Family::Periodic => f64::INFINITY,
            }
    }

    /// The kernel at a lag x − x′, which has one coordinate per axis.
    #[inline]
    pub fn at(&self, lag: &[f64]) -> f64 {
        let squared = lag.iter().enumerate().map(|(axis, &lag)| self.scaled(axis, lag).powi(2));
        self.family.profile(squared.sum()).0
    }

    /// The kernel at a lag, while `derivatives` gets its derivative by each parameter.
    #[inline]
    pub fn differentiate(&self, lag: &[f64], derivatives: &mut [f64]) -> f64 {
        derivatives.fill(0.0);
        let mut squared = 0.0;
        for (axis, &lag) in lag.iter().enumerate() {
            let (s, lengthscale) = (self.scaled(axis, lag), self.lengthscale(axis));
            squared += s * s;
            derivatives[axis.min(self.lengthscales - 1)] += s * s / lengthscale;
            if let Some(period) = self.periods().get(axis) {
                let stretch = lag / lengthscale * (PI * lag / period).cos() - s;
                derivatives[self.lengthscales + axis] = s * stretch / period;
            }
        }
        let (value, slope) = self.family.profile(squared);
        derivatives.iter_mut().for_each(|d| *d = if slope == 0.0 { 0.0 } else { *d * slope });
        value
    }

    #[inline]
    fn scaled(&self, axis: usize, lag: f64) -> f64 {
        let chord = |period: &f64| period / PI * (PI * lag / period).sin();
        self.periods().get(axis).map_or(lag, chord) / self.lengthscale(axis)
    }
}
