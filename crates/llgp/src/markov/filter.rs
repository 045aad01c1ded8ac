//! The pass forwards, which factors S = LLᵀ and applies L⁻¹ to some columns.
//!
//! A row's gain g is its column of L as the later rows see it: Lᵢⱼ = hᵢᵀ·F(tᵢ − tⱼ)·gⱼ.

use std::ops::Range;

use faer::Mat;
use pulp::{Arch, Simd};

use super::Chain;
use super::scan::scan;
use super::states::Transition;
use super::timeline::Batch;
use crate::dense::{Bands, Kernels, Panel, lower_product, mirror};
use crate::{Error, Progress, Runtime};

/// What the rows on one side of a time say of the states there.
///
/// Forwards these are C = Σ ggᵀ, the covariance that the rows explain, and M = Σ geᵀ, the mean that
/// each column gives. Backwards they are N = HᵀS⁻¹H and R = HᵀS⁻¹X, where H reads the later rows.
#[derive(Clone, Debug)]
pub(super) struct Evidence {
    pub square: Panel,
    pub columns: Panel,
}

impl Evidence {
    pub fn none(states: usize, columns: usize) -> Self {
        Self { square: Panel::zeros(states, states), columns: Panel::zeros(states, columns) }
    }

    #[inline(always)]
    pub fn carry<const FORWARDS: bool>(&mut self, simd: impl Simd, transition: &Bands<FORWARDS>) {
        simd.mix_rows(&mut self.square, transition);
        simd.mix_columns(&mut self.square, transition);
        simd.mix_rows(&mut self.columns, transition);
    }

    /// Whether no entry differs by more than this share of the largest.
    pub fn agrees(&self, other: &Self, share: f64) -> bool {
        [(&self.square, &other.square), (&self.columns, &other.columns)].into_iter().all(
            |(a, b)| {
                let tolerance = share * a.all().iter().fold(0.0, |most, x| x.abs().max(most));
                a.all().iter().zip(b.all()).all(|(a, b)| (a - b).abs() <= tolerance)
            },
        )
    }

    /// Over a long gap, entries would fade into slow subnormal numbers.
    pub fn flush(&mut self) {
        for panel in [&mut self.square, &mut self.columns] {
            panel.all_mut().iter_mut().for_each(|x| *x = if x.abs() < 1e-100 { 0.0 } else { *x });
        }
    }
}

/// Writes the columns at the rows of a batch, over zeros. It is given the length of a row.
pub(super) trait Columns: FnMut(&Batch, &mut [f64], usize) {}
impl<T: FnMut(&Batch, &mut [f64], usize)> Columns for T {}

/// Takes in batches, and keeps what it finds for each of their rows.
pub(super) struct Filter<'a> {
    chain: &'a Chain,
    transition: Transition,
    pub gains: Panel,
    /// e: the columns after L⁻¹.
    pub white: Panel,
    /// One over the diagonal of L.
    pub scales: Vec<f64>,
    /// The entries of L between one row and those before it in its batch.
    within: Vec<f64>,
}

impl<'a> Filter<'a> {
    pub fn new(chain: &'a Chain, columns: usize) -> Self {
        Self {
            chain,
            transition: Transition::new(&chain.states),
            gains: Panel::zeros(0, chain.states.count),
            white: Panel::zeros(0, columns),
            scales: Vec::new(),
            within: Vec::new(),
        }
    }

    pub fn step(
        &mut self,
        past: &mut Evidence,
        batch: &Batch,
        write: &mut impl Columns,
    ) -> Result<(), Error> {
        let (first, stride) = (self.scales.len(), self.white.stride());
        self.gains.resize(first + batch.rows.len());
        self.white.resize(first + batch.rows.len());
        if !batch.rows.is_empty() {
            write(batch, &mut self.white.all_mut()[first * stride..], stride);
        }
        take_in(self, past, batch).ok_or_else(|| llgp_krylov::Error::NotPositiveDefinite.into())
    }

