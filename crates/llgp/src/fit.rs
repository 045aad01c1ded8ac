use crate::layout::{Layout, Planner};
use crate::model::{Learned, Model};
use crate::optimise::{AdaDelta, Newton, Walk};
use crate::standard::Standardised;
use crate::start::{Informed, Uninformed, default_spec, start};
use crate::{Dataset, Error, FitOptions, Lmc, Method, Spec};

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
        let data = Standardised::new(data);
        let (lmc, layout, mut learned) = match (options.method, options.kernel.clone()) {
            (Method::Paper, Some(spec)) => by_adadelta(&data, spec, options)?,
            (Method::Paper, None) => {
                let problem = "the paper's method has no likelihood to choose a model by, so it needs a kernel";
                return Err(Error::Options(problem.into()));
            }
            (_, spec) => by_newton(&data, spec.unwrap_or_else(|| default_spec(data.outputs())), options)?,
        };
        let of_steps = learned.steps.iter_mut().filter_map(|step| step.log_likelihood.as_mut());
        of_steps.chain([&mut learned.log_likelihood]).for_each(|value| *value += data.log_jacobian());
        Model::assemble(data, lmc, layout, options.seed, learned)
    })
}

/// Parameters and likelihoods for the standardised outputs.
type Fitted = (Lmc, Layout, Learned);

fn by_newton(data: &Standardised, spec: Spec, options: &FitOptions) -> Result<Fitted, Error> {
    let (planner, FitOptions { seed, max_steps, runtime, .. }) =
        (Planner::new(data, options)?, options);
    let (mut lmc, constraints) = start(&spec, data, &mut Informed::new(&spec, data, *seed))?;
    let mut newton =
        Newton { constraints: &constraints, runtime, max_steps: *max_steps, steps: Vec::new() };

    let mut layout = planner.plan(&lmc)?;
    let (outcome, mut engine) = loop {
        let mut engine = layout.full_engine(data, *seed, runtime)?;
        let serves = |lmc: &_| matches!(planner.refine(&layout, lmc, SLACK), Ok(None));
        let outcome = newton.climb(&mut *engine, &lmc, serves)?;
        match planner.refine(&layout, &outcome.lmc, 1.0)? {
            Some(finer) => (layout, lmc) = (finer, outcome.lmc),
            None => break (outcome, engine),
        }
    };
    let log_likelihood = engine.sharpen(&outcome.lmc, outcome.evaluation)?.log_likelihood;
    let (converged, steps) = (outcome.converged, newton.steps);
    Ok((outcome.lmc, layout, Learned { spec: Some(spec), log_likelihood, converged, steps }))
}

fn by_adadelta(data: &Standardised, spec: Spec, options: &FitOptions) -> Result<Fitted, Error> {
    let FitOptions { seed, max_steps, paper, ref runtime, .. } = *options;
    let (lmc, constraints) = start(&spec, data, &mut Uninformed::new(data, seed))?;
    let layout = Planner::new(data, options)?.plan(&lmc)?;
    let adadelta =
        AdaDelta { constraints: &constraints, runtime, max_steps, stop_ratio: paper.stop_ratio };

    let likelihood =
        |lmc: &Lmc| Ok(layout.full_engine(data, seed, runtime)?.report(lmc)?.log_likelihood);
    let tracked = |lmc: &Lmc| paper.tracks_likelihood.then(|| likelihood(lmc)).transpose();
    let Walk { lmc, steps, converged } =
        adadelta.climb(&mut *layout.engine(data, seed, runtime)?, &lmc, tracked)?;
    let learned = Learned { spec: Some(spec), log_likelihood: likelihood(&lmc)?, converged, steps };
    Ok((lmc, layout, learned))
}
