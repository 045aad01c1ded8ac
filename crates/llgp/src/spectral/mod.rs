//! The solver for models with many terms of full rank: `llgp-spectral`, in terms of rows.

mod cells;
mod lattice;

use std::ops::ControlFlow;

use llgp_interp::Grid;
use llgp_kernels::Lmc;
use llgp_spectral::{Accuracy, Estimate, Watch};

use self::cells::Pooled;
pub(crate) use self::cells::{Cells, MOST_CELLS};
pub(crate) use self::lattice::{displacement, extended, typical_lattice};
use crate::covariance::Query;
use crate::data::Standardised;
use crate::posterior::{Inverse, Marginals, Moments, Posterior, Sum};
use crate::{Error, Progress, Runtime};

pub(crate) struct SpectralPosterior {
    grid: Grid,
    cells: Cells,
    pooled: Pooled,
    posterior: llgp_spectral::Posterior,
}

/// Runs some work of the solver, and reports each share of it as what `progress` makes of that.
pub(crate) fn watched<T>(
    runtime: &Runtime,
    progress: impl Fn(f64) -> Progress + Sync,
    work: impl FnOnce(Watch<'_>) -> Result<T, llgp_spectral::Error>,
) -> Result<T, Error> {
    let report = |share| {
        runtime.report(progress(share)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    };
    Ok(work(Watch::new(&report))?)
}

/// The progress of this many predictions.
fn predicting(total: usize) -> impl Fn(f64) -> Progress + Sync {
    move |share| Progress::Predicting { done: (share * total as f64) as usize, total }
}

impl SpectralPosterior {
    /// Conditioning is reported as a fit's work from the share `from` on.
    pub fn new(
        data: &Standardised,
        grid: &Grid,
        lmc: &Lmc,
        seed: u64,
        runtime: &Runtime,
        from: f64,
    ) -> Result<Self, Error> {
        let cells = Cells::new(data, grid)?;
        let (table, pooled) = cells.pool(data, lmc.noise())?;
        let lmc = Lmc::new(lmc.terms().to_vec(), pooled.floors.clone())?;
        let condition = |watch: Watch<'_>| {
            llgp_spectral::Posterior::new(&lmc, table, seed, watch.stage(from, 1.0))
        };
        let posterior = watched(runtime, Progress::learning, condition)?;
        Ok(Self { grid: grid.clone(), cells, pooled, posterior })
    }

    pub fn accuracy(&self) -> Accuracy {
        self.posterior.accuracy()
    }

    pub fn log_likelihood(&self) -> Result<Estimate, Error> {
        let Estimate { value, standard_error } = self.posterior.log_likelihood(Watch::default())?;
        Ok(Estimate { value: value + self.pooled.log_likelihood, standard_error })
    }

    /// By each of the model's parameters.
    pub fn gradient(&self, data: &Standardised, lmc: &Lmc) -> Result<Vec<f64>, Error> {
        // A row's noise is not its cell's, so the derivative by that is summed over the rows.
        let (mut gradient, (weights, precisions)) =
            (self.posterior.gradient()?, self.weights_and_precisions());
        let mut rows = weights
            .iter()
            .zip(precisions)
            .map(|(weight, precision)| 0.5 * (weight * weight - precision));
        gradient.by_noise =
            (0..data.outputs()).map(|d| rows.by_ref().take(data.count(d)).sum()).collect();
        Ok(gradient.by_parameter(lmc))
    }

    /// Joint draws of how far the queries are from their means, without noise, unless some lie so
    /// far out that the table says nothing of them.
    pub fn deviations(
        &self,
        queries: &[Query<'_>],
        count: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Option<Vec<f64>>, Error> {
        let draw = |watch: Watch<'_>| {
            self.posterior.deviations(&self.in_steps(queries), count, seed, watch)
        };
        watched(runtime, predicting(count * queries.len()), draw)
    }

    fn in_steps(&self, queries: &[Query<'_>]) -> Vec<llgp_spectral::Query> {
        let axes = self.grid.axes();
        let convert = |&Query { output, point }: &Query<'_>| {
            let at: [f64; 3] = std::array::from_fn(|axis| {
                axes.get(axis).map_or(0.0, |of| of.coordinate(point[axis]))
            });
            llgp_spectral::Query::new(output, &at[..axes.len()])
        };
        queries.iter().map(convert).collect()
    }
}

impl Marginals for SpectralPosterior {
    fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        _: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        /// Queries are handled this many at a time, which bounds the working memory.
        const BATCH: usize = 1 << 19;
        let (mut moments, total) = (Vec::with_capacity(queries.len()), queries.len() as f64);
        for batch in queries.chunks(BATCH) {
            let [from, to] =
                [moments.len(), moments.len() + batch.len()].map(|done| done as f64 / total);
            let predict = |watch: Watch<'_>| {
                self.posterior.predict(term, &self.in_steps(batch), watch.stage(from, to))
            };
            let found = watched(runtime, predicting(queries.len()), predict)?;
            moments.extend(
                found.into_iter().map(|one| Moments { mean: one.mean, variance: one.variance }),
            );
        }
        Ok(moments)
    }
}

impl Posterior for SpectralPosterior {
    fn means(&self, queries: &[Query<'_>]) -> Result<Vec<f64>, Error> {
        Ok(self.posterior.means(&self.in_steps(queries), Watch::default())?)
    }

    fn covariance(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        watched(runtime, predicting(queries.len()), |watch| {
            self.posterior.covariance(&self.in_steps(queries), watch)
        })
    }

    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        if sums.is_empty() {
            return Ok(Vec::new());
        }
        let convert = |sum: &Sum<'_>| {
            self.in_steps(&sum.queries).into_iter().zip(sum.weights.iter().copied()).collect()
        };
        let sums: Vec<_> = sums.iter().map(convert).collect();
        watched(runtime, predicting(sums.len()), |watch| self.posterior.variances(&sums, watch))
    }
}

impl Inverse for SpectralPosterior {
    fn weights_and_precisions(&self) -> (Vec<f64>, Vec<f64>) {
        let of_cells =
            self.posterior.leave_one_out(&self.cells.of_rows).expect("the cells are the table's");
        let of_row =
            |(row, (weight, precision)): (usize, (f64, f64))| match self.pooled.repeats.get(&row) {
                Some(repeat) => (repeat.weight(weight), repeat.precision(precision)),
                None => (weight, precision),
            };
        of_cells.0.into_iter().zip(of_cells.1).enumerate().map(of_row).unzip()
    }

    fn precision_among(&self, rows: &[usize]) -> Vec<f64> {
        let cells: Vec<usize> = rows.iter().map(|&row| self.cells.of_rows[row]).collect();
        let found = self
            .posterior
            .leave_one_out(&cells)
            .and_then(|found| Ok((found.1, self.posterior.couplings(&cells)?)));
        let (precisions, couplings) = found.expect("the cells are the table's");
        let repeat = |at: usize| self.pooled.repeats.get(&rows[at]);
        let share = |at: usize| repeat(at).map_or(1.0, |repeat| repeat.share);
        let entry = |(at, coupling): (usize, f64)| {
            let (i, j) = (at / rows.len(), at % rows.len());
            let within = repeat(i)
                .filter(|_| cells[i] == cells[j])
                .map_or(0.0, |repeat| (f64::from(i == j) - share(j)) / repeat.variance);
            within + share(i) * share(j) * coupling * (precisions[i] * precisions[j]).sqrt()
        };
        couplings.into_iter().enumerate().map(entry).collect()
    }
}
