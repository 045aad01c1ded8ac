use std::sync::Arc;

use llgp_kernels::Lmc;

use super::{Evaluation, FullEngine, IterativeEngine, Sharp};
use crate::basis::{Conditioned, NormalEquations, Precision};
use crate::data::Standardised;
use crate::layout::Layout;
use crate::markov::{Chain, Timeline};
use crate::{Error, Progress, Runtime};

/// The fast path: a direct method wherever the parameters allow one, and otherwise iterations.
/// Each is set up when it is first needed.
pub(crate) struct FastEngine<'a> {
    layout: Layout,
    data: &'a Standardised,
    seed: u64,
    runtime: Runtime,
    timeline: Option<Arc<Timeline>>,
    normal: Option<NormalEquations>,
    iterative: Option<IterativeEngine>,
}

impl<'a> FastEngine<'a> {
    pub fn new(layout: Layout, data: &'a Standardised, seed: u64, runtime: Runtime) -> Self {
        Self { layout, data, seed, runtime, timeline: None, normal: None, iterative: None }
    }

    fn chain(&mut self, lmc: &Lmc) -> Option<Chain> {
        let (layout, data) = (&self.layout, self.data);
        let timeline = layout.is_markov(data, lmc).then_some(&mut self.timeline)?;
        Chain::new(timeline.get_or_insert_with(|| layout.timeline(data)), lmc)
    }
}

impl FullEngine for FastEngine<'_> {
    fn evaluate_above(&mut self, lmc: &Lmc, floor: f64) -> Result<Option<Evaluation>, Error> {
        if let Some(chain) = self.chain(lmc) {
            let found = chain.condition(&self.runtime)?;
            return if found.log_likelihood < floor {
                Ok(None)
            } else {
                found.evaluate(&self.runtime).map(Some)
            };
        }
        let Self { layout, data, seed, runtime, .. } = self;
        if let Some((grid, basis)) = layout.basis(data, lmc, Precision::TO_FIT) {
            runtime.report(Progress::Solving)?;
            let normal = made(&mut self.normal, || NormalEquations::new(data, grid))?;
            let found = Conditioned::new(basis, normal)?;
            return Ok(if found.log_likelihood < floor { None } else { Some(found.evaluate()) });
        }
        let iterative =
            || Ok(IterativeEngine::new(layout.support(data, true)?, *seed, runtime.clone()));
        made(&mut self.iterative, iterative)?.evaluate_above(lmc, floor)
    }

    fn sharpen(
        &mut self,
        lmc: &Lmc,
        evaluation: Evaluation,
        what: Sharp,
    ) -> Result<Evaluation, Error> {
        match &mut self.iterative {
            Some(iterative) => iterative.sharpen(lmc, evaluation, what),
            None => Ok(evaluation),
        }
    }
}

fn made<T>(
    place: &mut Option<T>,
    make: impl FnOnce() -> Result<T, Error>,
) -> Result<&mut T, Error> {
    let value = place.take().map_or_else(make, Ok)?;
    Ok(place.insert(value))
}
