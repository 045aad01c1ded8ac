use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::prelude::*;
use faer::{Accum, Par};
use llgp_kernels::Term;
use llgp_linalg::{Entries, Identity, Operator, Scratch, Semiseparable};

use super::Sites;
use crate::Result;

pub(super) trait Matrix: Operator + Entries {}
impl<T: Operator + Entries> Matrix for T {}

/// One term between the sites.
pub(super) struct SiteTerm {
    pub b: Mat<f64>,
    /// The outputs outside which B is zero.
    pub outputs: Range<usize>,
    /// K, unless it is the identity.
    pub line: Option<Semiseparable>,
    /// K, and then its derivative by each parameter.
    pub matrices: Vec<Box<dyn Matrix>>,
}

impl SiteTerm {
    pub fn new(term: &Term, sites: &Sites) -> Result<Self> {
        let d = term.outputs();
        let (outputs, b) = (term.involved(), Mat::from_fn(d, d, |i, j| term.covariance(i, j)));
        let on_line = term.kernel().on_line(&sites.line, 1.0)?;
        let (line, matrices): (_, Vec<Box<dyn Matrix>>) = match on_line {
            Some([line, slope]) => (Some(line.clone()), vec![Box::new(line), Box::new(slope)]),
            None => (None, vec![Box::new(Identity(sites.len()))]),
        };
        Ok(Self { b, outputs, line, matrices })
    }

    /// Its own outputs' part of a vector over the sites of every output.
    pub fn part<'a>(&self, spread: &'a [f64]) -> &'a [f64] {
        let sites = spread.len() / self.b.nrows();
        &spread[self.outputs.start * sites..self.outputs.end * sites]
    }

    /// One of its matrices times that part, with a column for each of its outputs.
    pub fn product(&self, matrix: usize, spread: &[f64], scratch: &Scratch) -> Vec<f64> {
        let mut product = vec![0.0; self.part(spread).len()];
        self.matrices[matrix].apply(self.part(spread), &mut product, scratch);
        product
    }

    /// Mixes such a product by B, and adds it to a vector over the sites of every output.
    pub fn add_mixed(&self, product: &[f64], field: &mut [f64]) {
        let (sites, first, d) =
            (field.len() / self.b.nrows(), self.outputs.start, self.outputs.len());
        let field =
            MatMut::from_column_major_slice_mut(&mut field[first * sites..][..d * sites], sites, d);
        let product = MatRef::from_column_major_slice(product, sites, d);
        matmul(field, Accum::Add, product, self.b.submatrix(first, first, d, d), 1.0, Par::Seq);
    }
}
