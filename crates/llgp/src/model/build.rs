//! The ways in which a model comes about: from a fit, from given parameters, or from another model.

use super::{Learned, Model};
use crate::data::{Encoding, Standardised};
use crate::fit::{Banked, Fitted, Fitter, Found, LEARNED, is_bank};
use crate::optimise::standard_errors;
use crate::plan::{Layout, Planner};
use crate::posterior::Posterior;
use crate::solver::{Estimate, Goal};
use crate::start::revived;
use crate::{
    Choice, Dataset, Error, FitOptions, Grid, Lmc, Method, Result, Runtime, Spec, Summary,
    UpdateOptions,
};

/// Learns a model of the data by maximum likelihood.
///
/// Each output is modelled as its mean, plus a Gaussian process whose covariance with the others is
/// Σ B\[i,j\]·k(x, x′), plus noise. Unless the options name a kernel, one is [chosen](Choice). The
/// fit takes damped Newton steps, typically 10 to 30, until they gain under 0.1 in
/// log-likelihood. On the fast path, a step costs O(n + Dm log m) or less, for n observations of D
/// outputs and m nodes. The kernel `bank` takes up to 40 rounds of about that cost instead.
///
/// A fit that runs out of steps, or that its grid cannot resolve, still returns a model: see
/// [`Model::notices`]. The [crate's front page](crate) has an example.
pub fn fit(data: &Dataset, options: &FitOptions) -> Result<Model> {
    let encoding = Encoding::new(data)?;
    options.check(data)?;
    options.runtime.install(|| {
        let standardised = encoding.apply(data);
        let (found, choice) = Fitter::new(&standardised, options)?.find()?;
        Model::of_fit(data.clone(), encoding, standardised, found, choice, options)
    })
}

impl Summary {
    /// Learns a model, as [`fit`] does on this grid.
    ///
    /// The model's [data](Model::data) [has no rows](Dataset::has_rows). It predicts, draws, takes
    /// updates and is saved as any other, but refuses with [`Error::NeedsRows`] what it cannot do
    /// without them, such as a diagnosis.
    pub fn fit(&self, options: &FitOptions) -> Result<Model> {
        fit(&options.runtime.install(|| self.clone().into_dataset())?, options)
    }
}

impl Model {
    /// The model at given parameters for its [channels](Self::channels), without training. Each
    /// one's mean is that of its values. Of `options`, the kernel and the number of steps play no part.
    pub fn at(data: &Dataset, lmc: &Lmc, options: &FitOptions) -> Result<Self> {
        let mut encoding = Encoding::new(data)?;
        // With the noise given, an output that never varies is an output like any other.
        let constant = encoding.channels.iter_mut().filter(|channel| channel.scale == 0.0);
        constant.for_each(|channel| channel.scale = 1.0);
        check_parameters(data, &encoding, lmc)?;
        let factors: Vec<f64> = encoding.scales().iter().map(|scale| scale.recip()).collect();
        let learned = Learned { converged: true, ..Learned::default() };
        Self::untrained(data.clone(), encoding, lmc.scaled(&factors)?, learned, None, options)
    }

    /// The model with more observations of some of its outputs. Those that it has already, with
    /// the same point and value, are not added again, unless the model has only a summary
    /// and so cannot tell. Scales and bounds stay as they are.
    ///
    /// Without a refit, this is the model [`at`](Self::at) the same parameters for all the data.
    ///
    /// ```
    /// # use llgp::{Dataset, FitOptions, UpdateOptions};
    /// # let data = Dataset::builder().output("level", &[0.0, 1.0, 2.0], &[3.1, 3.4, 3.0]).build()?;
    /// # let model = llgp::fit(&data, &FitOptions::default())?;
    /// let today = Dataset::builder().output("level", &[3.0], &[2.8]).build()?;
    /// let model = model.update(&today, &UpdateOptions::default())?;
    /// assert_eq!(model.data().observations(), 4);
    /// # Ok::<(), llgp::Error>(())
    /// ```
    pub fn update(&self, more: &Dataset, options: &UpdateOptions) -> Result<Self> {
        self.with_data(options.runtime.install(|| self.data.merged(more))?, options)
    }

