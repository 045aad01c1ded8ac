//! A learned model: what it holds, what it says, and its file.

mod belief;
mod build;
mod diagnose;
mod draws;
mod file;
mod notice;
mod predict;
mod sums;

use std::fmt;
use std::sync::{Arc, OnceLock};

use llgp_spectral::Estimate;

pub(crate) use self::belief::Decoder;
pub use self::belief::Prediction;
pub use self::diagnose::{Diagnosis, Outlier, Residuals};
pub use self::notice::Notice;
pub use self::sums::WeightedSum;
use crate::data::{Encoding, Standardised};
use crate::layout::Layout;
use crate::posterior::{Direct, Inverse, PaperPosterior, Posterior, cached};
use crate::spectral::SpectralPosterior;
use crate::{Choice, Dataset, Error, Grid, Lmc, Method, Runtime, Spec, Step};

/// A multi-output Gaussian process together with its observations, ready to predict.
///
/// Predictions are in the data's own units. So are the parameters, but that they describe the
/// [`channels`](Self::channels).
pub struct Model {
    data: Dataset,
    encoding: Encoding,
    standardised: Arc<Standardised>,
    /// The parameters for the standardised channels.
    standard: Lmc,
    /// The same in the channels' units.
    lmc: Lmc,
    layout: Layout,
    learned: Learned,
    /// These are built when first needed, from the fields above alone.
    posterior: OnceLock<Box<dyn Posterior>>,
    direct: OnceLock<Option<Box<dyn Direct>>>,
    papers_posterior: OnceLock<PaperPosterior>,
    spectral: OnceLock<SpectralPosterior>,
}

/// How a model's parameters came about.
#[derive(Clone, Debug, Default)]
struct Learned {
    /// What was asked for, which an update asks for again.
    method: Method,
    cells: Option<Vec<usize>>,
    seed: u64,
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

/// How near a bank's answers are to the dense process's: see [`llgp_spectral::Accuracy`].
#[derive(Clone, Copy, Debug)]
struct Accuracy {
    sd: f64,
    mean: f64,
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

    /// The mean of each channel.
    pub fn mean(&self) -> Vec<f64> {
        self.encoding.channels.iter().map(|channel| channel.mean).collect()
    }

    /// The covariance of the channels: its terms and its noise.
    pub fn lmc(&self) -> &Lmc {
        &self.lmc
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
        self.layout.method()
    }

    /// The grid, if the method has one and some term needs it.
    pub fn grid(&self) -> Option<&Grid> {
        self.layout.grid()
    }

    /// The log of the probability density of the channels' values. On the fast path it is an
    /// estimate, whose standard error is at most about 0.3, or 1e-4 an observation if that is more.
    ///
    /// A bank's is far rougher, and is computed on the first call. If that fails it is NaN.
    pub fn log_likelihood(&self) -> f64 {
        self.estimate().map_or(f64::NAN, |estimate| estimate.value)
    }

    /// The standard error of the [log-likelihood](Self::log_likelihood), which is zero where that
    /// is exact. There is none for a model from a file of format 1.
    pub fn log_likelihood_se(&self) -> Option<f64> {
        self.estimate().map(|estimate| estimate.standard_error).filter(|error| !error.is_nan())
    }

    fn estimate(&self) -> Option<Estimate> {
        let runtime = &self.learned.runtime;
        let compute = || {
            let mut estimate = match self.spectral(runtime)? {
                Some(spectral) => spectral.log_likelihood()?,
                None => self.layout.log_likelihood(
                    &self.standardised,
                    &self.standard,
                    self.learned.seed,
                    runtime,
                )?,
            };
            estimate.value += self.encoding.log_jacobian(&self.standardised);
            Ok(estimate)
        };
        cached(&self.learned.log_likelihood, || runtime.install(compute)).ok().copied()
    }

    /// The solver of a bank.
    fn spectral(&self, runtime: &Runtime) -> Result<Option<&SpectralPosterior>, Error> {
        self.spectral_from(0.0, runtime)
    }

    /// The same, as the last part of some work of which this share is done.
    fn spectral_from(
        &self,
        share: f64,
        runtime: &Runtime,
    ) -> Result<Option<&SpectralPosterior>, Error> {
        let Layout::Spectral(grid) = &self.layout else { return Ok(None) };
        let build = || {
            SpectralPosterior::new(
                &self.standardised,
                grid,
                &self.standard,
                self.learned.seed,
                runtime,
                share,
            )
        };
        cached(&self.spectral, build).map(Some)
    }

    /// Computes K⁻¹(y − mean), the weight that each observation has in a predicted mean, channel
    /// after channel. Those of a channel that never varies are zero.
    pub fn weights(&self, runtime: &Runtime) -> Result<Vec<f64>, Error> {
        self.data.require_rows("the weights of observations")?;
        let solve = || match self.spectral(runtime)? {
            Some(spectral) => Ok(spectral.weights_and_precisions().0),
            None => self.layout.weights(&self.standardised, &self.standard, runtime),
        };
        let mut standard = runtime.install(solve)?.into_iter();
        let scales = self.encoding.channels.iter().flat_map(|channel| {
            self.data.outputs()[channel.output].observed().map(|_| channel.scale)
        });
        Ok(scales
            .map(|scale| if scale > 0.0 { standard.next().unwrap_or(0.0) / scale } else { 0.0 })
            .collect())
    }

    /// Computes the derivative of the log-likelihood by each of the [parameters](Lmc::parameters),
    /// by the model's own method and seed.
    pub fn gradient(&self, runtime: &Runtime) -> Result<Vec<f64>, Error> {
        runtime.install(|| {
            let (data, lmc, scales) = (&*self.standardised, &self.standard, self.encoding.scales());
            let gradient = match self.spectral(runtime)? {
                Some(spectral) => spectral.gradient(data, lmc)?,
                None => {
                    self.layout.engine(data, lmc, self.learned.seed, runtime)?.slope(lmc)?.gradient
                }
            };
            let pairs = gradient.into_iter().zip(lmc.scaling(&scales)?);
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
        model.field("lmc", &self.lmc).field("layout", &self.layout).field("learned", &self.learned);
        model.finish_non_exhaustive()
    }
}
