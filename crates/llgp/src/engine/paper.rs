use llgp_kernels::Lmc;
use llgp_krylov::{Solution, Stop};

use super::{Engine, Slope};
use crate::covariance::Support;
use crate::paper::PaperSystem;
use crate::random::Stream;
use crate::{Error, PaperOptions, Runtime};

/// Algorithm 1 of Feinberg et al. With α = K̃⁻¹y and N fresh Rademacher probes r,
///
/// gⱼ = ½ αᵀ(∂ⱼK̃)α − ½ Σ (K̃⁻¹r)ᵀ(∂ⱼK̃)r / N.
pub(crate) struct PaperEngine {
    support: Support,
    options: PaperOptions,
    seeds: Box<dyn FnMut() -> u64 + Send>,
    runtime: Runtime,
}

impl PaperEngine {
    pub fn new(support: Support, options: PaperOptions, seed: u64, runtime: Runtime) -> Self {
        Self { support, options, seeds: Box::new(Stream::FreshProbes.seeds(seed)), runtime }
    }
}

impl Engine for PaperEngine {
    fn slope(&mut self, lmc: &Lmc) -> Result<Slope, Error> {
        let (y, count) = (&self.support.rows.values, self.options.probes);
        let (n, system) = (y.len(), PaperSystem::new(&self.support, lmc, &self.options)?);
        let probes = llgp_krylov::rademacher(n * count, (self.seeds)());
        let Solution { iterates, reports } =
            system.solve(&[&y[..], &probes].concat(), n, &self.runtime)?;

        let halved = iterates[..n].iter().map(|alpha| 0.5 * alpha);
        let right: Vec<f64> =
            halved.chain(probes.iter().map(|r| -0.5 * r / count as f64)).collect();
        Ok(Slope {
            gradient: system.grid.derivative_forms(lmc, &iterates, &right)?,
            iterations: reports.iter().map(|report| report.iterations).max().unwrap_or(0),
            short_solves: reports.iter().filter(|report| report.stop != Stop::Converged).count(),
        })
    }
}
