use llgp_interp::MAX_DIMENSIONS;
use llgp_kernels::LagTable;
use llgp_linalg::vector::simd;

use super::readings::{Chosen, Pairing};

/// Pairs cubic stencils along a single input, where a pair is too little work to prepare for.
pub(super) struct Line;

#[derive(Clone, Copy)]
struct Reading {
    output: usize,
    first: usize,
    weights: [f64; 4],
}

fn gather((all, rows): Chosen<'_>) -> Vec<Reading> {
    let reading = |&row: &usize| Reading {
        output: all.outputs[row],
        first: all.stencils[row].first[MAX_DIMENSIONS - 1],
        weights: all.stencils[row].weights[MAX_DIMENSIONS - 1],
    };
    rows.iter().map(reading).collect()
}

/// How far the later of two stencils starts after the earlier, and the weights of those two.
#[inline(always)]
fn ordered<'a>(a: &'a Reading, b: &'a Reading) -> (usize, &'a [f64; 4], &'a [f64; 4]) {
    let (later, earlier) = if a.first >= b.first { (a, b) } else { (b, a) };
    (later.first - earlier.first, &later.weights, &earlier.weights)
}

#[inline(always)]
fn entry(table: &LagTable, a: &Reading, b: &Reading) -> f64 {
    let ((offset, later, earlier), by_lag) = (ordered(a, b), table.pair(a.output, b.output));
    // Lags are distances, so those of stencils that overlap fold over at zero.
    let folded: [f64; 7];
    let lags = if offset >= 3 {
        &by_lag[offset - 3..offset + 4]
    } else {
        folded = std::array::from_fn(|at| by_lag[(offset + at).abs_diff(3)]);
        &folded
    };
    let [a, b, c, d]: [f64; 4] = std::array::from_fn(|i| {
        let [a, b, c, d] = std::array::from_fn(|j| earlier[j] * lags[3 + i - j]);
        later[i] * ((a + b) + (c + d))
    });
    (a + c) + (b + d)
}

impl Pairing for Line {
    fn entries(&self, table: &LagTable, left: Chosen<'_>, right: Chosen<'_>, out: &mut [f64]) {
        let left = gather(left);
        for (out, b) in out.chunks_exact_mut(left.len().max(1)).zip(&gather(right)) {
            column(table, &left, b, out);
        }
    }

    fn lower_entries(&self, table: &LagTable, rows: Chosen<'_>, out: &mut [f64]) {
        let rows = gather(rows);
        for (j, out) in out.chunks_exact_mut(rows.len().max(1)).enumerate() {
            column(table, &rows[j..], &rows[j], &mut out[j..]);
        }
    }

    fn accumulate(&self, rows: Chosen<'_>, lower: &[f64], sums: &mut LagTable) {
        let rows = gather(rows);
        for (j, (column, b)) in lower.chunks_exact(rows.len().max(1)).zip(&rows).enumerate() {
            for (at, (&entry, a)) in column[j..].iter().zip(&rows[j..]).enumerate() {
                let ((offset, later, earlier), by_lag) =
                    (ordered(a, b), sums.pair_mut(a.output, b.output));
                let later = later.map(|weight| weight * if at == 0 { entry } else { 2.0 * entry });
                let mut taps = [0.0; 7];
                for i in 0..4 {
                    (0..4).for_each(|j| taps[3 + i - j] += later[i] * earlier[j]);
                }
                if offset >= 3 {
                    let sums = by_lag[offset - 3..offset + 4].iter_mut();
                    sums.zip(taps).for_each(|(sum, tap)| *sum += tap);
                } else {
                    (0..7).for_each(|at| by_lag[(offset + at).abs_diff(3)] += taps[at]);
                }
            }
        }
    }
}

fn column(table: &LagTable, rows: &[Reading], b: &Reading, out: &mut [f64]) {
    simd(
        #[inline(always)]
        || {
            for (out, a) in out.iter_mut().zip(rows) {
                *out = entry(table, a, b)
            }
        },
    );
}
