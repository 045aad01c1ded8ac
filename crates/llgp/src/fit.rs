use crate::layout::Planner;
use crate::model::{Learned, Model};
use crate::optimise::Newton;
use crate::standard::Standardised;
use crate::start::{default_spec, start};
use crate::{Dataset, Error, FitOptions};

/// While the parameters are still moving, a grid may be this many times too coarse for them.
const SLACK: f64 = 2.0;

/// Learns a model of the data by maximum likelihood.
///
/// Each output is modelled as its mean, plus a Gaussian process whose covariance with the others is
/// Σ B\[i,j\]·k(x, x′), plus noise. The fit takes damped Newton steps, typically 10 to 30, until two
/// in a row gain under 0.1 in log-likelihood. On a grid, a step costs O(n + Dm log m) for n
/// observations of D outputs and m nodes.
///
/// A fit that runs out of steps, or that its grid cannot resolve, still returns a model: see
/// [`Model::notices`]. The [crate's front page](crate) has an example.
pub fn fit(data: &Dataset, options: &FitOptions) -> Result<Model, Error> {
    options.runtime.install(|| {
        let (data, runtime) = (Standardised::new(data), &options.runtime);
        let spec = options.kernel.clone().unwrap_or_else(|| default_spec(data.outputs()));
        let planner = Planner::new(&data, options)?;
        let (mut lmc, constraints) = start(&spec, &data, options.seed)?;
        let mut newton = Newton {
            constraints: &constraints,
            runtime,
            max_steps: options.max_steps,
            steps: Vec::new(),
        };

        let mut layout = planner.plan(&lmc)?;
        let (outcome, mut engine) = loop {
            let mut engine = layout.engine(&data, options.seed, runtime)?;
            let serves = |lmc: &_| matches!(planner.refine(&layout, lmc, SLACK), Ok(None));
            let outcome = newton.climb(&mut *engine, &lmc, serves)?;
            match planner.refine(&layout, &outcome.lmc, 1.0)? {
                Some(finer) => (layout, lmc) = (finer, outcome.lmc),
                None => break (outcome, engine),
            }
        };

        let (mut steps, shift) = (newton.steps, data.log_jacobian());
        steps.iter_mut().for_each(|step| step.log_likelihood += shift);
        let log_likelihood =
            engine.sharpen(&outcome.lmc, outcome.evaluation)?.log_likelihood + shift;
        let learned =
            Learned { spec: Some(spec), log_likelihood, converged: outcome.converged, steps };
        Model::assemble(data, outcome.lmc, layout, options.seed, learned)
    })
}
