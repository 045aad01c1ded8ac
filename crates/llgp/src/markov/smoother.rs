//! The pass backwards, which applies L⁻ᵀ and finds the diagonal of S⁻¹.
//!
//! It needs what the filter found at every row. That is not kept, but found again for one segment at
//! a time, so memory grows only with the segments.

use pulp::{Arch, Simd};

use super::filter::{Evidence, Filter};
use super::scan::scan;
use super::states::Transition;
use super::timeline::{Batch, Row};
use super::{Chain, Conditioned};
use crate::dense::{Kernels, Panel};
use crate::{Error, Progress, Runtime};

/// What is known of a row once all the later ones are taken in.
pub(super) struct Solved<'a> {
    pub row: &'a Row,
    pub batch: &'a Batch,
    pub gain: &'a [f64],
    /// One over its entry on the diagonal of L.
    pub scale: f64,
    /// Its row of S⁻¹X, and its entry on the diagonal of S⁻¹.
    pub weights: &'a [f64],
    pub precision: f64,
    /// HᵀS⁻¹ in its column, over the later rows.
    pub ties: &'a [f64],
    pub future: &'a Evidence,
}

/// What follows the pass back through a segment. Its methods are inlined into that.
pub(super) trait Visitor {
    fn row(&mut self, _simd: impl Simd, _solved: &Solved<'_>) {}

    /// Sees the gap before a batch, with the evidence at its start and that at its end.
    fn gap(&mut self, _simd: impl Simd, _batch: &Batch, _past: &Evidence, _future: &Evidence) {}

    /// Sees the same once the future has been carried across.
    fn crossed(
        &mut self,
        _simd: impl Simd,
        _by: &Transition,
        _past: &Evidence,
        _future: &Evidence,
    ) {
    }
}

impl Conditioned {
    /// Takes a visitor of its own through each segment. Returns each in order of time, with what the
    /// rows after its segment say.
    pub(super) fn smooth<V: Visitor + Send>(
        &self,
        visitor: impl Fn() -> V + Sync,
        runtime: &Runtime,
    ) -> Result<Vec<(Evidence, V)>, Error> {
        let (count, start) =
            (self.segments.len(), Evidence::none(self.chain.states.count, self.width()));
        let stage = |stage: usize, future: &mut Evidence| {
            let mut visitor = visitor();
            self.visit(count - 1 - stage, future, &mut visitor)?;
            runtime.report(Progress::Solving).map(|()| visitor)
        };
        let mut stages = scan(count, &start, |a, b| a.agrees(b, self.chain.tolerance), stage)?;
        stages.iter_mut().fold(start, |before, (after, _)| std::mem::replace(after, before));
        stages.reverse();
        Ok(stages)
    }

    /// Carries the future from the end of a segment to its start.
    pub(super) fn visit(
        &self,
        segment: usize,
        future: &mut Evidence,
        visitor: &mut impl Visitor,
    ) -> Result<(), Error> {
        let batches = &self.chain.timeline.batches[self.segments[segment].clone()];
        let (mut filter, mut write) = (Filter::new(&self.chain, self.width()), self.columns());
        let (mut past, mut trail) = (self.pasts[segment].clone(), Vec::new());
        for batch in batches {
            trail.extend((batch.gap > 0.0).then(|| past.clone()));
            filter.step(&mut past, batch, &mut write)?;
        }
        go_back(&self.chain, batches, (filter, trail), future, visitor);
        future.flush();
        Ok(())
    }
}

/// The trail has the past at the start of each gap.
#[pulp::with_simd(go_back = Arch::new())]
#[inline(always)]
fn go_back_with<S: Simd, V: Visitor>(
    simd: S,
    chain: &Chain,
    batches: &[Batch],
    forwards: (Filter<'_>, Vec<Evidence>),
    future: &mut Evidence,
    visitor: &mut V,
) {
    let (Chain { timeline, states, .. }, (mut filter, mut trail)) = (chain, forwards);
    let (mut transition, mut ties) = (Transition::new(states), Panel::zeros(1, states.count));
    let (ties, first) = (ties.all_mut(), batches[0].rows.start);
    for batch in batches.iter().rev() {
        for at in batch.rows.clone().rev() {
            let (row, scale) = (&timeline.rows[at], filter.scales[at - first]);
            let (gain, weights) = (filter.gains.row(at - first), filter.white.row_mut(at - first));
            simd.scale(weights, scale);
            simd.add_combination(weights, -scale, &gain[..states.count], future.columns.all());
            simd.scale(ties, 0.0);
            simd.add_combination(ties, -scale, &gain[..states.count], future.square.all());
            let precision = scale * (scale - simd.dot(gain, ties));
            visitor
                .row(simd, &Solved { row, batch, gain, scale, weights, precision, ties, future });

            let reads = &states.reads[row.output];
            for &state in reads {
                simd.add_scaled(future.columns.row_mut(state), 1.0, weights);
                simd.add_scaled(future.square.row_mut(state), 1.0, ties);
            }
            let square = future.square.all_mut();
            for &state in reads {
                ties[..states.count]
                    .iter()
                    .enumerate()
                    .for_each(|(other, tie)| square[other * ties.len() + state] += tie);
                reads.iter().for_each(|other| square[other * ties.len() + state] += precision);
            }
        }
        if let Some(past) = (batch.gap > 0.0).then(|| trail.pop()).flatten() {
            visitor.gap(simd, batch, &past, future);
            future.carry(simd, &transition.across(states, batch.gap).backwards);
            visitor.crossed(simd, &transition, &past, future);
        }
    }
}
