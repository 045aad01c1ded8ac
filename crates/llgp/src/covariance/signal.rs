//! What the solvers may know of a covariance.

use llgp_kernels::{TermGradient, TermProducts};
use llgp_krylov::{InverseCholesky, LowRank};
use llgp_linalg::{Entries, Operator};

use crate::Result;
use crate::data::Geometry;
use crate::space::Point;

/// The rows of a linear system: observations, or rotations of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    /// The output of each row, in increasing order.
    pub outputs: Vec<usize>,
    pub dimensions: usize,
    /// Where each row lies, for choosing its neighbours.
    pub sites: Vec<Point>,
    pub values: Vec<f64>,
    /// The variance of each row's known error.
    pub known: Vec<f64>,
    /// For each output, the rows that were compressed away.
    pub spare: Vec<Spare>,
}

/// Rows that hold nothing but noise, of which only these two numbers matter.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spare {
    pub rows: usize,
    pub squares: f64,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.values.len()
    }
}

/// One output at one point, to be predicted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Query<'a> {
    pub output: usize,
    pub point: &'a [f64],
}

impl<'a> Query<'a> {
    /// At one of the rows.
    pub fn of_row(geometry: &'a Geometry, row: usize) -> Self {
        let (output, point) = geometry.row(row);
        Self { output, point }
    }
}

/// The covariance that some terms give some [`Rows`], at given parameters and without noise.
pub(crate) trait Signal: Operator + Entries {
    /// A part ZZᵀ of some terms, such that what is left of them is positive semidefinite.
    fn low_rank(&self, _plan: &LowRankPlan) -> Result<LowRank> {
        Ok(LowRank::none(self.nrows()))
    }

    /// The derivatives of Σ S∘A by each term.
    fn gradient(&self, weights: &Weights<'_>) -> Result<Vec<TermGradient>>;

    /// Each term's kernel applied to `alpha`.
    fn products(&self, alpha: &[f64]) -> Result<Vec<TermProducts>>;

    /// Writes the prior covariances of `left` with each of `right` in turn.
    fn between(&self, left: &[Query<'_>], right: &[Query<'_>], out: &mut [f64]);

    /// Writes the covariances of `rows` with each query in turn.
    fn cross(&self, rows: &[usize], queries: &[Query<'_>], out: &mut [f64]);

    /// Prepares to weigh the covariances of any query with all the rows, by each of a block of
    /// vectors.
    fn fields(&self, vectors: &[f64]) -> Result<Box<dyn Fields>>;
}

/// The functions k(·)ᵀv for some vectors v, where k is a query's covariance with the rows.
pub(crate) trait Fields: Send + Sync {
    /// The value of every field at each query in turn. The queries should be close together.
    fn at(&self, queries: &[Query<'_>]) -> Vec<f64>;
}

/// What a low-rank part should cover.
pub(crate) struct LowRankPlan {
    pub terms: Vec<usize>,
    /// The part is complete when it leaves less than this share of each row's noise variance.
    pub share_of_noise: f64,
    pub max_rank: usize,
}

/// The matrix S = Σₖ uₖvₖᵀ − UᵀU.
pub(crate) struct Weights<'a> {
    /// Blocks of vectors u, each with its block of vectors v.
    pub outer: &'a [(&'a [f64], &'a [f64])],
    pub less: &'a InverseCholesky,
}
