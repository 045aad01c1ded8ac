//! The ways in which a model comes about: from a fit, from given parameters, or from another model.

use super::learn::{arrangement, complete, learn};
use super::{Learned, Model};
use crate::data::{Channel, Drift, Encoding, Standardised};
use crate::fit::{estimate, is_bank};
use crate::plan::{Layout, Planner};
use crate::posterior::Posterior;
use crate::propagation::propagate;
use crate::solver::Goal;
use crate::{
    Dataset, Error, Family, FitOptions, Grid, Lmc, Result, Runtime, Spec, Summary, UpdateOptions,
    guess,
};

/// Learns a model of the data by maximum likelihood.
///
/// Each output is modelled as its mean, plus a Gaussian process whose covariance with the others is
/// Σ B\[i,j\]·k(x, x′), plus noise. Unless the options name a kernel, one is [chosen](crate::Choice). The
/// fit takes damped Newton steps, typically 10 to 30, until they gain under 0.1 in
/// log-likelihood; or under 0.0005 an observation, if [`Method::Auto`](crate::Method::Auto) finds them slow. On the fast path, a step costs O(n + Dm log m) or less, for n observations of D
/// outputs and m nodes. The kernel `bank` takes up to 40 rounds of about that cost instead.
///
/// With the kernel it also chooses each output's [scale](Model::scales), keeps one that is never
/// negative at or above zero, and [calibrates](FitOptions::calibrate) the error bars.
///
/// A fit that runs out of steps, or that its grid cannot resolve, still returns a model: see
/// [`Model::notices`]. The [crate's front page](crate) has an example.
pub fn fit(data: &Dataset, options: &FitOptions) -> Result<Model> {
    options.runtime.install(|| learn(data, options, None))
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
    /// one's mean is that of its values, unless it has a trend or covariates, which enter linearly. Of `options`, the kernel, the calibration and the number of steps play no part.
    pub fn at(data: &Dataset, lmc: &Lmc, options: &FitOptions) -> Result<Self> {
        let given = data.as_network()?;
        let (ref data, blanks) =
            options.runtime.install(|| complete(&given, None, options.seed, &options.runtime))?;
        // Only a network has terms that belong to single places, and those of all the rest suit one.
        let factors = || lmc.terms().iter().flat_map(|term| term.kernel().factors());
        let is_like_network = factors().all(|of| of.axes().len() < 3)
            && factors().any(|of| of.axes().len() == 2 && of.family() == Family::White);
        let mut encoding = Encoding {
            arrangement: arrangement(data, options, is_like_network)?,
            ..Encoding::new(data)?
        };
        // With the noise given, an output that never varies is an output like any other.
        let constant = encoding.channels.iter_mut().filter(|channel| channel.scale == 0.0);
        constant.for_each(|channel| channel.scale = 1.0);
        let drift = Drift::outline(
            data,
            if options.trend { data.arrangement().axes(data.inputs().len()) } else { 0 },
        )?;
        let encoding = options.runtime.install(|| encoding.drifting(data, drift))?;
        check_parameters(data, &encoding, lmc)?;
        let factors: Vec<f64> = encoding.units().iter().map(|scale| scale.recip()).collect();
        let learned = Learned { converged: true, blanks, ..Learned::default() };
        Self::untrained(data.clone(), encoding, lmc.scaled(&factors)?, learned, None, options)
    }

    /// The model with more observations of some of its outputs. Those that it has already, with
    /// the same point and value, are not added again, unless the model has only a summary
    /// and so cannot tell. Scales and bounds stay as they are, but that what was guessed
    /// [gives way](crate::Notice::GaveWay) to values that contradict it.
    ///
    /// Without a refit, the parameters and the calibration stay, and are conditioned on all the data.
    /// Only [twins](crate::Notice::Twin) that have parted are fitted again unasked.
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
        let (runtime, seed) = (&options.runtime, self.learned.seed);
        let (data, blanks) = runtime
            .install(|| complete(&self.data.merged(more)?, Some(&self.data), seed, runtime))?;
        let mut model = self.with_data(data, options)?;
        model.learned.blanks = self
            .learned
            .blanks
            .iter()
            .zip(blanks)
            .zip(self.data.covariates())
            .map(|((before, now), of)| if of.labels.is_some() { now } else { before + now })
            .collect();
        Ok(model)
    }

    /// The model of other values of the same outputs.
    pub(crate) fn with_data(
        &self,
        data: Dataset,
        UpdateOptions { refit, runtime }: &UpdateOptions,
    ) -> Result<Self> {
        let paper = if let Layout::Paper(_, paper) = self.posterior.layout {
            paper
        } else {
            Default::default()
        };
        let Learned { method, cells, seed, calibrate, spec: kernel, .. } = self.learned.clone();
        let options =
            FitOptions { method, cells, seed, calibrate, paper, kernel, ..FitOptions::default() };
        let options = FitOptions { is_chosen: self.choice().is_some(), ..options };
        let options = options.trend(self.has_trend()).runtime(runtime.clone());
        if *refit && self.spec().is_none() {
            return Err(Error::Options("a model of given parameters has no form to refit".into()));
        }
        let treatments = guess::revised(&self.encoding.treatments(), &data);
        if *refit || guess::parted(&treatments, &data, &data).is_some() {
            return runtime.install(|| learn(&data, &options, Some(self)));
        }

        let mut encoding = runtime.install(|| self.encoding.like(&data, &treatments))?;
        for (before, now) in self.encoding.channels.iter().zip(&mut encoding.channels) {
            if now.scale == 0.0 {
                now.scale = before.scale;
            } else if before.scale == 0.0 {
                return Err(Error::NeedsRefit(now.name.clone()));
            }
        }
        let standard = self.carried_over(&encoding)?;
        let gave_way = self.gave_way(&encoding);
        let learned = Learned { gave_way, usual: None, ..self.learned.clone() };
        Self::untrained(data, encoding, standard, learned, self.grid(), &options)
    }

    /// Its parameters, for the same outputs as they are standardised by another encoding.
    pub(super) fn carried_over(&self, encoding: &Encoding) -> Result<Lmc> {
        let factor = |(before, now): (&Channel, &Channel)| {
            let are_comparable = before.treatment.scale == now.treatment.scale
                || before.treatment.stretch.or(now.treatment.stretch).is_some();
            let is_known = are_comparable && before.scale > 0.0 && now.scale > 0.0;
            if is_known { before.unit() / now.unit() } else { 1.0 }
        };
        let factors =
            Vec::from_iter(self.encoding.channels.iter().zip(&encoding.channels).map(factor));
        Ok(self.posterior.lmc.scaled(&factors)?)
    }

    /// The outputs that were taken never to be negative, and are not in another encoding.
    pub(super) fn gave_way(&self, encoding: &Encoding) -> Vec<usize> {
        let (before, now) = (self.encoding.treatments(), encoding.treatments());
        let has = |at: &usize| {
            before[*at].has_floor && !now[*at].has_floor || self.learned.gave_way.contains(at)
        };
        (0..now.len()).filter(has).collect()
    }

    /// A bank keeps to the `earlier` lattice if the data have none of their own.
    fn untrained(
        data: Dataset,
        mut encoding: Encoding,
        standard: Lmc,
        learned: Learned,
        earlier: Option<&Grid>,
        options: &FitOptions,
    ) -> Result<Self> {
        options.check(&data)?;
        options.runtime.install(|| {
            let standardised = encoding.apply(&data);
            let planner = Planner::new(&standardised, options)?;
            let layout = match learned.is_bank(&standard) {
                true => planner.lay_out_bank(&standard, earlier)?,
                false => planner.lay_out(&standard)?,
            };
            let (rows, seed) = (encoding.inexact(&data), options.seed);
            let (fit, runtime) = ((&standard, &layout), &options.runtime);
            let mut standardised = propagate(standardised, &rows, fit, seed, runtime)?;
            estimate((&data, &mut encoding), &mut standardised, fit, seed, runtime)?;
            let learned = Learned { log_likelihood: Default::default(), ..learned }.asked(options);
            Self::assemble(data, encoding, standardised, standard, layout, learned)?
                .completed(&options.runtime)
        })
    }

    /// Does now what its notices and its likelihood depend on, so that a failure is an error. A likelihood
    /// that is dear, or that few want since the model was chosen, waits until it is asked for.
    pub(super) fn completed(mut self, runtime: &Runtime) -> Result<Self> {
        self.learned.accuracy = None;
        if self.posterior.layout.is_budgeted() {
            self.learned.accuracy = self.posterior.solver(Goal::Values, runtime)?.accuracy();
        } else if self.learned.log_likelihood.get().is_none()
            && self.learned.choice.is_none()
            && !self.encoding.arrangement.has_strands()
            && self.posterior.layout != Layout::Local
        {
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
        let layout = layout.over_gaps(&data, &standardised)?;
        Ok(Self {
            lmc: standard.scaled(&encoding.units())?,
            data,
            encoding,
            posterior: Posterior::new(standardised, standard, layout, learned.seed),
            learned,
            roughness: Default::default(),
        })
    }
}

impl Learned {
    pub(super) fn is_bank(&self, lmc: &Lmc) -> bool {
        self.spec.as_ref().map_or_else(|| is_bank(lmc), Spec::is_bank)
    }

    pub(super) fn asked(self, options: &FitOptions) -> Self {
        let FitOptions { method, cells, seed, calibrate, runtime, .. } = options.clone();
        Self { method, cells, seed, calibrate, runtime: runtime.unwatched(), ..self }
    }
}

fn check_parameters(data: &Dataset, encoding: &Encoding, lmc: &Lmc) -> Result<()> {
    let (expected, found) = (
        (encoding.channels.len(), encoding.arrangement.axes(data.inputs().len())),
        (lmc.outputs(), lmc.dimensions()),
    );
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
