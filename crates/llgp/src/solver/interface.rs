//! A [`Solver`] is built once from geometry, and then conditioned again and again. What it
//! [returns](Conditioned) names results, and says nothing of how they are found.
//!
//! The rows are the observations y, output after output. Their covariance A is the model's, and the
//! noise of a row is its output's plus its own known variance. A block is some vectors over the rows,
//! one after another.

use std::sync::Arc;

use llgp_kernels::{Gradient, Lmc};
use llgp_linalg::vector::add_scaled;
use llgp_spectral::Estimate;
use llgp_statespace::Moments;

use super::by_solves::{self, Sum};
use crate::covariance::{Covariance, Placement, Query};
use crate::data::Standardised;
use crate::{Result, Runtime};

pub(crate) trait Solver: Send + Sized {
    /// What the [plan](crate::plan) hands over with a model, if anything.
    type Form;

    /// Does any sorting and searching that the geometry alone decides.
    fn new(placement: &Placement) -> Result<Self>;

    /// The plan never gives it a model that it cannot take.
    fn condition(
        &mut self,
        form: Self::Form,
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>>;
}

/// The plan for the parts of a problem, by which a solver of groups or of stations conditions them.
pub(crate) type Delegate =
    Arc<dyn Fn(&Standardised, &Lmc, &Runtime) -> Result<Box<dyn Conditioned>> + Send + Sync>;

/// What a solver is conditioned on.
#[derive(Clone)]
pub(crate) struct Given {
    pub placement: Arc<Placement>,
    /// A value and a known variance for each row of the placement's geometry.
    pub data: Standardised,
    pub lmc: Lmc,
    pub goal: Goal,
}

impl Given {
    /// A, as an operator that also gives its covariances with any queries.
    pub fn prior(&self) -> Result<Covariance> {
        self.placement.whole(&self.data)?.covariance(&self.lmc)
    }
}

/// What the answers are wanted for. It decides which solvers will do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// One Newton step, whose likelihood and derivatives need only be good enough to steer by.
    Step,
    /// Single predictions, solves and the gradient.
    Values,
    /// The likelihood, the parts of single terms, and leaving out rows.
    Diagnostics,
    /// Covariances, sums and draws.
    Joint,
    /// Single predictions, solves and leaving out rows, which a fit uses and throws away.
    Rough,
    /// The same for scores that are pooled over many rows, so that a few may be off.
    Scores,
}

/// A process, given its rows. Predictions are without noise.
pub(crate) trait Conditioned: Send + Sync {
    fn given(&self) -> &Given;

    /// −½(yᵀA⁻¹y + log|A| + n·log 2π), with its standard error.
    fn log_likelihood(&self, runtime: &Runtime) -> Result<Estimate>;

    /// A⁻¹ times a block.
    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>>;

    /// Those of the log-likelihood: ½ Σ (ααᵀ − A⁻¹) ∘ ∂A, where α = A⁻¹y.
    fn derivatives(&self, runtime: &Runtime) -> Result<Derivatives>;

    /// What leaving out rows takes, and the derivative by each row's noise.
    fn inverse(&self, runtime: &Runtime) -> Result<Inverse<'_>>;

    /// The moments of each query, whatever the others are.
    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>>;

    /// α.
    fn weights(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        self.solve(&self.given().data.values, runtime)
    }

    /// The curvature alone.
    fn information(&self, runtime: &Runtime) -> Result<Option<Vec<f64>>> {
        Ok(self.derivatives(runtime)?.information)
    }

    /// Of the whole process, or of one term.
    fn means(
        &self,
        term: Option<usize>,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let asked = Asked { queries, term, added: self.given().lmc.noise() };
        let moments = self.marginals(asked, runtime)?;
        Ok(moments.into_iter().map(|moments| moments.mean).collect())
    }

    /// The means that each of `count` vectors would give in place of the values, one after another.
    fn smooth(
        &self,
        block: &[f64],
        count: usize,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        by_solves::means(&self.given().prior()?, &self.solve(block, runtime)?, count, queries)
    }

