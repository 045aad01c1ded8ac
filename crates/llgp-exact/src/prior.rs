//! The prior covariances of some points with others.

use std::collections::HashMap;
use std::iter::Zip;
use std::slice::Iter;

use llgp_kernels::{Lmc, Term};
use rayon::prelude::*;

use crate::Points;

/// The most values of kernels that are kept.
pub(crate) const MOST_KEPT: usize = 1 << 22;
/// They are kept only if that saves this many times their number.
pub(crate) const SAVING: usize = 2;

/// Σ B\[i,j\]·k(x, x′), between the points of the `rows` and those of the `columns`.
pub(crate) struct Prior<'a> {
    lmc: &'a Lmc,
    /// For each pair of outputs, its entry in each term's B.
    couplings: Vec<f64>,
    rows: &'a Points,
    columns: &'a Points,
    /// Outputs are often observed together, and each kernel is then evaluated once for them all.
    table: Option<Table>,
}

/// Each term's kernel, for each pair of distinct inputs.
struct Table {
    /// The number of each row's input and of each column's.
    of_rows: Vec<usize>,
    of_columns: Vec<usize>,
    /// Those for one column's input.
    width: usize,
    values: Vec<f64>,
}

impl<'a> Prior<'a> {
    pub fn new(lmc: &'a Lmc, matrices: &[Vec<f64>], rows: &'a Points, columns: &'a Points) -> Self {
        let pairs = 0..lmc.outputs().pow(2);
        let couplings = pairs.flat_map(|pair| matrices.iter().map(move |b| b[pair])).collect();
        Self { lmc, couplings, rows, columns, table: Table::new(lmc, rows, columns) }
    }

    /// Fills `out` with the last entries of a column.
    pub fn column(&self, column: usize, out: &mut [f64]) {
        let (first, terms) = (self.rows.outputs.len() - out.len(), self.lmc.terms());
        let (output, x) = self.columns.get(self.lmc, column);
        let couplings = &self.couplings[output * self.lmc.outputs() * terms.len()..];
        if let Some(table) = &self.table {
            let values = &table.values[table.of_columns[column] * table.width..];
            let rows = self.rows.outputs[first..].iter().zip(&table.of_rows[first..]);
            // With the number of terms known, each entry is a few instructions with no loop.
            let sum = match terms.len() {
                1 => sum::<1>,
                2 => sum::<2>,
                3 => sum::<3>,
                4 => sum::<4>,
                5 => sum::<5>,
                6 => sum::<6>,
                7 => sum::<7>,
                _ => sum::<0>,
            };
            return sum(terms.len(), couplings, values, rows, out);
        }
        let mut kernels = vec![0.0; out.len()];
        out.fill(0.0);
        for (at, term) in terms.iter().enumerate() {
            let (rows, inputs) = self.rows.coupled(term, output, first);
            term.kernel().column(x, inputs, &mut kernels[..rows.len()], &mut []);
            let entries = out[rows.start - first..].iter_mut().zip(&self.rows.outputs[rows]);
            for ((out, other), k) in entries.zip(&kernels) {
                *out += couplings[other * terms.len() + at] * k;
            }
        }
    }

    /// Visits the rows of a column from `first` on, with the value of each term's kernel.
    #[inline]
    pub fn each_row(&self, column: usize, first: usize, mut visit: impl FnMut(usize, &[f64])) {
        let terms = self.lmc.terms();
        let Some(Table { of_rows, of_columns, width, values }) = &self.table else {
            let (x, len) = (self.columns.get(self.lmc, column).1, self.rows.outputs.len() - first);
            let of_term = |term: &Term| {
                let mut values = vec![0.0; len];
                term.kernel().column(x, &self.rows.inputs[first * x.len()..], &mut values, &mut []);
                values
            };
            let columns = Vec::from_iter(terms.iter().map(of_term));
            let mut kernels = vec![0.0; terms.len()];
            for at in 0..len {
                kernels.iter_mut().zip(&columns).for_each(|(k, column)| *k = column[at]);
                visit(first + at, &kernels);
            }
            return;
        };
        let values = &values[of_columns[column] * width..][..*width];
        for (row, &input) in of_rows.iter().enumerate().skip(first) {
            visit(row, &values[input * terms.len()..][..terms.len()]);
        }
    }
}

/// Σ b·k for the output and the input of each row, over N terms, or if that is zero over `terms`.
fn sum<'a, const N: usize>(
    terms: usize,
    couplings: &[f64],
    kernels: &[f64],
    rows: Zip<Iter<'a, usize>, Iter<'a, usize>>,
    out: &mut [f64],
) {
    let terms = if N > 0 { N } else { terms };
    for (out, (output, input)) in out.iter_mut().zip(rows) {
        let (b, k) = (&couplings[output * terms..][..terms], &kernels[input * terms..][..terms]);
        *out = b.iter().zip(k).map(|(b, k)| b * k).sum();
    }
}

impl Table {
    /// There is none unless it would save most of the work. Terms of single outputs need few kernels anyway.
    fn new(lmc: &Lmc, rows: &Points, columns: &Points) -> Option<Self> {
        let [(of_rows, inputs), (of_columns, others)] = [rows, columns].map(|of| distinct(lmc, of));
        let (terms, dimensions) = (lmc.terms(), lmc.dimensions());
        let width = inputs.len() / dimensions * terms.len();
        let shared = terms.iter().filter(|term| term.rank() > 0).count().max(1);
        let size = width * (others.len() / dimensions);
        if size == 0
            || size > MOST_KEPT
            || SAVING * size > of_rows.len() * of_columns.len() * shared
        {
            return None;
        }
        let mut values = vec![0.0; size];
        let columns = values.par_chunks_mut(width).zip(others.par_chunks(dimensions));
        columns.with_min_len(64).for_each(|(values, x)| {
            let mut kernels = vec![0.0; width / terms.len()];
            for (at, term) in terms.iter().enumerate() {
                term.kernel().column(x, &inputs, &mut kernels, &mut []);
                values
                    .chunks_mut(terms.len())
                    .zip(&kernels)
                    .for_each(|(values, &k)| values[at] = k);
            }
        });
        Some(Self { of_rows, of_columns, width, values })
    }
}

/// The number of each point's input among the distinct ones, and the coordinates of those.
pub(crate) fn distinct<'a>(lmc: &Lmc, points: &'a Points) -> (Vec<usize>, Vec<f64>) {
    let (mut numbers, mut inputs) = (HashMap::new(), Vec::new());
    // Points whose keys collide are only taken to be distinct.
    let number = |x: &'a [f64]| {
        let key = x.iter().fold(0u64, |key, x| key.rotate_left(23) ^ x.to_bits());
        let known = *numbers.entry(key).or_insert(inputs.len());
        if inputs.get(known) == Some(&x) {
            return known;
        }
        inputs.push(x);
        inputs.len() - 1
    };
    (points.inputs.chunks(lmc.dimensions()).map(number).collect(), inputs.concat())
}
