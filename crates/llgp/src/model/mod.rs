//! A learned model: what it holds, what it says, and its file.

mod build;
mod censored;
mod coefficients;
mod decoder;
mod diagnose;
mod draws;
mod file;
mod fill;
mod laws;
mod learn;
mod notice;
mod other;
mod parts;
mod predict;
mod prediction;
mod process;
mod screen;
mod sums;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub use self::build::fit;
pub use self::coefficients::Coefficient;
pub(crate) use self::decoder::Decoder;
pub use self::diagnose::{Diagnosis, Outlier, Residuals};
pub use self::fill::{Filled, FilledOutput, Totals};
pub(crate) use self::learn::complete;
pub use self::notice::Notice;
pub use self::prediction::Prediction;
pub use self::sums::WeightedSum;
use crate::calibration::{Calibration, Roughness, Usual};
use crate::data::{Arrangement, Channel, Encoding, moments};
use crate::posterior::Posterior;
use crate::runtime::cached;
use crate::solver::{Accuracy, Estimate, Goal};
use crate::{Choice, Dataset, Grid, Lmc, Method, Result, Runtime, Scale, Spec, Step, propagation};

/// A multi-output Gaussian process together with its observations, ready to predict.
///
/// Predictions are in the data's own units. So are the parameters, but that they describe the
/// [`channels`](Self::channels).
pub struct Model {
    data: Dataset,
    encoding: Encoding,
    /// That of the standardised channels.
    posterior: Posterior,
    /// Its parameters, in the channels' units.
    lmc: Lmc,
    learned: Learned,
    /// What a calibration needs of the residuals, which is found when it is first wanted.
    roughness: OnceLock<Arc<Roughness>>,
}

/// How a model's parameters came about.
#[derive(Clone, Debug, Default)]
struct Learned {
    /// What was asked for, which an update asks for again.
    method: Method,
    cells: Option<Vec<usize>>,
    seed: u64,
    calibrate: Option<bool>,
    calibration: Option<Calibration>,
    /// If there is none, the calibration goes by the model's own residuals.
    usual: Option<Arc<Usual>>,
    /// The outputs of which a guess has been contradicted since the first fit.
    gave_way: Vec<usize>,
    /// How many values of each covariate were blank.
    blanks: Vec<usize>,
    spec: Option<Spec>,
    choice: Option<Choice>,
    /// A bank's costs as much as its fit, and a fill has no need of it. So it is found when it is
    /// first asked for, on the threads that the model was made on.
    log_likelihood: OnceLock<Estimate>,
    runtime: Runtime,
    accuracy: Option<Accuracy>,
    standard_errors: Vec<Vec<Option<f64>>>,
    converged: bool,
    steps: Vec<Step>,
}

impl Model {
    /// The observations.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// The names of what the process models, which is each output on its [`Scale`](crate::Scale).
    /// They are the outputs' names, but that an angle has two: `name.sin` and `name.cos`.
    pub fn channels(&self) -> Vec<&str> {
        self.encoding.channels.iter().map(|channel| channel.name.as_str()).collect()
    }

    /// The scale that each output is modelled on: the one that it was given, or one that was chosen.
    ///
    /// A channel on a chosen scale is shifted and stretched to have about its output's own mean and
    /// sd, so that parameters are in the data's units whichever is chosen.
    pub fn scales(&self) -> Vec<Scale> {
        self.encoding.treatments().iter().map(|treatment| treatment.scale).collect()
    }

    /// If its error bars are [calibrated](crate::FitOptions::calibrate), the number of hidden
    /// values that they were fitted to, which is zero if too few could be spared.
    pub fn calibrated_on(&self) -> Option<usize> {
        Some(self.learned.calibration.as_ref()?.regression.as_ref().map_or(0, |of| of.hidden))
    }

    /// The mean of each channel.
    pub fn mean(&self) -> Vec<f64> {
        let mean = |channel: &Channel| match channel.treatment.stretch {
            Some(_) => {
                moments(&Vec::from_iter(self.data.outputs()[channel.output].observations())).0
            }
            None => channel.mean,
        };
        self.encoding.channels.iter().map(mean).collect()
    }

    /// The covariance of the channels: its terms and its noise. With groups it is that within one.
    pub fn lmc(&self) -> &Lmc {
        &self.lmc
    }

    /// On a map whose kernels do not lie along its inputs, the degrees by which their axes are turned
    /// anticlockwise. The first lengthscale is then in that direction, and the second across it.
    pub fn angle(&self) -> Option<f64> {
        if let Arrangement::Turned(degrees) = self.encoding.arrangement {
            Some(degrees)
        } else {
            None
        }
    }

    /// If it is of a network, the place of the time among its inputs.
    #[doc(hidden)]
    pub fn time_of_network(&self) -> Option<usize> {
        if let Arrangement::Network { time, .. } = self.encoding.arrangement {
            Some(time)
        } else {
            None
        }
    }

