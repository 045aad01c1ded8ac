use std::ops::Range;

use llgp_interp::{Grid, Stencil};
use llgp_kernels::LagTable;
use pulp::{Arch, Simd};

use super::line::Line;
use super::readings::{Chosen, Pairing, strides};
use llgp_linalg::small::Tiles;

/// The seven lags that two cubic stencils span on an axis, and a zero that fills the vector.
type Taps = [f64; 8];

/// Pairs readings whose weights are products along the axes, one pair at a time.
///
/// A pair costs 7ᴾ look-ups and not 16ᴾ, and those along the last axis are one vector. The
/// parameters say which of the three axes are cubic.
struct Stencils<const A: bool, const B: bool, const C: bool> {
    strides: [usize; 3],
}

pub(super) fn pairing(grid: &Grid) -> Box<dyn Pairing> {
    let cubic =
        |back: usize| grid.axes().iter().rev().nth(back).is_some_and(|axis| axis.width() > 1);
    let strides = strides(grid);
    match [2, 1, 0].map(cubic) {
        [.., true] if grid.axes().len() == 1 => Box::new(Line),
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
    fn with(&self, simd: impl Simd, other: &Stencil, axis: usize) -> (usize, Taps) {
        let (first, weights, mut taps) = (other.first[axis], other.weights[axis], [0.0; 8]);
        if !CUBIC {
            taps[0] = weights[0] * self.taps[0][0][0];
            return (first.abs_diff(self.first), taps);
        }
        for (weight, of_node) in
            weights.iter().zip(&self.taps[(first + 3).saturating_sub(self.first).min(6)])
        {
            simd.add_scaled(&mut taps, *weight, of_node);
        }
        (first.abs_diff(self.first).saturating_sub(3), taps)
    }
}

/// The weights of the lags between two stencils: a box of them, from the lag `first` on.
struct Lags {
    first: usize,
    taps: [Taps; 3],
}

impl<const A: bool, const B: bool, const C: bool> Stencils<A, B, C> {
    const SIDES: [usize; 3] = [if A { 7 } else { 1 }, if B { 7 } else { 1 }, if C { 8 } else { 1 }];

    #[inline(always)]
    fn fix(stencil: &Stencil) -> (Fixed<A>, Fixed<B>, Fixed<C>) {
        (Fixed::new(stencil, 0), Fixed::new(stencil, 1), Fixed::new(stencil, 2))
    }

    #[inline(always)]
    fn lags(
        &self,
        simd: impl Simd,
        (a, b, c): &(Fixed<A>, Fixed<B>, Fixed<C>),
        other: &Stencil,
    ) -> Lags {
        let ((i, u), (j, v), (k, w)) =
            (a.with(simd, other, 0), b.with(simd, other, 1), c.with(simd, other, 2));
        Lags { first: self.offset([i, j, k]), taps: [u, v, w] }
    }

    #[inline(always)]
    fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        i * self.strides[0] + j * self.strides[1] + k
    }

    /// The entries of a table that a box reaches over.
    #[inline(always)]
    fn reach(&self, lags: &Lags) -> Range<usize> {
        lags.first..lags.first + self.offset(Self::SIDES.map(|side| side - 1)) + 1
    }

    /// Each lag that has any weight. A whole box may reach past the end of a table, but these do not.
    #[cold]
    fn one_by_one(&self, Lags { first, taps }: Lags) -> Vec<(usize, f64)> {
        let [a, b, c] = Self::SIDES;
        let places = (0..a * b * c).map(|at| [at / c / b, at / c % b, at % c]);
        let tap = |[i, j, k]: [usize; 3]| {
            (first + self.offset([i, j, k]), taps[0][i] * taps[1][j] * taps[2][k])
        };
        places.map(tap).filter(|tap| tap.1 != 0.0).collect()
    }
}

/// Writes the covariances of `left` with one reading of an output.
#[pulp::with_simd(column = Arch::new())]
#[inline(always)]
fn column_with<S: Simd, const A: bool, const B: bool, const C: bool>(
    simd: S,
    of: &Stencils<A, B, C>,
    table: &LagTable,
    left: Chosen<'_>,
    right: (usize, &Stencil),
    out: &mut [f64],
) {
    let ((all, rows), fixed, sides) = (left, Stencils::fix(right.1), Stencils::<A, B, C>::SIDES);
    for (out, &row) in out.iter_mut().zip(rows) {
        let (lags, by_lag) =
            (of.lags(simd, &fixed, &all.stencils[row]), table.pair(all.outputs[row], right.0));
        let Some(entries) = by_lag.get(of.reach(&lags)) else {
            *out = of.one_by_one(lags).into_iter().map(|(lag, weight)| weight * by_lag[lag]).sum();
            continue;
        };
        let ([u, v, w], mut sums) = (lags.taps, [0.0; 8]);
        for (i, j) in (0..sides[0] * sides[1]).map(|line| (line / sides[1], line % sides[1])) {
            let line = &entries[of.offset([i, j, 0])..][..sides[2]];
            if C {
                simd.add_scaled(&mut sums, u[i] * v[j], line)
            } else {
                sums[0] += u[i] * v[j] * line[0]
            }
        }
        *out = if C { simd.dot(&sums, &w) } else { sums[0] * w[0] };
    }
}

#[pulp::with_simd(accumulate = Arch::new())]
#[inline(always)]
fn accumulate_with<S: Simd, const A: bool, const B: bool, const C: bool>(
    simd: S,
    of: &Stencils<A, B, C>,
    chosen: Chosen<'_>,
    lower: &[f64],
    sums: &mut LagTable,
) {
    let ((all, rows), sides) = (chosen, Stencils::<A, B, C>::SIDES);
    for (at, (column, &other)) in lower.chunks_exact(rows.len().max(1)).zip(rows).enumerate() {
        let fixed = Stencils::fix(&all.stencils[other]);
        for (&entry, &row) in column[at..].iter().zip(&rows[at..]) {
            let lags = of.lags(simd, &fixed, &all.stencils[row]);
            let by_lag = sums.pair_mut(all.outputs[row], all.outputs[other]);
            let entry = if row == other { entry } else { 2.0 * entry };
            let Some(entries) = by_lag.get_mut(of.reach(&lags)) else {
                of.one_by_one(lags)
                    .into_iter()
                    .for_each(|(lag, weight)| by_lag[lag] += entry * weight);
                continue;
            };
            let [u, v, w] = lags.taps;
            for (i, j) in (0..sides[0] * sides[1]).map(|line| (line / sides[1], line % sides[1])) {
                let (line, weight) =
                    (&mut entries[of.offset([i, j, 0])..][..sides[2]], entry * u[i] * v[j]);
                if C { simd.add_scaled(line, weight, &w) } else { line[0] += weight * w[0] }
            }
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
        for (out, &at) in out.chunks_exact_mut(left.1.len().max(1)).zip(columns) {
            column(self, table, left, (right.outputs[at], &right.stencils[at]), out);
        }
    }

    fn lower_entries(&self, table: &LagTable, (all, rows): Chosen<'_>, out: &mut [f64]) {
        for (j, out) in out.chunks_exact_mut(rows.len().max(1)).enumerate() {
            let (output, stencil) = (all.outputs[rows[j]], &all.stencils[rows[j]]);
            column(self, table, (all, &rows[j..]), (output, stencil), &mut out[j..]);
        }
    }

    fn accumulate(&self, rows: Chosen<'_>, lower: &[f64], sums: &mut LagTable) {
        accumulate(self, rows, lower, sums);
    }
}
