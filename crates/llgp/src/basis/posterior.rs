use std::ops::Range;
use std::slice::Chunks;
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::prelude::*;
use faer::{Accum, Par};
use llgp_interp::{Grid, Stencil};
use llgp_linalg::vector::dot;
use rayon::prelude::*;

use super::conditioned::Output;
use super::{Basis, Conditioned};
use crate::covariance::Query;
use crate::data::Standardised;
use crate::dense::{Panel, add_combination};
use crate::grid::snapped;
use crate::posterior::{Inverse, Marginals, Moments};
use crate::{Error, Progress, Runtime};

/// Queries are answered this many at a time.
const BATCH: usize = 256;

/// The posterior of each output's coefficients.
pub(crate) struct Coefficients {
    basis: Basis,
    data: Arc<Standardised>,
    outputs: Vec<OfOutput>,
    /// How many of the deviates are shared.
    shared: usize,
}

struct OfOutput {
    columns: Vec<Range<usize>>,
    /// Its first row is the mean. The others say how far each of some independent standard deviates
    /// moves the coefficients: those that all outputs share, and then its own.
    rows: Mat<f64>,
}

impl Coefficients {
    pub fn new(conditioned: Conditioned, data: Arc<Standardised>) -> Self {
        let shared = conditioned.shared.len();
        let of_output = |(at, output @ Output { own, .. }): (usize, &Output)| {
            let mut rows = Mat::zeros(1 + shared + own.len(), output.width());
            rows.row_mut(0).copy_from(conditioned.mean(at).transpose());
            conditioned.shared.spread(
                &conditioned.basis,
                at,
                &output.columns,
                rows.subrows_mut(1, shared),
            );
            for (deviate, &(column, sd)) in own.iter().enumerate() {
                (0..shared)
                    .for_each(|i| rows[(1 + i, column)] -= sd * sd * output.seen[(i, column)]);
                rows[(1 + shared + deviate, column)] = sd;
            }
            output
                .factor
                .lower()
                .solve_lower_triangular_in_place(rows.subrows_mut(1 + shared, own.len()));
            OfOutput { columns: output.columns.clone(), rows }
        };
        let outputs = conditioned.outputs.par_iter().enumerate().map(of_output).collect();
        Self { basis: conditioned.basis, data, outputs, shared }
    }

    /// A column of [`OfOutput::rows`] for each point of one output, and the variance that the
    /// functions leave out there.
    fn at<'a>(
        &self,
        output: usize,
        only: Option<usize>,
        points: impl ExactSizeIterator<Item = &'a [f64]>,
    ) -> (Mat<f64>, Vec<f64>) {
        let (Basis { grid, lmc, terms }, OfOutput { columns, rows }) =
            (&self.basis, &self.outputs[output]);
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
        (rows * values.transposed(rows.ncols()), left_out)
    }

    fn moments<'a>(
        &self,
        output: usize,
        only: Option<usize>,
        points: impl ExactSizeIterator<Item = &'a [f64]>,
    ) -> Vec<Moments> {
        let (found, left_out) = self.at(output, only, points);
        let moments = |(at, left_out): (usize, f64)| moments(found.col_as_slice(at), left_out);
        left_out.into_iter().enumerate().map(moments).collect()
    }

    /// The moments at an output's own observations. Where those outnumber the nodes, the columns
    /// are found at the nodes and interpolated.
    fn at_observations(&self, output: usize) -> Vec<Moments> {
        let (Basis { grid, lmc, terms }, OfOutput { columns, rows }) =
            (&self.basis, &self.outputs[output]);
        let dimensions = self.data.dimensions();
        let batches = self.data.points(output).par_chunks(BATCH * dimensions);
        let batches = batches.map(|points| points.chunks(dimensions));
        if self.data.count(output) <= grid.nodes() {
            return batches.flat_map_iter(|points| self.moments(output, None, points)).collect();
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
        batches.flat_map_iter(of_batch).collect()
    }
}

/// Those that a column of [`OfOutput::rows`] gives.
fn moments(column: &[f64], left_out: f64) -> Moments {
    let (&mean, moves) = column.split_first().expect("there is a mean");
    Moments { mean, variance: left_out + dot(moves, moves) }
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

impl Marginals for Coefficients {
    fn predict(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        _: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Moments>, Error> {
        let mut order = Vec::from_iter(0..queries.len());
        order.sort_by_key(|&at| queries[at].output);
        let of_outputs = order.chunk_by(|&a, &b| queries[a].output == queries[b].output);
        let batches: Vec<_> = of_outputs.flat_map(|of_output| of_output.chunks(BATCH)).collect();
        let (mut moments, mut done) = (vec![Moments::default(); queries.len()], 0);
        for round in batches.chunks(64) {
            let answer = |batch: &&[usize]| {
                self.moments(
                    queries[batch[0]].output,
                    term,
                    batch.iter().map(|&at| queries[at].point),
                )
            };
            for found in round.par_iter().flat_map_iter(answer).collect::<Vec<_>>() {
                moments[order[done]] = found;
                done += 1;
            }
            runtime.report(Progress::Predicting { done, total: queries.len() })?;
        }
        Ok(moments)
    }
}

impl Inverse for Coefficients {
    /// With N the noise and Σ the posterior covariance at the rows, A⁻¹ = N⁻¹(N − Σ)N⁻¹.
    fn weights_and_precisions(&self) -> (Vec<f64>, Vec<f64>) {
        let of_output = |output: usize| {
            let noise = self.basis.lmc.noise()[output];
            let pairs = self.at_observations(output).into_iter().zip(self.data.values(output));
            pairs.map(move |(Moments { mean, variance }, value)| {
                ((value - mean) / noise, (1.0 - variance / noise).max(f64::EPSILON) / noise)
            })
        };
        (0..self.data.outputs()).into_par_iter().flat_map_iter(of_output).unzip()
    }

    fn precision_among(&self, rows: &[usize]) -> Vec<f64> {
        let ((outputs, sites), noise) = (self.data.sites(), self.basis.lmc.noise());
        let moves = |&row: &usize| {
            self.at(outputs[row], None, [&sites[row][..self.data.dimensions()]].into_iter()).0
        };
        let moves: Vec<_> = rows.iter().map(moves).collect();
        let entry = |at: usize| {
            let (i, j) = (at / rows.len(), at % rows.len());
            let (a, b) = (outputs[rows[i]], outputs[rows[j]]);
            let common = 1..if a == b { moves[i].nrows() } else { 1 + self.shared };
            let covariance =
                dot(&moves[i].col_as_slice(0)[common.clone()], &moves[j].col_as_slice(0)[common]);
            (f64::from(i == j) - covariance / noise[a]) / noise[b]
        };
        (0..rows.len().pow(2)).map(entry).collect()
    }
}
