//! Eight vectors side by side, so that one SIMD instruction serves eight right-hand sides.
//!
//! They are in single precision. The operators here are applied frequency by frequency, so rounding
//! is relative to each frequency's own size, and stays far below the sampling error of the answers.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex32;
use pulp::{Arch, Simd};
use rayon::prelude::*;

pub(crate) const LANES: usize = 8;
/// Work on a vector is split into pieces of this many rows, whatever the number of threads.
pub(crate) const PIECE: usize = 4096;

/// One entry of each of eight vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct Row(pub [f32; LANES]);

/// The rows of a frequency and of its negative, which share a matrix.
pub(crate) type Pair = [Row; 2];

impl Row {
    pub const ZERO: Self = Self([0.0; LANES]);

    /// Two real vectors are transformed as the two parts of one complex vector.
    #[inline(always)]
    pub fn complex(self) -> [Complex32; LANES / 2] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    pub fn of_complex(numbers: [Complex32; LANES / 2]) -> Self {
        Self(bytemuck::cast(numbers))
    }

    /// The row at `index`, or zeros if that is past the end.
    #[inline(always)]
    pub fn at(rows: &[Self], index: u32) -> Self {
        *rows.get(index as usize).unwrap_or(&Self::ZERO)
    }
}

macro_rules! lane_by_lane {
    ($($operation:ident $method:ident),*) => {$(
        impl $operation for Row {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul);

impl Mul<f32> for Row {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self([factor; LANES])
    }
}

impl AddAssign for Row {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A vector of zeros, whose pages are first touched by all the threads.
pub(crate) fn zeros(len: usize) -> Vec<Row> {
    rayon::iter::repeat_n(Row::ZERO, len).with_min_len(PIECE).collect()
}

/// Calls `change` with each row and its place.
pub(crate) fn each_row(rows: &mut [Row], change: impl Fn(usize, &mut Row) + Sync) {
    rows.par_chunks_mut(PIECE).enumerate().for_each(|(piece, rows)| {
        (piece * PIECE..).zip(rows).for_each(|(at, row)| change(at, row));
    });
}

/// The inner product in each lane.
pub(crate) fn dot(x: &[Row], y: &[Row]) -> [f64; LANES] {
    /// Sums stay in single precision for this many rows.
    const RUN: usize = 64;
    let add = |sums: [f64; LANES], more: [f64; LANES]| from_fn(|lane| sums[lane] + more[lane]);
    let of_run = |(x, y): (&[Row], &[Row])| {
        x.iter().zip(y).fold(Row::ZERO, |sum, (&x, &y)| sum + x * y).0.map(f64::from)
    };
    let of_piece = |(x, y): (&[Row], &[Row])| {
        x.chunks(RUN).zip(y.chunks(RUN)).map(of_run).fold([0.0; LANES], add)
    };
    let pieces: Vec<_> = x.par_chunks(PIECE).zip(y.par_chunks(PIECE)).map(of_piece).collect();
    pieces.into_iter().fold([0.0; LANES], add)
}

/// y = Mx for a matrix M that is given row after row.
#[pulp::with_simd(multiply_rows = Arch::new())]
#[inline(always)]
pub(crate) fn multiply_rows_with<S: Simd>(_simd: S, matrix: &[f32], x: &[Row], y: &mut [Row]) {
    multiply::<S, 1, 8>(matrix, x.as_chunks().0, y.as_chunks_mut().0);
}

/// The same for two sets of rows at once.
#[pulp::with_simd(multiply_pairs = Arch::new())]
#[inline(always)]
pub(crate) fn multiply_pairs_with<S: Simd>(_simd: S, matrix: &[f32], x: &[Pair], y: &mut [Pair]) {
    multiply::<S, 2, 5>(matrix, x, y);
}

/// The point `beyond` of the way from one matrix to the next.
#[pulp::with_simd(blend = Arch::new())]
#[inline(always)]
pub(crate) fn blend_with<S: Simd>(_simd: S, both: &[f32], beyond: f32, out: &mut [f32]) {
    let (from, to) = both.split_at(out.len());
    for ((out, from), to) in out.iter_mut().zip(from).zip(to) {
        *out = (1.0 - beyond) * from + beyond * to;
    }
}

/// Takes `TALL` rows of the matrix at a time, as many as the registers hold sums for.
#[inline(always)]
fn multiply<S: Simd, const WIDE: usize, const TALL: usize>(
    mut matrix: &[f32],
    x: &[[Row; WIDE]],
    mut y: &mut [[Row; WIDE]],
) {
    while !y.is_empty() {
        let done = match y.len() {
            1 => tile::<S, WIDE, 1>(matrix, x, y),
            2 => tile::<S, WIDE, 2>(matrix, x, y),
            3 => tile::<S, WIDE, 3>(matrix, x, y),
            left if left < TALL => tile::<S, WIDE, 4>(matrix, x, y),
            _ => tile::<S, WIDE, TALL>(matrix, x, y),
        };
        (matrix, y) = (&matrix[done * x.len()..], &mut y[done..]);
    }
}

/// The loops are counted, since those are what the compiler unrolls.
#[inline(always)]
fn tile<S: Simd, const WIDE: usize, const TALL: usize>(
    matrix: &[f32],
    x: &[[Row; WIDE]],
    y: &mut [[Row; WIDE]],
) -> usize {
    // Without the instruction, a fused multiply-add is a slow call.
    let fuses = S::F32_LANES >= LANES || cfg!(target_arch = "aarch64");
    let mut rows = [&matrix[..x.len()]; TALL];
    for i in 0..TALL {
        rows[i] = &matrix[i * x.len()..][..x.len()];
    }
    let mut sums = [[Row::ZERO; WIDE]; TALL];
    for j in 0..x.len() {
        for i in 0..TALL {
            for side in 0..WIDE {
                for lane in 0..LANES {
                    let (a, b, sum) = (rows[i][j], x[j][side].0[lane], &mut sums[i][side].0[lane]);
                    *sum = if fuses { a.mul_add(b, *sum) } else { a * b + *sum };
                }
            }
        }
    }
    y[..TALL].copy_from_slice(&sums);
    TALL
}

/// Cuts a matrix, whose rows are `stride` long, into strips of `width` columns that threads can own.
pub(crate) fn strips<T>(matrix: &mut [T], stride: usize, width: usize) -> Vec<Vec<&mut [T]>> {
    let rows = matrix.len() / stride;
    let mut strips: Vec<_> =
        (0..stride.div_ceil(width)).map(|_| Vec::with_capacity(rows)).collect();
    for row in matrix.chunks_mut(stride) {
        strips.iter_mut().zip(row.chunks_mut(width)).for_each(|(strip, part)| strip.push(part));
    }
    strips
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_of_tile_multiplies() {
        for (tall, wide) in (1..20).flat_map(|tall| [1, 2, 7].map(|wide| (tall, wide))) {
            let matrix: Vec<f32> = (0..tall * wide).map(|at| (at * 7 % 11) as f32 - 5.0).collect();
            let row = |at: usize| Row(from_fn(|lane| ((at * 5 + lane * 3) % 13) as f32));
            let x: Vec<Pair> = (0..wide).map(|j| [row(j), row(j + 40)]).collect();
            let expected = |i: usize, side: usize| {
                (0..wide).fold(Row::ZERO, |sum, j| sum + x[j][side] * matrix[i * wide + j])
            };
            let (mut pairs, mut rows) = (vec![[row(1); 2]; tall], vec![row(1); tall]);
            multiply_pairs(&matrix, &x, &mut pairs);
            multiply_rows(&matrix, &Vec::from_iter(x.iter().map(|pair| pair[0])), &mut rows);
            for i in 0..tall {
                assert_eq!((pairs[i], rows[i]), ([expected(i, 0), expected(i, 1)], expected(i, 0)));
            }
        }
    }
}
