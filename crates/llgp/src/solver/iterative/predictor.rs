use std::sync::Arc;

use llgp_kernels::Lmc;
use llgp_krylov::Cg;

use super::local::Bounds;
use super::precondition::{MAX_ITERATIONS, Preconditioning};
use super::system::{Preconditioned, Tolerance};
use crate::covariance::{Covariance, Fields, Query, Support};
use crate::parallel::in_parallel;
use crate::solver::{Given, Goal, by_solves};
use crate::space::{Atlas, metric};
use crate::{Result, Runtime};

/// The relative residual of the solve for the means.
pub(super) const AIM: f64 = 1e-8;
/// On data without noise, rounding stops that solve near the 1e-3 that a fit needs, and whatever a
/// fit accepts must predict. Rounding has no direction, so it moves a mean by about this share of an sd.
const LEAST: f64 = 1e-2;
/// Queries are handled this many at a time, which bounds the working memory.
pub(super) const BATCH: usize = 256;
/// To factor this many rows takes about as long as one solve on a fine grid.
const CHEAP: usize = 2000;

/// The posterior of a covariance that can only be multiplied by.
///
/// Means come from one solve. Variances are [`Bounds`] from the rows around a query's tile, of
/// which there are more on each attempt, until the bound is close; the last resort is a solve of
/// the query's own. Tiles and attempts are fixed by the data, so no answer depends on other queries.
pub(super) struct Predictor {
    support: Support,
    alpha: Vec<f64>,
    pub system: Preconditioned,
    pub whole: Target,
    pub bounds: Bounds,
    pub tiles: Arc<Atlas>,
    /// Each with the [slack](super::local::Bound::variance) of its bounds.
    pub attempts: Vec<(Attempt, f64)>,
}

/// The covariance with its preconditioner, and A⁻¹y.
pub(super) struct Solved {
    pub system: Preconditioned,
    pub alpha: Vec<f64>,
}

/// What is predicted: the whole process, or one term of it.
pub(super) struct Target {
    pub covariance: Arc<Covariance>,
    pub mean: Box<dyn Fields>,
    /// The fields of the [`Bounds::vectors`].
    pub checks: Box<dyn Fields>,
}

/// What a bound is conditioned on, besides the summaries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Attempt {
    Nothing,
    /// This many rows around the tile, for all outputs at once.
    Shared(usize),
    /// This many, chosen for the query's output.
    Focused(usize),
}

impl Attempt {
    /// Those that are worth making among so many rows, the cheapest first.
    fn by_size(budget: usize, dimensions: usize, rows: usize) -> Vec<Self> {
        // On a map, it takes more rows to surround a tile as deeply. On a series, smooth outputs with
        // little noise need more rows of them all, and a long gap needs those at its ends.
        let (first, further) = match dimensions {
            1 => (budget, &[(Self::Shared(3 * budget), 3), (Self::Focused(3 * budget), 3)][..]),
            _ => (2 * budget, &[(Self::Shared(4 * budget), 3)][..]),
        };
        let further = further.iter().copied().chain([(Self::Focused(9 * budget), 9)]);
        // Beyond a fair share of all the rows, solves are cheaper.
        let pays = |&(_, size): &(Self, usize)| size * budget <= CHEAP.max(rows / 3);
        [Self::Shared(first)].into_iter().chain(further.filter(pays).map(|pair| pair.0)).collect()
    }

    /// The output that its rows are chosen for, when this one is wanted.
    pub fn focus(self, output: usize) -> Option<usize> {
        matches!(self, Self::Focused(_)).then_some(output)
    }

    pub fn rows(self, tiles: &Atlas, tile: usize, focus: Option<usize>) -> Vec<usize> {
        match self {
            Self::Nothing => Vec::new(),
            Self::Shared(budget) | Self::Focused(budget) => tiles.surroundings(tile, budget, focus),
        }
    }
}

/// The slack of an attempt that has so many more after it. Only the two dearest resorts are worth
/// avoiding, unless errors are pooled; and among few rows none is dear.
fn slack(goal: Goal, left: usize, rows: usize) -> f64 {
    match left {
        _ if goal == Goal::Scores => 0.25,
        _ if rows <= CHEAP => 0.0,
        0 => 0.06,
        1 => 0.03,
        _ => 0.0,
    }
}

impl Solved {
    /// To a relative residual of `aim`.
    pub fn new(aim: f64, support: &Support, lmc: &Lmc, runtime: &Runtime) -> Result<Self> {
        let (system, alpha) =
            Preconditioning::default().persist(support, lmc, aim, |system, iterations| {
                let tolerance = Tolerance { aim, least: LEAST, iterations };
                Ok(system.solve(&mut Cg::new(), &support.rows.values, tolerance, runtime)?.0)
            })?;
        Ok(Self { system, alpha })
    }
}

impl Target {
    fn new(covariance: Arc<Covariance>, alpha: &[f64], bounds: &Bounds) -> Result<Self> {
        let (mean, checks) = (covariance.fields(alpha)?, covariance.fields(&bounds.vectors)?);
        Ok(Self { covariance, mean, checks })
    }

    pub fn means(&self, queries: &[Query<'_>]) -> Vec<f64> {
        in_parallel(queries.chunks(BATCH), |batch| self.mean.at(batch)).flatten().collect()
    }
}

impl Predictor {
    pub fn new(Given { placement, data, lmc, goal }: &Given, runtime: &Runtime) -> Result<Self> {
        let support = placement.reduced(data)?;
        let (rows, Solved { system, alpha }) =
            (&support.rows, Solved::new(AIM, &support, lmc, runtime)?);
        let bounds = Bounds::new(&system, placement.seed)?;
        let whole = Target::new(system.covariance.clone(), &alpha, &bounds)?;

        let (budget, metric) = ((8 * lmc.outputs()).max(192), metric(lmc));
        let tile = || Ok(Atlas::new(&rows.sites, &rows.outputs, &metric, budget / 2).into());
        let tiles = support.tiles.get_or(budget, &metric, tile)?;
        let mut attempts = Vec::from_iter(bounds.has_summaries().then_some(Attempt::Nothing));
        attempts.extend(Attempt::by_size(budget, rows.dimensions, rows.len()));
        let slack = |at: usize| slack(*goal, attempts.len() - 1 - at, rows.len());
        let attempts = Vec::from_iter(attempts.iter().enumerate().map(|(at, &of)| (of, slack(at))));
        Ok(Self { support, alpha, system, whole, bounds, tiles, attempts })
    }

    /// Solves as well as a variance needs, whose error is the square of the solve's.
    pub fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        let tolerance = Tolerance { aim: 1e-6, least: 1e-4, iterations: MAX_ITERATIONS };
        Ok(self.system.solve(&mut Cg::new(), block, tolerance, runtime)?.0)
    }

    /// One term alone.
    pub fn target(&self, lmc: &Lmc, term: usize) -> Result<Target> {
        Target::new(Arc::new(self.support.covariance_of(lmc, [term])?), &self.alpha, &self.bounds)
    }

    pub fn covariance(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let tolerance = Tolerance { aim: 1e-10, least: LEAST, iterations: MAX_ITERATIONS };
        let solve =
            |block: &[f64]| Ok(self.system.solve(&mut Cg::new(), block, tolerance, runtime)?.0);
        by_solves::covariance(&self.system.covariance, &solve, queries, runtime)
    }
}
