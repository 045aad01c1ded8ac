//! Small matrices in single precision, and their products with [`Row`]s.
//!
//! A product reads each matrix once, and mostly from main memory. So its entries are *packed* in the
//! order in which they are read: in *slabs* of eight rows, each column after column. That is twice as quick as row after row.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd};

use crate::lanes::{LANES, Pair, Row, as_wide_as_a_row};

/// The rows of a slab, but for the last.
const SLAB: usize = 8;

/// Where an entry is in a packed matrix of these sides.
#[inline]
pub(crate) fn place([tall, wide]: [usize; 2], i: usize, j: usize) -> usize {
    let top = i - i % SLAB;
    top * wide + j * SLAB.min(tall - top) + i % SLAB
}

/// Overwrites a packed matrix that has `wide` columns.
#[inline]
pub(crate) fn pack(out: &mut [f32], wide: usize, entry: impl Fn(usize, usize) -> f64) {
    for (top, slab) in (0..).step_by(SLAB).zip(out.chunks_mut(SLAB * wide.max(1))) {
        for (j, column) in slab.chunks_mut(slab.len() / wide).enumerate() {
            (top..).zip(column).for_each(|(i, out)| *out = entry(i, j) as f32);
        }
    }
}

/// y = Mx.
#[pulp::with_simd(multiply_rows = as_wide_as_a_row())]
#[inline(always)]
pub(crate) fn multiply_rows_with<S: Simd>(simd: S, matrix: &[f32], x: &[Row], y: &mut [Row]) {
    multiply::<S, 1>(simd, matrix, x.as_chunks().0, y.as_chunks_mut().0);
}

/// The same for two sets of rows at once.
#[pulp::with_simd(multiply_pairs = Arch::new())]
#[inline(always)]
pub(crate) fn multiply_pairs_with<S: Simd>(simd: S, matrix: &[f32], x: &[Pair], y: &mut [Pair]) {
    multiply::<S, 2>(simd, matrix, x, y);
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

#[inline(always)]
fn multiply<S: Simd, const WIDE: usize>(
    simd: S,
    mut matrix: &[f32],
    x: &[[Row; WIDE]],
    y: &mut [[Row; WIDE]],
) {
    // The sums of a whole slab must fit in the registers.
    let by_halves = S::F32_LANES < WIDE * LANES;
    for y in y.chunks_mut(SLAB) {
        let (slab, rest) = matrix.split_at(y.len() * x.len());
        match y.len() {
            1 => tile::<S, WIDE, 1, 0, 1>(simd, slab, x, y),
            2 => tile::<S, WIDE, 2, 0, 2>(simd, slab, x, y),
            3 => tile::<S, WIDE, 3, 0, 3>(simd, slab, x, y),
            4 => tile::<S, WIDE, 4, 0, 4>(simd, slab, x, y),
            5 => tile::<S, WIDE, 5, 0, 5>(simd, slab, x, y),
            6 => tile::<S, WIDE, 6, 0, 6>(simd, slab, x, y),
            7 if by_halves => {
                tile::<S, WIDE, 7, 0, 4>(simd, slab, x, y);
                tile::<S, WIDE, 7, 4, 3>(simd, slab, x, y);
            }
            7 => tile::<S, WIDE, 7, 0, 7>(simd, slab, x, y),
            _ if by_halves => {
                tile::<S, WIDE, SLAB, 0, 4>(simd, slab, x, y);
                tile::<S, WIDE, SLAB, 4, 4>(simd, slab, x, y);
            }
            _ => tile::<S, WIDE, SLAB, 0, SLAB>(simd, slab, x, y),
        }
        matrix = rest;
    }
}

/// `COUNT` rows from the `FIRST`, of a slab of `TALL`. The loops are counted, since those are what the compiler unrolls.
#[inline(always)]
fn tile<S: Simd, const WIDE: usize, const TALL: usize, const FIRST: usize, const COUNT: usize>(
    simd: S,
    slab: &[f32],
    x: &[[Row; WIDE]],
    y: &mut [[Row; WIDE]],
) {
    let mut sums = [[Row::ZERO; WIDE]; COUNT];
    for (column, x) in slab.as_chunks::<TALL>().0.iter().zip(x) {
        let x: &[S::f32s] = cast_slice(x);
        for i in 0..COUNT {
            let (entry, sums) = (simd.splat_f32s(column[FIRST + i]), cast_slice_mut(&mut sums[i]));
            for part in 0..x.len() {
                sums[part] = simd.mul_add_e_f32s(entry, x[part], sums[part]);
            }
        }
    }
    y[FIRST..][..COUNT].copy_from_slice(&sums);
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    #[test]
    fn every_shape_of_slab_multiplies() {
        for (tall, wide) in (1..20).flat_map(|tall| [1, 2, 7].map(|wide| (tall, wide))) {
            let entry = |i: usize, j: usize| ((i * wide + j) * 7 % 11) as f32 - 5.0;
            let mut matrix = vec![f32::NAN; tall * wide];
            pack(&mut matrix, wide, |i, j| entry(i, j).into());
            let row = |at: usize| Row(from_fn(|lane| ((at * 5 + lane * 3) % 13) as f32));
            let x: Vec<Pair> = (0..wide).map(|j| [row(j), row(j + 40)]).collect();
            let expected = |i: usize, side: usize| {
                (0..wide).fold(Row::ZERO, |sum, j| sum + x[j][side] * entry(i, j))
            };
            let [mut pairs, mut narrow] = [(); 2].map(|()| vec![[row(1); 2]; tall]);
            let mut rows = vec![row(1); tall];
            multiply_pairs(&matrix, &x, &mut pairs);
            multiply_pairs_with(pulp::Scalar, &matrix, &x, &mut narrow);
            multiply_rows(&matrix, &Vec::from_iter(x.iter().map(|pair| pair[0])), &mut rows);
            assert_eq!(pairs, narrow);
            for i in 0..tall {
                assert_eq!((pairs[i], rows[i]), ([expected(i, 0), expected(i, 1)], expected(i, 0)));
                assert!((0..wide).all(|j| matrix[place([tall, wide], i, j)] == entry(i, j)));
            }
        }
    }
}
