mod bound;
mod sites;

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use llgp_kernels::{Lmc, Role};

use self::bound::Bound;
use self::sites::Inducing;
use crate::{Baseline, Error, Observations, Prediction};

/// The variational deterministic training conditional for a linear model of coregionalisation.
///
/// The inducing variables are all outputs at some fixed inputs. With every observed input among
/// those, the bound is the likelihood and the predictions are exact.
pub struct Dtc {
    data: Observations,
    /// For the standardised outputs.
    lmc: Lmc,
    inducing: Vec<f64>,
    bound: Bound,
}

impl Dtc {
    /// The approximation at given parameters, which are in the data's units.
    pub fn at(data: &Observations, lmc: &Lmc, inducing: &[f64]) -> Result<Self, Error> {
        if lmc.dimensions() != data.dimensions
            || inducing.is_empty()
            || !inducing.len().is_multiple_of(data.dimensions)
        {
            return Err(Error::Input(
                "the model and the inducing inputs must have the data's dimensions",
            ));
        }
        let lmc = lmc.scaled(&data.scale.iter().map(|scale| scale.recip()).collect::<Vec<_>>())?;
        let bound = Bound::new(data, Inducing { lmc: &lmc, inputs: inducing })?;
        Ok(Self { data: data.clone(), lmc, inducing: inducing.to_vec(), bound })
    }

    /// Climbs the bound by L-BFGS, until a step gains under 0.01 or `max_steps` are taken.
    pub fn train(self, max_steps: u64) -> Result<Self, Error> {
        let failed = |error: argmin::core::Error| Error::Optimiser(error.to_string());
        let objective = Objective { start: &self, last: RefCell::default() };
        let start = objective.mapped(&self.lmc.parameters(), f64::ln);
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10);
        let solver = solver.with_tolerance_cost(0.01 / self.data.rows() as f64).map_err(failed)?;
        let run = Executor::new(&objective, solver)
            .configure(|state| state.param(start).max_iters(max_steps));
        let best = run.run().map_err(failed)?.state.best_param.ok_or(Error::Diverged)?;
        let (lmc, bound) = objective.bound(&best)?;
        Ok(Self { lmc, bound, ..self })
    }

    /// The lower bound on the log-likelihood of the standardised values.
    pub fn bound(&self) -> f64 {
        self.bound.value
    }

    /// Its derivative by each parameter of the model of the standardised values.
    pub fn gradient(&self) -> &[f64] {
        &self.bound.gradient
    }
}

impl Baseline for Dtc {
    fn predict(&self, output: usize, points: &[f64]) -> Prediction {
        let (posterior, inducing) =
            (&self.bound.posterior, Inducing { lmc: &self.lmc, inputs: &self.inducing });
        let sites: Vec<_> = points.chunks(self.data.dimensions).map(|x| (output, x)).collect();
        let white = posterior.prior.forward(inducing.cross(&sites));
        let mean = white.transpose() * &posterior.centre;
        let spread = posterior.inner.forward(white.clone());
        let unexplained = |i| self.lmc.variance(output) - white.col(i).squared_norm_l2();
        let moments = |i| (mean[(i, 0)], unexplained(i) + spread.col(i).squared_norm_l2());
        self.data.in_units(output, (0..sites.len()).map(moments), self.lmc.noise()[output])
    }
}

/// Minus the bound per row, by the loadings and the logarithms of all else.
struct Objective<'a> {
    start: &'a Dtc,
    /// The last coordinates with their cost and gradient, which the optimiser asks for separately.
    last: RefCell<(Vec<f64>, f64, Vec<f64>)>,
}

impl Objective<'_> {
    /// `values` with a function applied to all but the loadings.
    fn mapped(&self, values: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
        let pairs = values.iter().zip(self.start.lmc.roles());
        pairs
            .map(|(&x, role)| if matches!(role, Role::Loading { .. }) { x } else { function(x) })
            .collect()
    }

    fn bound(&self, coordinates: &[f64]) -> Result<(Lmc, Bound), Error> {
        // A line search may try a wild step, which should fail by its cost alone.
        let parameters = self.mapped(coordinates, |u| u.clamp(-20.0, 20.0).exp());
        let lmc = self.start.lmc.with_parameters(&parameters)?;
        let inducing = Inducing { lmc: &lmc, inputs: &self.start.inducing };
        let bound = Bound::new(&self.start.data, inducing)?;
        Ok((lmc, bound))
    }

    fn evaluate(&self, coordinates: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let mut last = self.last.borrow_mut();
        if last.0 != coordinates {
            let ((lmc, bound), scale) =
                (self.bound(coordinates)?, -1.0 / self.start.data.rows() as f64);
            let chain = lmc.parameters().into_iter().zip(lmc.roles());
            let chain = chain.map(
                |(value, role)| if matches!(role, Role::Loading { .. }) { 1.0 } else { value },
            );
            let gradient =
                bound.gradient.iter().zip(chain).map(|(slope, chain)| scale * slope * chain);
            *last = (coordinates.to_vec(), scale * bound.value, gradient.collect());
        }
        Ok((last.1, last.2.clone()))
    }
}

impl CostFunction for &Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, coordinates: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.evaluate(coordinates)?.0)
    }
}

impl Gradient for &Objective<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, coordinates: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(self.evaluate(coordinates)?.1)
    }
}
