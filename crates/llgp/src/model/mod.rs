//! A learned model: what it holds, what it says, and its file.

mod file;
mod header;
mod notice;
mod predict;

use std::fmt;
use std::sync::OnceLock;

pub use self::notice::Notice;
pub use self::predict::Prediction;
use crate::layout::{Layout, Planner};
use crate::posterior::Posterior;
use crate::standard::Standardised;
use crate::{Dataset, Error, FitOptions, Grid, Lmc, Method, Runtime, Spec, Step};

/// A multi-output Gaussian process together with its observations, ready to predict.
///
/// Everything that it reports is in the data's own units.
pub struct Model {
    data: Standardised,
    /// The parameters for the standardised outputs.
    standard: Lmc,
    /// The same in the data's units.
    lmc: Lmc,
    layout: Layout,
    seed: u64,
    learned: Learned,
    /// Built for the first prediction, from the fields above alone.
    posterior: OnceLock<Box<dyn Posterior>>,
}

/// How a model's parameters came about.
#[derive(Clone, Debug)]
pub(crate) struct Learned {
    pub spec: Option<Spec>,
    pub log_likelihood: f64,
    pub converged: bool,
    pub steps: Vec<Step>,
}

impl Model {
    /// The model at given parameters, without training. Each output's mean is that of its values.
    /// Of `options`, the kernel and the number of steps play no part.
    pub fn at(data: &Dataset, lmc: &Lmc, options: &FitOptions) -> Result<Self, Error> {
        let mut data = Standardised::new(data);
        // With the noise given, an output that never varies is an output like any other.
        data.scale.iter_mut().filter(|scale| **scale == 0.0).for_each(|scale| *scale = 1.0);
        check_parameters(&data, lmc)?;
        let standard =
            lmc.scaled(&data.scale.iter().map(|scale| scale.recip()).collect::<Vec<_>>())?;
        options.runtime.install(|| {
            let layout = Planner::new(&data, options)?.plan(&standard)?;
            let evaluation =
                layout.full_engine(&data, options.seed, &options.runtime)?.report(&standard)?;
            let log_likelihood = evaluation.log_likelihood + data.log_jacobian();
            let learned =
                Learned { spec: None, log_likelihood, converged: true, steps: Vec::new() };
            Self::assemble(data, standard, layout, options.seed, learned)
        })
    }

    pub(crate) fn assemble(
        data: Standardised,
        standard: Lmc,
        layout: Layout,
        seed: u64,
        learned: Learned,
    ) -> Result<Self, Error> {
        check_parameters(&data, &standard)?;
        let lmc = standard.scaled(&data.scale)?;
        Ok(Self { data, standard, lmc, layout, seed, learned, posterior: OnceLock::new() })
    }

    /// The observations.
    pub fn data(&self) -> &Dataset {
        &self.data.data
    }

    /// The mean of each output.
    pub fn mean(&self) -> &[f64] {
        &self.data.mean
    }

    /// The covariance: its terms and its noise.
    pub fn lmc(&self) -> &Lmc {
        &self.lmc
    }

    /// The form that was fitted; `None` for a model built [`at`](Self::at) given parameters.
    pub fn spec(&self) -> Option<&Spec> {
        self.learned.spec.as_ref()
    }

    /// The method in use, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.layout.method()
    }

    /// The grid, if the method has one.
    pub fn grid(&self) -> Option<&Grid> {
        self.layout.grid()
    }

    /// The log of the probability density of the observations. On a grid it is an estimate,
    /// whose standard error is at most about 0.3, or 1e-4 an observation if that is more.
    pub fn log_likelihood(&self) -> f64 {
        self.learned.log_likelihood
    }

    /// Computes K⁻¹(y − mean), the weight that each observation has in a predicted mean, output
    /// after output. Those of an output that never varies are zero.
    pub fn weights(&self, runtime: &Runtime) -> Result<Vec<f64>, Error> {
        let mut standard = runtime
            .install(|| self.layout.weights(&self.data, &self.standard, runtime))?
            .into_iter();
        let scales = self.data().outputs().iter().zip(&self.data.scale);
        let scales =
            scales.flat_map(|(output, &scale)| std::iter::repeat_n(scale, output.values().len()));
        Ok(scales
            .map(|scale| if scale > 0.0 { standard.next().unwrap_or(0.0) / scale } else { 0.0 })
            .collect())
    }

    /// Computes the derivative of the log-likelihood by each of the [parameters](Lmc::parameters),
    /// by the model's own method and seed.
    pub fn gradient(&self, runtime: &Runtime) -> Result<Vec<f64>, Error> {
        runtime.install(|| {
            let slope =
                self.layout.engine(&self.data, self.seed, runtime)?.slope(&self.standard)?;
            let pairs = slope.gradient.into_iter().zip(self.standard.scaling(&self.data.scale)?);
            Ok(pairs
                .map(|(derivative, scale)| if scale > 0.0 { derivative / scale } else { 0.0 })
                .collect())
        })
    }

    /// False if the fit ran out of steps before its rule for stopping was met.
    pub fn converged(&self) -> bool {
        self.learned.converged
    }

    /// The steps that the fit took.
    pub fn steps(&self) -> &[Step] {
        &self.learned.steps
    }
}

fn check_parameters(data: &Standardised, lmc: &Lmc) -> Result<(), Error> {
    let (expected, found) =
        ((data.outputs(), data.dimensions()), (lmc.outputs(), lmc.dimensions()));
    if expected != found {
        Err(Error::Options(format!(
            "the parameters are for {} outputs and {} inputs, but the data has {} and {}",
            found.0, found.1, expected.0, expected.1
        )))
    } else if lmc.noise().contains(&0.0) {
        Err(Error::Options("every noise variance must be positive".into()))
    } else {
        Ok(())
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut model = f.debug_struct("Model");
        model.field("lmc", &self.lmc).field("layout", &self.layout).field("learned", &self.learned);
        model.finish_non_exhaustive()
    }
}
