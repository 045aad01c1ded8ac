//! The ways in which a model comes about: from a fit, from given parameters, or from another model.

use std::sync::OnceLock;

use super::{Accuracy, Learned, Model};
use crate::data::{Encoding, Standardised};
use crate::fit::{Banked, Climber, Fitted, Found, LEARNED, is_bank};
use crate::layout::{Layout, Planner};
use crate::optimise::standard_errors;
use crate::start::revived;
use crate::{Choice, Dataset, Error, FitOptions, Grid, Lmc, Method, Spec, UpdateOptions};

impl Model {
    /// The model at given parameters for its [channels](Self::channels), without training. Each
    /// one's mean is that of its values. Of `options`, the kernel and the number of steps play no part.
    pub fn at(data: &Dataset, lmc: &Lmc, options: &FitOptions) -> Result<Self, Error> {
        let mut encoding = Encoding::new(data)?;
        // With the noise given, an output that never varies is an output like any other.
        encoding
            .channels
            .iter_mut()
            .filter(|channel| channel.scale == 0.0)
            .for_each(|channel| channel.scale = 1.0);
        check_parameters(data, &encoding, lmc)?;
        let standard =
            lmc.scaled(&encoding.scales().iter().map(|scale| scale.recip()).collect::<Vec<_>>())?;
        Self::untrained(
            data.clone(),
            encoding,
            standard,
            Learned { converged: true, ..Learned::default() },
            None,
            options,
        )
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
    pub fn update(&self, more: &Dataset, options: &UpdateOptions) -> Result<Self, Error> {
        self.with_data(options.runtime.install(|| self.data.merged(more))?, options)
    }

    /// The model of other values of the same outputs.
    pub(crate) fn with_data(
        &self,
        data: Dataset,
        UpdateOptions { refit, runtime }: &UpdateOptions,
    ) -> Result<Self, Error> {
        let (mut encoding, mut factors) = (Encoding::new(&data)?, Vec::new());
        for (before, now) in self.encoding.channels.iter().zip(&mut encoding.channels) {
            if now.scale == 0.0 {
                now.scale = before.scale;
            } else if before.scale == 0.0 && !refit {
                return Err(Error::NeedsRefit(now.name.clone()));
            }
            factors.push(if before.scale == 0.0 { 1.0 } else { before.scale / now.scale });
        }
        let (standard, Learned { method, cells, seed, .. }) =
            (self.standard.scaled(&factors)?, self.learned.clone());
        let paper =
            if let Layout::Paper(_, paper) = self.layout { paper } else { Default::default() };
        let options = FitOptions {
            method,
            cells,
            seed,
            paper,
            kernel: self.spec().cloned(),
            runtime: runtime.clone(),
            ..FitOptions::default()
        };
        if !refit {
            return Self::untrained(
                data,
                encoding,
                standard,
                self.learned.clone(),
                self.grid(),
                &options,
            );
        }

        let spec = self.spec().ok_or_else(|| {
            Error::Options("a model of given parameters has no form to refit".into())
        })?;
        options.check(&data)?;
        runtime.install(|| {
            let standardised = encoding.apply(&data);
            let found = Climber::new(&standardised, &options)?.fit(spec, |_| revived(&standard))?;
            Self::of_fit(data, encoding, standardised, found, self.learned.choice.clone(), &options)
        })
    }

    pub(crate) fn of_fit(
        data: Dataset,
        encoding: Encoding,
        standardised: Standardised,
        found: Found,
        choice: Option<Choice>,
        options: &FitOptions,
    ) -> Result<Self, Error> {
        let (lmc, layout, learned) = match found {
            Found::Form(Fitted {
                spec,
                constraints,
                lmc,
                layout,
                evaluation,
                converged,
                mut steps,
            }) => {
                let (jacobian, mut estimate) =
                    (encoding.log_jacobian(&standardised), evaluation.estimate());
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
                let layout = if options.method == Method::Exact {
                    Layout::Exact
                } else {
                    Layout::Spectral(grid)
                };
                (
                    lmc,
                    layout,
                    Learned { spec: Some(Spec::bank()), converged, steps, ..Learned::default() },
                )
            }
        };
        let learned = Learned { choice, ..learned }.asked(options);
        Self::assemble(data, encoding, standardised, lmc, layout, learned)?
            .conditioned(LEARNED, options)
    }

    /// A bank keeps to the `earlier` lattice if the data have none of their own.
    fn untrained(
        data: Dataset,
        encoding: Encoding,
        standard: Lmc,
        learned: Learned,
        earlier: Option<&Grid>,
        options: &FitOptions,
    ) -> Result<Self, Error> {
        options.check(&data)?;
        options.runtime.install(|| {
            let standardised = encoding.apply(&data);
            let planner = Planner::new(&standardised, options)?;
            let layout =
                match learned.spec.as_ref().map_or_else(|| is_bank(&standard), Spec::is_bank) {
                    true => planner.plan_bank(&standard, earlier)?,
                    false => planner.plan(&standard)?,
                };
            let log_likelihood = OnceLock::new();
            if !matches!(layout, Layout::Spectral(_)) {
                let mut estimate = layout.log_likelihood(
                    &standardised,
                    &standard,
                    options.seed,
                    &options.runtime,
                )?;
                estimate.value += encoding.log_jacobian(&standardised);
                log_likelihood.get_or_init(|| estimate);
            }
            let learned = Learned { log_likelihood, ..learned }.asked(options);
            Self::assemble(data, encoding, standardised, standard, layout, learned)?
                .conditioned(0.0, options)
        })
    }

    /// A bank is conditioned at once, since its notices depend on how that goes.
    fn conditioned(mut self, done: f64, options: &FitOptions) -> Result<Self, Error> {
        let accuracy =
            self.spectral_from(done, &options.runtime)?.map(|spectral| spectral.accuracy());
        self.learned.accuracy = accuracy.map(|found| Accuracy { sd: found.sd, mean: found.mean });
        Ok(self)
    }

    pub(super) fn assemble(
        data: Dataset,
        encoding: Encoding,
        standardised: Standardised,
        standard: Lmc,
        layout: Layout,
        learned: Learned,
    ) -> Result<Self, Error> {
        check_parameters(&data, &encoding, &standard)?;
        Ok(Self {
            lmc: standard.scaled(&encoding.scales())?,
            data,
            encoding,
            standardised: standardised.into(),
            standard,
            layout,
            learned,
            posterior: OnceLock::new(),
            direct: OnceLock::new(),
            papers_posterior: OnceLock::new(),
            spectral: OnceLock::new(),
        })
    }
}

impl Learned {
    fn asked(self, options: &FitOptions) -> Self {
        Self {
            method: options.method,
            cells: options.cells.clone(),
            seed: options.seed,
            runtime: options.runtime.unwatched(),
            ..self
        }
    }
}

fn check_parameters(data: &Dataset, encoding: &Encoding, lmc: &Lmc) -> Result<(), Error> {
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
