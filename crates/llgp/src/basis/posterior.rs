use std::ops::Range;
use std::sync::Arc;

use faer::prelude::*;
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
        let shared = conditioned.outputs[0].spread.nrows();
        let of_output = |(at, output @ Output { own, .. }): (usize, &Output)| {
            let mut rows = Mat::zeros(1 + shared + own.len(), output.width());
            rows.row_mut(0).copy_from(conditioned.mean(at).transpose());
            rows.subrows_mut(1, shared).copy_from(&output.spread);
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
            let (stencil, mut rest) = (grid.stencil(x), 0.0);
            let (taps, weights): (Vec<_>, Vec<_>) =
                stencil.iter().flat_map(|stencil| grid.expand(stencil)).unzip();
            let runs = taps.chunk_by(|a, b| a + 1 == *b);
            let lines: Vec<_> = runs
                .scan(0, |end, run| Some(std::mem::replace(end, *end + run.len())..*end))
                .collect();
            for at in (0..terms.len()).filter(wanted) {
                let (term, out) = (&lmc.terms()[at], &mut values.row_mut(row)[columns[at].clone()]);
                if stencil.is_some() {
                    read[at].fill(0.0);
                    for line in &lines {
                        add_combination(
                            &mut read[at],
                            1.0,
                            &weights[line.clone()],
                            terms[at].values.from(taps[line.start]),
                        );
                    }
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
        let moments = |(at, left_out): (usize, f64)| {
            let (&mean, moves) = found.col_as_slice(at).split_first().expect("there is a mean");
            Moments { mean, variance: left_out + dot(moves, moves) }
        };
        left_out.into_iter().enumerate().map(moments).collect()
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
        let (data, dimensions) = (&self.data, self.data.dimensions());
        let of_output = |output: usize| {
            let noise = self.basis.lmc.noise()[output];
            let batches = data
                .points(output)
                .par_chunks(BATCH * dimensions)
                .zip(data.values(output).par_chunks(BATCH));
            batches.flat_map_iter(move |(points, values)| {
                let pairs =
                    self.moments(output, None, points.chunks(dimensions)).into_iter().zip(values);
                pairs.map(move |(found, value)| {
                    (
                        (value - found.mean) / noise,
                        (1.0 - found.variance / noise).max(f64::EPSILON) / noise,
                    )
                })
            })
        };
        (0..data.outputs()).into_par_iter().flat_map(of_output).unzip()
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
