use std::f64::consts::{PI, TAU};

use crate::error::positive;
use crate::{Error, Family};

/// One [`Family`] on some of the axes, at given parameters: a factor of a [`Kernel`](crate::Kernel).
///
/// Its parameters are positive: any lengthscales, then any periods, both in the units of the
/// inputs, and then the α of `rq`.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    family: Family,
    axes: Vec<usize>,
    /// How many of the parameters are lengthscales: none, one, or one per axis.
    lengthscales: usize,
    parameters: Vec<f64>,
}

impl Factor {
    /// A factor on these distinct axes, with a lengthscale for each or one for all.
    pub fn new(family: Family, axes: &[usize], parameters: &[f64]) -> Result<Self, Error> {
        if axes.is_empty() || (1..axes.len()).any(|at| axes[..at].contains(&axes[at])) {
            return Err(
                llgp_linalg::Error::Domain("a kernel needs one or more distinct axes").into()
            );
        }
        let isotropic = parameters.len() == family.parameters(axes.len(), true);
        llgp_linalg::Error::check(
            "kernel parameters",
            family.parameters(axes.len(), isotropic),
            parameters.len(),
        )?;
        let lengthscales =
            usize::from(family.has_lengthscale()) * if isotropic { 1 } else { axes.len() };
        positive("a lengthscale", &parameters[..lengthscales])?;
        positive(
            if family == Family::Rq { "alpha" } else { "a period" },
            &parameters[lengthscales..],
        )?;
        Ok(Self { family, axes: axes.to_vec(), lengthscales, parameters: parameters.to_vec() })
    }

    /// Its form.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The axes that it varies along.
    pub fn axes(&self) -> &[usize] {
        &self.axes
    }

    /// The lengthscales, the periods and α, as far as it has them.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The place among the parameters of the lengthscale along an axis, if there is one.
    pub fn lengthscale_index(&self, axis: usize) -> Option<usize> {
        Some(self.place(axis)?.min(self.lengthscales.checked_sub(1)?))
    }

    /// The place among the parameters of the period along an axis, if there is one.
    pub fn period_index(&self, axis: usize) -> Option<usize> {
        self.place(axis).filter(|_| self.family.has_period()).map(|place| self.lengthscales + place)
    }

    /// The lengthscale along an axis, if there is one.
    pub fn lengthscale(&self, axis: usize) -> Option<f64> {
        self.lengthscale_index(axis).map(|index| self.parameters[index])
    }

    /// The period along an axis, if there is one.
    pub fn period(&self, axis: usize) -> Option<f64> {
        self.period_index(axis).map(|index| self.parameters[index])
    }

    /// The α of `rq`.
    pub fn alpha(&self) -> Option<f64> {
        (self.family == Family::Rq).then(|| self.parameters[self.lengthscales])
    }

    /// The size of its finest features along an axis: about the lengthscale, or less if the period
    /// is short beside it. Zero for `white`, and infinite if it does not vary along that axis.
    pub fn finest_scale(&self, axis: usize) -> f64 {
        if self.family == Family::White && self.place(axis).is_some() {
            return 0.0;
        }
        // The RBF with this much shorter a lengthscale has the same sixth derivative as `rq`.
        let peak = self
            .alpha()
            .map_or(1.0, |alpha| ((1.0 + 1.0 / alpha) * (1.0 + 2.0 / alpha)).powf(1.0 / 6.0));
        let decay = self.lengthscale(axis).map_or(0.0, |lengthscale| peak / lengthscale);
        decay.hypot(self.period(axis).map_or(0.0, |period| TAU / period)).recip()
    }

    /// The lag along an axis beyond which it is known to be under 1e-15, which may be infinite.
    pub fn reach(&self, axis: usize) -> f64 {
        let lengthscales = match self.family {
            Family::White if self.place(axis).is_some() => return 0.0,
            Family::Rbf => 8.4,
            Family::Matern12 => 34.6,
            Family::Matern32 => 22.1,
            Family::Matern52 => 18.4,
            _ => f64::INFINITY,
        };
        lengthscales * self.lengthscale(axis).unwrap_or(f64::INFINITY)
    }