    /// That of the queries with one another, row after row.
    fn covariance(&self, queries: &[Query<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let solve = |block: &[f64]| self.solve(block, runtime);
        by_solves::covariance(&self.given().prior()?, &solve, queries, runtime)
    }

    /// That of each sum. The cost may grow with the square of a sum's length.
    fn variances(&self, sums: &[Sum<'_>], runtime: &Runtime) -> Result<Vec<f64>> {
        let prior = self.given().prior()?;
        let sums: Vec<_> = sums.iter().map(|sum| (sum, sum.prior(&prior))).collect();
        by_solves::sums(&prior, &|block| self.solve(block, runtime), &sums)
    }

    /// Joint draws of how far the queries are from their means, if it has a way of its own to make
    /// many. The [posterior](crate::posterior) makes them from the answers above otherwise.
    fn deviations(
        &self,
        _queries: &[Query<'_>],
        _count: usize,
        _seed: u64,
        _: &Runtime,
    ) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// If it works to a budget, how far short of exact that has left it.
    fn accuracy(&self) -> Option<Accuracy> {
        None
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Asked<'a> {
    pub queries: &'a [Query<'a>],
    /// The term whose part is wanted, and not the whole process.
    pub term: Option<usize>,
    /// The variance that the caller will add for each output, beside which an approximation is judged.
    pub added: &'a [f64],
}

pub(crate) struct Derivatives {
    /// By the model's parameters.
    pub gradient: Vec<f64>,
    /// By each term's B, row after row, unless the solver works by parameters alone.
    pub by_matrices: Vec<Vec<f64>>,
    /// The average information by the model's parameters, row after row, where the solver has it.
    pub information: Option<Vec<f64>>,
    /// The iterations that the slowest solve took.
    pub iterations: usize,
    /// The solves that stopped short of their tolerance, and were used all the same.
    pub short_solves: usize,
}

impl Derivatives {
    /// Those that took no iterations.
    pub fn direct(lmc: &Lmc, by_parts: Gradient, information: Option<Vec<f64>>) -> Self {
        let gradient = by_parts.by_parameter(lmc);
        let by_matrices = by_parts.terms.into_iter().map(|term| term.by_b).collect();
        Self { gradient, by_matrices, information, iterations: 0, short_solves: 0 }
    }

    /// Those of no rows.
    pub fn zero(lmc: &Lmc) -> Self {
        let (count, by_matrices) =
            (lmc.parameter_count(), vec![vec![0.0; lmc.outputs().pow(2)]; lmc.terms().len()]);
        let (gradient, information) = (vec![0.0; count], Some(vec![0.0; count * count]));
        Self { gradient, by_matrices, information, iterations: 0, short_solves: 0 }
    }

    /// Adds those of rows that are independent of its own.
    pub fn add(&mut self, other: &Self) {
        let matrices = self.by_matrices.iter_mut().zip(&other.by_matrices);
        let curvature = self.information.iter_mut().zip(&other.information);
        let all = matrices.chain(curvature).chain([(&mut self.gradient, &other.gradient)]);
        all.for_each(|(total, own)| add_scaled(total, 1.0, own));
        self.iterations = self.iterations.max(other.iterations);
    }
}

/// α, and entries of A⁻¹ or near it.
pub(crate) struct Inverse<'a> {
    pub weights: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// Those between some rows, row after row.
    pub among: Among<'a>,
}

type Among<'a> = Box<dyn Fn(&[usize]) -> Result<Vec<f64>> + Sync + 'a>;

impl Inverse<'_> {
    /// The derivative of the log-likelihood by each row's noise variance.
    pub fn by_noise(&self) -> Vec<f64> {
        let rows = self.weights.iter().zip(&self.diagonal);
        rows.map(|(alpha, entry)| 0.5 * (alpha * alpha - entry)).collect()
    }
}

/// The sampling error of an sd as a share of it, and the error of the worst mean in sds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub sd: f64,
    pub mean: f64,
}