    /// The standard error of one of the [parameters](crate::Kernel::parameters) of a term's kernel.
    /// There is none if it was given, fixed, or ended at a bound.
    pub fn standard_error(&self, term: usize, parameter: usize) -> Option<f64> {
        *self.learned.standard_errors.get(term)?.get(parameter)?
    }

    /// The form that was fitted; `None` for a model built [`at`](Self::at) given parameters.
    pub fn spec(&self) -> Option<&Spec> {
        self.learned.spec.as_ref()
    }

    /// Why that form was chosen, unless it was given.
    pub fn choice(&self) -> Option<&Choice> {
        self.learned.choice.as_ref()
    }

    /// The method in use, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.posterior.layout.method()
    }

    /// The solver that gives its predictions: `dense`, `kalman`, `basis`, `iterative`, `spectral`,
    /// `local`, `groups`, `network` or `paper`. It follows from the method, the data and the parameters, and more may be added.
    pub fn solver(&self, runtime: &Runtime) -> Result<&'static str> {
        runtime.install(|| self.posterior.plan())
    }

    /// The grid, if the method has one and some term needs it.
    pub fn grid(&self) -> Option<&Grid> {
        self.posterior.layout.grid()
    }

    /// The log of the probability density of the channels' values. On the fast path it is an
    /// estimate, whose standard error is at most about 0.3, or 1e-4 an observation if that is more.
    ///
    /// Rows that are censored or counted have their probabilities, by expectation propagation.
    ///
    /// With a trend or covariates it is at the estimates of their coefficients.
    ///
    /// A bank's is far rougher. The `local` solver's is Vecchia's approximation. Like that of groups, each is computed on the first call,
    /// and so may that of a chosen model be. If that fails it is NaN.
    pub fn log_likelihood(&self) -> f64 {
        self.estimate().map_or(f64::NAN, |estimate| estimate.value)
    }

    /// The standard error of the [log-likelihood](Self::log_likelihood), which is zero where that
    /// is exact. There is none for the `local` solver, or for a model from a file of format 1.
    pub fn log_likelihood_se(&self) -> Option<f64> {
        self.estimate().map(|estimate| estimate.standard_error).filter(|error| !error.is_nan())
    }

    fn estimate(&self) -> Option<Estimate> {
        let runtime = &self.learned.runtime;
        cached(&self.learned.log_likelihood, || runtime.install(|| self.compute_estimate(runtime)))
            .ok()
            .copied()
    }

    fn compute_estimate(&self, runtime: &Runtime) -> Result<Estimate> {
        let solver = self.posterior.solver(Goal::Diagnostics, runtime)?;
        let mut estimate = solver.log_likelihood(runtime)?;
        let rows = self.encoding.inexact(&self.data);
        estimate.value += self.encoding.log_jacobian(&self.posterior.data, &rows);
        estimate.value += propagation::correction(solver, &rows, runtime)?;
        Ok(estimate)
    }

    /// Computes K⁻¹(y − mean), the weight that each observation has in a predicted mean, channel
    /// after channel. Those of a channel that never varies are zero.
    pub fn weights(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        self.data.require_rows("the weights of observations")?;
        let solve = || self.posterior.solver(Goal::Values, runtime)?.weights(runtime);
        let mut standard = runtime.install(solve)?.into_iter();
        let rows = |output: usize| self.data.outputs()[output].observed();
        let scales =
            self.encoding.channels.iter().flat_map(|of| rows(of.output).map(|_| of.unit()));
        let weight = |scale| if scale > 0.0 { standard.next().unwrap_or(0.0) / scale } else { 0.0 };
        Ok(scales.map(weight).collect())
    }

    /// Computes the derivative of the log-likelihood by each of the [parameters](Lmc::parameters),
    /// by the model's own method and seed.
    pub fn gradient(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        runtime.install(|| {
            let solver = self.posterior.solver(Goal::Values, runtime)?;
            let (gradient, scales) = (solver.derivatives(runtime)?.gradient, self.encoding.units());
            let pairs = gradient.into_iter().zip(self.posterior.lmc.scaling(&scales)?);
            Ok(pairs
                .map(|(derivative, scale)| if scale > 0.0 { derivative / scale } else { 0.0 })
                .collect())
        })
    }

    /// False if the fit ran out of steps before its rule for stopping was met. That of a bank is
    /// to take its rounds, or to stop when its fills have settled.
    pub fn converged(&self) -> bool {
        self.learned.converged
    }

    /// The steps that the fit took on the whole data.
    pub fn steps(&self) -> &[Step] {
        &self.learned.steps
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut model = f.debug_struct("Model");
        model.field("lmc", &self.lmc).field("layout", &self.posterior.layout);
        model.field("learned", &self.learned);
        model.finish_non_exhaustive()
    }
}
