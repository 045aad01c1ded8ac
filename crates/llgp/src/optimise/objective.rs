//! What an optimiser sees of a problem: a function of flat parameters.

use faer::prelude::*;

use crate::Result;

/// A function to maximise. Derivatives are by its own parameters; any transform is the optimiser's.
pub(crate) trait Objective {
    /// It may give nothing if it finds, before the derivatives, that the value is under `floor`.
    fn evaluate_above(&mut self, parameters: &[f64], floor: f64) -> Result<Option<Evaluation>>;

    fn evaluate(&mut self, parameters: &[f64]) -> Result<Evaluation> {
        Ok(self.evaluate_above(parameters, f64::NEG_INFINITY)?.expect("nothing is under that"))
    }

    /// A gain that is no longer worth another evaluation, whatever the optimiser's own tolerance.
    fn negligible(&self) -> f64 {
        0.0
    }

    /// Whether an evaluation costs too much to be made only to confirm that its gain is small.
    fn is_dear(&self) -> bool {
        false
    }

    /// The gradient alone, which some objectives have without the rest.
    fn slope(&mut self, parameters: &[f64]) -> Result<Slope> {
        Ok(self.evaluate(parameters)?.slope)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Slope {
    pub gradient: Vec<f64>,
    /// The iterations that the slowest solve took.
    pub iterations: usize,
    /// The solves that stopped short of their tolerance, and were used all the same.
    pub short_solves: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Evaluation {
    pub value: f64,
    /// The standard error of the value, where that is an estimate.
    pub error: f64,
    pub slope: Slope,
    /// The average information, row after row: the part of the curvature that first derivatives give.
    pub information: Vec<f64>,
    /// Blocks to add on its diagonal, each with its first row, for what that part misses.
    pub second_order: Vec<(usize, Mat<f64>)>,
}

impl Evaluation {
    /// A positive semidefinite estimate of minus the Hessian.
    pub fn curvature(&self) -> Mat<f64> {
        let count = self.slope.gradient.len();
        let mut curvature =
            MatRef::from_column_major_slice(&self.information, count, count).to_owned();
        for (first, block) in &self.second_order {
            let mut within = curvature.submatrix_mut(*first, *first, block.nrows(), block.nrows());
            within += block;
        }
        curvature
    }
}
