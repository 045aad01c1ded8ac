use faer::prelude::*;
use llgp_interp::Grid;
use llgp_kernels::{Lmc, Term};
use llgp_krylov::LowRank;
use rayon::prelude::*;

use crate::data::Standardised;
use crate::dense::Panel;
use crate::grid::{Offsets, Toeplitz, node_point};
use crate::solver::{is_smooth, waves};
use crate::space::Point;

/// Smaller pivots than this are rounding.
const FINEST: f64 = 1e-13;

/// The most values that the functions may be expected to have at all the nodes.
const MOST_VALUES: f64 = 2e7;

/// What the functions may leave out: the share of the noise at which all of an output's rows
/// together would see the rest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision(f64);

impl Precision {
    /// The log-likelihood is off by about this, and a derivative by its root, in standard errors.
    pub const TO_FIT: Self = Self(1e-3);
    /// A variance is off by about this share. Rounding may allow less, down to what a fit needs.
    pub const TO_PREDICT: Self = Self(1e-8);
}

/// The functions of every term.
#[derive(Debug)]
pub(crate) struct Basis {
    pub(super) grid: Grid,
    pub(super) lmc: Lmc,
    pub(super) terms: Vec<Functions>,
}

/// L, by pivoted Cholesky. It is also the kernel's own interpolation from the pivots, so it has a
/// value anywhere.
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
    /// There is none if a term is rough or repeats, if the rows differ in their noise, or if iterations
    /// would be cheaper.
    pub fn new(data: &Standardised, grid: &Grid, lmc: &Lmc, precision: Precision) -> Option<Self> {
        let has_errors =
            || data.observed.iter().flat_map(|output| &output.known).any(|&known| known > 0.0);
        // The derivative by a period grows with the lag, so the kernel's own functions do not span it.
        let mut factors = lmc.terms().iter().flat_map(|term| term.kernel().factors());
        let repeats = factors.any(|factor| factor.family().has_period());
        if repeats
            || !lmc.terms().iter().all(is_smooth)
            || data.summarised.is_some()
            || has_errors()
        {
            return None;
        }
        let (spans, nodes) = (data.spans(), grid.nodes());
        let guesses: Vec<f64> =
            lmc.terms().iter().map(|term| waves(term, &spans).min(nodes as f64)).collect();
        let budget = cost_of_iterating(data, grid);
        if cost(lmc, &guesses, nodes) > budget
            || nodes as f64 * guesses.iter().sum::<f64>() > MOST_VALUES
        {
            return None;
        }
        let offsets = Offsets::all(grid);
        let of_term = |(term, guess): (&Term, &f64)| {
            let strength =
                |d: usize| data.count(d) as f64 * (term.covariance(d, d) / lmc.noise()[d]).max(1.0);
            let strength = term.involved().map(strength).fold(1.0, f64::max);
            let (tolerance, most) =
                (FINEST.max(precision.0 / strength), 16 + (4.0 * guess) as usize);
            let is_resolved = strength * FINEST <= Precision::TO_FIT.0;
            is_resolved.then(|| Functions::new(term, grid, &offsets, tolerance, most)).flatten()
        };
        let terms: Vec<_> =
            lmc.terms().par_iter().zip(&guesses).map(of_term).collect::<Option<_>>()?;
        let ranks: Vec<f64> = terms.iter().map(|functions| functions.len() as f64).collect();
        (cost(lmc, &ranks, nodes) <= 4.0 * budget).then(|| Self {
            grid: grid.clone(),
            lmc: lmc.clone(),
            terms,
        })
    }
}

/// The operations of one step, with this many functions for each term.
fn cost(lmc: &Lmc, ranks: &[f64], nodes: usize) -> f64 {
    let terms = || lmc.terms().iter().zip(ranks);
    let shared: f64 = terms().map(|(term, rank)| term.rank() as f64 * rank).sum();
    let (parameters, outputs) = (lmc.parameters().len() as f64, lmc.outputs() as f64);
    let of_output = |d: usize| {
        let width: f64 = terms().filter(|(term, _)| term.couples(d, d)).map(|(_, rank)| rank).sum();
        width
            * (width * (nodes as f64 + 2.0 * width + 3.0 * shared)
                + parameters * (parameters + 2.0 * width)
                + 8.0 * outputs * shared)
    };
    shared.powi(3) + (0..lmc.outputs()).map(of_output).sum::<f64>()
}

/// The operations that take as long as one step by iterations.
fn cost_of_iterating(data: &Standardised, grid: &Grid) -> f64 {
    let cubic = grid.axes().iter().filter(|axis| axis.jitter().is_none()).count();
    let rows = (0..data.outputs())
        .map(|d| data.count(d).min(grid.nodes() << (2 * cubic).saturating_sub(2)));
    let padded = (data.outputs() * grid.nodes()) << grid.axes().len();
    [5e5, 5e5, 2e6, 8e6][cubic] * rows.sum::<usize>() as f64 + 1e4 * padded as f64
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
        let by_lag: Vec<f64> = (0..grid.nodes())
            .map(|node| term.kernel().at(&lag(&node_point(grid, node), &origin)))
            .collect();
        let part = LowRank::pivoted(
            &Toeplitz { by_lag: &by_lag, offsets },
            &vec![tolerance; grid.nodes()],
            most,
        );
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
        out.iter_mut()
            .zip(&self.pivots)
            .for_each(|(out, pivot)| *out = term.kernel().at(&lag(point, pivot)));
        self.factor.solve_lower_triangular_in_place(MatMut::from_column_major_slice_mut(
            out,
            self.len(),
            1,
        ));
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

fn lag(a: &Point, b: &Point) -> Point {
    std::array::from_fn(|axis| a[axis] - b[axis])
}
