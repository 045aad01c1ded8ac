use faer::linalg::matmul::matmul;
use faer::prelude::*;
use faer::{Accum, Par, Side};
use llgp_linalg::{Dense, Entries, Operator, Scratch};
use rayon::prelude::*;

use crate::inverse_cholesky::{add_gram, gather};
use crate::low_rank::Remainder;
use crate::{Error, InverseCholesky, LowRank, Pattern};

/// Sums over groups are split into this many parts, whatever the number of threads.
const PARTS: usize = 8;

/// The preconditioner M = ZZᵀ + (UᵀU)⁻¹: a [`LowRank`] part of A, and an [`InverseCholesky`]
/// factor of the rest.
///
/// By Woodbury's identity M⁻¹ = UᵀU − GGᵀ, where G = UᵀUZL⁻ᵀ and LLᵀ = I + ZᵀUᵀUZ. A pattern
/// without neighbours gives the plain low-rank preconditioner, and [`LowRank::none`] gives U alone.
///
/// ```
/// use llgp_krylov::{LowRank, Pattern, Stopping, System, Woodbury, cg};
/// use llgp_linalg::Dense;
///
/// let smooth = |i: usize, j: usize| (-(i.abs_diff(j) as f64 / 60.0).powi(2)).exp();
/// let matrix = Dense::from_fn(200, 200, |i, j| smooth(i, j) + 1e-4 * f64::from(i == j));
/// let part = LowRank::pivoted(&Dense::from_fn(200, 200, smooth), &[1e-7; 200], 30);
/// let woodbury = Woodbury::new(&matrix, &Pattern::banded(200, 8, 0), part)?;
///
/// let system = System::new(&matrix).preconditioned(&woodbury);
/// assert!(cg(&system, &[1.0; 200], &Stopping::relative(1e-8))?.reports[0].iterations <= 4);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Woodbury {
    sparse: InverseCholesky,
    low_rank: LowRank,
    /// The columns of G.
    correction: Vec<f64>,
    log_determinant: f64,
}

impl Woodbury {
    /// Factors what `low_rank` leaves of `matrix`, on the given pattern.
    pub fn new(matrix: &dyn Entries, pattern: &Pattern, low_rank: LowRank) -> Result<Self, Error> {
        let z = low_rank.matrix();
        llgp_linalg::Error::check("rows of the low-rank part", pattern.order(), z.nrows())?;
        let sparse = InverseCholesky::new(&Remainder(matrix, &low_rank), pattern)?;

        let mut correction = sparse.multiply(low_rank.factor())?;
        let g = MatMut::from_column_major_slice_mut(&mut correction, z.nrows(), z.ncols());
        let capacitance = Mat::<f64>::identity(z.ncols(), z.ncols()) + z.transpose() * g.rb();
        let cholesky = capacitance.llt(Side::Lower).or(Err(Error::NotPositiveDefinite))?;
        cholesky.L().solve_lower_triangular_in_place(g.transpose_mut());

        let pivots: f64 = (0..z.ncols()).map(|i| cholesky.L()[(i, i)].ln()).sum();
        let log_determinant = sparse.log_determinant() + 2.0 * pivots;
        Ok(Self { sparse, low_rank, correction, log_determinant })
    }

    /// The factor U.
    #[doc(hidden)]
    pub fn sparse(&self) -> &InverseCholesky {
        &self.sparse
    }

    /// The rank of the low-rank part.
    pub fn rank(&self) -> usize {
        self.low_rank.rank()
    }

    /// The columns of G, end to end.
    #[doc(hidden)]
    pub fn correction(&self) -> &[f64] {
        &self.correction
    }

    /// log|M|.
    pub fn log_determinant(&self) -> f64 {
        self.log_determinant
    }

