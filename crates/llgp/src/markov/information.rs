//! The average information ½VᵀA⁻¹V, where column j of V is (∂A/∂θⱼ)α.

use std::ops::Range;

use faer::prelude::*;
use llgp_kernels::Term;
use llgp_linalg::Operator;
use rayon::prelude::*;

use super::filter::whiten;
use super::timeline::Batch;
use super::waves::TermWaves;
use super::{Chain, Conditioned};
use crate::gridless::on_line;
use crate::{Error, Runtime};

/// One term's kernel applied to α, with a row for each site and a column for each of its outputs.
struct Fields<'a> {
    term: &'a Term,
    outputs: Range<usize>,
    /// What that output's rows give.
    values: Mat<f64>,
    /// Those times the loadings.
    latents: Mat<f64>,
    /// For each parameter of the kernel, what all rows give that output, by the derivative.
    by_kernel: Vec<Mat<f64>>,
}

impl Conditioned {
    /// `alpha` is in order of time.
    pub(super) fn information(&self, alpha: &[f64], runtime: &Runtime) -> Result<Vec<f64>, Error> {
        let chain @ Chain { timeline, lmc, waves, .. } = &self.chain;
        let mut spread = Mat::zeros(timeline.sites.len(), lmc.outputs());
        for batch in &timeline.batches {
            batch
                .rows
                .clone()
                .for_each(|at| spread[(batch.site, timeline.rows[at].output)] += alpha[at]);
        }
        let fields = (0..lmc.terms().len())
            .into_par_iter()
            .map(|term| Fields::new(chain, term, spread.as_ref()));
        let fields = &fields.collect::<Result<Vec<_>, _>>()?;

        let (p, c) = (lmc.parameters().len(), waves.count);
        let writer = || {
            let (mut write_waves, mut values) = (chain.waves_from(p), Vec::new());
            move |batch: &Batch, out: &mut [f64], stride: usize| {
                let (rows, mut first) = (&timeline.rows[batch.rows.clone()], 0);
                for fields in fields {
                    values.clear();
                    values.extend(fields.values.row(batch.site).iter());
                    for (row, out) in rows.iter().zip(out.chunks_exact_mut(stride)) {
                        fields.write(batch.site, row.output, &values, &mut out[first..]);
                    }
                    first += fields.width();
                }
                for ((row, out), alpha) in
                    rows.iter().zip(out.chunks_exact_mut(stride)).zip(&alpha[batch.rows.clone()])
                {
                    out[first + row.output] = *alpha;
                }
                write_waves(batch, out, stride);
            }
        };
        let gram = whiten(chain, &timeline.segments(p + c, 256), p + c, writer, runtime)?.0.gram;
        let seen = self.mixing.transposed(1 + c).subrows(1, c) * gram.submatrix(p, 0, c, p);
        let information = 0.5 * (gram.submatrix(0, 0, p, p) - seen.transpose() * &seen);
        Ok(information.col_iter().flat_map(|column| column.iter().copied()).collect())
    }
}

impl<'a> Fields<'a> {
    fn new(chain: &'a Chain, at: usize, spread: MatRef<'_, f64>) -> Result<Self, Error> {
        let (term, timeline) = (&chain.lmc.terms()[at], &chain.timeline);
        let outputs = term.involved();
        let spread = spread.subcols(outputs.start, outputs.len());
        let line = on_line(term.kernel(), &timeline.sites, timeline.unit())?;
        let mut products = match (line, chain.waves.terms.iter().find(|waves| waves.term == at)) {
            (Some(matrices), _) => {
                matrices.par_iter().map(|matrix| multiply(matrix, spread)).collect()
            }
            (_, Some(waves)) => through_waves(waves, &timeline.sites, spread),
            _ => vec![spread.to_owned()],
        };
        let (values, d) = (products.remove(0), outputs.len());
        let b = Mat::from_fn(d, d, |i, j| term.covariance(outputs.start + i, outputs.start + j));
        let loadings: Vec<f64> = term.loadings().flatten().copied().collect();
        Ok(Self {
            latents: &values * MatRef::from_column_major_slice(&loadings, d, term.rank()),
            by_kernel: products.into_iter().map(|product| product * &b).collect(),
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
        let ((by_kernel, mut rest), own) =
            (out.split_at_mut(self.by_kernel.len()), output - self.outputs.start);
        by_kernel
            .iter_mut()
            .zip(&self.by_kernel)
            .for_each(|(out, field)| *out = field[(site, own)]);
        // ∂B/∂A[e,r] = δₑaᵀ + aδₑᵀ, where a is column r.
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
fn through_waves(waves: &TermWaves, sites: &[f64], block: MatRef<'_, f64>) -> Vec<Mat<f64>> {
    let mut values = Mat::zeros(waves.variances.len(), sites.len());
    sites.iter().enumerate().for_each(|(at, &time)| waves.write(time, values.col_as_slice_mut(at)));
    let mut slopes = values.clone();
    sites
        .iter()
        .enumerate()
        .for_each(|(at, &time)| waves.differentiate(time, slopes.col_as_slice_mut(at)));

    let weigh = |left: &Mat<f64>, weights: &[f64], right: &Mat<f64>| {
        left.transpose() * (ColRef::from_slice(weights).as_diagonal() * (right * block))
    };
    let all_weights = std::iter::once(&waves.variances).chain(&waves.by_kernel);
    let mut products: Vec<_> =
        all_weights.map(|weights| weigh(&values, weights, &values)).collect();
    if let [_, .., by_period] = &mut products[..] {
        *by_period +=
            weigh(&slopes, &waves.variances, &values) + weigh(&values, &waves.variances, &slopes);
    }
    products
}
