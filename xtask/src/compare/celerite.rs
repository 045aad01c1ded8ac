//! celerite2 on its home ground: one output, one input and a Matérn-3/2 kernel.

use anyhow::{Result, ensure};
use llgp::{Dataset, FitOptions};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde::Deserialize;
use serde_json::json;

use super::peer::Peers;
use super::problem::{Answer, Problem};
use super::{THREADS, median};
use crate::report::{Cell, Report, Table};
use crate::tasks::Series;

const POINTS: usize = 100_000;
const GAPS: usize = 40;
const GAP_LENGTH: usize = 50;
/// In mean steps from one time to the next.
const LENGTHSCALE: f64 = 20.0;
/// The sd of the noise; that of the signal is one.
const NOISE: f64 = 0.1;
/// Fits whose log-likelihoods are closer than this have found the same maximum.
const SAME_MAXIMUM: f64 = 1.0;

/// What `celerite_series.py` finds. Both likelihoods are its own, which are exact.
#[derive(Deserialize)]
struct Fit {
    /// One for each way to predict.
    answers: Vec<Answer>,
    /// The signal's sd, the lengthscale and the noise's sd.
    parameters: [f64; 3],
    log_likelihood: f64,
    rival_log_likelihood: f64,
}

pub(super) fn report(peers: &Peers, runs: u64) -> Result<Report> {
    let (problem, options) = (generate()?, FitOptions::default().kernel("matern32".parse()?));
    let ours = (0..runs).map(|seed| problem.solve(&options, seed)).collect::<Result<_>>()?;
    let (ours, model) = median(ours, |(answer, _)| answer.seconds());
    let lmc = model.lmc();
    let parameters =
        [lmc.variance(0).sqrt(), lmc.terms()[0].kernel().lengthscale(0), lmc.noise()[0].sqrt()];

    let request = json!({ "problem": problem.to_json(), "rival": parameters });
    let mut fits: Vec<Fit> = Vec::new();
    for run in 0..runs {
        eprintln!("celerite2, run {run}");
        fits.extend(peers.ask("celerite_series.py", &request, |_| false)?);
    }
    let theirs = median(fits, |fit| fit.answers[0].seconds());
    let lead = theirs.log_likelihood - theirs.rival_log_likelihood;
    ensure!(lead.abs() < SAME_MAXIMUM, "celerite2's log-likelihood is {lead:+.2} from llgp's");

    let mut times = Table::new(
        "Times",
        &["method", "steps", "fit (s)", "predict (s)", "over llgp", "SMSE", "NLPD", "95% cover"],
    );
    for answer in std::iter::once(&ours).chain(&theirs.answers) {
        let score = problem.score(answer);
        let (fit, predict) = (answer.fit_seconds, answer.predict_seconds);
        let ratio = answer.seconds() / ours.seconds();
        let numbers = [fit, predict, ratio, score.smse, score.nlpd, score.coverage].map(Cell::from);
        times.push([answer.method.as_str().into(), answer.steps.into()].into_iter().chain(numbers));
    }
    let mut maxima =
        Table::new("Maxima", &["fit", "signal sd", "lengthscale", "noise sd", "log-likelihood"]);
    for (name, parameters, log_likelihood) in [
        ("llgp", parameters, theirs.rival_log_likelihood),
        ("celerite2", theirs.parameters, theirs.log_likelihood),
    ] {
        let numbers = parameters.into_iter().chain([log_likelihood]).map(Cell::from);
        maxima.push(std::iter::once(name.into()).chain(numbers));
    }
    Ok(Report {
        about: format!(
            "A Matérn-3/2 series at {POINTS} irregular times, with a lengthscale of {LENGTHSCALE} \
             steps, an sd of 1 and noise of sd {NOISE}. Both libraries fit those three by maximum \
             likelihood, and predict {GAPS} gaps of {GAP_LENGTH} points with sds. Each may use \
             {THREADS} threads, but celerite2's recursions use one. Times are of the median of \
             {runs} runs, without start-up. Both log-likelihoods are computed by celerite2."
        ),
        tables: vec![times, maxima],
        notes: vec![format!("llgp estimates its own as {:.1}.", model.log_likelihood())],
        ..Report::default()
    })
}

/// An exact draw, with a gap in the middle of each of `GAPS` equal stretches.
fn generate() -> Result<Problem> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut parts: [Series; 2] =
        std::array::from_fn(|_| Series { name: "y".into(), ..Series::default() });
    let (stretch, mut time) = (POINTS / GAPS, 0.0);
    let mut state = [(); 2].map(|()| rng.sample(StandardNormal));
    for index in 0..POINTS {
        let step = rng.random_range(0.1..1.9);
        let [noise, shocks @ ..] = [(); 3].map(|()| rng.sample::<f64, _>(StandardNormal));
        time += step;
        state = advance(state, 3f64.sqrt() * step / LENGTHSCALE, shocks);
        let is_held = (stretch / 2..stretch / 2 + GAP_LENGTH).contains(&(index % stretch));
        parts[usize::from(is_held)].points.push(time);
        parts[usize::from(is_held)].values.push(state[0] + NOISE * noise);
    }
    let [train, test] = parts;
    let train = Dataset::builder().output(train.name, &train.points, &train.values).build()?;
    Ok(Problem { train, test: vec![test] })
}

/// The value and the slope of a process of covariance (1 + r)·e⁻ʳ, a distance r further on. They
/// are stationary with covariance I, so after the transition A the shocks must make up I − AAᵀ.
fn advance(state: [f64; 2], r: f64, shocks: [f64; 2]) -> [f64; 2] {
    let [value, slope] = [[1.0 + r, r], [-r, 1.0 - r]].map(|row| row.map(|a| a * (-r).exp()));
    let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
    let first = (1.0 - dot(value, value)).sqrt();
    let shared = -dot(value, slope) / first;
    let second = (1.0 - dot(slope, slope) - shared * shared).sqrt();
    [dot(value, state) + first * shocks[0], dot(slope, state) + dot([shared, second], shocks)]
}
