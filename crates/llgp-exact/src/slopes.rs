//! One term's kernel between the observations, with its derivatives.

use faer::ColRef;
use llgp_kernels::{Lmc, Term};
use rayon::prelude::*;

use crate::Points;
use crate::prior::{MOST_KEPT, SAVING, distinct};

pub(crate) struct Slopes<'a> {
    lmc: &'a Lmc,
    term: &'a Term,
    points: &'a Points,
    /// The number of each point's input among the distinct ones, and how many those are.
    inputs: (Vec<usize>, usize),
    /// For each of those, its values and then its derivatives with them all. It is empty unless outputs share their inputs.
    table: Vec<f64>,
}

impl<'a> Slopes<'a> {
    pub fn of_terms(lmc: &'a Lmc, points: &'a Points) -> Vec<Self> {
        let (numbers, inputs) = distinct(lmc, points);
        let count = inputs.len() / lmc.dimensions();
        let of_term = |term: &'a Term| {
            let (width, pairs) = (1 + term.kernel().parameters().len(), count.pow(2));
            let pays = term.rank() > 0
                && SAVING * pairs <= numbers.len().pow(2)
                && width * pairs <= MOST_KEPT;
            let mut table = vec![0.0; if pays { width * pairs } else { 0 }];
            let columns = table.par_chunks_mut(width * count.max(1));
            columns.zip(inputs.par_chunks(lmc.dimensions())).with_min_len(64).for_each(
                |(column, x)| {
                    let (values, derivatives) = column.split_at_mut(count);
                    term.kernel().column(x, &inputs, values, derivatives);
                },
            );
            Self { lmc, term, points, inputs: (numbers.clone(), count), table }
        };
        lmc.terms().iter().map(of_term).collect()
    }

    /// Adds the derivatives of Σᵢ wᵢ·b\[output of i\]·k(xᵢ, x) by the kernel's parameters and by b. The
    /// `weights` are those of a column's last rows, and b is the row of B for that column's output.
    pub fn pull_back(
        &self,
        column: usize,
        weights: &[f64],
        b: &[f64],
        by_kernel: &mut [f64],
        by_b: &mut [f64],
    ) {
        let (first, (numbers, count)) = (self.points.outputs.len() - weights.len(), &self.inputs);
        let (output, x) = self.points.get(self.lmc, column);
        let (rows, inputs) = self.points.coupled(self.term, output, first);
        if rows.is_empty() {
            return;
        }
        let (width, is_kept) = (1 + by_kernel.len(), !self.table.is_empty());
        let mut fresh = vec![0.0; if is_kept { 0 } else { width * rows.len() }];
        let (values, derivatives) = if is_kept {
            self.table[numbers[column] * count * width..][..count * width].split_at(*count)
        } else {
            let (values, derivatives) = fresh.split_at_mut(rows.len());
            self.term.kernel().column(x, inputs, values, derivatives);
            (&*values, &*derivatives)
        };

        // Rows that share an input share their derivatives too.
        let (mut scales, mut next) = (vec![0.0; values.len()], rows.start);
        for run in self.points.outputs[rows.clone()].chunk_by(usize::eq) {
            let (other, own) = (run[0], next..next + run.len());
            next = own.end;
            if self.term.couples(output, other) {
                let (mut sum, b) = (0.0, b[other]);
                for (weight, row) in weights[own.start - first..].iter().zip(own) {
                    let input = if is_kept { numbers[row] } else { row - rows.start };
                    sum += weight * values[input];
                    scales[input] += weight * b;
                }
                by_b[other] += sum;
            }
        }
        for (sum, run) in by_kernel.iter_mut().zip(derivatives.chunks(scales.len())) {
            *sum += ColRef::from_slice(run).transpose() * ColRef::from_slice(&scales);
        }
    }
}
