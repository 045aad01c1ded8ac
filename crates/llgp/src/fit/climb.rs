//! The fit of one form of model.

use crate::data::Standardised;
use crate::engine::{Evaluation, Sharp};
use crate::layout::{Layout, Planner};
use crate::optimise::{AdaDelta, Constraints, Newton, Walk};
use crate::start::{Informed, Uninformed, start};
use crate::{Error, FitOptions, Lmc, Method, Spec, Step};

/// The gain in log-likelihood under which the steps of a final fit count as small.
pub(crate) const PRECISE: f64 = 0.1;
/// The same for a fit that is only compared with others, or gone on from.
pub(super) const ROUGH: f64 = 0.5;
/// While the parameters are still moving, a grid may be this many times too coarse for them.
const SLACK: f64 = 2.0;

/// Fits any forms to one data set.
pub(crate) struct Climber<'a> {
    pub data: &'a Standardised,
    pub options: &'a FitOptions,
    pub planner: Planner<'a>,
}

/// Where a fit ended, for the standardised outputs.
pub(crate) struct Fitted {
    pub spec: Spec,
    pub constraints: Constraints,
    pub lmc: Lmc,
    pub layout: Layout,
    pub evaluation: Evaluation,
    pub converged: bool,
    pub steps: Vec<Step>,
}

impl<'a> Climber<'a> {
    pub fn new(data: &'a Standardised, options: &'a FitOptions) -> Result<Self, Error> {
        Ok(Self { data, options, planner: Planner::new(data, options)? })
    }

    /// The method's own starting values for a form.
    pub fn cold(&self, spec: &Spec) -> Result<(Lmc, Constraints), Error> {
        match self.options.method {
            Method::Paper => {
                start(spec, self.data, &mut Uninformed::new(self.data, self.options.seed))
            }
            _ => start(spec, self.data, &mut Informed::new(spec, self.data, self.options.seed)),
        }
    }

    /// Fits a form until its steps gain less than `small`, from what `start` makes of its
    /// [cold](Self::cold) values.
    pub fn climb(
        &self,
        spec: &Spec,
        start: impl FnOnce(Lmc) -> Result<Lmc, Error>,
        small: f64,
    ) -> Result<Fitted, Error> {
        let (cold, constraints) = self.cold(spec)?;
        match self.options.method {
            Method::Paper => self.by_adadelta(spec.clone(), start(cold)?, constraints),
            _ => self.by_newton(spec.clone(), start(cold)?, constraints, small),
        }
    }

    fn by_newton(
        &self,
        spec: Spec,
        mut lmc: Lmc,
        constraints: Constraints,
        small: f64,
    ) -> Result<Fitted, Error> {
        let (planner, &FitOptions { seed, max_steps, ref runtime, .. }) =
            (&self.planner, self.options);
        let mut newton =
            Newton { constraints: &constraints, runtime, max_steps, small, steps: Vec::new() };
        let (mut layout, mut may_coarsen) = (planner.plan(&lmc)?, true);
        let (outcome, mut engine) = loop {
            let mut engine = layout.full_engine(self.data, seed, runtime);
            let coarser = |lmc: &_| planner.coarsen(&layout, lmc).filter(|_| may_coarsen);
            let serves = |lmc: &_| {
                matches!(planner.refine(&layout, lmc, SLACK), Ok(None)) && coarser(lmc).is_none()
            };
            let outcome = newton.climb(&mut *engine, &lmc, serves)?;
            let finer =
                planner.refine(&layout, &outcome.lmc, if small > PRECISE { SLACK } else { 1.0 })?;
            let coarser = coarser(&outcome.lmc).filter(|_| !outcome.converged);
            // A grid that has had to grow does not shrink again, so this ends.
            may_coarsen &= finer.is_none();
            match finer.or(coarser) {
                Some(other) => (layout, lmc) = (other, outcome.lmc),
                None => break (outcome, engine),
            }
        };
        let evaluation = if small > PRECISE {
            outcome.evaluation
        } else {
            engine.sharpen(&outcome.lmc, outcome.evaluation, Sharp::Likelihood)?
        };
        let (converged, steps) = (outcome.converged, newton.steps);
        Ok(Fitted { spec, constraints, lmc: outcome.lmc, layout, evaluation, converged, steps })
    }

    fn by_adadelta(&self, spec: Spec, lmc: Lmc, constraints: Constraints) -> Result<Fitted, Error> {
        let (data, &FitOptions { seed, max_steps, paper, ref runtime, .. }) =
            (self.data, self.options);
        let layout = self.planner.plan(&lmc)?;
        let adadelta = AdaDelta {
            constraints: &constraints,
            runtime,
            max_steps,
            stop_ratio: paper.stop_ratio,
        };

        let evaluate =
            |lmc: &Lmc| layout.full_engine(data, seed, runtime).report(lmc, Sharp::Likelihood);
        let tracked = |lmc: &Lmc| {
            paper.tracks_likelihood.then(|| Ok(evaluate(lmc)?.log_likelihood)).transpose()
        };
        let Walk { lmc, steps, converged } =
            adadelta.climb(&mut *layout.engine(data, &lmc, seed, runtime)?, &lmc, tracked)?;
        Ok(Fitted { evaluation: evaluate(&lmc)?, spec, constraints, lmc, layout, converged, steps })
    }
}
