use llgp_interp::{Grid, Stencil};
use llgp_kernels::LagTable;
use llgp_linalg::vector::simd;

use super::readings::{Chosen, Pairing, strides};

/// The seven lags that two cubic stencils span on an axis, and a zero that fills the vector.
type Taps = [f64; 8];

/// Pairs readings whose weights are products along the axes, one pair at a time.
///
/// A pair costs 7ᴾ look-ups and not 16ᴾ, and those along the last axis are one vector. The
/// parameters say which of the three axes are cubic.
struct Stencils<const A: bool, const B: bool, const C: bool> {
    strides: [usize; 3],
    /// How many lags two stencils can span on the first two axes.
    spans: [usize; 2],
}

pub(super) fn pairing(grid: &Grid) -> Box<dyn Pairing> {
    let axis = |back: usize| grid.axes().iter().rev().nth(back).filter(|axis| axis.width() > 1);
    let (strides, spans) =
        (strides(grid), [2, 1].map(|back| axis(back).map_or(1, |axis| axis.nodes().min(7))));
    match [2, 1, 0].map(|back| axis(back).is_some()) {
        [false, false, false] => Box::new(Stencils::<false, false, false> { strides, spans }),
        [false, false, true] => Box::new(Stencils::<false, false, true> { strides, spans }),
        [false, true, false] => Box::new(Stencils::<false, true, false> { strides, spans }),
        [false, true, true] => Box::new(Stencils::<false, true, true> { strides, spans }),
        [true, false, false] => Box::new(Stencils::<true, false, false> { strides, spans }),
        [true, false, true] => Box::new(Stencils::<true, false, true> { strides, spans }),
        [true, true, false] => Box::new(Stencils::<true, true, false> { strides, spans }),
        [true, true, true] => Box::new(Stencils::<true, true, true> { strides, spans }),
    }
}

/// One stencil along one axis, ready to be paired with many others.
struct Fixed<const CUBIC: bool> {
    first: usize,
    /// By the other's offset, from −3 or less to 3 or more, and by its node: the weight of each lag.
    /// Lags are distances, so those of stencils that overlap fold over at zero.
    taps: [[Taps; 4]; 7],
}

impl<const CUBIC: bool> Fixed<CUBIC> {
    #[inline(always)]
    fn new(stencil: &Stencil, axis: usize) -> Self {
        let (mut taps, weights) = ([[[0.0; 8]; 4]; 7], stencil.weights[axis]);
        if CUBIC {
            for (offset, taps) in taps.iter_mut().enumerate() {
                for (i, taps) in taps.iter_mut().enumerate() {
                    (0..4).for_each(|j| taps[(offset + i).abs_diff(3 + j)] += weights[j]);
                }
            }
        } else {
            taps[0][0][0] = weights[0];
        }
        Self { first: stencil.first[axis], taps }
    }

    /// The least lag with another stencil, and the weights from there on.
    #[inline(always)]
    fn with(&self, other: &Stencil, axis: usize) -> (usize, Taps) {
        let (first, weights, mut taps) = (other.first[axis], other.weights[axis], [0.0; 8]);
        if !CUBIC {
            taps[0] = weights[0] * self.taps[0][0][0];
            return (first.abs_diff(self.first), taps);
        }
        for (weight, of_node) in
            weights.iter().zip(&self.taps[(first + 3).saturating_sub(self.first).min(6)])
        {
            (0..8).for_each(|lag| taps[lag] += weight * of_node[lag]);
        }
        (first.abs_diff(self.first).saturating_sub(3), taps)
    }
}

impl<const A: bool, const B: bool, const C: bool> Stencils<A, B, C> {
    #[inline(always)]
    fn fix(stencil: &Stencil) -> (Fixed<A>, Fixed<B>, Fixed<C>) {
        (Fixed::new(stencil, 0), Fixed::new(stencil, 1), Fixed::new(stencil, 2))
    }

    /// Visits each line of lags along the last axis, with its offset and its weight.
    #[inline(always)]
    fn each_line(
        &self,
        (a, b, _): &(Fixed<A>, Fixed<B>, Fixed<C>),
        other: &Stencil,
        mut visit: impl FnMut(usize, f64),
    ) {
        let ((outer, u), (middle, v)) = (a.with(other, 0), b.with(other, 1));
        for (i, u) in u.iter().enumerate().take(if A { self.spans[0] } else { 1 }) {
            for (j, v) in v.iter().enumerate().take(if B { self.spans[1] } else { 1 }) {
                visit((outer + i) * self.strides[0] + (middle + j) * self.strides[1], u * v);
            }
        }
    }

    /// Writes the covariances of `left` with one reading of an output.
    fn column(
        &self,
        table: &LagTable,
        (left, rows): Chosen<'_>,
        output: usize,
        stencil: &Stencil,
        out: &mut [f64],
    ) {
        simd(
            #[inline(always)]
            || {
                let fixed = Self::fix(stencil);
                for (out, &row) in out.iter_mut().zip(rows) {
                    let (first, taps) = fixed.2.with(&left.stencils[row], 2);
                    let (by_lag, mut sums) =
                        (&table.pair(left.outputs[row], output)[first..], [0.0; 8]);
                    self.each_line(
                        &fixed,
                        &left.stencils[row],
                        #[inline(always)]
                        |line, weight| match by_lag[line..].first_chunk::<8>() {
                            _ if !C => sums[0] += weight * by_lag[line],
                            Some(entries) => {
                                (0..8).for_each(|lag| sums[lag] += weight * entries[lag])
                            }
                            None => sums = add_short(sums, weight, &by_lag[line..]),
                        },
                    );
                    let p: Taps = std::array::from_fn(|lag| sums[lag] * taps[lag]);
                    *out = if C {
                        ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]))
                    } else {
                        p[0]
                    };
                }
            },
        );
    }
}

/// At the end of a table, there are too few entries for a whole vector.
#[cold]
fn add_short(mut sums: Taps, weight: f64, entries: &[f64]) -> Taps {
    sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += weight * entry);
    sums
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
        simd(
            #[inline(always)]
            || {
                for (j, (column, &other)) in
                    lower.chunks_exact(rows.len().max(1)).zip(rows).enumerate()
                {
                    let fixed = Self::fix(&all.stencils[other]);
                    for (&entry, &row) in column[j..].iter().zip(&rows[j..]) {
                        let (first, taps) = fixed.2.with(&all.stencils[row], 2);
                        let by_lag =
                            &mut sums.pair_mut(all.outputs[row], all.outputs[other])[first..];
                        let entry = if row == other { entry } else { 2.0 * entry };
                        self.each_line(
                            &fixed,
                            &all.stencils[row],
                            #[inline(always)]
                            |line, weight| {
                                let (line, weight) = (&mut by_lag[line..], entry * weight);
                                match line.first_chunk_mut::<8>() {
                                    Some(sums) if C => {
                                        *sums = std::array::from_fn(|lag| {
                                            sums[lag] + weight * taps[lag]
                                        })
                                    }
                                    _ => line
                                        .iter_mut()
                                        .zip(taps)
                                        .take(if C { 7 } else { 1 })
                                        .for_each(|(sum, tap)| *sum += weight * tap),
                                }
                            },
                        );
                    }
                }
            },
        );
    }
}
