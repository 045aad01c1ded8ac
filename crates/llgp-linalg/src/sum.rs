use crate::vector::add_scaled;
use crate::{Entries, Error, Operator, Scratch};

/// A sum of matrices of one size. Box the terms to mix kinds.
#[derive(Clone, Debug)]
pub struct Sum<T> {
    terms: Vec<T>,
}

impl<T: Operator> Sum<T> {
    /// The sum of one or more terms.
    pub fn new(terms: Vec<T>) -> Result<Self, Error> {
        let first = terms.first().ok_or(Error::Empty("a sum"))?;
        for term in &terms {
            Error::check("rows of a term", first.nrows(), term.nrows())?;
            Error::check("columns of a term", first.ncols(), term.ncols())?;
        }
        Ok(Self { terms })
    }
}

impl<T: Operator> Operator for Sum<T> {
    fn nrows(&self) -> usize {
        self.terms[0].nrows()
    }

    fn ncols(&self) -> usize {
        self.terms[0].ncols()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        self.terms[0].apply(x, y, scratch);
        let mut product = scratch.buffer(y.len());
        for term in &self.terms[1..] {
            term.apply(x, &mut product, scratch);
            add_scaled(y, 1.0, &product);
        }
    }
}

impl<T: Entries> Entries for Sum<T> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.terms.iter().map(|term| term.entry(row, column)).sum()
    }
}