    /// The diagonal of M⁻¹.
    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.sparse.diagonal();
        for column in self.correction.chunks(self.nrows().max(1)) {
            diagonal.iter_mut().zip(column).for_each(|(entry, g)| *entry -= g * g);
        }
        diagonal
    }

    /// M⁻¹ on some distinct rows and the same columns. Panics if there is no such row.
    pub fn principal_submatrix(&self, rows: &[usize]) -> Dense {
        let (mut places, mut g) = (vec![None; self.nrows()], vec![0.0; rows.len() * self.rank()]);
        rows.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
        gather(&self.correction, self.nrows(), rows, &mut g);
        let g = MatRef::from_column_major_slice(&g, rows.len(), self.rank());
        let mut entries = -(g * g.transpose());
        for (group, u) in self.sparse.groups() {
            let members = group.indices().iter().zip(u.row_iter());
            let members: Vec<_> = members.filter_map(|(&row, u)| Some((places[row]?, u))).collect();
            for (&(i, left), &(j, right)) in
                members.iter().flat_map(|a| members.iter().map(move |b| (a, b)))
            {
                entries[(i, j)] += left * right.transpose();
            }
        }
        Dense::from_fn(rows.len(), rows.len(), |i, j| entries[(i, j)])
    }

    /// Turns white vectors into vectors of covariance M: overwrites `block` with U⁻¹·`block` +
    /// Z·`weights`, where `weights` has one white vector of length [`rank`](Self::rank) for each.
    pub fn colour(&self, block: &mut [f64], weights: &[f64]) -> Result<(), Error> {
        let vectors = llgp_linalg::Error::count_vectors(block, self.nrows())?;
        llgp_linalg::Error::check("low-rank weights", self.rank() * vectors, weights.len())?;
        self.sparse.colour(block)?;
        let block = MatMut::from_column_major_slice_mut(block, self.nrows(), vectors);
        let weights = MatRef::from_column_major_slice(weights, self.rank(), vectors);
        matmul(block, Accum::Add, self.low_rank.matrix(), weights, 1.0, Par::Seq);
        Ok(())
    }

    /// VᵀM⁻¹V for a matrix V of `width` columns, which is read a few rows at a time and never held.
    #[doc(hidden)]
    pub fn gram(&self, v: &dyn Entries, width: usize) -> Dense {
        let (rank, scratch) = (self.rank(), Scratch::new());
        let columns: Vec<usize> = (0..width).collect();
        let groups: Vec<_> = self.sparse.groups().collect();
        let zeros = || (Mat::<f64>::zeros(width, width), Mat::<f64>::zeros(width, rank));
        let parts = groups.par_chunks(groups.len().div_ceil(PARTS).max(1)).map(|groups| {
            let (mut gram, mut projection) = zeros();
            for &(group, u) in groups {
                let (size, own) = u.shape();
                let (mut local, mut g) = (scratch.buffer(size * width), scratch.buffer(own * rank));
                v.submatrix(group.indices(), &columns, &mut local);
                let local = MatRef::from_column_major_slice(&local, size, width).transpose();
                add_gram(gram.as_mut(), Accum::Add, (local * u).as_ref(), 1.0);

                gather(&self.correction, self.nrows(), group.own(), &mut g);
                let g = MatRef::from_column_major_slice(&g, own, rank);
                matmul(
                    &mut projection,
                    Accum::Add,
                    local.subcols(size - own, own),
                    g,
                    1.0,
                    Par::Seq,
                );
            }
            (gram, projection)
        });
        let add = |sum: (Mat<f64>, Mat<f64>), part: (Mat<f64>, Mat<f64>)| {
            (sum.0 + part.0, sum.1 + part.1)
        };
        let (mut gram, projection) = parts.collect::<Vec<_>>().into_iter().fold(zeros(), add);
        add_gram(gram.as_mut(), Accum::Add, projection.as_ref(), -1.0);
        Dense::from_fn(width, width, |i, j| gram[(i.max(j), i.min(j))])
    }
}

impl Operator for Woodbury {
    fn nrows(&self) -> usize {
        self.sparse.nrows()
    }

    fn ncols(&self) -> usize {
        self.sparse.ncols()
    }

    /// Multiplies by M⁻¹.
    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        self.sparse.apply(x, y, scratch);
        let (n, rank) = (self.nrows(), self.rank());
        if rank > 0 {
            let vectors = x.len() / n;
            let g = MatRef::from_column_major_slice(&self.correction, n, rank);
            let mut gx = scratch.buffer(rank * vectors);
            let mut gx = MatMut::from_column_major_slice_mut(&mut gx, rank, vectors);
            let x = MatRef::from_column_major_slice(x, n, vectors);
            matmul(gx.rb_mut(), Accum::Replace, g.transpose(), x, 1.0, Par::Seq);
            let y = MatMut::from_column_major_slice_mut(y, n, vectors);
            matmul(y, Accum::Add, g, gx, -1.0, Par::Seq);
        }
    }
}
