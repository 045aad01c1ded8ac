use crate::{Entries, Operator, Scratch};

/// A diagonal matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagonal(Vec<f64>);

impl Diagonal {
    /// The matrix with these values on its diagonal.
    pub fn new(diagonal: Vec<f64>) -> Self {
        Self(diagonal)
    }
}

impl Operator for Diagonal {
    fn nrows(&self) -> usize {
        self.0.len()
    }

    fn ncols(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], _: &Scratch) {
        let n = self.0.len().max(1);
        for (x, y) in x.chunks(n).zip(y.chunks_mut(n)) {
            for ((y, x), d) in y.iter_mut().zip(x).zip(&self.0) {
                *y = d * x;
            }
        }
    }
}

impl Entries for Diagonal {
    fn entry(&self, row: usize, column: usize) -> f64 {
        if row == column { self.0[row] } else { 0.0 }
    }
}

/// The identity matrix of the given order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity(pub usize);

impl Operator for Identity {
    fn nrows(&self) -> usize {
        self.0
    }

    fn ncols(&self) -> usize {
        self.0
    }

    fn apply(&self, x: &[f64], y: &mut [f64], _: &Scratch) {
        y.copy_from_slice(x);
    }
}

impl Entries for Identity {
    fn entry(&self, row: usize, column: usize) -> f64 {
        f64::from(row == column)
    }
}
