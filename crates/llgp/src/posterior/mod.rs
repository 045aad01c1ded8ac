//! Means and variances, given the data.

mod iterative;
mod local;

use llgp_exact::{Exact, Points};
use llgp_kernels::Lmc;

use self::iterative::IterativePosterior;
use crate::covariance::Query;
use crate::engine::ExactEngine;
use crate::grid::GridSupport;
use crate::layout::Layout;
use crate::standard::Standardised;
use crate::{Error, Runtime};

/// The posterior of one standardised output at one point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub mean: f64,
    /// The variance without noise.
    pub variance: f64,
}

pub(crate) trait Posterior: Send + Sync {
    /// The moments of each query, whatever the others are. `added` is the variance that the caller
    /// will add for each output, beside which an approximation is judged.
    fn predict(
        &self,
        queries: &[Query<'_>],
        added: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error>;
}

pub(crate) fn condition(
    data: &Standardised,
    lmc: &Lmc,
    layout: &Layout,
    seed: u64,
    runtime: &Runtime,
) -> Result<Box<dyn Posterior>, Error> {
    Ok(match layout {
        Layout::Exact => Box::new(ExactEngine::new(data).condition(lmc)?),
        Layout::Grid(grid) => {
            Box::new(IterativePosterior::new(&GridSupport::new(data, grid)?, lmc, seed, runtime)?)
        }
    })
}

impl Posterior for Exact {
    fn predict(
        &self,
        queries: &[Query<'_>],
        _: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        let mut moments = Vec::with_capacity(queries.len());
        for batch in queries.chunks(1024) {
            let outputs = batch.iter().map(|query| query.output).collect();
            let inputs = batch.iter().flat_map(|query| query.point).copied().collect();
            let prediction = Exact::predict(self, &Points { outputs, inputs })?;
            let pairs = prediction.mean.into_iter().zip(prediction.variance);
            moments.extend(pairs.map(|(mean, variance)| Moments { mean, variance }));
            runtime.report(crate::Progress::Predicting {
                done: moments.len(),
                total: queries.len(),
            })?;
        }
        Ok(moments)
    }
}
