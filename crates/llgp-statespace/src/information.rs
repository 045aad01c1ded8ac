//! The average information ½VᵀA⁻¹V, where column j of V is (∂A/∂θⱼ)α (Gilmour, Thompson and Cullis, 1995).
//!
//! It is the mean of the observed and the expected information, whose traces cancel, without the terms
//! in second derivatives of A, whose expectation is zero. V follows from a
//! few products with each kernel. Filtering \[V, Φ\] then gives VᵀS⁻¹V, and GᵀV = RᵀΦᵀS⁻¹V.
//!
//! The filter takes tiny numbers for zero, so what it is given must not depend on the input's unit.
//! A kernel's columns are therefore those for log θⱼ, and the result is scaled back.

use std::ops::Range;

use faer::prelude::*;
use llgp_kernels::{Role, Term};
use llgp_linalg::Operator;
use rayon::prelude::*;

use crate::error::{Error, Watch};
use crate::filter::filter;
use crate::filtered::{Filtered, features_from};
use crate::harmonics::Series;
use crate::model::StateSpace;
use crate::timeline::Batch;

/// The fewest batches in a segment. No states are kept, and each segment has a large matrix of totals.
const SEGMENT: usize = 256;

/// One term's kernel applied to α, with a row for each time and a column for each of its outputs.
struct Products<'a> {
    term: &'a Term,
    outputs: Range<usize>,
    /// What that output's rows give.
    values: Mat<f64>,
    /// Those times the loadings.
    latents: Mat<f64>,
    /// For each parameter of the kernel, what all rows give that output, by the derivative by its logarithm.
    by_kernel: Vec<Mat<f64>>,
}

/// `alpha` is in order of time.
pub(crate) fn information(
    of: &Filtered,
    alpha: &[f64],
    watch: Watch<'_>,
) -> Result<Vec<f64>, Error> {
    let model @ StateSpace { timeline, lmc, harmonics, .. } = &*of.model;
    let mut by_time = Mat::zeros(timeline.times.len(), lmc.outputs());
    for batch in &timeline.batches {
        let rows = batch.rows.clone();
        rows.for_each(|at| by_time[(batch.site, timeline.rows[at].output)] += alpha[at]);
    }
    let of_terms = (0..lmc.terms().len())
        .into_par_iter()
        .map(|term| Products::new(model, term, by_time.as_ref()));
    let of_terms = &of_terms.collect::<Result<Vec<_>, _>>()?;

    let (p, c) = (lmc.parameter_count(), harmonics.count);
    let writer = || {
        let (mut write_features, mut values) = (features_from(model, p), Vec::new());
        move |batch: &Batch, out: &mut [f64], stride: usize| {
            let (rows, mut first) = (&timeline.rows[batch.rows.clone()], 0);
            for products in of_terms {
                values.clear();
                values.extend(products.values.row(batch.site).iter());
                for (row, out) in rows.iter().zip(out.chunks_exact_mut(stride)) {
                    products.write(batch.site, row.output, &values, &mut out[first..]);
                }
                first += products.width();
            }
            for ((row, out), alpha) in
                rows.iter().zip(out.chunks_exact_mut(stride)).zip(&alpha[batch.rows.clone()])
            {
                out[first + row.output] = *alpha;
            }
            write_features(batch, out, stride);
        }
    };
    let gram = filter(model, &timeline.segments(p + c, SEGMENT), p + c, writer, watch)?.0.gram;
    let g_v = of.regression.transposed(1 + c).subrows(1, c) * gram.submatrix(p, 0, c, p);
    let information = 0.5 * (gram.submatrix(0, 0, p, p) - g_v.transpose() * &g_v);
    let unit = |(role, value)| if matches!(role, Role::Kernel { .. }) { value } else { 1.0 };
    let units: Vec<f64> = lmc.roles().into_iter().zip(lmc.parameters()).map(unit).collect();
    Ok((0..p * p)
        .map(|at| information[(at % p, at / p)] / (units[at % p] * units[at / p]))
        .collect())
}

