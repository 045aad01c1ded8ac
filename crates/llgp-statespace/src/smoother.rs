//! The pass backwards: the disturbance smoother (de Jong, 1989; Koopman and Durbin, 2000).
//!
//! It carries r = HᵀS⁻¹y and N = HᵀS⁻¹H, where H has the row hᵢᵀF(tᵢ − t) for each *later* row i, and
//! zeros for the others. So r and N start at zero. With the [filter](crate::filter)'s m and P, the
//! smoothed state would have the mean m + Pr and the covariance P − PNP. With its σ, e and Kalman
//! gain K = g/σ:
//!
//! - at a row, the *smoothing error* u = e/σ − Kᵀr is its entry of S⁻¹y, and D = 1/σ² + KᵀNK is its
//!   entry on the diagonal of S⁻¹. With w = −NK, r ← r + hu and N ← N + hwᵀ + whᵀ + D·hhᵀ;
//! - across a gap, r ← Fᵀr and N ← FᵀNF.
//!
//! The filter's results at every row are not kept. They are found again from a checkpoint, one
//! segment at a time, so memory grows only with the segments.

use llgp_linalg::small::{Panel, Tiles};
use pulp::{Arch, Simd};

use crate::error::{Error, Watch, report};
use crate::filter::{Filter, FilterState};
use crate::filtered::Filtered;
use crate::model::StateSpace;
use crate::scan::{Carried, scan};
use crate::states::Transition;
use crate::timeline::{Batch, Row};

/// What the later rows say of the state.
#[derive(Clone, Debug)]
pub(crate) struct SmootherState {
    /// N, which is states × states.
    pub n: Panel,
    /// r for each column of X: states × columns.
    pub r: Panel,
}

impl Carried for SmootherState {
    fn panels(&self) -> [&Panel; 2] {
        [&self.n, &self.r]
    }

    #[inline(always)]
    fn panels_mut(&mut self) -> [&mut Panel; 2] {
        [&mut self.n, &mut self.r]
    }
}

/// What is known at a row once all the later ones are taken in.
pub(crate) struct SmoothedRow<'a> {
    pub row: &'a Row,
    pub batch: &'a Batch,
    /// g and 1/σ.
    pub gain: &'a [f64],
    pub inverse_sd: f64,
    /// u for each column: this row of S⁻¹X.
    pub errors: &'a [f64],
    /// D.
    pub precision: f64,
    /// w, which is HᵀS⁻¹ in this row's column.
    pub cross_precision: &'a [f64],
    /// r and N, still without this row.
    pub later: &'a SmootherState,
}

/// Collects a result from the pass back through a segment, into which its methods are inlined.
pub(crate) trait Visitor {
    fn row(&mut self, _simd: impl Simd, _row: &SmoothedRow<'_>) {}

    /// Sees the gap before a batch, with the filter's state at its start and the smoother's at its end.
    fn gap(&mut self, _simd: impl Simd, _batch: &Batch, _: &FilterState, _: &SmootherState) {}

    /// Sees the same once the smoother's state has been carried across, so that both are at its start.
    fn crossed(&mut self, _simd: impl Simd, _by: &Transition, _: &FilterState, _: &SmootherState) {}
}

impl Filtered {
    /// Takes a visitor of its own through each segment. Returns each in order of time, with the
    /// smoother's state at the end of its segment.
    pub(crate) fn visit_all<V: Visitor + Send>(
        &self,
        visitor: impl Fn() -> V + Sync,
        watch: Watch<'_>,
    ) -> Result<Vec<(SmootherState, V)>, Error> {
        let (count, states) = (self.segments.len(), self.model.states.count);
        let (n, r) = (Panel::zeros(states, states), Panel::zeros(states, self.width()));
        let last = SmootherState { n, r };
        let stage = |stage: usize, state: &mut SmootherState| {
            let mut visitor = visitor();
            self.visit(count - 1 - stage, state, &mut visitor)?;
            report(watch, 0).map(|()| visitor)
        };
        let mut stages = scan(count, &last, |a, b| a.agrees(b, self.model.tolerance), stage)?;
        // The scan gives the state after each stage, and it is the one before that is wanted.
        stages.iter_mut().fold(last, |before, (after, _)| std::mem::replace(after, before));
        stages.reverse();
        Ok(stages)
    }