    #[inline]
    pub(crate) fn at(&self, lag: &[f64]) -> f64 {
        let lags = self.axes.iter().map(|&axis| lag[axis]).enumerate();
        let squared =
            || lags.clone().map(|(place, lag)| self.scaled(place, lag).powi(2)).sum::<f64>();
        match self.family {
            Family::Constant => 1.0,
            Family::White => f64::from(lags.clone().all(|(_, lag)| lag == 0.0)),
            Family::Cosine => {
                lags.map(|(place, lag)| (TAU * lag / self.parameters[place]).cos()).product()
            }
            Family::Rq => rational_quadratic(squared(), self.parameters[self.lengthscales])[0],
            Family::Custom(shape) => shape.at(squared().sqrt()),
            family => family.profile(squared()).0,
        }
    }

    /// Its value at a lag, while `derivatives` gets its derivative by each parameter.
    #[inline]
    pub(crate) fn differentiate(&self, lag: &[f64], derivatives: &mut [f64]) -> f64 {
        if !self.family.has_lengthscale() {
            let phase = |place: usize| TAU * lag[self.axes[place]] / self.parameters[place];
            for (place, derivative) in derivatives.iter_mut().enumerate() {
                let others: f64 = (0..self.axes.len())
                    .filter(|&other| other != place)
                    .map(|other| phase(other).cos())
                    .product();
                *derivative = others * phase(place).sin() * phase(place) / self.parameters[place];
            }
            return self.at(lag);
        }

        // First the derivatives of −s²/2.
        derivatives.fill(0.0);
        let mut squared = 0.0;
        for (place, lag) in self.axes.iter().map(|&axis| lag[axis]).enumerate() {
            let (s, index) = (self.scaled(place, lag), place.min(self.lengthscales - 1));
            squared += s * s;
            derivatives[index] += s * s / self.parameters[index];
            if self.family == Family::Periodic {
                let period = self.parameters[self.lengthscales + place];
                let stretch = lag / self.parameters[index] * (PI * lag / period).cos() - s;
                derivatives[self.lengthscales + place] = s * stretch / period;
            }
        }
        let [value, slope, by_alpha] = match (self.family, squared.sqrt()) {
            (Family::Rq, _) => rational_quadratic(squared, self.parameters[self.lengthscales]),
            (Family::Custom(shape), s) => {
                [shape.at(s), if s > 0.0 { -shape.slope(s) / s } else { 0.0 }, 0.0]
            }
            (family, _) => {
                let (value, slope) = family.profile(squared);
                [value, slope, 0.0]
            }
        };
        derivatives.iter_mut().for_each(|d| *d = if slope == 0.0 { 0.0 } else { *d * slope });
        if self.family == Family::Rq {
            derivatives[self.lengthscales] = by_alpha;
        }
        value
    }

    fn place(&self, axis: usize) -> Option<usize> {
        self.axes.iter().position(|&own| own == axis)
    }

    /// The lag along the axis at this place, in lengthscales.
    #[inline]
    fn scaled(&self, place: usize, mut lag: f64) -> f64 {
        if matches!(self.family, Family::Periodic) {
            let period = self.parameters[self.lengthscales + place];
            lag = period / PI * (PI * lag / period).sin();
        }
        lag / self.parameters[place.min(self.lengthscales - 1)]
    }
}

/// k, −k′(s)/s and ∂k/∂α, from s².
fn rational_quadratic(squared: f64, alpha: f64) -> [f64; 3] {
    let u = 0.5 * squared / alpha;
    match (-alpha * u.ln_1p()).exp() {
        value if value > 1e-30 => [value, value / (1.0 + u), value * (u / (1.0 + u) - u.ln_1p())],
        _ => [0.0; 3],
    }
}
