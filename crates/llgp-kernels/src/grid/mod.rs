//! The covariance of all outputs on one regular grid.

mod lag_table;
mod representation;
mod spacing;
mod spectral;

use std::sync::Arc;

use llgp_linalg::vector::{add_scaled, dot};
use llgp_linalg::{Bttb, Dense, Kronecker, Operator};
use rayon::prelude::*;

pub use self::lag_table::LagTable;
pub use self::representation::Representation;
pub use self::spacing::Spacing;
use crate::term::common_sizes;
use crate::{Error, Term, TermGradient};

/// The covariance K = Σ B ⊗ T of all outputs at all nodes of a grid, without noise.
///
/// Each T is a term's kernel between the nodes, a symmetric BTTB matrix. A vector has all the
/// nodes of the first output, then those of the second, and so on.
#[derive(Clone, Debug)]
pub struct GridKernel<'a> {
    terms: &'a [Term],
    spacing: &'a Spacing,
    /// For each term, the first column of T.
    columns: Vec<Vec<f64>>,
}

impl<'a> GridKernel<'a> {
    /// Evaluates each term's kernel at every lag of the grid.
    pub fn new(terms: &'a [Term], spacing: &'a Spacing) -> Result<Self, Error> {
        llgp_linalg::Error::check(
            "axes of the grid",
            common_sizes(terms)?.1,
            spacing.steps().len(),
        )?;
        let column = |term: &Term| {
            let mut column = Vec::with_capacity(spacing.nodes());
            spacing.each_lag(|lag| column.push(term.kernel().at(lag)));
            column
        };
        Ok(Self { terms, spacing, columns: terms.par_iter().map(column).collect() })
    }

    /// K, in a form that multiplies.
    pub fn operator(&self, representation: Representation) -> Box<dyn Operator> {
        representation::build(self, representation).expect("the terms and the grid agree in size")
    }

    /// The entries of K, by pair of outputs and lag.
    #[doc(hidden)]
    pub fn table(&self) -> LagTable {
        let mut table = LagTable::zeros(self.outputs(), self.spacing.nodes());
        table.pairs_mut().for_each(|((i, j), entries)| {
            for (term, column) in
                self.terms.iter().zip(&self.columns).filter(|(term, _)| term.couples(i, j))
            {
                add_scaled(entries, term.covariance(i, j), column);
            }
        });
        table
    }

    /// The derivatives of Σ S∘K by each term, for any matrix S.
    ///
    /// `sums` holds S summed over each pair of outputs and lag, which is all that matters of it.
    /// The cost is two passes over that table a term, however many parameters the term has.
    #[doc(hidden)]
    pub fn gradient(&self, sums: &LagTable) -> Result<Vec<TermGradient>, Error> {
        let (d, nodes) = (self.outputs(), self.spacing.nodes());
        llgp_linalg::Error::check("outputs of the table", d, sums.outputs())?;
        llgp_linalg::Error::check("lags of the table", nodes, sums.lags())?;
        let of_term = |(index, term): (usize, &Term)| {
            let (mut by_b, mut by_lag) = (vec![0.0; d * d], vec![0.0; nodes]);
            for (i, j) in LagTable::pairs(d).filter(|&(i, j)| term.couples(i, j)) {
                let half = 0.5 * dot(sums.pair(i, j), &self.columns[index]);
                by_b[i * d + j] += half;
                by_b[j * d + i] += half;
                add_scaled(&mut by_lag, term.covariance(i, j), sums.pair(i, j));
            }
            let by_kernel = self.derivative_columns(index).into_iter().map(|c| dot(&c, &by_lag));
            TermGradient { by_kernel: by_kernel.collect(), by_b }
        };
        Ok(self.terms.par_iter().enumerate().map(of_term).collect())
    }

    /// One term's kernel at each lag: the first column of its T. Panics if there is no such term.
    #[doc(hidden)]
    pub fn first_column(&self, term: usize) -> &[f64] {
        &self.columns[term]
    }

    /// One term's T. Panics if there is no such term.
    pub fn toeplitz(&self, term: usize) -> Bttb {
        self.bttb(&self.columns[term])
    }

    /// The derivative of one term's T by each parameter of its kernel.
    #[doc(hidden)]
    pub fn toeplitz_derivatives(&self, term: usize) -> Vec<Bttb> {
        self.derivative_columns(term).iter().map(|column| self.bttb(column)).collect()
    }

    /// ∂K/∂θ for each of one term's [parameters](Term::parameters): B ⊗ ∂T or ∂B ⊗ T.
    #[doc(hidden)]
    pub fn derivatives(&self, term: usize) -> Vec<Kronecker<Dense, Arc<Bttb>>> {
        let (of, d, toeplitz) = (&self.terms[term], self.outputs(), Arc::new(self.toeplitz(term)));
        let b = Dense::from_fn(d, d, |i, j| of.covariance(i, j));
        let by_kernel = self.toeplitz_derivatives(term).into_iter();
        let by_loading = of.loadings().flat_map(|a| {
            let entry =
                move |e, i: usize, j: usize| f64::from(i == e) * a[j] + a[i] * f64::from(j == e);
            (0..d).map(move |e| Dense::from_fn(d, d, |i, j| entry(e, i, j)))
        });
        let by_own =
            of.own().iter().map(|&(e, _)| Dense::from_fn(d, d, |i, j| f64::from(i == e && j == e)));
        by_kernel
            .map(|derivative| Kronecker::new(b.clone(), Arc::new(derivative)))
            .chain(
                by_loading
                    .chain(by_own)
                    .map(|derivative| Kronecker::new(derivative, toeplitz.clone())),
            )
            .collect()
    }

    fn derivative_columns(&self, term: usize) -> Vec<Vec<f64>> {
        let kernel = self.terms[term].kernel();
        let mut derivatives = vec![0.0; kernel.parameters().len()];
        let mut columns = vec![Vec::new(); derivatives.len()];
        self.spacing.each_lag(|lag| {
            kernel.differentiate(lag, &mut derivatives);
            columns.iter_mut().zip(&derivatives).for_each(|(column, &value)| column.push(value));
        });
        columns
    }

    fn bttb(&self, column: &[f64]) -> Bttb {
        Bttb::even(self.spacing.fourier(), column).expect("a column has one value per node")
    }

    fn outputs(&self) -> usize {
        self.terms[0].outputs()
    }

    /// The first column of Σ κ\[output\]·T.
    fn own_column(&self, output: usize) -> Vec<f64> {
        let mut own = vec![0.0; self.spacing.nodes()];
        for (term, column) in self.terms.iter().zip(&self.columns) {
            add_scaled(&mut own, term.own_variance(output), column);
        }
        own
    }
}
