//! Predictions from the coefficients. An output's are c = m + Rᵀξ, for independent standard normal ξ
//! of which the first are shared by all outputs. At a point with the features φ, the mean is φᵀm and
//! the variance |Rφ|², plus what the basis leaves out there.
//!
//! With N the noise and Σ the posterior covariance at the rows, A⁻¹ = N⁻¹(N − Σ)N⁻¹.

use std::ops::Range;
use std::slice::Chunks;
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::prelude::*;
use faer::{Accum, Par};
use llgp_interp::{Grid, Stencil};
use llgp_linalg::small::{Panel, add_combination};
use llgp_linalg::vector::dot;

use super::factored::{Factored, Output, add};
use super::functions::Basis;
use crate::covariance::Query;
use crate::data::Standardised;
use crate::mesh::snapped;
use crate::parallel::in_parallel;
use crate::solver::Moments;
use crate::{Progress, Result, Runtime};

/// Queries are answered this many at a time.
const BATCH: usize = 256;

/// The posterior of each output's coefficients.
pub(super) struct Coefficients {
    basis: Arc<Basis>,
    data: Standardised,
    outputs: Vec<OfOutput>,
    /// How many of ξ are shared.
    shared: usize,
}

struct OfOutput {
    columns: Vec<Range<usize>>,
    /// mᵀ, and below it R: the rows for the shared ξ, and then those for its own.
    rows: Mat<f64>,
}

impl Coefficients {
    pub fn new(factored: &Factored, data: Standardised) -> Self {
        let shared = factored.shared.len();
        let of_output = |(at, output @ Output { own, c, .. }): (usize, &Output)| {
            let width = output.width();
            let mut rows = Mat::zeros(1 + shared + own.len(), width);
            let (mut mean, mut root) = rows.subrows_mut(0, 1 + shared).split_at_row_mut(1);
            factored.shared.add_root(&factored.basis, at, &output.columns, root.rb_mut());
            mean.rb_mut().row_mut(0).copy_from(factored.whitened_mean.transpose() * &root);
            // Given z, the mean of v is Lᵥ⁻ᵀ·C·[−Pz; 1]. By way of H it would be lost to rounding where there is little noise.
            let mut v = -(c.subcols(0, width) * rows.subrows(0, 1 + shared).transpose());
            add(v.subcols_mut(0, 1), 1.0, c.subcols(width, 1));
            output.factor.lower().transpose().solve_upper_triangular_in_place(v.as_mut());
            for (deviate, &(column, sd)) in own.iter().enumerate() {
                (0..1 + shared).for_each(|i| rows[(i, column)] += sd * v[(deviate, i)]);
                rows[(1 + shared + deviate, column)] = sd;
            }
            let of_own = rows.subrows_mut(1 + shared, own.len());
            output.factor.lower().solve_lower_triangular_in_place(of_own);
            OfOutput { columns: output.columns.clone(), rows }
        };
        let outputs = in_parallel(factored.outputs.iter().enumerate(), of_output).collect();
        Self { basis: factored.basis.clone(), data, outputs, shared }
    }