    /// The model of other values of the same outputs.
    pub(crate) fn with_data(
        &self,
        data: Dataset,
        UpdateOptions { refit, runtime }: &UpdateOptions,
    ) -> Result<Self> {
        let (mut encoding, mut factors) = (Encoding::new(&data)?, Vec::new());
        for (before, now) in self.encoding.channels.iter().zip(&mut encoding.channels) {
            if now.scale == 0.0 {
                now.scale = before.scale;
            } else if before.scale == 0.0 && !refit {
                return Err(Error::NeedsRefit(now.name.clone()));
            }
            factors.push(if before.scale == 0.0 { 1.0 } else { before.scale / now.scale });
        }
        let Posterior { lmc, layout, .. } = &self.posterior;
        let paper = if let Layout::Paper(_, paper) = *layout { paper } else { Default::default() };
        let Learned { method, cells, seed, spec: kernel, .. } = self.learned.clone();
        let options = FitOptions { method, cells, seed, paper, kernel, ..FitOptions::default() };
        let (standard, options) = (lmc.scaled(&factors)?, options.runtime(runtime.clone()));
        if !refit {
            let learned = self.learned.clone();
            return Self::untrained(data, encoding, standard, learned, self.grid(), &options);
        }

        let spec = self.spec().ok_or_else(|| {
            Error::Options("a model of given parameters has no form to refit".into())
        })?;
        options.check(&data)?;
        runtime.install(|| {
            let standardised = encoding.apply(&data);
            let found = Fitter::new(&standardised, &options)?.fit(spec, |_| revived(&standard))?;
            Self::of_fit(data, encoding, standardised, found, self.learned.choice.clone(), &options)
        })
    }

    fn of_fit(
        data: Dataset,
        encoding: Encoding,
        standardised: Standardised,
        found: Found,
        choice: Option<Choice>,
        options: &FitOptions,
    ) -> Result<Self> {
        let (lmc, layout, learned) = match found {
            Found::Form(form) => {
                let Fitted { spec, constraints, lmc, layout, evaluation, converged, mut steps } =
                    *form;
                let jacobian = encoding.log_jacobian(&standardised);
                let mut estimate =
                    Estimate { value: evaluation.value, standard_error: evaluation.error };
                let of_steps = steps.iter_mut().filter_map(|step| step.log_likelihood.as_mut());
                of_steps.chain([&mut estimate.value]).for_each(|value| *value += jacobian);
                let learned = Learned {
                    spec: Some(spec),
                    log_likelihood: estimate.into(),
                    standard_errors: standard_errors(&lmc, &constraints, evaluation)?,
                    converged,
                    steps,
                    ..Learned::default()
                };
                (lmc, layout, learned)
            }
            Found::Bank(Banked { grid, lmc, steps, converged }) => {
                let (is_exact, spec) = (options.method == Method::Exact, Some(Spec::bank()));
                let layout = if is_exact { Layout::Exact } else { Layout::Spectral(grid) };
                (lmc, layout, Learned { spec, converged, steps, ..Learned::default() })
            }
        };
        let learned = Learned { choice, ..learned }.asked(options);
        Self::assemble(data, encoding, standardised, lmc, layout, learned)?
            .completed(&options.runtime.after(LEARNED))
    }

    /// A bank keeps to the `earlier` lattice if the data have none of their own.
    fn untrained(
        data: Dataset,
        encoding: Encoding,
        standard: Lmc,
        learned: Learned,
        earlier: Option<&Grid>,
        options: &FitOptions,
    ) -> Result<Self> {
        options.check(&data)?;
        options.runtime.install(|| {
            let standardised = encoding.apply(&data);
            let planner = Planner::new(&standardised, options)?;
            let layout =
                match learned.spec.as_ref().map_or_else(|| is_bank(&standard), Spec::is_bank) {
                    true => planner.lay_out_bank(&standard, earlier)?,
                    false => planner.lay_out(&standard)?,
                };
            let learned = Learned { log_likelihood: Default::default(), ..learned }.asked(options);
            Self::assemble(data, encoding, standardised, standard, layout, learned)?
                .completed(&options.runtime)
        })
    }

    /// Does now what its notices and its likelihood depend on, so that a failure is an error.
    fn completed(mut self, runtime: &Runtime) -> Result<Self> {
        self.learned.accuracy = None;
        if self.posterior.layout.is_budgeted() {
            self.learned.accuracy = self.posterior.solver(Goal::Values, runtime)?.accuracy();
        } else if self.learned.log_likelihood.get().is_none() {
            self.learned.log_likelihood = self.compute_estimate(runtime)?.into();
        }
        Ok(self)
    }

    pub(super) fn assemble(
        data: Dataset,
        encoding: Encoding,
        standardised: Standardised,
        standard: Lmc,
        layout: Layout,
        learned: Learned,
    ) -> Result<Self> {
        check_parameters(&data, &encoding, &standard)?;
        Ok(Self {
            lmc: standard.scaled(&encoding.scales())?,
            data,
            encoding,
            posterior: Posterior::new(standardised, standard, layout, learned.seed),
            learned,
        })
    }
}

impl Learned {
    fn asked(self, options: &FitOptions) -> Self {
        let FitOptions { method, cells, seed, runtime, .. } = options.clone();
        Self { method, cells, seed, runtime: runtime.unwatched(), ..self }
    }
}

fn check_parameters(data: &Dataset, encoding: &Encoding, lmc: &Lmc) -> Result<()> {
    let (expected, found) =
        ((encoding.channels.len(), data.inputs().len()), (lmc.outputs(), lmc.dimensions()));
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
