//! How the observations are laid out for computing, and so which engine and posterior serve them.

mod planner;

use llgp_interp::Grid;
use llgp_kernels::Lmc;

pub(crate) use self::planner::Planner;
use crate::covariance::Support;
use crate::data::Standardised;
use crate::engine::{Engine, ExactEngine, FullEngine, IterativeEngine, PaperEngine};
use crate::grid::longest_step;
use crate::paper::PaperSystem;
use crate::posterior::{IterativePosterior, Posterior, solve_for_data};
use crate::{Error, Method, PaperOptions, Runtime};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Layout {
    Exact,
    /// The terms that are not `gridless` act on the grid. There is one if there are any.
    Fast {
        grid: Option<Grid>,
        gridless: Vec<usize>,
    },
    Paper(Grid, PaperOptions),
}

impl Layout {
    pub fn method(&self) -> Method {
        match self {
            Self::Exact => Method::Exact,
            Self::Fast { .. } => Method::Grid,
            Self::Paper(..) => Method::Paper,
        }
    }

    pub fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Exact => None,
            Self::Fast { grid, .. } => grid.as_ref(),
            Self::Paper(grid, _) => Some(grid),
        }
    }

    pub fn gridless(&self) -> &[usize] {
        if let Self::Fast { gridless, .. } = self { gridless } else { &[] }
    }

    /// For each axis of the grid, how many times longer its step is than these parameters allow.
    pub fn coarseness(&self, data: &Standardised, lmc: &Lmc) -> Vec<f64> {
        let (lmc, axes) = (data.at_least_noise(lmc), self.grid().map_or(&[][..], Grid::axes));
        let of_axis = |index: usize| match axes[index].jitter() {
            Some(_) => 0.0,
            None => axes[index].step() / longest_step(&lmc, self.gridless(), index),
        };
        (0..axes.len()).map(of_axis).collect()
    }

    pub fn worst_coarseness(&self, data: &Standardised, lmc: &Lmc) -> f64 {
        self.coarseness(data, lmc).into_iter().fold(0.0, f64::max)
    }

    /// Whether some term that is as rough as Matérn-1/2 is interpolated.
    pub fn interpolates_roughness(&self, lmc: &Lmc) -> bool {
        let is_cubic =
            |&axis: &usize| self.grid().is_some_and(|grid| grid.axes()[axis].jitter().is_none());
        let on_grid =
            lmc.terms().iter().enumerate().filter(|(at, _)| !self.gridless().contains(at));
        let mut factors = on_grid.flat_map(|(_, term)| term.kernel().factors());
        factors
            .any(|factor| factor.family().smoothness() == 0 && factor.axes().iter().any(is_cubic))
    }

    /// The fast path's support, which the exact layout does not have.
    pub fn support(&self, data: &Standardised, may_compress: bool) -> Result<Support, Error> {
        Support::new(data, self.grid(), self.gridless(), may_compress)
    }

    /// The same in the representation that the paper's method takes for this model.
    pub fn papers_support(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        may_compress: bool,
    ) -> Result<Support, Error> {
        let mut support = self.support(data, may_compress)?;
        if let Self::Paper(_, options) = self {
            support.representation = options.representation_for(lmc.terms());
        }
        Ok(support)
    }

    /// The method's own engine, for models of this form.
    pub fn engine(
        &self,
        data: &Standardised,
        form: &Lmc,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Box<dyn Engine>, Error> {
        Ok(match self {
            Self::Paper(_, options) => Box::new(PaperEngine::new(
                self.papers_support(data, form, false)?,
                *options,
                seed,
                runtime.clone(),
            )),
            _ => Box::new(self.full_engine(data, seed, runtime)?),
        })
    }

    /// An engine for the likelihood. The paper's method has none, so the fast path stands in.
    pub fn full_engine(
        &self,
        data: &Standardised,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Box<dyn FullEngine>, Error> {
        Ok(match self {
            Self::Exact => Box::new(ExactEngine::new(data)),
            _ => Box::new(IterativeEngine::new(self.support(data, true)?, seed, runtime.clone())),
        })
    }

    /// The whole posterior. The paper's method has only means and variances, so again the fast path
    /// stands in.
    pub fn posterior(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        may_compress: bool,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Box<dyn Posterior>, Error> {
        Ok(match self {
            Self::Exact => Box::new(ExactEngine::new(data).condition(lmc)?),
            _ => Box::new(IterativePosterior::new(
                self.support(data, may_compress)?,
                lmc,
                seed,
                runtime,
            )?),
        })
    }

    /// K⁻¹y, with an entry for each observation.
    pub fn weights(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        runtime: &Runtime,
    ) -> Result<Vec<f64>, Error> {
        match self {
            Self::Exact => Ok(ExactEngine::new(data).condition(lmc)?.weights().to_vec()),
            Self::Fast { .. } => Ok(solve_for_data(&self.support(data, false)?, lmc, runtime)?.1),
            Self::Paper(_, options) => {
                let support = self.papers_support(data, lmc, false)?;
                PaperSystem::new(&support, lmc, options)?.solve_fully(&support.rows.values, runtime)
            }
        }
    }
}