    /// φ for each point of one output, and the variance that the functions leave out there.
    fn features<'a>(
        &self,
        output: usize,
        only: Option<usize>,
        points: impl ExactSizeIterator<Item = &'a [f64]>,
    ) -> (Panel, Vec<f64>) {
        let (Basis { grid, lmc, terms }, OfOutput { columns, rows }) =
            (&*self.basis, &self.outputs[output]);
        let (mut values, mut left_out) = (Panel::zeros(points.len(), rows.ncols()), Vec::new());
        let mut read: Vec<_> =
            terms.iter().map(|functions| vec![0.0; functions.values.stride()]).collect();
        let wanted = |at: &usize| only.is_none_or(|only| only == *at) && !columns[*at].is_empty();
        for (row, x) in points.enumerate() {
            let (taps, mut rest) = (grid.stencil(x).map(|stencil| Taps::new(grid, &stencil)), 0.0);
            for at in (0..terms.len()).filter(wanted) {
                let (term, out) = (&lmc.terms()[at], &mut values.row_mut(row)[columns[at].clone()]);
                if let Some(taps) = &taps {
                    taps.read(&terms[at].values, &mut read[at]);
                    out.copy_from_slice(&read[at][..out.len()]);
                    rest += term.covariance(output, output) * terms[at].left_out;
                } else {
                    terms[at].beyond(term, &snapped(grid, x), out);
                    rest += term.covariance(output, output) * (1.0 - dot(out, out)).max(0.0);
                }
            }
            left_out.push(rest);
        }
        (values, left_out)
    }

    /// φᵀm above Rφ, in a column for each point's features.
    fn project(&self, output: usize, features: &Panel) -> Mat<f64> {
        let rows = &self.outputs[output].rows;
        rows * features.transposed(rows.ncols())
    }

    fn moments<'a>(
        &self,
        output: usize,
        only: Option<usize>,
        points: impl ExactSizeIterator<Item = &'a [f64]>,
    ) -> Vec<Moments> {
        let (features, left_out) = self.features(output, only, points);
        let found = self.project(output, &features);
        let moments = |(at, left_out): (usize, f64)| moments(found.col_as_slice(at), left_out);
        left_out.into_iter().enumerate().map(moments).collect()
    }

    /// The moments at an output's own observations. Where those outnumber the nodes, the columns
    /// are found at the nodes and interpolated.
    fn at_observations(&self, output: usize) -> Vec<Moments> {
        let (Basis { grid, lmc, terms }, OfOutput { columns, rows }) =
            (&*self.basis, &self.outputs[output]);
        let dimensions = self.data.dimensions();
        let batches = self.data.points(output).chunks(BATCH * dimensions);
        let batches = batches.map(|points| points.chunks(dimensions));
        if self.data.count(output) <= grid.nodes() {
            return in_parallel(batches, |points| self.moments(output, None, points))
                .flatten()
                .collect();
        }

        let (mut at_nodes, mut left_out) = (Panel::zeros(grid.nodes(), rows.nrows()), 0.0);
        for ((functions, term), columns) in terms.iter().zip(lmc.terms()).zip(columns) {
            let (rows, values) =
                (rows.get(.., columns.clone()), functions.values.transposed(columns.len()));
            matmul(at_nodes.transposed_mut(rows.nrows()), Accum::Add, rows, values, 1.0, Par::Seq);
            left_out += term.covariance(output, output) * functions.left_out;
        }
        let of_batch = |points: Chunks<'_, f64>| {
            let mut column = vec![0.0; at_nodes.stride()];
            let of_point = |point| {
                let stencil = grid.stencil(point).expect("the observations lie on the grid");
                Taps::new(grid, &stencil).read(&at_nodes, &mut column);
                moments(&column, left_out)
            };
            points.map(of_point).collect::<Vec<_>>()
        };
        in_parallel(batches, of_batch).flatten().collect()
    }

    pub fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>> {
        let mut order = Vec::from_iter(0..queries.len());
        order.sort_by_key(|&at| queries[at].output);
        let of_outputs = order.chunk_by(|&a, &b| queries[a].output == queries[b].output);
        let batches: Vec<_> = of_outputs.flat_map(|of_output| of_output.chunks(BATCH)).collect();
        let (mut moments, mut done) = (vec![Moments::default(); queries.len()], 0);
        for round in batches.chunks(64) {
            let answer = |batch: &&[usize]| {
                let points = batch.iter().map(|&at| queries[at].point);
                self.moments(queries[batch[0]].output, term, points)
            };
            for found in in_parallel(round.iter(), answer).flatten().collect::<Vec<_>>() {
                moments[order[done]] = found;
                done += 1;
            }
            runtime.report(Progress::Predicting { done, total: queries.len() })?;
        }
        Ok(moments)
    }

    /// α, and the diagonal of A⁻¹.
    pub fn weights_and_precisions(&self) -> (Vec<f64>, Vec<f64>) {
        let of_output = |output: usize| {
            let noise = self.basis.lmc.noise()[output];
            let pairs = self.at_observations(output).into_iter().zip(self.data.values(output));
            pairs.map(move |(Moments { mean, variance }, value)| {
                ((value - mean) / noise, (1.0 - variance / noise).max(f64::EPSILON) / noise)
            })
        };
        in_parallel(0..self.data.outputs(), of_output).flatten().unzip()
    }

    pub fn precision_among(&self, rows: &[usize]) -> Vec<f64> {
        let ((outputs, sites), noise) = (self.data.sites(), self.basis.lmc.noise());
        let roots = |&row: &usize| {
            let point = [&sites[row][..self.data.dimensions()]].into_iter();
            self.project(outputs[row], &self.features(outputs[row], None, point).0)
        };
        let roots: Vec<_> = rows.iter().map(roots).collect();
        let entry = |at: usize| {
            let (i, j) = (at / rows.len(), at % rows.len());
            let (a, b) = (outputs[rows[i]], outputs[rows[j]]);
            let common = 1..if a == b { roots[i].nrows() } else { 1 + self.shared };
            let covariance =
                dot(&roots[i].col_as_slice(0)[common.clone()], &roots[j].col_as_slice(0)[common]);
            (f64::from(i == j) - covariance / noise[a]) / noise[b]
        };
        (0..rows.len().pow(2)).map(entry).collect()
    }

    /// N⁻¹(b − ΦRᵀξ) for each vector b, where ξ = RΦᵀN⁻¹b.
    pub fn solve(&self, block: &[f64]) -> Vec<f64> {
        let (data, noise, mut solved) = (&self.data, self.basis.lmc.noise(), block.to_vec());
        let (n, shared) = (data.values.len(), self.shared);
        let mut b = MatMut::from_column_major_slice_mut(&mut solved, n, block.len() / n);
        let batches = |d: usize| {
            let points = data.points(d).chunks(BATCH * data.dimensions());
            let features = points
                .map(move |points| self.features(d, None, points.chunks(data.dimensions())).0);
            data.rows(d).step_by(BATCH).zip(features)
        };
        let root = |d: usize| self.outputs[d].rows.get(1.., ..);
        let of_output = |d: usize| {
            let (width, mut sum) = (root(d).ncols(), Mat::zeros(root(d).ncols(), b.ncols()));
            batches(d).for_each(|(first, phi)| {
                sum += phi.transposed(width) * b.rb().subrows(first, phi.rows())
            });
            root(d) * sum / noise[d]
        };
        let own: Vec<Mat<f64>> = in_parallel(0..data.outputs(), of_output).collect();
        let of_all =
            own.iter().fold(Mat::zeros(shared, b.ncols()), |sum, xi| sum + xi.subrows(0, shared));
        for (d, mut xi) in own.into_iter().enumerate() {
            xi.subrows_mut(0, shared).copy_from(&of_all);
            let coefficients = root(d).transpose() * xi;
            for (first, phi) in batches(d) {
                let mut rows = b.rb_mut().subrows_mut(first, phi.rows());
                rows -= phi.transposed(coefficients.nrows()).transpose() * &coefficients;
                rows /= noise[d];
            }
        }
        solved
    }
}

/// Those that a [projected](Coefficients::project) column gives.
fn moments(column: &[f64], left_out: f64) -> Moments {
    let (&mean, root) = column.split_first().expect("there is a mean");
    Moments { mean, variance: left_out + dot(root, root) }
}

/// The nodes that a point reads, and their weights.
struct Taps(Vec<usize>, Vec<f64>);

impl Taps {
    fn new(grid: &Grid, stencil: &Stencil) -> Self {
        let (nodes, weights) = grid.expand(stencil).unzip();
        Self(nodes, weights)
    }

    /// Interpolates a panel that has a row for each node.
    fn read(&self, panel: &Panel, out: &mut [f64]) {
        let mut weights = &self.1[..];
        out.fill(0.0);
        for line in self.0.chunk_by(|a, b| a + 1 == *b) {
            let weights = weights.split_off(..line.len()).expect("each node has a weight");
            add_combination(out, 1.0, weights, panel.from(line[0]));
        }
    }
}
