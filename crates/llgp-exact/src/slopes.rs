//! One term's kernel between the observations, with its derivatives.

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
    /// The value and then the derivatives, for each pair of those. It is empty unless outputs share their inputs.
    table: Vec<f64>,
}

impl<'a> Slopes<'a> {
    pub fn of_terms(lmc: &'a Lmc, points: &'a Points) -> Vec<Self> {
        let (numbers, inputs) = distinct(lmc, points);
        let of_term = |term: &'a Term| {
            let (width, pairs) = (1 + term.kernel().parameters().len(), inputs.len().pow(2));
            let pays = term.rank() > 0
                && SAVING * pairs <= numbers.len().pow(2)
                && width * pairs <= MOST_KEPT;
            let mut table = vec![0.0; if pays { width * pairs } else { 0 }];
            let columns = table.par_chunks_mut(width * inputs.len().max(1)).zip(&inputs);
            columns.with_min_len(64).for_each(|(column, x)| {
                let mut lag = x.to_vec();
                for (entry, input) in column.chunks_mut(width).zip(&inputs) {
                    lag.iter_mut()
                        .zip(*input)
                        .zip(*x)
                        .for_each(|((lag, input), x)| *lag = input - x);
                    entry[0] = term.kernel().differentiate(&lag, &mut entry[1..]);
                }
            });
            Self { lmc, term, points, inputs: (numbers.clone(), inputs.len()), table }
        };
        lmc.terms().iter().map(of_term).collect()
    }

    /// Visits the rows of a column from `first` on that the term couples with it: each with its
    /// output, the kernel, and the kernel's derivatives.
    #[inline]
    pub fn each_row(
        &self,
        column: usize,
        first: usize,
        mut visit: impl FnMut(usize, usize, f64, &[f64]),
    ) {
        let (kernel, (numbers, count)) = (self.term.kernel(), &self.inputs);
        let width = 1 + kernel.parameters().len();
        if self.table.is_empty() {
            let ((output, x), mut derivatives) =
                (self.points.get(self.lmc, column), vec![0.0; width - 1]);
            return self.points.each_lag(first, x, |row, other, lag| {
                if self.term.couples(output, other) {
                    visit(row, other, kernel.differentiate(lag, &mut derivatives), &derivatives);
                }
            });
        }
        let entries = &self.table[numbers[column] * count * width..];
        for (row, (&other, &input)) in
            self.points.outputs.iter().zip(numbers).enumerate().skip(first)
        {
            let entry = &entries[input * width..][..width];
            visit(row, other, entry[0], &entry[1..]);
        }
    }
}
