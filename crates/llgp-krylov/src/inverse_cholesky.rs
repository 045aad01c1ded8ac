use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::prelude::*;
use faer::{Accum, Par};
use llgp_linalg::{Entries, Operator, Scratch};
use rayon::prelude::*;

use crate::{Error, Group, Pattern};

/// Vectors are multiplied this many at a time, which bounds the working memory.
const BATCH: usize = 16;

/// A sparse approximate inverse of a positive definite matrix A: M⁻¹ = UᵀU, with U triangular in
/// the order of a [`Pattern`].
///
/// A group's rows of U are the last rows of the inverse Cholesky factor of A's submatrix on the
/// group and its given rows. Of all factors with this pattern, that one is nearest to A in
/// Kullback–Leibler divergence; in statistics it is Vecchia's approximation. With groups of b rows
/// and s = b + neighbours, it costs about s²(s/3b + 1) operations a row to build, and 4s to apply.
///
/// ```
/// use llgp_krylov::{InverseCholesky, Pattern};
///
/// // An autoregression depends on one earlier row alone, so here M = A.
/// let column: Vec<f64> = (0..100).map(|lag| 0.6f64.powi(lag)).collect();
/// let matrix = llgp_linalg::Toeplitz::symmetric(&column)?;
/// let factor = InverseCholesky::new(&matrix, &Pattern::banded(100, 8, 1))?;
/// assert!((factor.log_determinant() - 99.0 * 0.64f64.ln()).abs() < 1e-12);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct InverseCholesky {
    pattern: Pattern,
    /// For each group, its rows of U as the columns of a matrix over the group's indices.
    columns: Vec<Mat<f64>>,
}

impl InverseCholesky {
    /// Factors `matrix`, which must have the pattern's order.
    pub fn new(matrix: &dyn Entries, pattern: &Pattern) -> Result<Self, Error> {
        let scratch = Scratch::new();
        let columns = pattern.groups().par_iter().map(|group| factor(matrix, group, &scratch));
        Ok(Self { pattern: pattern.clone(), columns: columns.collect::<Result<_, _>>()? })
    }

    /// The pattern of the factor.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// log|M|, which is at least log|A|.
    pub fn log_determinant(&self) -> f64 {
        let of_group = |u: &Mat<f64>| {
            (0..u.ncols()).map(|j| u[(u.nrows() - u.ncols() + j, j)].ln()).sum::<f64>()
        };
        -2.0 * self.columns.iter().map(of_group).sum::<f64>()
    }

