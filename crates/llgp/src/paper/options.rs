use std::fmt;
use std::str::FromStr;

use llgp_kernels::{Representation, Term};

use crate::{Error, Result};

/// The iterative solver of the paper's method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// MINRES, which the paper uses.
    #[default]
    Minres,
    /// Conjugate gradients.
    Cg,
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Minres => "minres",
            Self::Cg => "cg",
        })
    }
}

impl FromStr for Solver {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        [Self::Minres, Self::Cg].into_iter().find(|solver| solver.to_string() == text).ok_or_else(
            || Error::Options(format!("`{text}` is not a solver; the solvers are minres, cg")),
        )
    }
}

/// The settings of [`Method::Paper`](crate::Method::Paper). The defaults are the paper's.
///
/// Each gradient is its Algorithm 1: the data and fresh Rademacher probes are solved for in
/// parallel, and every parameter's derivative of the covariance is applied to them. AdaDelta climbs
/// by those gradients, and stops once they have often been small beside the largest so far.
///
/// ```
/// use llgp::{FitOptions, PaperOptions, Representation};
///
/// let paper = PaperOptions::default().representation(Representation::Slfm).stop_ratio(0.2);
/// let options = FitOptions::default().kernel("rbf(rank=2)".parse()?).paper(paper);
/// # Ok::<(), llgp::SpecError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct PaperOptions {
    pub(crate) representation: Option<Representation>,
    pub(crate) solver: Solver,
    pub(crate) tolerance: f64,
    pub(crate) preconditioned: bool,
    pub(crate) probes: usize,
    pub(crate) stop_ratio: f64,
    pub(crate) tracks_likelihood: bool,
}

impl Default for PaperOptions {
    fn default() -> Self {
        Self {
            representation: None,
            solver: Solver::Minres,
            tolerance: 1e-4,
            preconditioned: true,
            probes: 15,
            stop_ratio: 0.1,
            tracks_likelihood: false,
        }
    }
}

impl PaperOptions {
    /// How to multiply on the grid. By default, whichever of the paper's three needs fewest FFTs.
    pub fn representation(self, representation: Representation) -> Self {
        Self { representation: Some(representation), ..self }
    }

    /// The solver; MINRES by default.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// The Euclidean residual, for the standardised outputs, at which a solve ends; 1e-4 by
    /// default. It also ends at a backward error of 1e-10, or after an iteration per observation.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Whether to use Chan's preconditioner when every output is observed once at every node of
    /// the grid; true by default.
    pub fn preconditioned(self, preconditioned: bool) -> Self {
        Self { preconditioned, ..self }
    }

    /// The probes of each gradient; 15 by default.
    pub fn probes(self, probes: usize) -> Self {
        Self { probes, ..self }
    }

    /// The fit ends at the fifth step whose gradient is under this share of the largest so far, in
    /// the ∞-norm; 0.1 by default.
    pub fn stop_ratio(self, stop_ratio: f64) -> Self {
        Self { stop_ratio, ..self }
    }

    /// Whether to record the log-likelihood at each step. The method cannot compute it, so the
    /// fast path does; the steps themselves are unchanged. False by default.
    pub fn track_likelihood(self, tracks_likelihood: bool) -> Self {
        Self { tracks_likelihood, ..self }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let problem = if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            format!("a tolerance is positive and finite, not {}", self.tolerance)
        } else if !(0.0..1.0).contains(&self.stop_ratio) {
            format!("a stop ratio is from 0 to under 1, not {}", self.stop_ratio)
        } else if !(1..=10_000).contains(&self.probes) {
            format!("there must be 1 to 10000 probes, not {}", self.probes)
        } else {
            return Ok(self);
        };
        Err(Error::Options(problem))
    }

    /// The representation for these terms.
    pub(crate) fn representation_for(&self, terms: &[Term]) -> Representation {
        let forms = [Representation::Sum, Representation::Bt, Representation::Slfm];
        let cheapest =
            forms.into_iter().min_by_key(|form| form.transforms(terms)).unwrap_or(forms[0]);
        self.representation.unwrap_or(cheapest)
    }
}
