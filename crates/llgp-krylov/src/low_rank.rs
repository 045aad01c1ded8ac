use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use llgp_linalg::Entries;
use rayon::prelude::*;

use crate::Error;
use crate::inverse_cholesky::{add_gram, gather};

/// Rows per parallel task.
const CHUNK: usize = 2048;

/// A low-rank part ZZᵀ of a positive semidefinite matrix, by pivoted Cholesky factorisation.
///
/// What it leaves of the matrix is positive semidefinite too. Rank r costs r columns of entries
/// and nr² operations.
///
/// ```
/// let outer = llgp_linalg::Dense::from_fn(50, 50, |i, j| (1 + i * j) as f64);
/// let part = llgp_krylov::LowRank::pivoted(&outer, &[1e-9; 50], 10);
/// assert_eq!((part.rank(), part.is_complete()), (2, true));
/// ```
#[derive(Clone, Debug)]
pub struct LowRank {
    order: usize,
    /// The columns of Z.
    factor: Vec<f64>,
    pivots: Vec<usize>,
    complete: bool,
}

impl LowRank {
    /// The part of rank zero of a matrix of this order.
    pub fn none(order: usize) -> Self {
        Self { order, factor: Vec::new(), pivots: Vec::new(), complete: false }
    }

    /// The part with the columns of Z end to end in `factor`, found in some other way.
    pub fn new(order: usize, factor: Vec<f64>, complete: bool) -> Result<Self, Error> {
        llgp_linalg::Error::count_vectors(&factor, order)?;
        Ok(Self { factor, complete, ..Self::none(order) })
    }

    /// Takes columns of `matrix` until what is left of each diagonal entry is within its own
    /// positive tolerance, or until `max_rank`. There is one tolerance per row.
    pub fn pivoted(matrix: &dyn Entries, tolerances: &[f64], max_rank: usize) -> Self {
        let n = tolerances.len();
        let rows: Vec<usize> = (0..n).collect();
        let mut left: Vec<f64> = rows.par_iter().map(|&row| matrix.entry(row, row)).collect();
        // Smaller pivots than this would be rounding error.
        let floors =
            left.iter().zip(tolerances).map(|(left, tolerance)| tolerance.max(1e-13 * left));
        let tolerances: Vec<f64> = floors.collect();

        let mut part = Self::none(n);
        loop {
            let excess = |&row: &usize| left[row] / tolerances[row];
            // On a regular grid many rows tie, and rounding must not choose among them.
            let near_worst = (0..n).map(|row| excess(&row)).fold(0.0, f64::max) * 0.99;
            let Some(pivot) = (0..n).find(|row| excess(row) > near_worst.max(1.0)) else {
                return Self { complete: true, ..part };
            };
            if part.rank() >= max_rank.min(n) {
                return part;
            }
            let (z, scale) = (part.matrix(), left[pivot].sqrt().recip());
            let mut column = vec![0.0; n];
            (column.par_chunks_mut(CHUNK), left.par_chunks_mut(CHUNK), rows.par_chunks(CHUNK))
                .into_par_iter()
                .for_each(|(column, left, rows)| {
                    matrix.submatrix(rows, &[pivot], column);
                    let out = MatMut::from_column_major_slice_mut(column, rows.len(), 1);
                    let (z_rows, z_pivot) = (z.subrows(rows[0], rows.len()), z.subrows(pivot, 1));
                    matmul(out, Accum::Add, z_rows, z_pivot.transpose(), -1.0, Par::Seq);
                    for (value, left) in column.iter_mut().zip(left) {
                        *value *= scale;
                        *left -= *value * *value;
                    }
                });
            part.factor.extend(column);
            part.pivots.push(pivot);
        }
    }

    /// The number of columns of Z.
    pub fn rank(&self) -> usize {
        self.factor.len().checked_div(self.order).unwrap_or(0)
    }

    /// The row that each column of Z was taken for, if they were [pivoted](Self::pivoted).
    pub fn pivots(&self) -> &[usize] {
        &self.pivots
    }

    /// Whether every tolerance was met.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    /// The columns of Z, end to end.
    pub fn factor(&self) -> &[f64] {
        &self.factor
    }

    pub(crate) fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.factor, self.order, self.rank())
    }
}

/// A − ZZᵀ.
pub(crate) struct Remainder<'a>(pub &'a dyn Entries, pub &'a LowRank);

impl Entries for Remainder<'_> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let z = self.1.matrix();
        self.0.entry(row, column) - z.row(row) * z.row(column).transpose()
    }

    fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
        let (Self(matrix, part), size) = (self, indices.len());
        matrix.lower_submatrix(indices, out);
        if part.rank() > 0 {
            let mut z = vec![0.0; size * part.rank()];
            gather(&part.factor, part.order, indices, &mut z);
            let z = MatRef::from_column_major_slice(&z, size, part.rank());
            add_gram(MatMut::from_column_major_slice_mut(out, size, size), Accum::Add, z, -1.0);
        }
    }
}
