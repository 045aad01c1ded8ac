//! Error bars that hold everywhere, and not only on average.
//!
//! A stationary Gaussian process gives a value the law N(μ, s²). This makes that μ + s·c·T(z), with
//! a [heavy tail](Tail) T, and a factor c that is the product of two:
//!
//! - an [allowance](few) for parameters that were learned from few values;
//! - a [regression] on the [roughness] of the data nearby, fitted in a [trial] on hidden stretches.

mod few;
mod local_mean;
mod regression;
mod roughness;
mod trial;
mod usual;

pub(crate) use self::few::{FEW, temper};
pub(crate) use self::regression::Regression;
pub(crate) use self::roughness::{FEATURES, Roughness};
pub(crate) use self::trial::Trial;
pub(crate) use self::usual::{Residuals, Usual};
use crate::covariance::Query;
use crate::law::Tail;
use crate::solver::Moments;
use crate::{Result, Runtime};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Calibration {
    /// For each channel.
    pub allowances: Vec<Widening>,
    /// There is none if too few values could be hidden.
    pub regression: Option<Regression>,
}

/// c and T.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Widening {
    pub factor: f64,
    pub tail: Tail,
}

impl Widening {
    pub const NONE: Self = Self { factor: 1.0, tail: Tail(0.0) };
}

impl Calibration {
    pub fn new(trial: &Trial<'_>, runtime: &Runtime) -> Result<Self> {
        let mut errors = match trial.errors(runtime) {
            Err(error) if error.is_numerical() => Vec::new(),
            errors => errors?,
        };
        let allowances = few::allowances(trial.encoding, trial.data, trial.inexact, trial.lmc);
        // A rehearsal's errors already have what the allowance is for.
        for miss in errors.iter_mut().filter(|_| trial.rehearsed.is_some()) {
            miss.by /= allowances[miss.channel].factor;
        }
        Ok(Self { allowances, regression: Regression::fit(errors, trial.data.outputs()) })
    }

    /// For a query with these moments, noise included. The roughness is wanted if there is a regression.
    pub fn at(
        &self,
        query: Query<'_>,
        moments: Moments,
        roughness: Option<&Roughness>,
    ) -> Widening {
        let allowance = self.allowances[query.output];
        let local = self.regression.as_ref().zip(roughness).and_then(|(regression, roughness)| {
            regression.at(query.output, || roughness.features(query, moments))
        });
        local.map_or(allowance, |local| Widening {
            factor: allowance.factor * local.factor,
            tail: allowance.tail.with(local.tail),
        })
    }
}
