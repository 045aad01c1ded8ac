use std::time::{Duration, Instant};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::prelude::*;

const ORDER: usize = 3000;

/// The unit that speeds are given in, C: one single-threaded Cholesky factorisation of order 3000,
/// which is about what one likelihood of FX2007 costs exactly.
#[derive(Debug)]
pub struct Unit {
    matrix: Mat<f64>,
    factor: Mat<f64>,
}

impl Default for Unit {
    fn default() -> Self {
        let matrix = Mat::from_fn(ORDER, ORDER, |i, j| 1.0 / (1 + i.abs_diff(j)) as f64);
        Self { factor: matrix.clone(), matrix }
    }
}

impl Unit {
    /// Times it once.
    pub fn time(&mut self) -> Duration {
        let mut work = MemBuffer::new(cholesky_in_place_scratch::<f64>(ORDER, Par::Seq, default()));
        self.factor.copy_from(&self.matrix);
        let (stack, started) = (MemStack::new(&mut work), Instant::now());
        cholesky_in_place(self.factor.as_mut(), default(), Par::Seq, stack, default())
            .expect("the matrix is positive definite");
        started.elapsed()
    }
}