    /// The diagonal of M⁻¹.
    pub fn diagonal(&self) -> Vec<f64> {
        let (mut diagonal, mut squares) = (vec![0.0; self.nrows()], Vec::new());
        for (group, u) in self.pattern.groups().iter().zip(&self.columns) {
            squares.clear();
            squares.resize(u.nrows(), 0.0);
            for column in (0..u.ncols()).map(|j| u.col_as_slice(j)) {
                squares.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * entry);
            }
            group.indices().iter().zip(&squares).for_each(|(&row, sum)| diagonal[row] += sum);
        }
        diagonal
    }

    /// One group's share of M⁻¹, which is the sum of all the shares: a symmetric matrix on the
    /// group's indices, of which the lower triangle is written to `out`.
    ///
    /// # Panics
    ///
    /// If there is no such group, or the length of `out` is not the square of the group's.
    #[doc(hidden)]
    pub fn share_of_inverse(&self, group: usize, out: &mut [f64]) {
        let u = &self.columns[group];
        let out = MatMut::from_column_major_slice_mut(out, u.nrows(), u.nrows());
        add_gram(out, Accum::Replace, u.as_ref(), 1.0);
    }

    /// Overwrites a block of white vectors with U⁻¹ times them, which has covariance M.
    pub fn colour(&self, block: &mut [f64]) -> Result<(), Error> {
        let (n, scratch) = (self.nrows(), Scratch::new());
        let vectors = llgp_linalg::Error::count_vectors(block, n)?;
        for (group, u) in self.groups() {
            let mut local = scratch.buffer(u.nrows() * vectors);
            gather(block, n, group.indices(), &mut local);
            let local = MatMut::from_column_major_slice_mut(&mut local, u.nrows(), vectors);
            let (given, mut own) = local.split_at_row_mut(group.given().len());
            let (u_given, u_own) = u.split_at_row(group.given().len());
            matmul(own.rb_mut(), Accum::Add, u_given.transpose(), given, -1.0, Par::Seq);
            u_own.transpose().solve_lower_triangular_in_place(own.rb_mut());
            for (vector, own) in block.chunks_exact_mut(n).zip(own.rb().col_iter()) {
                group.own().iter().zip(own.iter()).for_each(|(&row, &value)| vector[row] = value);
            }
        }
        Ok(())
    }

    /// Each group with the transpose of its rows of U.
    pub(crate) fn groups(&self) -> impl Iterator<Item = (&Group, MatRef<'_, f64>)> {
        self.pattern.groups().iter().zip(self.columns.iter().map(Mat::as_ref))
    }

    /// Groups overlap, so each first writes its product to a slot of its own; the slots are then
    /// added up in order, which keeps the result independent of the threads.
    fn apply_batch(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let (n, groups) = (self.nrows(), self.pattern.groups());
        let vectors = x.len() / n;
        let slot = self.pattern.widest() * vectors;
        let mut slots = scratch.buffer(slot * groups.len());
        (slots.par_chunks_mut(slot), groups, &self.columns).into_par_iter().for_each_init(
            || scratch.buffer(slot),
            |white, (slot, group, u)| {
                let local = &mut slot[..u.nrows() * vectors];
                gather(x, n, group.indices(), local);
                let local = MatMut::from_column_major_slice_mut(local, u.nrows(), vectors);
                let white = &mut white[..u.ncols() * vectors];
                let mut white = MatMut::from_column_major_slice_mut(white, u.ncols(), vectors);
                matmul(white.rb_mut(), Accum::Replace, u.transpose(), local.rb(), 1.0, Par::Seq);
                matmul(local, Accum::Replace, u, white, 1.0, Par::Seq);
            },
        );
        y.par_chunks_mut(n).enumerate().for_each(|(vector, y)| {
            y.fill(0.0);
            for (group, slot) in groups.iter().zip(slots.chunks(slot)) {
                let local = &slot[vector * group.indices().len()..];
                group.indices().iter().zip(local).for_each(|(&row, value)| y[row] += value);
            }
        });
    }
}

impl Operator for InverseCholesky {
    fn nrows(&self) -> usize {
        self.pattern.order()
    }

    fn ncols(&self) -> usize {
        self.pattern.order()
    }

    /// Multiplies by M⁻¹.
    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let batch = BATCH * self.nrows().max(1);
        x.chunks(batch).zip(y.chunks_mut(batch)).for_each(|(x, y)| self.apply_batch(x, y, scratch));
    }
}

fn factor(matrix: &dyn Entries, group: &Group, scratch: &Scratch) -> Result<Mat<f64>, Error> {
    let (size, given) = (group.indices().len(), group.given().len());
    let mut lower = scratch.buffer(size * size);
    matrix.lower_submatrix(group.indices(), &mut lower);
    let mut lower = MatMut::from_column_major_slice_mut(&mut lower, size, size);
    let mut work = MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, default()));
    cholesky_in_place(lower.rb_mut(), default(), Par::Seq, MemStack::new(&mut work), default())
        .or(Err(Error::NotPositiveDefinite))?;

    let mut columns = Mat::zeros(size, size - given);
    columns.as_mut().subrows_mut(given, size - given).diagonal_mut().fill(1.0);
    lower.rb().transpose().solve_upper_triangular_in_place(columns.as_mut());
    Ok(columns)
}

/// Copies the given rows of each vector of a block.
pub(crate) fn gather(block: &[f64], n: usize, rows: &[usize], out: &mut [f64]) {
    for (vector, out) in block.chunks_exact(n).zip(out.chunks_exact_mut(rows.len().max(1))) {
        out.iter_mut().zip(rows).for_each(|(out, &row)| *out = vector[row]);
    }
}

/// Puts `scale`·XXᵀ in the lower triangle of `out`.
pub(crate) fn add_gram(out: MatMut<'_, f64>, accumulate: Accum, x: MatRef<'_, f64>, scale: f64) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(out, lower, accumulate, x, full, x.transpose(), full, scale, Par::Seq);
}
