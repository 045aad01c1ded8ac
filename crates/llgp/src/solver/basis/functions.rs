//! The basis functions L of each kernel, by pivoted Cholesky (Harbrecht, Peters and Schneider, 2012).
//!
//! It adds the node with the most variance left until that is under a tolerance everywhere. LLᵀ is
//! then the Nyström approximation from those pivots p: L(x) = k(x, p)·L(p)⁻ᵀ, at any point x.

use faer::prelude::*;
use llgp_interp::Grid;
use llgp_kernels::{Lmc, Term};
use llgp_krylov::LowRank;
use llgp_linalg::small::Panel;

use crate::covariance::grid::{Offsets, Toeplitz};
use crate::data::Geometry;
use crate::mesh::node_point;
use crate::parallel::in_parallel;
use crate::solver::{Given, Goal};
use crate::space::Point;

/// Smaller pivots than this are rounding.
const FINEST: f64 = 1e-13;
/// The share of the noise at which all of an output's rows together would see what is left out. In a
/// step, the log-likelihood is off by about this, and a derivative by its root, in standard errors.
const OF_STEPS: f64 = 1e-3;
/// In answers, a variance is off by about this share.
const OF_ANSWERS: f64 = 1e-8;
/// Rounding may allow less than either, down to this. Iterations would do no better there.
const COARSEST: f64 = 1.0;
/// A term gets up to this many times the functions that were expected of it, and a few more.
const OVERRUN: f64 = 4.0;
const SPARE: f64 = 16.0;

/// The functions of every term.
#[derive(Debug)]
pub(crate) struct Basis {
    pub(super) grid: Grid,
    pub(super) lmc: Lmc,
    pub(super) terms: Vec<Functions>,
}

/// One term's L.
#[derive(Debug)]
pub(super) struct Functions {
    /// With a row for each node.
    pub values: Panel,
    /// The most that they leave of the variance at a node.
    pub left_out: f64,
    pivots: Vec<Point>,
    /// L at the pivots, which is lower triangular.
    factor: Mat<f64>,
}

impl Basis {
    /// Whether no signal is so strong beside the noise that rounding would show.
    pub fn resolves(Given { data, lmc, .. }: &Given) -> bool {
        /// The rounding of more outputs than this adds up in the shared processes.
        const SEVERAL: f64 = 10.0;
        let rounding = FINEST * (lmc.outputs() as f64 / SEVERAL).max(1.0);
        lmc.terms().iter().all(|term| signal_to_noise(data, lmc, term) * rounding <= COARSEST)
    }

    /// There is none if a term needs far more functions than were `expected`.
    pub fn new(
        Given { data, lmc, goal, .. }: &Given,
        grid: &Grid,
        expected: &[f64],
    ) -> Option<Self> {
        let (offsets, share) =
            (Offsets::all(grid), if *goal == Goal::Step { OF_STEPS } else { OF_ANSWERS });
        let of_term = |(term, expected): (&Term, &f64)| {
            let tolerance = FINEST.max(share / signal_to_noise(data, lmc, term));
            Functions::new(term, grid, &offsets, tolerance, (OVERRUN * expected + SPARE) as usize)
        };
        let terms =
            in_parallel(lmc.terms().iter().zip(expected), of_term).collect::<Option<_>>()?;
        Some(Self { grid: grid.clone(), lmc: lmc.clone(), terms })
    }

    /// The number of each term's functions.
    pub fn ranks(&self) -> Vec<f64> {
        self.terms.iter().map(|functions| functions.len() as f64).collect()
    }
}

impl Functions {
    fn new(
        term: &Term,
        grid: &Grid,
        offsets: &[Offsets],
        tolerance: f64,
        most: usize,
    ) -> Option<Self> {
        let origin = node_point(grid, 0);
        let at_node = |node| term.kernel().at(&lag(&node_point(grid, node), &origin));
        let by_lag: Vec<f64> = (0..grid.nodes()).map(at_node).collect();
        let kernel = Toeplitz { by_lag: &by_lag, offsets };
        let part = LowRank::pivoted(&kernel, &vec![tolerance; grid.nodes()], most);
        let columns = MatRef::from_column_major_slice(part.factor(), grid.nodes(), part.rank());
        let mut values = Panel::zeros(grid.nodes(), part.rank());
        for (node, row) in columns.row_iter().enumerate() {
            values.row_mut(node).iter_mut().zip(row.iter()).for_each(|(out, value)| *out = *value);
        }
        part.is_complete().then(|| Self {
            values,
            left_out: tolerance,
            pivots: part.pivots().iter().map(|&node| node_point(grid, node)).collect(),
            factor: Mat::from_fn(part.rank(), part.rank(), |i, j| {
                if i < j { 0.0 } else { columns[(part.pivots()[i], j)] }
            }),
        })
    }

    pub fn len(&self) -> usize {
        self.pivots.len()
    }

    /// Writes their values at a point that the grid cannot read.
    pub fn beyond(&self, term: &Term, point: &Point, out: &mut [f64]) {
        out.iter_mut().zip(&self.pivots).for_each(|(k, p)| *k = term.kernel().at(&lag(point, p)));
        self.factor.solve_lower_triangular_in_place(ColMut::from_slice_mut(out));
    }

    /// For each parameter of the kernel, the Ξ for which LΞLᵀ is its derivative.
    pub fn derivatives(&self, term: &Term) -> Vec<Mat<f64>> {
        let mut slopes = vec![0.0; term.kernel().parameters().len()];
        let mut matrices = vec![Mat::zeros(self.len(), self.len()); slopes.len()];
        for (i, j) in (0..self.len()).flat_map(|j| (j..self.len()).map(move |i| (i, j))) {
            term.kernel().differentiate(&lag(&self.pivots[i], &self.pivots[j]), &mut slopes);
            for (matrix, &slope) in matrices.iter_mut().zip(&slopes) {
                (matrix[(i, j)], matrix[(j, i)]) = (slope, slope);
            }
        }
        for matrix in &mut matrices {
            self.factor.solve_lower_triangular_in_place(matrix.as_mut());
            self.factor.solve_lower_triangular_in_place(matrix.as_mut().transpose_mut());
        }
        matrices
    }
}

/// That of all an output's rows together, for the output where it is highest.
fn signal_to_noise(data: &Geometry, lmc: &Lmc, term: &Term) -> f64 {
    let of = |d: usize| data.count(d) as f64 * (term.covariance(d, d) / lmc.noise()[d]).max(1.0);
    term.involved().map(of).fold(1.0, f64::max)
}

fn lag(a: &Point, b: &Point) -> Point {
    std::array::from_fn(|axis| a[axis] - b[axis])
}