    /// Adds the rows that it keeps to the totals, and forgets them.
    fn drain(&mut self, totals: &mut Totals) {
        let e = self.white.transposed(totals.gram.nrows());
        lower_product(totals.gram.as_mut(), 1.0, e, e.transpose());
        totals.log_determinant -= 2.0 * self.scales.drain(..).map(f64::ln).sum::<f64>();
        self.gains.resize(0);
        self.white.resize(0);
    }
}

#[pulp::with_simd(take_in = Arch::new())]
#[inline(always)]
fn take_in_with<S: Simd>(
    simd: S,
    filter: &mut Filter<'_>,
    past: &mut Evidence,
    batch: &Batch,
) -> Option<()> {
    let Filter {
        chain: Chain { timeline, states, lmc, .. },
        transition,
        gains,
        white,
        scales,
        within,
    } = filter;
    if batch.gap > 0.0 {
        past.carry(simd, &transition.across(states, batch.gap).forwards);
    }
    let (first, s, c) = (scales.len(), gains.stride(), white.stride());
    let (gains, white) = (&mut gains.all_mut()[first * s..], &mut white.all_mut()[first * c..]);
    for (at, row) in timeline.rows[batch.rows.clone()].iter().enumerate() {
        let ((earlier, gain), (whitened, e)) =
            (gains.split_at_mut(at * s), white.split_at_mut(at * c));
        let (gain, e) = (&mut gain[..s], &mut e[..c]);
        simd.add_scaled(gain, 1.0, states.loads.row(row.output));
        within.clear();
        within.resize(at, 0.0);
        for &state in &states.reads[row.output] {
            simd.add_scaled(gain, -1.0, past.square.row(state));
            simd.add_scaled(e, -1.0, past.columns.row(state));
            within
                .iter_mut()
                .enumerate()
                .for_each(|(other, entry)| *entry += earlier[other * s + state]);
        }
        simd.add_combination(gain, -1.0, within, earlier);
        simd.add_combination(e, -1.0, within, whitened);

        let variance = states.read(row.output, gain) + lmc.noise()[row.output] + row.known;
        let scale = (variance > 0.0 && variance.is_finite()).then(|| variance.sqrt().recip())?;
        simd.scale(gain, scale);
        simd.scale(e, scale);
        scales.push(scale);
    }
    simd.add_product(&mut past.square, 1.0, (gains, s), gains);
    simd.add_product(&mut past.columns, 1.0, (gains, s), white);
    Some(())
}

/// XᵀS⁻¹X for some columns X, and log|S|.
pub(super) struct Totals {
    pub gram: Mat<f64>,
    pub log_determinant: f64,
}

/// Filters this many columns, which each segment writes with a function of its own. Returns the
/// evidence after each segment, too.
pub(super) fn whiten<W: Columns>(
    chain: &Chain,
    segments: &[Range<usize>],
    columns: usize,
    writer: impl Fn() -> W + Sync,
    runtime: &Runtime,
) -> Result<(Totals, Vec<Evidence>), Error> {
    const ROWS: usize = 256;
    let zeros = || Totals { gram: Mat::zeros(columns, columns), log_determinant: 0.0 };
    let segment = |at: usize, past: &mut Evidence| {
        let (mut filter, mut write, mut totals) = (Filter::new(chain, columns), writer(), zeros());
        for batch in &chain.timeline.batches[segments[at].clone()] {
            filter.step(past, batch, &mut write)?;
            if filter.scales.len() >= ROWS {
                runtime.report(Progress::Solving)?;
                filter.drain(&mut totals);
                past.flush();
            }
        }
        filter.drain(&mut totals);
        past.flush();
        runtime.report(Progress::Solving).map(|()| totals)
    };
    let start = Evidence::none(chain.states.count, columns);
    let (mut sum, mut after) = (zeros(), Vec::new());
    for (evidence, totals) in
        scan(segments.len(), &start, |a, b| a.agrees(b, chain.tolerance), segment)?
    {
        sum.gram += totals.gram;
        sum.log_determinant += totals.log_determinant;
        after.push(evidence);
    }
    mirror(sum.gram.as_mut());
    Ok((sum, after))
}
