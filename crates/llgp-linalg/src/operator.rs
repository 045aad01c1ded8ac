use std::sync::Arc;

use rayon::prelude::*;

use crate::{Error, Scratch};

/// A matrix, known by its products.
///
/// A *block* of `k` vectors is one slice with the vectors laid end to end.
pub trait Operator: Send + Sync {
    /// The number of rows.
    fn nrows(&self) -> usize;

    /// The number of columns.
    fn ncols(&self) -> usize;

    /// Overwrites the block `y` with the product of this matrix and the block `x`.
    ///
    /// # Panics
    ///
    /// May panic unless `x` holds `k · ncols` values and `y` holds `k · nrows`. This is the inner
    /// loop of the solvers; [`multiply`](Self::multiply) checks and allocates.
    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch);

    /// The product of this matrix and the block `x`.
    fn multiply(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        let mut y = vec![0.0; Error::count_vectors(x, self.ncols())? * self.nrows()];
        self.apply(x, &mut y, &Scratch::new());
        Ok(y)
    }
}

/// A matrix whose entries can be read.
pub trait Entries: Send + Sync {
    /// One entry. May panic if an index is out of range.
    fn entry(&self, row: usize, column: usize) -> f64;

    /// Writes the submatrix on `rows` and `columns` to `out`, column after column.
    fn submatrix(&self, rows: &[usize], columns: &[usize], out: &mut [f64]) {
        for (out, &column) in out.chunks_exact_mut(rows.len().max(1)).zip(columns) {
            for (out, &row) in out.iter_mut().zip(rows) {
                *out = self.entry(row, column);
            }
        }
    }

    /// As [`submatrix`](Self::submatrix) with `indices` for both rows and columns, but only the
    /// diagonal and what lies below it need be written: all that a Cholesky factorisation reads.
    fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
        for (j, out) in out.chunks_exact_mut(indices.len().max(1)).enumerate() {
            self.submatrix(&indices[j..], &indices[j..=j], &mut out[j..]);
        }
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        impl<T: Operator + ?Sized> Operator for $pointer {
            fn nrows(&self) -> usize {
                (**self).nrows()
            }
            fn ncols(&self) -> usize {
                (**self).ncols()
            }
            fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
                (**self).apply(x, y, scratch);
            }
        }

        impl<T: Entries + ?Sized> Entries for $pointer {
            fn entry(&self, row: usize, column: usize) -> f64 {
                (**self).entry(row, column)
            }
            fn submatrix(&self, rows: &[usize], columns: &[usize], out: &mut [f64]) {
                (**self).submatrix(rows, columns, out);
            }
            fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
                (**self).lower_submatrix(indices, out);
            }
        }
    )*};
}
forward_through!(&T, Box<T>, Arc<T>);

/// Runs `product` on each vector of the block `x` and its place in the block `y`, in parallel.
pub(crate) fn each_vector(
    (x, x_len): (&[f64], usize),
    (y, y_len): (&mut [f64], usize),
    product: impl Fn(&[f64], &mut [f64]) + Sync,
) {
    if x_len == 0 || y_len == 0 {
        y.fill(0.0);
    } else if x.len() == x_len {
        product(x, y);
    } else {
        x.par_chunks(x_len).zip_eq(y.par_chunks_mut(y_len)).for_each(|(x, y)| product(x, y));
    }
}
