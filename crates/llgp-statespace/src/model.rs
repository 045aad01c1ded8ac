use std::sync::Arc;

use llgp_kernels::Lmc;

use crate::error::{Error, require};
use crate::harmonics::Harmonics;
use crate::states::States;
use crate::timeline::{Row, Timeline};

/// How large a model's state-space form is. A row costs about (`states` + `features`)² operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// One to three for each output of each Matérn term, and one of each `white` term.
    pub states: usize,
    /// The constants, cosines and sines of each output of each term that repeats.
    pub features: usize,
}

impl Size {
    /// That of a model for this many rows, or [`Error::NoForm`].
    pub fn of(lmc: &Lmc, rows: usize) -> Result<Self, Error> {
        let (states, harmonics) = form(lmc, rows, 0.0, 1.0)?;
        Ok(Self { states: states.count, features: harmonics.count })
    }
}

/// A model in state-space form, on a timeline.
#[derive(Debug)]
pub(crate) struct StateSpace {
    pub timeline: Arc<Timeline>,
    pub lmc: Lmc,
    pub states: States,
    pub harmonics: Harmonics,
    /// The variance that each observation has beyond its output's noise, in the caller's order.
    pub known: Vec<f64>,
    /// The share by which two runs of the [scan](crate::scan) may differ where they are joined.
    pub tolerance: f64,
}

impl StateSpace {
    pub fn new(timeline: Arc<Timeline>, lmc: &Lmc, known: &[f64]) -> Result<Self, Error> {
        /// An error in the state matters beside the noise, so the tolerance is this share of the
        /// least ratio of noise to signal; but never finer than rounding, nor coarser than 1e-8.
        const OF_NOISE: f64 = 1e-6;
        let Timeline { rows, times, unit, .. } = &*timeline;
        llgp_linalg::Error::check("known variances", rows.len(), known.len())?;
        let are_variances = known.iter().all(|known| (0.0..f64::INFINITY).contains(known));
        require(are_variances, "known variances must be finite, and not negative")?;
        let are_modelled = rows.iter().all(|row| row.output < lmc.outputs());
        require(are_modelled, "an observation is of an output that the model lacks")?;
        let (states, harmonics) = form(lmc, rows.len(), times[0], *unit)?;
        let ratios = (0..lmc.outputs()).map(|d| lmc.noise()[d] / lmc.variance(d));
        let tolerance = (OF_NOISE * ratios.fold(1.0, f64::min)).clamp(1e-14, 1e-8);
        Ok(Self { timeline, lmc: lmc.clone(), states, harmonics, known: known.to_vec(), tolerance })
    }

    /// The variance of a row's noise.
    #[inline(always)]
    pub fn noise(&self, row: &Row) -> f64 {
        self.lmc.noise()[row.output] + self.known[row.place]
    }
}

fn form(lmc: &Lmc, rows: usize, origin: f64, unit: f64) -> Result<(States, Harmonics), Error> {
    require(lmc.dimensions() == 1, "the model must have one input")?;
    let (states, harmonics) = (States::new(lmc, unit), Harmonics::new(lmc, rows, origin, unit)?);
    let has_form = |&at: &usize| {
        states.terms.iter().any(|of| of.term == at)
            || harmonics.terms.iter().any(|of| of.term == at)
    };
    match (0..lmc.terms().len()).find(|at| !has_form(at)) {
        Some(term) => Err(Error::NoForm(term)),
        None => Ok((states, harmonics)),
    }
}
