use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::{Entries, Error, Operator, Scratch};

/// A matrix stored in full, column after column.
#[derive(Clone, Debug, PartialEq)]
pub struct Dense {
    nrows: usize,
    ncols: usize,
    values: Vec<f64>,
}

impl Dense {
    /// The matrix whose columns are laid end to end in `values`.
    pub fn new(nrows: usize, ncols: usize, values: Vec<f64>) -> Result<Self, Error> {
        Error::check("entries of a dense matrix", nrows.saturating_mul(ncols), values.len())?;
        Ok(Self { nrows, ncols, values })
    }

    /// The matrix with `entry(row, column)` at each place.
    pub fn from_fn(nrows: usize, ncols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let values = (0..nrows * ncols).map(|at| entry(at % nrows, at / nrows)).collect();
        Self { nrows, ncols, values }
    }

    /// Any operator in full, from its product with the identity.
    pub fn from_operator(operator: &dyn Operator) -> Self {
        let (nrows, ncols) = (operator.nrows(), operator.ncols());
        let identity = Self::from_fn(ncols, ncols, |i, j| f64::from(i == j));
        let mut values = vec![0.0; nrows * ncols];
        operator.apply(&identity.values, &mut values, &Scratch::new());
        Self { nrows, ncols, values }
    }

    /// The entries, column after column.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

impl Operator for Dense {
    fn nrows(&self) -> usize {
        self.nrows
    }

    fn ncols(&self) -> usize {
        self.ncols
    }

    fn apply(&self, x: &[f64], y: &mut [f64], _: &Scratch) {
        let vectors = y.len().checked_div(self.nrows).unwrap_or(0);
        if vectors > 0 {
            let matrix = MatRef::from_column_major_slice(&self.values, self.nrows, self.ncols);
            let x = MatRef::from_column_major_slice(x, self.ncols, vectors);
            let y = MatMut::from_column_major_slice_mut(y, self.nrows, vectors);
            matmul(y, Accum::Replace, matrix, x, 1.0, Par::Seq);
        }
    }
}

impl Entries for Dense {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.values[column * self.nrows + row]
    }
}
