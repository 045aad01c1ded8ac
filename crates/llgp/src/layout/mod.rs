//! How the observations are laid out for computing, and so which engine and posterior serve them.

mod planner;

use llgp_interp::Grid;
use llgp_kernels::Lmc;

pub(crate) use self::planner::Planner;
use crate::covariance::Support;
use crate::engine::{Engine, ExactEngine, FullEngine, IterativeEngine, PaperEngine};
use crate::grid::GridSupport;
use crate::paper::PaperSystem;
use crate::posterior::{IterativePosterior, PaperPosterior, Posterior, solve_for_data};
use crate::standard::Standardised;
use crate::{Error, Method, PaperOptions, Runtime};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Layout {
    Exact,
    Grid(Grid),
    Paper(Grid, PaperOptions),
}

impl Layout {
    pub fn method(&self) -> Method {
        match self {
            Self::Exact => Method::Exact,
            Self::Grid(_) => Method::Grid,
            Self::Paper(..) => Method::Paper,
        }
    }

    pub fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Exact => None,
            Self::Grid(grid) | Self::Paper(grid, _) => Some(grid),
        }
    }

    /// The method's own engine.
    pub fn engine(
        &self,
        data: &Standardised,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Box<dyn Engine>, Error> {
        Ok(match self {
            Self::Paper(grid, options) => {
                let support = GridSupport::uncompressed(data, grid)?;
                Box::new(PaperEngine::new(support, *options, seed, runtime.clone()))
            }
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
        Ok(match self.grid() {
            None => Box::new(ExactEngine::new(data)),
            Some(grid) => Box::new(IterativeEngine::new(
                Box::new(GridSupport::new(data, grid)?),
                seed,
                runtime.clone(),
            )),
        })
    }

    pub fn posterior(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Box<dyn Posterior>, Error> {
        Ok(match self {
            Self::Exact => Box::new(ExactEngine::new(data).condition(lmc)?),
            Self::Grid(grid) => Box::new(IterativePosterior::new(
                &GridSupport::new(data, grid)?,
                lmc,
                seed,
                runtime,
            )?),
            Self::Paper(grid, options) => Box::new(PaperPosterior::new(
                &GridSupport::new(data, grid)?,
                lmc,
                options,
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
            Self::Grid(grid) => {
                Ok(solve_for_data(&GridSupport::uncompressed(data, grid)?, lmc, runtime)?.1)
            }
            Self::Paper(grid, options) => {
                let support = GridSupport::uncompressed(data, grid)?;
                PaperSystem::new(&support, lmc, options)?
                    .solve_fully(&support.rows().values, runtime)
            }
        }
    }
}
