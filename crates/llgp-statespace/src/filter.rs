//! The Kalman filter, which takes one row at a time (Koopman and Durbin, 2000).
//!
//! Given the rows so far, the state has a mean m and a covariance P = P∞ − C. The filter keeps m
//! and C, the covariance that those rows explain. Both start at zero. It is the usual filter
//! with C in place of P, so that no process noise appears.
//!
//! - *Predict*, across a gap with the transition F: m ← Fm and C ← FCFᵀ.
//! - *Condition* on a row y = hᵀx + noise, where Ph = k − Ch:
//!   - the innovation y − hᵀm has the variance σ² = hᵀPh + noise, and is standardised to e;
//!   - the Kalman gain is Ph/σ², and the *scaled gain* is g = Ph/σ;
//!   - m ← m + ge and C ← C + ggᵀ.
//!
//! If S = LLᵀ is the covariance of all the rows, then e = L⁻¹y and L has σ on its diagonal. So
//! yᵀS⁻¹y = Σe² and log|S| = Σ log σ². Only m and e depend on y, so many columns go through at once.

use std::ops::Range;

use faer::Mat;
use llgp_linalg::small::{Panel, Tiles, lower_product, mirror};
use pulp::{Arch, Simd};

use crate::error::{Error, Watch, report};
use crate::model::StateSpace;
use crate::scan::{Carried, scan};
use crate::states::Transition;
use crate::timeline::Batch;

/// The state's distribution, given the rows so far.
#[derive(Clone, Debug)]
pub(crate) struct FilterState {
    /// C, which is states × states.
    pub explained: Panel,
    /// m for each column: states × columns.
    pub means: Panel,
}

impl FilterState {
    pub fn prior(states: usize, columns: usize) -> Self {
        Self { explained: Panel::zeros(states, states), means: Panel::zeros(states, columns) }
    }
}

impl Carried for FilterState {
    fn panels(&self) -> [&Panel; 2] {
        [&self.explained, &self.means]
    }

    #[inline(always)]
    fn panels_mut(&mut self) -> [&mut Panel; 2] {
        [&mut self.explained, &mut self.means]
    }
}

/// Writes the columns' values at the rows of a batch, over zeros, given the length of a row. Columns
/// are generated as they are needed, since they can be many times larger than the data.
pub(crate) trait Columns: FnMut(&Batch, &mut [f64], usize) {}
impl<T: FnMut(&Batch, &mut [f64], usize)> Columns for T {}

/// Takes in batches, and keeps what it finds at each of their rows.
pub(crate) struct Filter<'a> {
    model: &'a StateSpace,
    transition: Transition,
    /// g: rows × states.
    pub gains: Panel,
    /// e: rows × columns.
    pub innovations: Panel,
    /// 1/σ.
    pub inverse_sds: Vec<f64>,
    /// Room for hᵀgⱼ, between one row and each earlier row j of its batch.
    within_batch: Vec<f64>,
}

impl<'a> Filter<'a> {
    pub fn new(model: &'a StateSpace, columns: usize) -> Self {
        Self {
            model,
            transition: Transition::new(&model.states),
            gains: Panel::zeros(0, model.states.count),
            innovations: Panel::zeros(0, columns),
            inverse_sds: Vec::new(),
            within_batch: Vec::new(),
        }
    }

    /// Predicts the state at a batch, and conditions it on that batch's rows.
    pub fn step(
        &mut self,
        state: &mut FilterState,
        batch: &Batch,
        write: &mut impl Columns,
    ) -> Result<(), Error> {
        let (first, stride) = (self.inverse_sds.len(), self.innovations.stride());
        self.gains.resize(first + batch.rows.len());
        self.innovations.resize(first + batch.rows.len());
        if !batch.rows.is_empty() {
            write(batch, &mut self.innovations.all_mut()[first * stride..], stride);
        }
        predict_and_condition(self, state, batch).ok_or(Error::NotPositiveDefinite)
    }

    /// Adds the rows that it keeps to the totals, and forgets them.
    fn drain(&mut self, totals: &mut Totals) {
        let e = self.innovations.transposed(totals.gram.nrows());
        lower_product(totals.gram.as_mut(), 1.0, e, e.transpose());
        totals.log_determinant -= 2.0 * self.inverse_sds.drain(..).map(f64::ln).sum::<f64>();
        self.gains.resize(0);
        self.innovations.resize(0);
    }
}

