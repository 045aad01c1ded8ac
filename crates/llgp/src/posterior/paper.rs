use llgp_kernels::Lmc;

use super::{Moments, cross_with_all, variances_by_solves};
use crate::covariance::{Fields, Query, Support};
use crate::paper::PaperSystem;
use crate::{Error, PaperOptions, Progress, Runtime};

/// The paper's predictions: means from the cached grid vector K Wᵀα, and each variance by a solve
/// of its own.
///
/// The rows may be compressed. A query's covariances lie in the range of W, which compression only
/// rotates, so the solver takes the same steps at less cost.
pub(crate) struct PaperPosterior {
    system: PaperSystem,
    mean: Box<dyn Fields>,
}

impl PaperPosterior {
    pub fn new(
        support: &Support,
        lmc: &Lmc,
        options: &PaperOptions,
        runtime: &Runtime,
    ) -> Result<Self, Error> {
        let system = PaperSystem::new(support, lmc, options)?;
        let mean = system.covariance.fields(&system.solve_fully(&support.rows.values, runtime)?)?;
        Ok(Self { system, mean })
    }

    pub fn predict(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<Moments>, Error> {
        let mut moments = Vec::with_capacity(queries.len());
        for batch in queries.chunks(64) {
            let solve = |cross: &[f64]| self.system.solve_fully(cross, runtime);
            let (covariance, priors) = (
                &self.system.covariance,
                batch.iter().map(|&query| self.system.covariance.prior(query)),
            );
            let variances =
                variances_by_solves(covariance, &cross_with_all(covariance, batch), priors, solve)?;
            let pairs = self.mean.at(batch).into_iter().zip(variances);
            moments.extend(pairs.map(|(mean, variance)| Moments { mean, variance }));
            runtime.report(Progress::Predicting { done: moments.len(), total: queries.len() })?;
        }
        Ok(moments)
    }
}
