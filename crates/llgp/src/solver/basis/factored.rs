//! The posterior of the coefficients, by block elimination.
//!
//! Since B = Σ aaᵀ + diag κ, an output's coefficients are c = Pz + √κ·v. The *shared* z and each
//! output's *own* v are standard normal, and P holds its loadings. The v are independent given z, so
//! each is integrated out first. With Z = \[Φ y\], σ² the noise and Φᵥ = Φ√κ, that leaves an output's
//! rows the covariance S = σ²I + ΦᵥΦᵥᵀ, and Woodbury's identity gives
//!
//! H = ZᵀS⁻¹Z = ZᵀZ/σ² − CᵀC, where C = Lᵥ⁻¹ΦᵥᵀZ/σ² and LᵥLᵥᵀ = I + ΦᵥᵀΦᵥ/σ².
//!
//! Summed over the outputs, z then has the precision I + Σ PᵀΦᵀS⁻¹ΦP, a Schur complement, and the
//! information vector Σ PᵀΦᵀS⁻¹y. The determinants of both factors give log|A|.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::prelude::*;
use faer::{Accum, Par, Scale};
use llgp_linalg::small::{Cholesky, Panel, symmetric_product};
use llgp_linalg::vector::simd;
use rayon::prelude::*;

use super::functions::Basis;
use super::normal::NormalEquations;
use crate::Result;
use crate::parallel::in_parallel;

#[derive(Debug)]
pub(super) struct Factored {
    pub basis: Arc<Basis>,
    pub outputs: Vec<Output>,
    pub shared: Shared,
    /// The posterior mean of z, times the transpose of the Cholesky factor of its precision.
    pub whitened_mean: Col<f64>,
    pub log_likelihood: f64,
}

/// The posterior of z, as the inverse of the Cholesky factor of its precision.
#[derive(Debug)]
pub(super) struct Shared(Mat<f64>);

impl Shared {
    pub fn len(&self) -> usize {
        self.0.nrows()
    }

    /// Adds Qᵀ, where QQᵀ is the posterior covariance of one output's Pz.
    pub fn add_root(
        &self,
        basis: &Basis,
        output: usize,
        columns: &[Range<usize>],
        mut out: MatMut<'_, f64>,
    ) {
        for (term, a, places) in latents(basis) {
            let out = out.rb_mut().get_mut(places.start.., columns[term].clone());
            add(out, a[output], self.0.get(places.start.., places));
        }
    }
}

/// Each latent process: its term, its loadings, and its place in z.
fn latents(basis: &Basis) -> Vec<(usize, &[f64], Range<usize>)> {
    let (mut latents, mut count) = (Vec::new(), 0);
    for (at, (term, functions)) in basis.lmc.terms().iter().zip(&basis.terms).enumerate() {
        for loadings in term.loadings() {
            latents.push((at, loadings, count..count + functions.len()));
            count += functions.len();
        }
    }
    latents
}

/// One output, with its own part integrated out.
#[derive(Debug)]
pub(super) struct Output {
    /// The columns of each term, which are none if the term leaves it out.
    pub columns: Vec<Range<usize>>,
    pub count: usize,
    /// The columns that it has a part of its own in, each with √κ.
    pub own: Vec<(usize, f64)>,
    /// Lᵥ.
    pub factor: Cholesky,
    /// C, whose last column is that of y.
    pub c: Mat<f64>,
    /// H, whose last row and column are those of y.
    pub gram: Mat<f64>,
    /// Uᵀ = QᵀH, for its [root](Shared::add_root) Q, so that ZᵀA⁻¹Z is H − UUᵀ.
    /// One more row holds αᵀZ.
    pub projections: Mat<f64>,
}

