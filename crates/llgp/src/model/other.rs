//! A model's parameters, conditioned on other data than it learned from.

use super::{Learned, Model};
use crate::data::{Channel, Encoding};
use crate::plan::{Layout, Planner};
use crate::propagation::propagate;
use crate::solver::Goal;
use crate::{Dataset, Error, FitOptions, Result, Runtime, guess};

/// Up to this many observations of a bank are solved densely, which is then the quicker.
const MOST_DENSE: usize = 600;

impl Model {
    /// The same model on data that have its own observations, whatever their gaps.
    pub(super) fn on_same(&self, data: Dataset) -> Self {
        let Self { encoding, posterior, lmc, learned, roughness, .. } = self;
        Self {
            data,
            encoding: encoding.clone(),
            posterior: posterior.clone(),
            lmc: lmc.clone(),
            learned: learned.clone(),
            roughness: roughness.clone(),
        }
    }

    /// The process given these data alone, which have its outputs in order. Nothing is learned from
    /// them, not even a mean, so an output may have any number of values.
    pub(super) fn on_other(
        &self,
        data: Dataset,
        blanks: Vec<usize>,
        runtime: &Runtime,
    ) -> Result<Self> {
        data.check_strays()?;
        let encoding = self.encoding_of(&data)?;
        let (standardised, lmc) = (encoding.apply(&data), self.carried_over(&encoding)?);
        let seed = self.learned.seed;
        let options = FitOptions { is_chosen: self.choice().is_some(), ..FitOptions::default() };
        let planner = Planner::new(&standardised, &options)?;
        let layout = match self.learned.is_bank(&lmc) {
            true if standardised.observations() <= MOST_DENSE
                && !encoding.arrangement.has_strands() =>
            {
                Layout::Exact
            }
            true => planner.lay_out_bank(&lmc, self.grid())?,
            false => planner.lay_out(&lmc)?,
        };
        let rows = encoding.inexact(&data);
        let standardised = propagate(standardised, &rows, (&lmc, &layout), seed, runtime)?;
        let learned = Learned {
            usual: self.usual(runtime)?,
            gave_way: self.gave_way(&encoding),
            log_likelihood: Default::default(),
            accuracy: None,
            blanks,
            ..self.learned.clone()
        };
        let mut model = Self::assemble(data, encoding, standardised, lmc, layout, learned)?;
        if model.posterior.layout.is_budgeted() {
            model.learned.accuracy = model.posterior.solver(Goal::Values, runtime)?.accuracy();
        }
        Ok(model)
    }

    /// Its own, but that a guess gives way to values that contradict it. A channel whose scale then
    /// changes is standardised by the old values and the new together.
    fn encoding_of(&self, data: &Dataset) -> Result<Encoding> {
        let (before, name) = (self.encoding.treatments(), |at: usize| data.outputs()[at].name());
        let treatments = guess::revised(&before, data);
        if let Some((at, twin)) = guess::parted(&treatments, data, &self.data) {
            return Err(Error::Options(format!(
                "`{}` was a twin of `{}`, and here it is not, so the model needs a refit",
                name(at),
                name(twin.of)
            )));
        }
        let mut encoding = self.encoding.for_other(data, &treatments);
        let is_rescaled = |of: &Channel| of.treatment.scale != before[of.output].scale;
        if encoding.channels.iter().any(is_rescaled) {
            if let Some(channel) =
                encoding.channels.iter().find(|of| is_rescaled(of) && encoding.drift.is_some())
            {
                return Err(Error::Options(format!(
                    "`{}` has values here that its scale cannot take, so the model needs a refit",
                    channel.name
                )));
            }
            let both = self.data.merged(data)?;
            let anew = Encoding::with(&both, &guess::revised(&before, &both))?.channels;
            let pairs = encoding.channels.iter_mut().zip(anew);
            pairs.filter(|(own, _)| is_rescaled(own)).for_each(|(own, anew)| *own = anew);
        }
        let mut pairs = self.encoding.channels.iter().zip(&encoding.channels);
        match pairs.find(|(before, now)| before.scale == 0.0 && before.range != now.range) {
            Some((_, now)) => Err(Error::NeedsRefit(now.name.clone())),
            None => Ok(encoding),
        }
    }
}
