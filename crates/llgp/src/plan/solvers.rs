use std::sync::Arc;

use llgp_kernels::Lmc;

use super::choice::{Candidate, Plan};
use super::cost;
use super::layout::Layout;
use super::planner::Planner;
use crate::covariance::Placement;
use crate::data::{Geometry, Standardised};
use crate::paper::Paper;
use crate::solver::basis::WeightSpace;
use crate::solver::iterative::Iterative;
use crate::solver::spectral::Spectral;
use crate::solver::{
    Conditioned, Delegate, Dense, Given, Goal, Groups, Kalman, Local, Network, Solver,
};
use crate::{Result, Runtime};

/// The solvers of one geometry on one layout. Each is built when a plan first names it.
pub(crate) struct Solvers {
    /// Those that a plan may name. To force one, leave only that.
    pub candidates: Vec<Candidate>,
    layout: Layout,
    placement: Arc<Placement>,
    built: Built,
}

#[derive(Default)]
struct Built {
    dense: Option<Dense>,
    kalman: Option<Kalman>,
    basis: Option<WeightSpace>,
    iterative: Option<Iterative>,
    spectral: Option<Spectral>,
    local: Option<Local>,
    groups: Option<Groups>,
    network: Option<Network>,
    paper: Option<Paper>,
}

impl Solvers {
    pub fn new(layout: &Layout, geometry: &Arc<Geometry>, seed: u64) -> Self {
        let placement = Placement::new(geometry.clone(), layout.mesh(), seed).into();
        Self {
            candidates: layout.candidates(),
            layout: layout.clone(),
            placement,
            built: Built::default(),
        }
    }

    /// Values on that geometry, and a model of them.
    pub fn given(&self, data: &Standardised, lmc: &Lmc, goal: Goal) -> Given {
        debug_assert!(Arc::ptr_eq(&data.geometry, &self.placement.geometry));
        Given { placement: self.placement.clone(), data: data.clone(), lmc: lmc.clone(), goal }
    }

    pub fn plan(&self, given: &Given) -> Result<Plan> {
        Plan::new(&self.candidates, given)
    }

    /// What a step on them is expected to take.
    pub fn seconds(&self, given: &Given) -> f64 {
        Plan::seconds(&self.candidates, given)
    }

    /// How many times that a step did take, whose solves had this many iterations.
    pub fn effort(&self, iterations: usize) -> f64 {
        let iterative = self.built.iterative.as_ref().filter(|_| iterations > 0);
        iterative.map_or(1.0, |solver| cost::effort(iterations, solver.level()))
    }

    pub fn condition(&mut self, given: Given, runtime: &Runtime) -> Result<Box<dyn Conditioned>> {
        self.follow(self.plan(&given)?, given, runtime)
    }

    pub fn follow(
        &mut self,
        plan: Plan,
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        fn by<S: Solver>(
            place: &mut Option<S>,
            form: S::Form,
            given: Given,
            runtime: &Runtime,
        ) -> Result<Box<dyn Conditioned>> {
            let solver = place.take().map_or_else(|| S::new(&given.placement), Ok)?;
            place.insert(solver).condition(form, given, runtime)
        }
        match plan {
            Plan::Dense => by(&mut self.built.dense, (), given, runtime),
            Plan::Kalman => by(&mut self.built.kalman, (), given, runtime),
            Plan::Basis(basis) => by(&mut self.built.basis, basis, given, runtime),
            Plan::Iterative => by(&mut self.built.iterative, (), given, runtime),
            Plan::Spectral => by(&mut self.built.spectral, (), given, runtime),
            Plan::Local => by(&mut self.built.local, (), given, runtime),
            Plan::Paper(options) => by(&mut self.built.paper, options, given, runtime),
            Plan::Groups => {
                let delegate = self.delegate(given.goal);
                by(&mut self.built.groups, delegate, given, runtime)
            }
            Plan::Network => {
                let form = (self.delegate(given.goal), self.layout.is_budgeted());
                by(&mut self.built.network, form, given, runtime)
            }
        }
    }

    /// The plan for a group, or for a network's series.
    fn delegate(&self, goal: Goal) -> Delegate {
        let (whole, seed) = (self.layout.clone(), self.placement.seed);
        // Joint answers do not come this way, so the means that go with them need no solver for those.
        let goal = if goal == Goal::Joint { Goal::Values } else { goal };
        Arc::new(move |data, lmc, runtime| {
            let mut solvers =
                Self::new(&Planner::lay_out_part(&whole, data, lmc)?, &data.geometry, seed);
            solvers.condition(solvers.given(data, lmc, goal), runtime)
        })
    }

    /// See [`Iterative::refine`]. No other solver of a step has a sampling error.
    pub fn refine(&mut self, given: &Given, error: f64) -> Result<bool> {
        self.built.iterative.as_mut().map_or(Ok(false), |solver| solver.refine(given, error))
    }
}
