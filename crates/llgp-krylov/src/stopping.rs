use std::fmt;

/// The norm in which residuals, and the right-hand side, are measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// √(rᵀr).
    #[default]
    Euclidean,
    /// √(rᵀM⁻¹r). With a good preconditioner M this is close to the error's energy norm,
    /// whatever the condition number and the scaling of the rows.
    Preconditioned,
}

/// When a solve ends: at ‖b − Ax‖ ≤ max(absolute, relative·‖b‖, per_solution·‖x‖), or at an
/// iteration limit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stopping {
    /// The tolerance as a share of ‖b‖.
    pub relative: f64,
    /// The tolerance whatever ‖b‖ is.
    pub absolute: f64,
    /// The tolerance as a multiple of the Euclidean length of x.
    pub per_solution: f64,
    /// The norm of the residual and of b.
    pub norm: Norm,
    /// The most iterations for one column; `None` is ten times the matrix's order.
    pub max_iterations: Option<usize>,
}

impl Stopping {
    /// Stops at a Euclidean residual of `tolerance` times the right-hand side.
    pub fn relative(tolerance: f64) -> Self {
        let (absolute, per_solution, norm) = (0.0, 0.0, Norm::Euclidean);
        Self { relative: tolerance, absolute, per_solution, norm, max_iterations: None }
    }

    /// Stops at a Euclidean residual of `tolerance`.
    pub fn absolute(tolerance: f64) -> Self {
        Self { absolute: tolerance, ..Self::relative(0.0) }
    }

    /// Also stops at a backward error of `tolerance`, given an estimate of ‖A‖: x then solves a
    /// system whose matrix differs from A by that share.
    pub fn or_backward(self, tolerance: f64, matrix_norm: f64) -> Self {
        Self { per_solution: tolerance * matrix_norm, ..self }
    }

    /// Measures in another norm.
    pub fn in_norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }

    /// Gives up after this many iterations.
    pub fn at_most(self, iterations: usize) -> Self {
        Self { max_iterations: Some(iterations), ..self }
    }
}

/// Why the iteration for one column ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The true residual meets the tolerance.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// Rounding errors keep the true residual above the tolerance.
    Stagnated,
    /// The preconditioner, or for CG the matrix, is not positive definite.
    Indefinite,
    /// A value became infinite or NaN.
    NotFinite,
    /// The caller asked to stop.
    Interrupted,
}

/// How the solve for one column went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Iterations, each one product with the matrix and one with the preconditioner.
    pub iterations: usize,
    /// ‖b − Ax‖, computed from the returned x and not by a recurrence.
    pub residual: f64,
    /// ‖b‖, in the same norm.
    pub right_hand_side: f64,
    /// Why it ended.
    pub stop: Stop,
}

impl Report {
    /// ‖b − Ax‖ / ‖b‖, or zero if the residual is.
    pub fn relative_residual(&self) -> f64 {
        if self.residual == 0.0 { 0.0 } else { self.residual / self.right_hand_side }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ending = match self.stop {
            Stop::Converged => "converged",
            Stop::IterationLimit => "reached its limit",
            Stop::Stagnated => "stagnated",
            Stop::Indefinite => "met a matrix that is not positive definite",
            Stop::NotFinite => "met a value that is not finite",
            Stop::Interrupted => "was interrupted",
        };
        let (iterations, residual) = (self.iterations, self.relative_residual());
        write!(
            f,
            "{ending} after {iterations} iterations, at a relative residual of {residual:.1e}"
        )
    }
}
