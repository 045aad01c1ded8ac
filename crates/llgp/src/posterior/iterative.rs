use std::sync::atomic::{AtomicUsize, Ordering};

use llgp_kernels::Lmc;
use llgp_krylov::Cg;
use rayon::prelude::*;

use super::local::Bounds;
use super::{Moments, Posterior, variances_by_solves};
use crate::covariance::{Fields, Query, Support};
use crate::solver::{self, Accuracy, Preconditioned, Preconditioning};
use crate::space::Atlas;
use crate::{Error, Progress, Runtime};

/// A bound is accepted if it seems to be within this share of the variance: half that of the sd.
const TOLERANCE: f64 = 0.006;
/// The relative residual of the solve for the means.
const AIM: f64 = 1e-8;
/// On data without noise, rounding stops that solve near the 1e-3 that a fit needs, and whatever a
/// fit accepts must predict. Rounding has no direction, so it moves a mean by about this share of an sd.
const LEAST: f64 = 1e-2;
/// Queries are handled this many at a time, which bounds the working memory.
const BATCH: usize = 256;

/// The posterior of a covariance that can only be multiplied by.
///
/// Means come from one solve. Variances are [`Bounds`] from the rows around a query's tile, of
/// which there are more on each attempt, until the bound is tight; the last resort is a solve of
/// the query's own. Tiles and attempts are fixed by the data, so no answer depends on other queries.
pub(crate) struct IterativePosterior {
    system: Preconditioned,
    mean: Box<dyn Fields>,
    bounds: Bounds,
    tiles: Atlas,
    attempts: Vec<Attempt>,
}

/// What a bound is conditioned on, besides the summaries.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Attempt {
    Nothing,
    /// This many rows around the tile, for all outputs at once.
    Shared(usize),
    /// This many, chosen for the query's output.
    Focused(usize),
}

/// The covariance with its preconditioner, and A⁻¹y.
pub(crate) fn solve_for_data(
    support: &dyn Support,
    lmc: &Lmc,
    runtime: &Runtime,
) -> Result<(Preconditioned, Vec<f64>), Error> {
    Preconditioning::default().persist(support, lmc, AIM, |system, iterations| {
        let accuracy = Accuracy { aim: AIM, least: LEAST, iterations };
        Ok(system.solve(&mut Cg::new(), &support.rows().values, accuracy, runtime)?.0)
    })
}

impl IterativePosterior {
    pub fn new(
        support: &dyn Support,
        lmc: &Lmc,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Self, Error> {
        let rows = support.rows();
        let (system, alpha) = solve_for_data(support, lmc, runtime)?;
        let (mean, bounds) = (system.covariance.fields(&alpha)?, Bounds::new(&system, seed)?);

        let budget = (8 * lmc.outputs()).max(192);
        let tiles = Atlas::new(&rows.sites, &rows.outputs, &solver::metric(lmc), budget / 2);
        let mut attempts = Vec::from_iter(bounds.has_summaries().then_some(Attempt::Nothing));
        attempts.push(Attempt::Shared(budget));
        // Beyond a fair share of all the rows, solves are cheaper.
        let larger =
            [3 * budget, 9 * budget].into_iter().filter(|&budget| 3 * budget <= rows.len());
        attempts.extend(larger.map(Attempt::Focused));
        Ok(Self { system, mean, bounds, tiles, attempts })
    }

    /// The variance of each query of one tile, where some attempt bounds it tightly.
    fn bound_tile(&self, tile: usize, queries: &[Query<'_>], added: &[f64]) -> Vec<Option<f64>> {
        let (covariance, mut variances) = (&*self.system.covariance, vec![None; queries.len()]);
        for &attempt in &self.attempts {
            let focus =
                |&at: &usize| matches!(attempt, Attempt::Focused(_)).then_some(queries[at].output);
            let mut open: Vec<usize> =
                (0..queries.len()).filter(|&at| variances[at].is_none()).collect();
            open.sort_by_key(focus);
            for open in open.chunk_by(|a, b| focus(a) == focus(b)) {
                let rows = match attempt {
                    Attempt::Nothing => Vec::new(),
                    Attempt::Shared(budget) | Attempt::Focused(budget) => {
                        self.tiles.surroundings(tile, budget, focus(&open[0]))
                    }
                };
                let Some(near) = self.bounds.neighbourhood(covariance, rows) else { continue };
                let bounds = open.par_chunks(BATCH).flat_map_iter(|open| {
                    self.bounds.bound(
                        covariance,
                        &near,
                        &open.iter().map(|&at| queries[at]).collect::<Vec<_>>(),
                    )
                });
                for (&at, bound) in open.iter().zip(bounds.collect::<Vec<_>>()) {
                    let tight =
                        bound.excess <= TOLERANCE * (bound.variance + added[queries[at].output]);
                    variances[at] = tight.then_some(bound.variance);
                }
            }
        }
        variances
    }
}

impl Posterior for IterativePosterior {
    fn predict(
        &self,
        queries: &[Query<'_>],
        added: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        let (done, total) = (AtomicUsize::new(0), queries.len());
        let report = |more: usize| {
            runtime.report(Progress::Predicting {
                done: done.fetch_add(more, Ordering::Relaxed) + more,
                total,
            })
        };
        let mut order: Vec<_> =
            queries.par_iter().map(|query| self.tiles.locate(query.point)).zip(0..total).collect();
        let point = |at: usize| queries[at].point;
        order.par_sort_by(|a, b| {
            a.0.cmp(&b.0)
                .then_with(|| point(a.1).partial_cmp(point(b.1)).expect("points are finite"))
        });

        let tiles = order.par_chunk_by(|a, b| a.0 == b.0).map(|members| {
            let queries: Vec<_> = members.iter().map(|&(_, at)| queries[at]).collect();
            let means: Vec<f64> =
                queries.par_chunks(BATCH).flat_map_iter(|batch| self.mean.at(batch)).collect();
            let variances = self.bound_tile(members[0].0, &queries, added);
            report(variances.iter().flatten().count()).map(|()| means.into_iter().zip(variances))
        });
        let (mut moments, mut open) = (vec![Moments::default(); total], Vec::new());
        for (&(_, at), (mean, variance)) in
            order.iter().zip(tiles.collect::<Result<Vec<_>, _>>()?.into_iter().flatten())
        {
            moments[at] = Moments { mean, variance: variance.unwrap_or(f64::NAN) };
            open.extend(variance.is_none().then_some(at));
        }

        let mut cg = Cg::new();
        let accuracy = Accuracy { aim: 1e-6, least: 1e-4, iterations: solver::MAX_ITERATIONS };
        for open in open.chunks(16) {
            let batch: Vec<_> = open.iter().map(|&at| queries[at]).collect();
            let variances = variances_by_solves(&*self.system.covariance, &batch, |cross| {
                Ok(self.system.solve(&mut cg, cross, accuracy, runtime)?.0)
            })?;
            open.iter().zip(variances).for_each(|(&at, variance)| moments[at].variance = variance);
            report(open.len())?;
        }
        Ok(moments)
    }
}
