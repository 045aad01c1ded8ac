use crate::operator::each_vector;
use crate::{Entries, Operator, Scratch};

/// The Kronecker product A ⊗ B, whose block `(i, j)` is `A[i][j]·B`.
///
/// A product costs one product with B per column of A, and one with A per row of B.
///
/// ```
/// use llgp_linalg::{Dense, Identity, Kronecker, Operator};
///
/// let swap = Dense::new(2, 2, vec![0.0, 1.0, 1.0, 0.0])?;
/// let swap_halves = Kronecker::new(swap, Identity(2));
/// assert_eq!(swap_halves.multiply(&[1.0, 2.0, 3.0, 4.0])?, [3.0, 4.0, 1.0, 2.0]);
/// # Ok::<(), llgp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Kronecker<A, B> {
    outer: A,
    inner: B,
}

impl<A: Operator, B: Operator> Kronecker<A, B> {
    /// The product `outer` ⊗ `inner`.
    pub fn new(outer: A, inner: B) -> Self {
        Self { outer, inner }
    }
}

impl<A: Operator, B: Operator> Operator for Kronecker<A, B> {
    fn nrows(&self) -> usize {
        self.outer.nrows() * self.inner.nrows()
    }

    fn ncols(&self) -> usize {
        self.outer.ncols() * self.inner.ncols()
    }

    /// (A ⊗ B) vec X = vec(B X Aᵀ).
    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let between = self.inner.nrows() * self.outer.ncols();
        each_vector((x, self.ncols()), (y, self.nrows()), |x, y| {
            let (mut bx, mut turned) = (scratch.buffer(between), scratch.buffer(between));
            self.inner.apply(x, &mut bx, scratch);
            transpose(&bx, self.inner.nrows(), &mut turned);
            let mut product = scratch.buffer(y.len());
            self.outer.apply(&turned, &mut product, scratch);
            transpose(&product, self.outer.nrows(), y);
        });
    }
}

impl<A: Entries, B: Entries + Operator> Entries for Kronecker<A, B> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let (nrows, ncols) = (self.inner.nrows(), self.inner.ncols());
        self.outer.entry(row / nrows, column / ncols)
            * self.inner.entry(row % nrows, column % ncols)
    }
}

fn transpose(matrix: &[f64], nrows: usize, out: &mut [f64]) {
    let ncols = matrix.len() / nrows;
    let mut out = faer::MatMut::from_row_major_slice_mut(out, nrows, ncols);
    out.copy_from(faer::MatRef::from_column_major_slice(matrix, nrows, ncols));
}