/// The batch's rows of `innovations` hold y on entry, and e on return; those of `gains` hold zeros,
/// and then g. It gives nothing if some σ² is not positive.
#[pulp::with_simd(predict_and_condition = Arch::new())]
#[inline(always)]
fn predict_and_condition_with<S: Simd>(
    simd: S,
    filter: &mut Filter<'_>,
    state: &mut FilterState,
    batch: &Batch,
) -> Option<()> {
    let Filter { model, transition, gains, innovations, inverse_sds, within_batch } = filter;
    let StateSpace { timeline, states, .. } = model;
    if batch.gap > 0.0 {
        state.cross(simd, &transition.across(states, batch.gap).forwards);
    }

    let (first, s, c) = (inverse_sds.len(), gains.stride(), innovations.stride());
    let gains = &mut gains.all_mut()[first * s..];
    let innovations = &mut innovations.all_mut()[first * c..];
    for (at, row) in timeline.rows[batch.rows.clone()].iter().enumerate() {
        let (earlier_gains, g) = gains.split_at_mut(at * s);
        let (earlier_innovations, e) = innovations.split_at_mut(at * c);
        let (g, e) = (&mut g[..s], &mut e[..c]);

        // g ← k − Ch and e ← y − hᵀm, with C and m as they were before the batch.
        simd.add_scaled(g, 1.0, states.covariances.row(row.output));
        within_batch.clear();
        within_batch.resize(at, 0.0);
        for &measured in &states.measured[row.output] {
            simd.add_scaled(g, -1.0, state.explained.row(measured));
            simd.add_scaled(e, -1.0, state.means.row(measured));
            for (j, sum) in within_batch.iter_mut().enumerate() {
                *sum += earlier_gains[j * s + measured];
            }
        }
        // The batch's earlier rows would have added Σ gⱼgⱼᵀ to C, and Σ gⱼeⱼ to m.
        simd.add_combination(g, -1.0, within_batch, earlier_gains);
        simd.add_combination(e, -1.0, within_batch, earlier_innovations);

        let variance = states.measure(row.output, g) + model.noise(row);
        let inverse_sd =
            (variance > 0.0 && variance.is_finite()).then(|| variance.sqrt().recip())?;
        simd.scale(g, inverse_sd);
        simd.scale(e, inverse_sd);
        inverse_sds.push(inverse_sd);
    }
    // Those sums are added for the whole batch at once, as matrix products.
    simd.add_product(&mut state.explained, 1.0, (gains, s), gains);
    simd.add_product(&mut state.means, 1.0, (gains, s), innovations);
    Some(())
}

/// XᵀS⁻¹X for some columns X, and log|S|.
pub(crate) struct Totals {
    pub gram: Mat<f64>,
    pub log_determinant: f64,
}

/// Filters this many columns along the whole timeline, each segment with a `writer` of its own.
/// Returns the state after each segment, too.
pub(crate) fn filter<W: Columns>(
    model: &StateSpace,
    segments: &[Range<usize>],
    columns: usize,
    writer: impl Fn() -> W + Sync,
    watch: Watch<'_>,
) -> Result<(Totals, Vec<FilterState>), Error> {
    /// Innovations are added up this many rows at a time, while they are still in the cache.
    const ROWS: usize = 256;
    let zeros = || Totals { gram: Mat::zeros(columns, columns), log_determinant: 0.0 };
    let segment = |at: usize, state: &mut FilterState| {
        let (mut filter, mut write, mut totals) = (Filter::new(model, columns), writer(), zeros());
        for batch in &model.timeline.batches[segments[at].clone()] {
            filter.step(state, batch, &mut write)?;
            if filter.inverse_sds.len() >= ROWS {
                report(watch, 0)?;
                filter.drain(&mut totals);
                state.flush();
            }
        }
        filter.drain(&mut totals);
        state.flush();
        report(watch, 0).map(|()| totals)
    };
    let prior = FilterState::prior(model.states.count, columns);
    let (mut sum, mut after) = (zeros(), Vec::new());
    for (state, totals) in
        scan(segments.len(), &prior, |a, b| a.agrees(b, model.tolerance), segment)?
    {
        sum.gram += totals.gram;
        sum.log_determinant += totals.log_determinant;
        after.push(state);
    }
    mirror(sum.gram.as_mut());
    Ok((sum, after))
}
