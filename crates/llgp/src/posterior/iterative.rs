use std::sync::Arc;

use llgp_kernels::Lmc;
use llgp_krylov::Cg;
use rayon::prelude::*;

use super::local::Bounds;
use super::{Inverse, Marginals, Moments, Posterior, Sum, cross_with_all};
use crate::covariance::{Covariance, Fields, Query, Support};
use crate::solver::{self, Accuracy, Preconditioned, Preconditioning};
use crate::space::Atlas;
use crate::{Error, Progress, Runtime};

/// The relative residual of the solve for the means.
const AIM: f64 = 1e-8;
/// On data without noise, rounding stops that solve near the 1e-3 that a fit needs, and whatever a
/// fit accepts must predict. Rounding has no direction, so it moves a mean by about this share of an sd.
const LEAST: f64 = 1e-2;
/// Queries are handled this many at a time, which bounds the working memory.
pub(super) const BATCH: usize = 256;
/// And they are solved for this many at a time.
pub(super) const COLUMNS: usize = 16;

/// The posterior of a covariance that can only be multiplied by.
///
/// Means come from one solve. Variances are [`Bounds`] from the rows around a query's tile, of
/// which there are more on each attempt, until the bound is tight; the last resort is a solve of
/// the query's own. Tiles and attempts are fixed by the data, so no answer depends on other queries.
pub(crate) struct IterativePosterior {
    support: Support,
    lmc: Lmc,
    alpha: Vec<f64>,
    pub(super) system: Preconditioned,
    pub(super) whole: Target,
    pub(super) bounds: Bounds,
    pub(super) tiles: Atlas,
    pub(super) attempts: Vec<Attempt>,
}

/// The covariance with its preconditioner, and A⁻¹y: all that leaving out observations takes.
pub(crate) struct Solved {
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

impl Solved {
    /// Good enough to predict from.
    pub fn new(support: &Support, lmc: &Lmc, runtime: &Runtime) -> Result<Self, Error> {
        Self::to(AIM, support, lmc, runtime)
    }

    /// Good enough to judge residuals by.
    pub fn roughly(support: &Support, lmc: &Lmc, runtime: &Runtime) -> Result<Self, Error> {
        Self::to(1e-4, support, lmc, runtime)
    }

    fn to(aim: f64, support: &Support, lmc: &Lmc, runtime: &Runtime) -> Result<Self, Error> {
        let (system, alpha) =
            Preconditioning::default().persist(support, lmc, aim, |system, iterations| {
                let accuracy = Accuracy { aim, least: LEAST, iterations };
                Ok(system.solve(&mut Cg::new(), &support.rows.values, accuracy, runtime)?.0)
            })?;
        Ok(Self { system, alpha })
    }
}

/// The preconditioner stands in for A.
impl Inverse for Solved {
    fn weights_and_precisions(&self) -> (Vec<f64>, Vec<f64>) {
        (self.alpha.clone(), self.system.preconditioner.diagonal())
    }

    fn precision_among(&self, rows: &[usize]) -> Vec<f64> {
        self.system.preconditioner.principal_submatrix(rows).values().to_vec()
    }
}

impl Target {
    fn new(covariance: Arc<Covariance>, alpha: &[f64], bounds: &Bounds) -> Result<Self, Error> {
        Ok(Self {
            mean: covariance.fields(alpha)?,
            checks: covariance.fields(&bounds.vectors)?,
            covariance,
        })
    }
}

impl IterativePosterior {
    pub fn new(support: Support, lmc: &Lmc, seed: u64, runtime: &Runtime) -> Result<Self, Error> {
        let (rows, Solved { system, alpha }) =
            (&support.rows, Solved::new(&support, lmc, runtime)?);
        let bounds = Bounds::new(&system, seed)?;
        let whole = Target::new(system.covariance.clone(), &alpha, &bounds)?;

        let budget = (8 * lmc.outputs()).max(192);
        let tiles = Atlas::new(&rows.sites, &rows.outputs, &solver::metric(lmc), budget / 2);
        let mut attempts = Vec::from_iter(bounds.has_summaries().then_some(Attempt::Nothing));
        // On a map, it takes more rows to surround a tile as deeply.
        let [first, second] = match rows.dimensions {
            1 => [Attempt::Shared(budget), Attempt::Focused(3 * budget)],
            _ => [Attempt::Shared(2 * budget), Attempt::Shared(4 * budget)],
        };
        attempts.push(first);
        // Beyond a fair share of all the rows, solves are cheaper.
        let larger = [(second, 3), (Attempt::Focused(9 * budget), 9)].into_iter();
        attempts.extend(
            larger.filter(|(_, size)| 3 * size * budget <= rows.len()).map(|larger| larger.0),
        );
        Ok(Self { support, lmc: lmc.clone(), alpha, system, whole, bounds, tiles, attempts })
    }

    /// Solves as well as a variance needs, whose error is the square of the solve's.
    pub(super) fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        let accuracy = Accuracy { aim: 1e-6, least: 1e-4, iterations: solver::MAX_ITERATIONS };
        Ok(self.system.solve(&mut Cg::new(), block, accuracy, runtime)?.0)
    }
}

impl Marginals for IterativePosterior {
    fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        added: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        let of_term = |term| {
            Target::new(
                Arc::new(self.support.covariance_of(&self.lmc, [term])?),
                &self.alpha,
                &self.bounds,
            )
        };
        self.moments(
            term.map(of_term).transpose()?.as_ref().unwrap_or(&self.whole),
            queries,
            added,
            runtime,
        )
    }
}

impl Posterior for IterativePosterior {
    fn means(&self, queries: &[Query<'_>]) -> Result<Vec<f64>, Error> {
        Ok(queries.par_chunks(BATCH).flat_map_iter(|batch| self.whole.mean.at(batch)).collect())
    }

    fn covariance(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        let (covariance, total) = (&self.system.covariance, queries.len());
        let (mut matrix, mut cg) = (Vec::with_capacity(total * total), Cg::new());
        let accuracy = Accuracy { aim: 1e-10, least: LEAST, iterations: solver::MAX_ITERATIONS };
        for batch in queries.chunks(COLUMNS) {
            let (solved, _) = self.system.solve(
                &mut cg,
                &cross_with_all(covariance, batch),
                accuracy,
                runtime,
            )?;
            let (prior, explained) =
                (covariance.between(queries, batch), covariance.fields(&solved)?.at(queries));
            matrix.extend(
                prior
                    .iter()
                    .enumerate()
                    .map(|(at, prior)| prior - explained[at % total * batch.len() + at / total]),
            );
            runtime.report(Progress::Predicting { done: matrix.len() / total, total })?;
        }
        Ok((0..total * total)
            .map(|at| matrix[at].midpoint(matrix[at % total * total + at / total]))
            .collect())
    }

    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        self.variances_of_sums(sums, runtime)
    }
}
