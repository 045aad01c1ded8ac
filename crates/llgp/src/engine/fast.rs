use std::sync::Arc;

use llgp_kernels::Lmc;

use super::{Evaluation, FullEngine, IterativeEngine};
use crate::data::Standardised;
use crate::layout::Layout;
use crate::markov::{Chain, Timeline};
use crate::{Error, Runtime};

/// The fast path: a direct method wherever the parameters allow one, and otherwise iterations.
/// Each is set up when it is first needed.
pub(crate) struct FastEngine<'a> {
    layout: Layout,
    data: &'a Standardised,
    seed: u64,
    runtime: Runtime,
    timeline: Option<Arc<Timeline>>,
    iterative: Option<IterativeEngine>,
}

impl<'a> FastEngine<'a> {
    pub fn new(layout: Layout, data: &'a Standardised, seed: u64, runtime: Runtime) -> Self {
        Self { layout, data, seed, runtime, timeline: None, iterative: None }
    }

    fn chain(&mut self, lmc: &Lmc) -> Option<Chain> {
        let (layout, data) = (&self.layout, self.data);
        let timeline = layout.is_markov(data, lmc).then_some(&mut self.timeline)?;
        Chain::new(timeline.get_or_insert_with(|| layout.timeline(data)), lmc)
    }

    fn iterative(&mut self) -> Result<&mut IterativeEngine, Error> {
        let engine = match self.iterative.take() {
            Some(engine) => engine,
            None => IterativeEngine::new(
                self.layout.support(self.data, true)?,
                self.seed,
                self.runtime.clone(),
            ),
        };
        Ok(self.iterative.insert(engine))
    }
}

impl FullEngine for FastEngine<'_> {
    fn evaluate(&mut self, lmc: &Lmc) -> Result<Evaluation, Error> {
        match self.chain(lmc) {
            Some(chain) => chain.condition(&self.runtime)?.evaluate(&self.runtime),
            None => self.iterative()?.evaluate(lmc),
        }
    }

    fn sharpen(&mut self, lmc: &Lmc, evaluation: Evaluation) -> Result<Evaluation, Error> {
        match &mut self.iterative {
            Some(iterative) => iterative.sharpen(lmc, evaluation),
            None => Ok(evaluation),
        }
    }
}
