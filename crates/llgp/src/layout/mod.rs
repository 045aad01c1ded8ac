//! How the observations are laid out for computing, and so which engine and posterior serve them.

mod planner;

use std::sync::Arc;

use llgp_interp::{Axis, Grid};
use llgp_kernels::{Lmc, Term};
use llgp_spectral::Estimate;

pub(crate) use self::planner::Planner;
use crate::basis::{Basis, Coefficients, Conditioned, NormalEquations, Precision};
use crate::covariance::Support;
use crate::data::Standardised;
use crate::engine::{Engine, ExactEngine, FastEngine, FullEngine, PaperEngine, Sharp};
use crate::grid::longest_step;
use crate::markov::{self, Chain, Smoothed, Timeline};
use crate::paper::PaperSystem;
use crate::posterior::{Direct, Inverse, IterativePosterior, Posterior, Solved};
use crate::{Error, Method, PaperOptions, Runtime, gridless};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Layout {
    Exact,
    /// The terms that are not `gridless` act on the grid. There is one if there are any.
    Fast {
        grid: Option<Grid>,
        gridless: Vec<usize>,
    },
    Paper(Grid, PaperOptions),
    /// A bank, on the lattice to whose nodes the rows are moved. The model holds its solver, which
    /// stands in for all the engines and posteriors here.
    Spectral(Grid),
}

impl Layout {
    pub fn method(&self) -> Method {
        match self {
            Self::Exact => Method::Exact,
            Self::Fast { .. } | Self::Spectral(_) => Method::Grid,
            Self::Paper(..) => Method::Paper,
        }
    }

    pub fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Exact => None,
            Self::Fast { grid, .. } => grid.as_ref(),
            Self::Paper(grid, _) | Self::Spectral(grid) => Some(grid),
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
    pub fn engine<'a>(
        &self,
        data: &'a Standardised,
        form: &Lmc,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Box<dyn Engine + 'a>, Error> {
        Ok(match self {
            Self::Paper(_, options) => Box::new(PaperEngine::new(
                self.papers_support(data, form, false)?,
                *options,
                seed,
                runtime.clone(),
            )),
            _ => Box::new(self.full_engine(data, seed, runtime)),
        })
    }

    /// An engine for the likelihood. The paper's method has none, so the fast path stands in.
    pub fn full_engine<'a>(
        &self,
        data: &'a Standardised,
        seed: u64,
        runtime: &Runtime,
    ) -> Box<dyn FullEngine + 'a> {
        match self {
            Self::Exact => Box::new(ExactEngine::new(data)),
            _ => Box::new(FastEngine::new(self.clone(), data, seed, runtime.clone())),
        }
    }

    /// The log-likelihood and its standard error, without the derivatives where those can be spared.
    pub fn log_likelihood(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Estimate, Error> {
        Ok(match self {
            Self::Exact => Estimate {
                value: ExactEngine::new(data).condition(lmc)?.log_likelihood(),
                standard_error: 0.0,
            },
            _ => self.full_engine(data, seed, runtime).report(lmc, Sharp::Likelihood)?.estimate(),
        })
    }

    /// Whether the model, as it is laid out, is a Matérn process that nothing interpolates, with
    /// perhaps some waves.
    pub fn is_markov(&self, data: &Standardised, lmc: &Lmc) -> bool {
        let has_states = |(at, term): (usize, &Term)| {
            gridless::serves(term.kernel())
                && (self.lattice().is_some() || self.gridless().contains(&at))
        };
        let terms = || lmc.terms().iter().enumerate();
        matches!(self, Self::Fast { .. })
            && data.dimensions() == 1
            && terms().all(|term| has_states(term) || markov::repeats(term.1))
            && terms().any(|term| has_states(term) && term.1.kernel().lengthscale(0).is_finite())
    }

    pub fn timeline(&self, data: &Standardised) -> Arc<Timeline> {
        Arc::new(Timeline::new(data, self.lattice()))
    }

    fn lattice(&self) -> Option<Axis> {
        self.grid().map(|grid| grid.axes()[0]).filter(|axis| axis.jitter().is_some())
    }

    /// The functions of a smooth model, if it has few enough.
    pub fn basis(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        precision: Precision,
    ) -> Option<(&Grid, Basis)> {
        let grid = self.grid()?;
        Some((grid, Basis::new(data, grid, lmc, precision)?))
    }

    /// The posterior of single values, if a direct method gives it.
    pub fn direct(
        &self,
        data: &Arc<Standardised>,
        lmc: &Lmc,
        runtime: &Runtime,
    ) -> Result<Option<Box<dyn Direct>>, Error> {
        let chain = self.is_markov(data, lmc).then(|| Chain::new(&self.timeline(data), lmc));
        Ok(if let Some(chain) = chain.flatten() {
            Some(Box::new(Smoothed::new(chain.condition(runtime)?, runtime)?))
        } else if let Some((grid, basis)) = self.basis(data, lmc, Precision::TO_PREDICT) {
            let conditioned = Conditioned::new(basis, &NormalEquations::new(data, grid)?)?;
            Some(Box::new(Coefficients::new(conditioned, data.clone())))
        } else {
            None
        })
    }

    /// The whole posterior. The paper's method has only means and variances, so again the fast path
    /// stands in.
    pub fn posterior(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Box<dyn Posterior>, Error> {
        Ok(match self {
            Self::Exact => Box::new(ExactEngine::new(data).condition(lmc)?),
            _ => Box::new(IterativePosterior::new(self.support(data, true)?, lmc, seed, runtime)?),
        })
    }

    /// What leaving out observations takes, where no [direct](Self::direct) method gives it.
    pub fn inverse(
        &self,
        data: &Standardised,
        lmc: &Lmc,
        runtime: &Runtime,
    ) -> Result<Box<dyn Inverse>, Error> {
        Ok(match self {
            Self::Exact => Box::new(ExactEngine::new(data).condition(lmc)?),
            _ => Box::new(Solved::roughly(&self.support(data, false)?, lmc, runtime)?),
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
            Self::Fast { .. } | Self::Spectral(_) => {
                Ok(Solved::new(&self.support(data, false)?, lmc, runtime)?.alpha)
            }
            Self::Paper(_, options) => {
                let support = self.papers_support(data, lmc, false)?;
                PaperSystem::new(&support, lmc, options)?.solve_fully(&support.rows.values, runtime)
            }
        }
    }
}
