use llgp_linalg::{Operator, Scratch};

use crate::{Error, Report, Stop};

/// A symmetric matrix to solve with, and what helps or halts the solve.
#[derive(Clone, Copy)]
pub struct System<'a> {
    pub(crate) matrix: &'a dyn Operator,
    preconditioner: Option<&'a dyn Operator>,
    interrupt: Option<&'a (dyn Fn() -> bool + Sync)>,
}

impl<'a> System<'a> {
    /// The system with this matrix, A.
    pub fn new(matrix: &'a dyn Operator) -> Self {
        Self { matrix, preconditioner: None, interrupt: None }
    }

    /// Adds a positive definite operator M⁻¹ that is close to A⁻¹.
    pub fn preconditioned(self, inverse: &'a dyn Operator) -> Self {
        Self { preconditioner: Some(inverse), ..self }
    }

    /// Asks `interrupt` before each iteration, and stops once it says `true`.
    pub fn interruptible(self, interrupt: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { interrupt: Some(interrupt), ..self }
    }

    pub(crate) fn precondition(&self, r: &[f64], z: &mut [f64], scratch: &Scratch) {
        match self.preconditioner {
            Some(inverse) => inverse.apply(r, z, scratch),
            None => z.copy_from_slice(r),
        }
    }

    pub(crate) fn interrupted(&self) -> bool {
        self.interrupt.is_some_and(|interrupt| interrupt())
    }

    /// The order of the matrix, once all the sizes agree.
    pub(crate) fn order(&self) -> Result<usize, llgp_linalg::Error> {
        let n = self.matrix.nrows();
        llgp_linalg::Error::check("columns of a square matrix", n, self.matrix.ncols())?;
        if let Some(inverse) = self.preconditioner {
            llgp_linalg::Error::check("rows of the preconditioner", n, inverse.nrows())?;
            llgp_linalg::Error::check("columns of the preconditioner", n, inverse.ncols())?;
        }
        Ok(n)
    }
}

/// The result of a solve, converged or not.
#[derive(Clone, Debug, PartialEq)]
#[must_use = "a solve may not have converged"]
pub struct Solution {
    /// The last iterate of each column, laid end to end.
    pub iterates: Vec<f64>,
    /// How each column went.
    pub reports: Vec<Report>,
}

impl Solution {
    /// The solutions, if every column converged.
    pub fn converged(self) -> Result<Vec<f64>, Error> {
        require_convergence(&self.reports).map(|()| self.iterates)
    }
}

pub(crate) fn require_convergence(reports: &[Report]) -> Result<(), Error> {
    match reports.iter().position(|report| report.stop != Stop::Converged) {
        Some(column) => Err(Error::NotConverged { column, report: reports[column] }),
        None => Ok(()),
    }
}
