use rayon::prelude::*;

use crate::operator::each_vector;
use crate::vector::{add_scaled, dot};
use crate::{Entries, Error, Operator, Scratch};

/// Fewer rows than this are not worth a task of their own.
const SHARED: usize = 1 << 14;

/// A sparse matrix in compressed rows, built a row at a time.
///
/// ```
/// use llgp_linalg::{Operator, Sparse};
///
/// let mut differences = Sparse::new(3);
/// differences.push_row([(0, -1.0), (1, 1.0)])?;
/// differences.push_row([(1, -1.0), (2, 1.0)])?;
/// assert_eq!(differences.multiply(&[1.0, 4.0, 9.0])?, [3.0, 5.0]);
/// # Ok::<(), llgp_linalg::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Sparse {
    ncols: usize,
    /// Row `i` is `starts[i]..starts[i + 1]` of `columns` and `values`.
    starts: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    /// Whether each row's columns follow one another, as in a band.
    banded: bool,
}

impl Sparse {
    /// A matrix of `ncols` columns and, so far, no rows.
    pub fn new(ncols: usize) -> Self {
        Self { ncols, starts: vec![0], columns: Vec::new(), values: Vec::new(), banded: true }
    }

    /// Appends a row of `(column, value)` pairs. Values given for the same column add up.
    pub fn push_row(&mut self, row: impl IntoIterator<Item = (usize, f64)>) -> Result<(), Error> {
        let start = self.columns.len();
        for (column, value) in row {
            if column >= self.ncols {
                self.columns.truncate(start);
                self.values.truncate(start);
                return Err(Error::OutOfRange { index: column, len: self.ncols });
            }
            self.columns.push(column);
            self.values.push(value);
        }
        self.banded &= self.columns[start..].windows(2).all(|pair| pair[0] + 1 == pair[1]);
        self.starts.push(self.columns.len());
        Ok(())
    }

    /// The columns and values stored for a row, in the order given. Panics if there is no such row.
    #[inline]
    pub fn row(&self, row: usize) -> (&[usize], &[f64]) {
        let stored = self.starts[row]..self.starts[row + 1];
        (&self.columns[stored.clone()], &self.values[stored])
    }

    /// The inner product of a row with `x`.
    #[inline]
    fn row_dot(&self, row: usize, x: &[f64]) -> f64 {
        let (columns, values) = self.row(row);
        if self.is_long_run(columns) {
            return dot(values, &x[columns[0]..][..values.len()]);
        }
        columns.iter().zip(values).map(|(&column, value)| value * x[column]).sum()
    }

    /// Whether a row is worth treating as a dense vector.
    #[inline]
    fn is_long_run(&self, columns: &[usize]) -> bool {
        self.banded && columns.len() >= 16
    }

    /// The number of stored values.
    pub fn stored(&self) -> usize {
        self.values.len()
    }

    /// As [`Operator::apply`], for the transpose of this matrix.
    pub fn apply_transpose(&self, x: &[f64], y: &mut [f64]) {
        each_vector((x, self.nrows()), (y, self.ncols), |x, y| {
            y.fill(0.0);
            for (row, x) in x.iter().enumerate() {
                let (columns, values) = self.row(row);
                if self.is_long_run(columns) {
                    add_scaled(&mut y[columns[0]..][..values.len()], *x, values);
                    continue;
                }
                for (&column, value) in columns.iter().zip(values) {
                    y[column] += value * x;
                }
            }
        });
    }
}

impl Operator for Sparse {
    fn nrows(&self) -> usize {
        self.starts.len() - 1
    }

    fn ncols(&self) -> usize {
        self.ncols
    }

    fn apply(&self, x: &[f64], y: &mut [f64], _: &Scratch) {
        each_vector((x, self.ncols), (y, self.nrows()), |x, y| {
            y.par_chunks_mut(SHARED).enumerate().for_each(|(part, y)| {
                y.iter_mut().zip(part * SHARED..).for_each(|(y, row)| *y = self.row_dot(row, x));
            });
        });
    }
}

impl Entries for Sparse {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let (columns, values) = self.row(row);
        columns.iter().zip(values).filter(|&(&c, _)| c == column).map(|(_, value)| value).sum()
    }
}
