use llgp_interp::{Grid, Stencil};
use llgp_kernels::LagTable;

use super::readings::{Chosen, Pairing, strides};

/// Pairs readings whose weights are products along the axes, one pair at a time.
///
/// Two cubic stencils span only seven lags on an axis, so a pair costs 7ᴾ look-ups and not 16ᴾ. The
/// parameters say which of the three axes are cubic.
struct Stencils<const A: bool, const B: bool, const C: bool> {
    strides: [usize; 3],
}

pub(super) fn pairing(grid: &Grid) -> Box<dyn Pairing> {
    let cubic =
        |back: usize| grid.axes().iter().rev().nth(back).is_some_and(|axis| axis.width() > 1);
    let strides = strides(grid);
    match [cubic(2), cubic(1), cubic(0)] {
        [false, false, false] => Box::new(Stencils::<false, false, false> { strides }),
        [false, false, true] => Box::new(Stencils::<false, false, true> { strides }),
        [false, true, false] => Box::new(Stencils::<false, true, false> { strides }),
        [false, true, true] => Box::new(Stencils::<false, true, true> { strides }),
        [true, false, false] => Box::new(Stencils::<true, false, false> { strides }),
        [true, false, true] => Box::new(Stencils::<true, false, true> { strides }),
        [true, true, false] => Box::new(Stencils::<true, true, false> { strides }),
        [true, true, true] => Box::new(Stencils::<true, true, true> { strides }),
    }
}

/// The lags between two stencils along one axis, as offsets into a table, with their weights.
struct Taps<const CUBIC: bool>([(usize, f64); 7]);

impl<const CUBIC: bool> Taps<CUBIC> {
    #[inline(always)]
    fn between(a: &Stencil, b: &Stencil, axis: usize, stride: usize) -> Self {
        let spread = if CUBIC { 3 } else { 0 };
        let mut taps = [(0, 0.0); 7];
        for (tap, (offset, _)) in taps[..=2 * spread].iter_mut().enumerate() {
            *offset = (a.first[axis] + tap).abs_diff(b.first[axis] + spread) * stride;
        }
        for i in 0..spread + 1 {
            for j in 0..spread + 1 {
                taps[spread + i - j].1 += a.weights[axis][i] * b.weights[axis][j];
            }
        }
        Self(taps)
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0[..if CUBIC { 7 } else { 1 }].iter().copied()
    }
}

impl<const A: bool, const B: bool, const C: bool> Stencils<A, B, C> {
    /// Visits each line of lags along the last axis, with its offset and its weight.
    #[inline(always)]
    fn each_line(&self, a: &Stencil, b: &Stencil, mut visit: impl FnMut(usize, f64, &Taps<C>)) {
        let middle = Taps::<B>::between(a, b, 1, self.strides[1]);
        let last = Taps::<C>::between(a, b, 2, 1);
        for (i, u) in Taps::<A>::between(a, b, 0, self.strides[0]).iter() {
            for (j, v) in middle.iter() {
                visit(i + j, u * v, &last);
            }
        }
    }

    /// Writes the covariances of `left` with one reading of an output.
    fn column(
        &self,
        table: &LagTable,
        (left, rows): Chosen<'_>,
        output: usize,
        b: &Stencil,
        out: &mut [f64],
    ) {
        for (out, &row) in out.iter_mut().zip(rows) {
            let (by_lag, mut sum) = (table.pair(left.outputs[row], output), 0.0);
            self.each_line(&left.stencils[row], b, |line, weight, taps| {
                sum += weight * taps.iter().map(|(k, w)| w * by_lag[line + k]).sum::<f64>();
            });
            *out = sum;
        }
    }
}

impl<const A: bool, const B: bool, const C: bool> Pairing for Stencils<A, B, C> {
    fn entries(
        &self,
        table: &LagTable,
        left: Chosen<'_>,
        (right, columns): Chosen<'_>,
        out: &mut [f64],
    ) {
        for (out, &column) in out.chunks_exact_mut(left.1.len().max(1)).zip(columns) {
            self.column(table, left, right.outputs[column], &right.stencils[column], out);
        }
    }

    fn lower_entries(&self, table: &LagTable, (all, rows): Chosen<'_>, out: &mut [f64]) {
        for (j, out) in out.chunks_exact_mut(rows.len().max(1)).enumerate() {
            let (output, stencil) = (all.outputs[rows[j]], &all.stencils[rows[j]]);
            self.column(table, (all, &rows[j..]), output, stencil, &mut out[j..]);
        }
    }

    fn accumulate(&self, (all, rows): Chosen<'_>, lower: &[f64], sums: &mut LagTable) {
        for (j, (column, &other)) in lower.chunks_exact(rows.len().max(1)).zip(rows).enumerate() {
            for (&entry, &row) in column[j..].iter().zip(&rows[j..]) {
                let by_lag = sums.pair_mut(all.outputs[row], all.outputs[other]);
                let entry = if row == other { entry } else { 2.0 * entry };
                self.each_line(&all.stencils[row], &all.stencils[other], |line, weight, taps| {
                    taps.iter().for_each(|(k, w)| by_lag[line + k] += entry * weight * w);
                });
            }
        }
    }
}