impl Factored {
    pub fn new(basis: Basis, normal: &NormalEquations) -> Result<Self> {
        let (lmc, latents) = (&basis.lmc, latents(&basis));
        let count = latents.last().map_or(0, |(.., places)| places.end);
        let outputs = in_parallel(0..lmc.outputs(), |d| Output::new(&basis, normal, d));
        let mut outputs: Vec<_> = outputs.collect::<Result<_, _>>()?;

        let (mut precision, mut information) =
            (Mat::<f64>::identity(count, count), Col::<f64>::zeros(count));
        for (d, Output { columns, gram, .. }) in outputs.iter().enumerate() {
            for (at, (term, a, rows)) in latents.iter().enumerate() {
                let gram = gram.get(columns[*term].clone(), ..);
                let with_values = gram.get(.., gram.ncols() - 1..);
                add(information.get_mut(rows.clone()).as_mat_mut(), a[d], with_values);
                for (other, b, places) in &latents[..=at] {
                    let block = precision.get_mut(rows.clone(), places.clone());
                    add(block, a[d] * b[d], gram.get(.., columns[*other].clone()));
                }
            }
        }
        let (factor, mut inverse) = (Cholesky::new(precision)?, Mat::zeros(count, count));
        invert_lower_triangular(inverse.as_mut(), factor.lower(), Par::Seq);
        let (whitened_mean, shared) = (&inverse * &information, Shared(inverse));

        outputs.par_iter_mut().enumerate().for_each(
            |(d, Output { columns, gram, projections, .. })| {
                let width = gram.nrows() - 1;
                let mut root = Mat::zeros(count, width);
                shared.add_root(&basis, d, columns, root.as_mut());
                *projections = Mat::zeros(count + 1, width + 1);
                let (mut u, weights) = projections.split_at_row_mut(count);
                matmul(&mut u, Accum::Replace, root, gram.subrows(0, width), 1.0, Par::Seq);
                weights.row_mut(0).copy_from(gram.row(width) - whitened_mean.transpose() * &u);
            },
        );
        let of_output = |(output, noise): (&Output, &f64)| {
            let squares = output.gram[(output.width(), output.width())];
            squares + output.factor.log_determinant() + output.count as f64 * (TAU * noise).ln()
        };
        let given_z: f64 = outputs.iter().zip(lmc.noise()).map(of_output).sum();
        let log_likelihood =
            -0.5 * (given_z - whitened_mean.squared_norm_l2() + factor.log_determinant());
        Ok(Self { basis: basis.into(), outputs, shared, whitened_mean, log_likelihood })
    }

    /// The posterior mean of the coefficients of one output: Σ B·Φᵀα.
    pub fn mean(&self, output: usize) -> Col<f64> {
        let mut mean = Col::zeros(self.outputs[output].width());
        for (at, term) in self.basis.lmc.terms().iter().enumerate() {
            for other in term.involved().filter(|&other| term.couples(output, other)) {
                let own = mean.get_mut(self.outputs[output].columns[at].clone()).as_mat_mut();
                add(own, term.covariance(output, other), self.outputs[other].weights(at).as_mat());
            }
        }
        mean
    }
}

impl Output {
    fn new(basis: &Basis, normal: &NormalEquations, output: usize) -> Result<Self> {
        let (mut columns, mut own, mut width) = (Vec::new(), Vec::new(), 0);
        for (term, functions) in basis.lmc.terms().iter().zip(&basis.terms) {
            let range =
                width..width + if term.couples(output, output) { functions.len() } else { 0 };
            let variance = term.own_variance(output);
            own.extend(
                range.clone().filter(|_| variance > 0.0).map(|column| (column, variance.sqrt())),
            );
            width = range.end;
            columns.push(range);
        }
        let mut gram = match &basis.terms[..] {
            [only] => normal.gram(output, &only.values, width),
            terms => {
                let mut values = Panel::zeros(basis.grid.nodes(), width);
                for (functions, columns) in terms.iter().zip(&columns) {
                    for node in 0..basis.grid.nodes() {
                        values.row_mut(node)[columns.clone()]
                            .copy_from_slice(&functions.values.row(node)[..columns.len()]);
                    }
                }
                normal.gram(output, &values, width)
            }
        };
        gram *= Scale(basis.lmc.noise()[output].recip());

        let mut c = Mat::from_fn(own.len(), width + 1, |i, j| own[i].1 * gram[(own[i].0, j)]);
        let precision = Mat::from_fn(own.len(), own.len(), |i, j| {
            f64::from(i == j) + c[(i, own[j].0)] * own[j].1
        });
        let factor = Cholesky::new(precision)?;
        factor.lower().solve_lower_triangular_in_place(c.as_mut());
        symmetric_product(gram.as_mut(), -1.0, c.transpose(), c.as_ref());
        let count = normal.count(output);
        Ok(Self { columns, count, own, factor, c, gram, projections: Mat::new() })
    }

    /// The number of its functions.
    pub fn width(&self) -> usize {
        self.gram.nrows() - 1
    }

    /// Φᵀα, for the functions of one term.
    pub fn weights(&self, term: usize) -> ColRef<'_, f64> {
        let last = self.projections.row(self.projections.nrows() - 1);
        last.get(self.columns[term].clone()).transpose()
    }
}

pub(super) fn add(sum: MatMut<'_, f64>, scale: f64, term: MatRef<'_, f64>) {
    simd(
        #[inline(always)]
        || faer::zip!(sum, term).for_each(|faer::unzip!(sum, term)| *sum += scale * term),
    );
}
