//! Covariances between the rows and points anywhere.
//!
//! A point that the grid can read is treated as the observations are. Any other, past the grid or
//! between the nodes of a lattice, is a point of the process in its own right: its covariance with
//! each node is the kernel's, and the grid never grows to hold it.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use llgp_interp::{Grid, MAX_DIMENSIONS};
use llgp_kernels::{Kernel, Lmc};

use super::readings::{Chosen, strides};
use crate::covariance::{Fields, Query};
use crate::space::Point;

pub(super) struct GridFields {
    pub grid: Grid,
    pub lmc: Lmc,
    /// Wᵀv for each vector v.
    pub sources: Vec<f64>,
    /// KWᵀv.
    pub at_nodes: Vec<f64>,
}

impl Fields for GridFields {
    fn at(&self, queries: &[Query<'_>]) -> Vec<f64> {
        let (outputs, nodes) = (self.lmc.outputs(), self.grid.nodes());
        let count = self.sources.len() / (outputs * nodes);
        let (mut values, mut points, mut off_grid) =
            (vec![0.0; count * queries.len()], Vec::new(), Vec::new());
        for (query, values) in queries.iter().zip(values.chunks_mut(count)) {
            let Some(stencil) = self.grid.stencil(query.point) else {
                // Outputs wanted at one point share its sums.
                let point = coordinates(&self.grid, query.point);
                points.extend((points.last() != Some(&point)).then_some(point));
                off_grid.push((query.output, points.len() - 1, values));
                continue;
            };
            for (node, weight) in self.grid.expand(&stencil) {
                let at_node =
                    self.at_nodes[query.output * nodes + node..].iter().step_by(outputs * nodes);
                values.iter_mut().zip(at_node).for_each(|(value, field)| *value += weight * field);
            }
        }
        for term in self.lmc.terms().iter().filter(|_| !points.is_empty()) {
            let (sums, b) = (self.kernel_sums(term.kernel(), &points), term.matrix());
            for (output, point, values) in &mut off_grid {
                for (field, value) in values.iter_mut().enumerate() {
                    let from =
                        |e: usize| b[*output * outputs + e] * sums[(*point, field * outputs + e)];
                    *value += (0..outputs).map(from).sum::<f64>();
                }
            }
        }
        values
    }
}

impl GridFields {
    /// Σ k(point − node)·source over the nodes within the kernel's reach, with a row per point and
    /// a column for each output of each vector.
    fn kernel_sums(&self, kernel: &Kernel, points: &[Point]) -> Mat<f64> {
        const CHUNK: usize = 256;
        let (nodes, strides) = (self.grid.nodes(), strides(&self.grid));
        let sources =
            MatRef::from_column_major_slice(&self.sources, nodes, self.sources.len() / nodes);
        let [outer, middle, inner] = self.window(kernel, points);
        let mut sums = Mat::zeros(points.len(), sources.ncols());
        for (i, j) in outer.flat_map(|i| middle.clone().map(move |j| (i, j))) {
            for first in inner.clone().step_by(CHUNK) {
                let block = Mat::from_fn(points.len(), CHUNK.min(inner.end - first), |point, k| {
                    let lag = lag(&self.grid, &points[point], [i, j, first + k]);
                    kernel.at(&lag[..kernel.dimensions()])
                });
                let sources =
                    sources.subrows(i * strides[0] + j * strides[1] + first, block.ncols());
                matmul(&mut sums, Accum::Add, block, sources, 1.0, Par::Seq);
            }
        }
        sums
    }

    /// The nodes on each of three axes that are within the kernel's reach of some point.
    fn window(&self, kernel: &Kernel, points: &[Point]) -> [Range<usize>; MAX_DIMENSIONS] {
        let axes = self.grid.axes();
        std::array::from_fn(|padded| {
            let Some(axis) = (padded + axes.len()).checked_sub(MAX_DIMENSIONS) else { return 0..1 };
            let (along, reach) =
                (points.iter().map(|point| point[axis]), kernel.reach(axis) / axes[axis].step());
            let (low, high) =
                along.fold((f64::MAX, f64::MIN), |(low, high), t| (t.min(low), t.max(high)));
            (low - reach) as usize..((high + reach + 1.0) as usize).min(axes[axis].nodes())
        })
    }
}

/// Writes the covariance of each of `rows` with a query, from the kernel at the row's nodes.
pub(super) fn exact_cross(
    grid: &Grid,
    lmc: &Lmc,
    (all, rows): Chosen<'_>,
    query: Query<'_>,
    out: &mut [f64],
) {
    let point = coordinates(grid, query.point);
    let of_output =
        |other| lmc.terms().iter().map(|term| term.covariance(query.output, other)).collect();
    let b: Vec<Vec<f64>> = (0..lmc.outputs()).map(of_output).collect();
    for (out, &row) in out.iter_mut().zip(rows) {
        let (b, (columns, weights)) = (&b[all.outputs[row]], all.weights.row(row));
        let with_node = |column: &usize| {
            let lag = lag(grid, &point, grid.indices(column % grid.nodes()));
            let coupled = lmc.terms().iter().zip(b).filter(|(_, b)| **b != 0.0);
            coupled.map(|(term, b)| b * term.kernel().at(&lag[..lmc.dimensions()])).sum::<f64>()
        };
        *out = columns.iter().map(with_node).zip(weights).map(|(k, weight)| k * weight).sum();
    }
}

/// The covariance of a query that the grid cannot read with any other.
pub(super) fn exact_between(grid: &Grid, lmc: &Lmc, query: Query<'_>, other: Query<'_>) -> f64 {
    let point = coordinates(grid, query.point);
    let at = |lag: Point| lmc.covariance(query.output, other.output, &lag);
    match grid.stencil(other.point) {
        Some(stencil) => grid
            .expand(&stencil)
            .map(|(node, weight)| weight * at(lag(grid, &point, grid.indices(node))))
            .sum(),
        None => {
            let other = coordinates(grid, other.point);
            at(std::array::from_fn(|a| {
                grid.axes().get(a).map_or(0.0, |axis| (point[a] - other[a]) * axis.step())
            }))
        }
    }
}

/// Where a point lies, in steps from the first node.
fn coordinates(grid: &Grid, point: &[f64]) -> Point {
    std::array::from_fn(|a| grid.axes().get(a).map_or(0.0, |axis| axis.coordinate(point[a])))
}

/// The lag, in the data's units, from the node with these indices to these coordinates.
#[inline]
fn lag(grid: &Grid, coordinates: &Point, indices: [usize; MAX_DIMENSIONS]) -> Point {
    let indices = &indices[MAX_DIMENSIONS - grid.axes().len()..];
    let along = |a: usize| Some((coordinates[a] - *indices.get(a)? as f64) * grid.axes()[a].step());
    std::array::from_fn(|axis| along(axis).unwrap_or(0.0))
}
