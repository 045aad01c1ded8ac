//! `llgp-spectral`, as a solver: for models with many terms of full rank, on a lattice.

mod cells;
mod lattice;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use llgp_kernels::Lmc;
use llgp_spectral::{Posterior, Watch};

use self::cells::Pooled;
pub(crate) use self::cells::{Cells, MOST_CELLS};
pub(crate) use self::lattice::{bins, displacement, extended, typical_lattice};
use super::{
    Accuracy, Asked, Conditioned, Derivatives, Estimate, Given, Goal, Inverse, Moments, Solver, Sum,
};
use crate::covariance::{Placement, Query};
use crate::{Progress, Result, Runtime};

pub(crate) struct Spectral(Arc<Cells>);

struct OnTorus {
    given: Given,
    cells: Arc<Cells>,
    pooled: Pooled,
    posterior: Posterior,
}

/// Runs some work of the solver, and reports each share of it as what `progress` makes of that.
pub(crate) fn watched<T>(
    runtime: &Runtime,
    progress: impl Fn(f64) -> Progress + Sync,
    work: impl FnOnce(Watch<'_>) -> Result<T, llgp_spectral::Error>,
) -> Result<T> {
    let report = |share| {
        runtime.report(progress(share)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    };
    Ok(work(Watch::new(&report))?)
}

/// The progress of this many predictions.
fn predicting(total: usize) -> impl Fn(f64) -> Progress + Sync {
    move |share| Progress::Predicting { done: (share * total as f64) as usize, total }
}

impl Solver for Spectral {
    type Form = ();

    fn new(Placement { geometry, mesh, .. }: &Placement) -> Result<Self> {
        Ok(Self(Cells::new(geometry, mesh.axes())?.into()))
    }

    fn condition(
        &mut self,
        (): (),
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        let (table, pooled) = self.0.pool(&given.data, given.lmc.noise())?;
        let lmc = Lmc::new(given.lmc.terms().to_vec(), pooled.floors.clone())?;
        let condition = match given.goal {
            Goal::Rough => Posterior::rough,
            Goal::Scores => Posterior::for_scores,
            _ => Posterior::new,
        };
        let posterior = watched(runtime, Progress::learning, |watch| {
            condition(&lmc, table, given.placement.seed, watch)
        })?;
        Ok(Box::new(OnTorus { given, cells: self.0.clone(), pooled, posterior }))
    }
}

impl OnTorus {
    fn in_steps(&self, queries: &[Query<'_>]) -> Vec<llgp_spectral::Query> {
        let axes = self.given.placement.mesh.axes();
        let convert = |&Query { output, point }: &Query<'_>| {
            let at: [f64; 3] = std::array::from_fn(|axis| {
                axes.get(axis).map_or(0.0, |of| of.coordinate(point[axis]))
            });
            llgp_spectral::Query::new(output, &at[..axes.len()])
        };
        queries.iter().map(convert).collect()
    }

    /// Each entry of a block, times its row's weight.
    fn shares(&self, block: &[f64]) -> Vec<f64> {
        block
            .iter()
            .enumerate()
            .map(|(at, b)| self.share(at % self.cells.of_rows.len()) * b)
            .collect()
    }

    /// A row's weight in its cell's mean.
    fn share(&self, row: usize) -> f64 {
        self.pooled.repeats.get(&row).map_or(1.0, |repeat| repeat.share)
    }
}

impl Conditioned for OnTorus {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, runtime: &Runtime) -> Result<Estimate> {
        let of_cells =
            watched(runtime, |_| Progress::Solving, |watch| self.posterior.log_likelihood(watch))?;
        Ok(Estimate { value: of_cells.value + self.pooled.log_likelihood, ..of_cells })
    }

    /// A vector is split into its cells' means, which the table solves for, and the rest, which is noise.
    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        let (cells, n) = (&self.cells.of_rows, self.cells.of_rows.len());
        let shares = self.shares(block);
        let solve = |watch: Watch<'_>| self.posterior.solve(cells, &shares, watch);
        let mut solved = watched(runtime, |_| Progress::Solving, solve)?;
        let vectors = solved.chunks_mut(n).zip(block.chunks(n)).zip(shares.chunks(n));
        for ((solved, b), shares) in vectors {
            let mut means = BTreeMap::<usize, f64>::new();
            let repeated = self.pooled.repeats.keys();
            repeated.for_each(|&row| *means.entry(cells[row]).or_default() += shares[row]);
            for (&row, repeat) in &self.pooled.repeats {
                solved[row] =
                    (b[row] - means[&cells[row]]) / repeat.variance + repeat.share * solved[row];
            }
        }
        Ok(solved)
    }

    /// A row's noise is not its cell's, so the derivative by that is summed over the rows.
    fn derivatives(&self, runtime: &Runtime) -> Result<Derivatives> {
        let (data, by_row) = (&self.given.data, self.inverse(runtime)?.by_noise());
        let mut gradient = self.posterior.gradient()?;
        gradient.by_noise =
            (0..data.outputs()).map(|d| by_row[data.rows(d)].iter().sum()).collect();
        Ok(Derivatives::direct(&self.given.lmc, gradient, None))
    }

    fn inverse(&self, _: &Runtime) -> Result<Inverse<'_>> {
        let (mut weights, of_cells) = self.posterior.leave_one_out(&self.cells.of_rows)?;
        let mut diagonal = of_cells.clone();
        for (&row, repeat) in &self.pooled.repeats {
            (weights[row], diagonal[row]) =
                (repeat.weight(weights[row]), repeat.precision(of_cells[row]));
        }
        let among = move |rows: &[usize]| {
            let cells: Vec<usize> = rows.iter().map(|&row| self.cells.of_rows[row]).collect();
            let entry = |(at, coupling): (usize, f64)| {
                let [i, j] = [at / rows.len(), at % rows.len()].map(|at| rows[at]);
                let ([a, b], of_rows) = ([i, j].map(|row| self.share(row)), &self.cells.of_rows);
                let together = self.pooled.repeats.get(&i).filter(|_| of_rows[i] == of_rows[j]);
                let within =
                    together.map_or(0.0, |repeat| (f64::from(i == j) - b) / repeat.variance);
                within + a * b * coupling * (of_cells[i] * of_cells[j]).sqrt()
            };
            Ok(self.posterior.couplings(&cells)?.into_iter().enumerate().map(entry).collect())
        };
        Ok(Inverse { weights, diagonal, among: Box::new(among) })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        /// Queries are handled this many at a time, which bounds the working memory.
        const BATCH: usize = 1 << 19;
        let (mut moments, total) =
            (Vec::with_capacity(asked.queries.len()), asked.queries.len() as f64);
        for batch in asked.queries.chunks(BATCH) {
            let [from, to] =
                [moments.len(), moments.len() + batch.len()].map(|done| done as f64 / total);
            let predict = |watch: Watch<'_>| {
                self.posterior.predict(asked.term, &self.in_steps(batch), watch.stage(from, to))
            };
            let found = watched(runtime, predicting(asked.queries.len()), predict)?;
            moments.extend(
                found.into_iter().map(|one| Moments { mean: one.mean, variance: one.variance }),
            );
        }
        Ok(moments)
    }

    fn means(&self, term: Option<usize>, queries: &[Query<'_>], _: &Runtime) -> Result<Vec<f64>> {
        Ok(self.posterior.means(term, &self.in_steps(queries), Watch::default())?)
    }

    fn smooth(
        &self,
        block: &[f64],
        _: usize,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let (shares, queries) = (self.shares(block), self.in_steps(queries));
        watched(
            runtime,
            |_| Progress::Solving,
            |watch| self.posterior.smooth(&self.cells.of_rows, &shares, &queries, watch),
        )
    }

    fn covariance(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        watched(runtime, predicting(queries.len()), |watch| {
            self.posterior.covariance(&self.in_steps(queries), watch)
        })
    }

    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        if sums.is_empty() {
            return Ok(Vec::new());
        }
        let convert = |sum: &Sum<'_>| {
            self.in_steps(&sum.queries).into_iter().zip(sum.weights.iter().copied()).collect()
        };
        let sums: Vec<_> = sums.iter().map(convert).collect();
        watched(runtime, predicting(sums.len()), |watch| self.posterior.variances(&sums, watch))
    }

    /// There are none if some query lies so far out that the table says nothing of it.
    fn deviations(
        &self,
        queries: &[Query<'_>],
        count: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Option<Vec<f64>>> {
        let draw = |watch: Watch<'_>| {
            self.posterior.deviations(&self.in_steps(queries), count, seed, watch)
        };
        watched(runtime, predicting(count * queries.len()), draw)
    }

    fn accuracy(&self) -> Option<Accuracy> {
        let found = self.posterior.accuracy();
        Some(Accuracy { sd: found.sd, mean: found.mean })
    }
}
