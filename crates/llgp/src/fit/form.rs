//! The fit of one form of model.

use crate::data::{Arrangement, Standardised};
use crate::likelihood::Likelihood;
use crate::optimise::{Constraints, Evaluation, Newton, Objective, Outcome, Transform, promise};
use crate::paper::{AdaDelta, Uninformed, Walk};
use crate::plan::{Layout, Planner, Purse, Solvers};
use crate::start::{Informed, start};
use crate::{FitOptions, Lmc, Method, Result, Spec, Step};

/// The gain in log-likelihood under which the steps of a final fit count as small.
pub(crate) const PRECISE: f64 = 0.1;
/// The same for a fit that is only compared with others, or gone on from.
pub(super) const ROUGH: f64 = 0.5;
/// While the parameters are still moving, a grid may be this many times too coarse for them.
const SLACK: f64 = 2.0;

/// Fits any forms to one data set.
pub(crate) struct Fitter<'a> {
    pub data: &'a Standardised,
    pub options: &'a FitOptions,
    pub planner: Planner<'a>,
    /// What each fit starts with.
    pub purse: Purse,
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
    /// As they left it.
    pub purse: Purse,
}

impl<'a> Fitter<'a> {
    pub fn new(data: &'a Standardised, options: &'a FitOptions) -> Result<Self> {
        data.check_spacing()?;
        Ok(Self {
            data,
            options,
            planner: Planner::new(data, options)?,
            purse: Purse::new(data, options),
        })
    }

    /// For fits that are only compared with one another. A map of more rows than this goes by tiles.
    pub fn tiled(data: &'a Standardised, options: &'a FitOptions, most: usize) -> Result<Self> {
        Self::new(data, options).map(|of| Self { planner: of.planner.tiled(most), ..of })
    }

    /// The method's own starting values for a form.
    pub fn cold(&self, spec: &Spec) -> Result<(Lmc, Constraints)> {
        match self.options.method {
            _ if self.data.arrangement == Arrangement::Groups => {
                let data = &self.data.unrolled().0;
                start(spec, data, &mut Informed::new(spec, data, self.options.seed))
            }
            Method::Paper => {
                start(spec, self.data, &mut Uninformed::new(self.data, self.options.seed))
            }
            _ => {
                let guide = &mut Informed::new(spec, self.data, self.options.seed);
                let (lmc, mut constraints) = start(spec, self.data, guide)?;
                constraints.blunt_cycles(&lmc, self.planner.sharpest_cycle());
                Ok((lmc, constraints))
            }
        }
    }

    /// Fits a form until its steps gain less than `tolerance`, from what `start` makes of its
    /// [cold](Self::cold) values.
    pub fn maximise(
        &self,
        spec: &Spec,
        start: impl FnOnce(Lmc) -> Result<Lmc>,
        tolerance: f64,
    ) -> Result<Fitted> {
        let (cold, constraints) = self.cold(spec)?;
        match self.options.method {
            Method::Paper => self.by_adadelta(spec.clone(), start(cold)?, constraints),
            _ => self.by_newton(spec.clone(), start(cold)?, constraints, tolerance),
        }
    }

    /// What a first step from these parameters would be expected to gain.
    pub fn promise(&self, spec: &Spec, lmc: &Lmc) -> Result<f64> {
        let transform = Transform::new(lmc, &self.cold(spec)?.1);
        promise(
            &mut self.likelihood(&self.planner.lay_out(lmc)?, lmc),
            &transform,
            &lmc.parameters(),
        )
    }

    /// The layout changes whenever the parameters outgrow it, or no longer need so fine a one.
    fn by_newton(
        &self,
        spec: Spec,
        form: Lmc,
        constraints: Constraints,
        tolerance: f64,
    ) -> Result<Fitted> {
        let (planner, &FitOptions { max_steps, ref runtime, .. }) = (&self.planner, self.options);
        let (transform, is_final) = (Transform::new(&form, &constraints), tolerance <= PRECISE);
        let mut newton = Newton { runtime, max_steps, tolerance, steps: Vec::new() };
        let (mut layout, mut start, mut may_coarsen) =
            (planner.lay_out(&form)?, form.parameters(), true);
        let mut purse = self.purse;
        loop {
            let mut likelihood = Likelihood { purse, ..self.likelihood(&layout, &form) };
            let coarser = |lmc: &_| planner.coarsen(&layout, lmc).filter(|_| may_coarsen);
            let suits = |lmc: Lmc| {
                matches!(planner.refine(&layout, &lmc, SLACK), Ok(None)) && coarser(&lmc).is_none()
            };
            let holds = |parameters: &[f64]| form.with_parameters(parameters).is_ok_and(suits);
            let Outcome { parameters, mut evaluation, converged } =
                newton.maximise(&mut likelihood, &transform, &start, holds)?;
            let lmc = form.with_parameters(&parameters)?;
            purse = likelihood.purse;
            let finer = planner.refine(&layout, &lmc, if is_final { 1.0 } else { SLACK })?;
            let coarser = coarser(&lmc).filter(|_| !converged);
            // A grid that has had to grow does not shrink again, so this ends.
            may_coarsen &= finer.is_none();
            if let Some(other) = finer.or(coarser) {
                (layout, start) = (other, parameters);
                continue;
            } else if is_final && !self.options.is_chosen {
                evaluation = likelihood.sharpen(&parameters, evaluation)?;
            }
            let steps = newton.steps;
            return Ok(Fitted {
                spec,
                constraints,
                lmc,
                layout,
                evaluation,
                converged,
                steps,
                purse,
            });
        }
    }

    fn by_adadelta(&self, spec: Spec, form: Lmc, constraints: Constraints) -> Result<Fitted> {
        let &FitOptions { max_steps, paper, ref runtime, .. } = self.options;
        let (layout, stop_ratio) = (self.planner.lay_out(&form)?, paper.stop_ratio);
        let adadelta = AdaDelta { constraints: &constraints, runtime, max_steps, stop_ratio };
        let evaluate = |lmc: &Lmc| {
            let mut likelihood = self.likelihood(&layout, lmc);
            let rough = likelihood.evaluate(&lmc.parameters())?;
            likelihood.sharpen(&lmc.parameters(), rough)
        };
        let track =
            |lmc: &Lmc| paper.tracks_likelihood.then(|| Ok(evaluate(lmc)?.value)).transpose();
        let Walk { lmc, steps, converged } =
            adadelta.maximise(&mut self.likelihood(&layout, &form), &form, track)?;
        Ok(Fitted {
            evaluation: evaluate(&lmc)?,
            spec,
            constraints,
            lmc,
            layout,
            converged,
            steps,
            purse: self.purse,
        })
    }

    fn likelihood<'b>(&'b self, layout: &Layout, form: &'b Lmc) -> Likelihood<'b> {
        let solvers = Solvers::new(layout, &self.data.geometry, self.options.seed);
        Likelihood {
            solvers,
            data: self.data,
            form,
            runtime: &self.options.runtime,
            purse: self.purse,
        }
    }
}
