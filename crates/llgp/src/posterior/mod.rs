//! What is known of the standardised channels, given the data: each answer by the solver that the plan names for it.

mod extended;
mod joint;
mod pieces;

use std::sync::{Arc, OnceLock};

use llgp_kernels::Lmc;

use crate::data::Standardised;
use crate::plan::{Layout, Planner, Solvers};
use crate::runtime::cached;
use crate::solver::{Conditioned, Goal};
use crate::{FitOptions, Result, Runtime};

/// Clones share the solvers that have been built.
#[derive(Clone)]
pub(crate) struct Posterior {
    pub data: Standardised,
    pub lmc: Lmc,
    pub layout: Layout,
    pub seed: u64,
    /// For each goal, a solver and its name. They are built when first needed, from the fields above alone.
    by_goal: [OnceLock<(&'static str, Arc<dyn Conditioned>)>; 4],
    /// For the joint answers of a local layout.
    whole: OnceLock<Arc<Self>>,
}

impl Posterior {
    pub fn new(data: Standardised, lmc: Lmc, layout: Layout, seed: u64) -> Self {
        Self { data, lmc, layout, seed, by_goal: Default::default(), whole: OnceLock::new() }
    }

    /// The name of the solver for single predictions, which is not conditioned to find that.
    pub fn plan(&self) -> Result<&'static str> {
        let solvers = Solvers::new(&self.layout, &self.data.geometry, self.seed);
        Ok(solvers.plan(&solvers.given(&self.data, &self.lmc, Goal::Values))?.name())
    }

    /// Goals for which the plan names the same solver share it.
    pub fn solver(&self, goal: Goal, runtime: &Runtime) -> Result<&dyn Conditioned> {
        debug_assert!(
            !matches!(goal, Goal::Step | Goal::Rough | Goal::Scores),
            "that is too rough to share"
        );
        if goal == Goal::Joint && self.layout == Layout::Local {
            return self.whole()?.solver(goal, runtime);
        }
        let build = || {
            let mut solvers = Solvers::new(&self.layout, &self.data.geometry, self.seed);
            let given = solvers.given(&self.data, &self.lmc, goal);
            let plan = solvers.plan(&given)?;
            match self.by_goal.iter().filter_map(OnceLock::get).find(|built| built.0 == plan.name())
            {
                Some(built) => Ok(built.clone()),
                None => Ok((plan.name(), solvers.follow(plan, given, runtime)?.into())),
            }
        };
        Ok(&*cached(&self.by_goal[goal as usize], build)?.1)
    }

    /// The same on a layout where every row informs every answer.
    fn whole(&self) -> Result<&Self> {
        let build = || {
            let layout = Planner::new(&self.data, &FitOptions::default())?.lay_out(&self.lmc)?;
            Ok(Self::new(self.data.clone(), self.lmc.clone(), layout, self.seed).into())
        };
        Ok(if self.layout == Layout::Local { &**cached(&self.whole, build)? } else { self })
    }

    /// The noise that each channel is to have in a prediction.
    pub fn added(&self, latent: bool) -> Vec<f64> {
        self.lmc.noise().iter().map(|&noise| if latent { 0.0 } else { noise }).collect()
    }
}