    /// Carries the smoother's state from the end of a segment to its start.
    pub(crate) fn visit(
        &self,
        segment: usize,
        state: &mut SmootherState,
        visitor: &mut impl Visitor,
    ) -> Result<(), Error> {
        let batches = &self.model.timeline.batches[self.segments[segment].clone()];
        let (mut filter, mut write) = (Filter::new(&self.model, self.width()), self.columns());
        let (mut filtered, mut before_gaps) = (self.checkpoints[segment].clone(), Vec::new());
        for batch in batches {
            before_gaps.extend((batch.gap > 0.0).then(|| filtered.clone()));
            filter.step(&mut filtered, batch, &mut write)?;
        }
        smooth(&self.model, batches, (filter, before_gaps), state, visitor);
        state.flush();
        Ok(())
    }
}

/// `forwards` is the filter after these batches, and its state at the start of each of their gaps.
#[pulp::with_simd(smooth = Arch::new())]
#[inline(always)]
fn smooth_with<S: Simd, V: Visitor>(
    simd: S,
    model: &StateSpace,
    batches: &[Batch],
    forwards: (Filter<'_>, Vec<FilterState>),
    state: &mut SmootherState,
    visitor: &mut V,
) {
    let (StateSpace { timeline, states, .. }, (mut filter, mut before_gaps)) = (model, forwards);
    let (mut transition, mut w) = (Transition::new(states), Panel::zeros(1, states.count));
    let (w, first) = (w.all_mut(), batches[0].rows.start);
    for batch in batches.iter().rev() {
        for at in batch.rows.clone().rev() {
            let (row, inverse_sd) = (&timeline.rows[at], filter.inverse_sds[at - first]);
            let (gain, u) = (filter.gains.row(at - first), filter.innovations.row_mut(at - first));
            // u = (e − gᵀr)/σ, w = −Ng/σ and D = (1/σ − gᵀw)/σ.
            simd.scale(u, inverse_sd);
            simd.add_combination(u, -inverse_sd, &gain[..states.count], state.r.all());
            simd.scale(w, 0.0);
            simd.add_combination(w, -inverse_sd, &gain[..states.count], state.n.all());
            let precision = inverse_sd * (inverse_sd - simd.dot(gain, w));
            let (errors, cross_precision, later) = (&*u, &*w, &*state);
            visitor.row(
                simd,
                &SmoothedRow {
                    row,
                    batch,
                    gain,
                    inverse_sd,
                    errors,
                    precision,
                    cross_precision,
                    later,
                },
            );

            // r ← r + hu and N ← N + hwᵀ, and then N ← N + whᵀ + D·hhᵀ.
            let measured = &states.measured[row.output];
            for &i in measured {
                simd.add_scaled(state.r.row_mut(i), 1.0, u);
                simd.add_scaled(state.n.row_mut(i), 1.0, w);
            }
            let (n, stride) = (state.n.all_mut(), w.len());
            for &j in measured {
                w[..states.count].iter().enumerate().for_each(|(i, w)| n[i * stride + j] += w);
                measured.iter().for_each(|i| n[i * stride + j] += precision);
            }
        }
        if let Some(filtered) = (batch.gap > 0.0).then(|| before_gaps.pop()).flatten() {
            visitor.gap(simd, batch, &filtered, state);
            state.cross(simd, &transition.across(states, batch.gap).backwards);
            visitor.crossed(simd, &transition, &filtered, state);
        }
    }
}