impl<'a> Products<'a> {
    fn new(model: &'a StateSpace, at: usize, by_time: MatRef<'_, f64>) -> Result<Self, Error> {
        let (term, timeline) = (&model.lmc.terms()[at], &model.timeline);
        let outputs = term.involved();
        let by_time = by_time.subcols(outputs.start, outputs.len());
        let line = term.kernel().on_line(&timeline.times, timeline.unit)?;
        let series = model.harmonics.terms.iter().find(|series| series.term == at);
        let mut products = match (line, series) {
            (Some(line), _) => line.par_iter().map(|matrix| multiply(matrix, by_time)).collect(),
            (_, Some(series)) => through_features(series, &timeline.times, by_time),
            _ => vec![by_time.to_owned()],
        };
        let (values, d) = (products.remove(0), outputs.len());
        let b = Mat::from_fn(d, d, |i, j| term.covariance(outputs.start + i, outputs.start + j));
        let loadings: Vec<f64> = term.loadings().flatten().copied().collect();
        let by_logarithm = |(product, &value): (Mat<f64>, &f64)| product * (value * &b);
        Ok(Self {
            latents: &values * MatRef::from_column_major_slice(&loadings, d, term.rank()),
            by_kernel: products
                .into_iter()
                .zip(term.kernel().parameters())
                .map(by_logarithm)
                .collect(),
            term,
            outputs,
            values,
        })
    }

    /// The number of the term's parameters.
    fn width(&self) -> usize {
        self.by_kernel.len() + self.term.rank() * self.term.outputs() + self.term.own().len()
    }

    /// Writes the term's part of a row of V, given the `values` at its site.
    fn write(&self, site: usize, output: usize, values: &[f64], out: &mut [f64]) {
        if !self.outputs.contains(&output) {
            return;
        }
        let (by_kernel, mut rest) = out.split_at_mut(self.by_kernel.len());
        let own = output - self.outputs.start;
        by_kernel.iter_mut().zip(&self.by_kernel).for_each(|(out, of)| *out = of[(site, own)]);
        // For a column a of the loadings, ∂B/∂aₑ = δₑaᵀ + aδₑᵀ.
        for (column, a) in self.term.loadings().enumerate() {
            let (out, loading) = (rest.split_off_mut(..a.len()).expect("there is room"), a[output]);
            out.iter_mut().zip(values).for_each(|(out, value)| *out = loading * value);
            out[output] += self.latents[(site, column)];
        }
        for (out, _) in rest.iter_mut().zip(self.term.own()).filter(|(_, of)| of.0 == output) {
            *out = values[own];
        }
    }
}

fn multiply(matrix: &dyn Operator, block: MatRef<'_, f64>) -> Mat<f64> {
    let (mut product, scratch) = (block.to_owned(), llgp_linalg::Scratch::new());
    for column in 0..block.ncols() {
        let x = product.col_as_slice(column).to_vec();
        matrix.apply(&x, product.col_as_slice_mut(column), &scratch);
    }
    product
}

/// The products with Φ·diag(variances)·Φᵀ, and with its derivative by each parameter.
fn through_features(series: &Series, times: &[f64], block: MatRef<'_, f64>) -> Vec<Mat<f64>> {
    let mut values = Mat::zeros(series.variances.len(), times.len());
    (0..times.len()).for_each(|at| series.write(times[at], values.col_as_slice_mut(at)));
    let mut slopes = values.clone();
    (0..times.len()).for_each(|at| series.differentiate(times[at], slopes.col_as_slice_mut(at)));

    let weigh = |left: &Mat<f64>, weights: &[f64], right: &Mat<f64>| {
        left.transpose() * (ColRef::from_slice(weights).as_diagonal() * (right * block))
    };
    let all_weights = std::iter::once(&series.variances).chain(&series.by_kernel);
    let mut products: Vec<_> =
        all_weights.map(|weights| weigh(&values, weights, &values)).collect();
    if let [_, .., by_period] = &mut products[..] {
        *by_period +=
            weigh(&slopes, &series.variances, &values) + weigh(&values, &series.variances, &slopes);
    }
    products
}
