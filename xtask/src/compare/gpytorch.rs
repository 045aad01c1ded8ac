//! GPyTorch on the paper's tasks: the time that it takes to reach the paper's accuracy.

use anyhow::Result;
use llgp::{FitOptions, Method};
use serde_json::json;

use super::peer::Peers;
use super::problem::{Answer, Problem};
use super::{THREADS, median};
use crate::datasets::Store;
use crate::report::{Cell, Report, Table};
use crate::score::Score;
use crate::tasks::{Name, Task};

/// The SMSE and NLPD to reach: the paper's, with a margin for its own spread between runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    smse: f64,
    nlpd: f64,
}

pub(super) const FX2007: Target = Target { smse: 0.23, nlpd: -3.5 };
pub(super) const WEATHER: Target = Target { smse: 0.12, nlpd: 2.2 };
pub(super) const SYNTHETIC: Target = Target { smse: 0.13, nlpd: 0.30 };

impl Target {
    /// How far a score falls short, in nats: a squared error e times as large costs half of one.
    fn shortfall(self, score: Score) -> f64 {
        (score.nlpd - self.nlpd).max(0.5 * (score.smse / self.smse).ln())
    }

    fn is_met(self, score: Score) -> bool {
        score.smse <= self.smse && score.nlpd <= self.nlpd
    }
}

/// One run of either library.
struct Run {
    /// Its last answer.
    answer: Answer,
    /// The score of whichever answer was nearest to the target.
    score: Score,
    /// Whether it was stopped for want of time.
    gave_up: bool,
}

pub(super) fn report(
    peers: &Peers,
    name: Name,
    target: Target,
    runs: u64,
    limit: u32,
) -> Result<Report> {
    let task = Task::load(name, &Store::open()?)?;
    let options = match name {
        Name::Synthetic => FitOptions::default().method(Method::Grid).kernel(task.kernel.parse()?),
        _ => task.options()?,
    };
    let problem = Problem { train: task.train, test: task.test };
    let label = format!("{name:?}").to_lowercase();

    let ours = |seed| {
        let (answer, _) = problem.solve(&options, seed)?;
        Ok(Run { score: problem.score(&answer), answer, gave_up: false })
    };
    let theirs = |learner, seed| {
        eprintln!("{label}: GPyTorch, {learner}, seed {seed}");
        let request = json!({ "problem": problem.to_json(), "task": label, "learner": learner, "seed": seed });
        let mut answers = peers.ask("gpytorch_lmc.py", &request, |answer| {
            target.is_met(problem.score(answer)) || answer.seconds() >= limit.into()
        })?;
        let scores = answers.iter().map(|answer| problem.score(answer));
        let score = scores.min_by(|&a, &b| target.shortfall(a).total_cmp(&target.shortfall(b)));
        let (answer, score) = answers.pop().zip(score).expect("a peer answers or fails");
        Ok(Run { answer, score, gave_up: !target.is_met(score) })
    };
    let mut methods = vec![(0..runs).map(ours).collect::<Result<Vec<_>>>()?];
    // These name settings in `gpytorch_lmc.py`. Only FX2007 is small enough to take whole.
    let whole = (name == Name::Fx2007).then_some("exact");
    for learner in whole.into_iter().chain(["subsets", "variational"]) {
        methods.push((0..runs).map(|seed| theirs(learner, seed)).collect::<Result<_>>()?);
    }

    let Target { smse, nlpd } = target;
    Ok(Report {
        about: format!(
            "The paper's model on {THREADS} threads, to an SMSE of {smse} and an NLPD of {nlpd}. A \
             time is that of training and of one prediction with sds, without start-up, in the \
             median of {runs} runs. llgp fits all the data until it converges. GPyTorch is stopped \
             at the first checkpoint that meets the target on the held-out values, and is not \
             charged for the earlier ones. That favours it, as do settings chosen on those values. \
             Its rows say how many of the training values, drawn at random, it uses at a time. \
             If it has not got there in {limit} s, the scores are of its nearest checkpoint."
        ),
        tables: vec![table(methods, target)],
        ..Report::default()
    })
}

/// A row for the runs of each method, of which llgp is the first.
fn table(methods: Vec<Vec<Run>>, target: Target) -> Table {
    let mut table = Table::new(
        "Time to the paper's accuracy",
        &["method", "steps", "fit (s)", "predict (s)", "over llgp", "SMSE", "NLPD", "on target"],
    );
    let mut unit = None;
    for runs in methods {
        let met = runs.iter().filter(|run| target.is_met(run.score)).count();
        let met = Cell::Text(format!("{met} of {}", runs.len()));
        let Run { answer, score, gave_up } = median(runs, |run| run.answer.seconds());
        let ratio = Cell::from(answer.seconds() / *unit.get_or_insert(answer.seconds()));
        table.push([
            answer.method.as_str().into(),
            answer.steps.into(),
            answer.fit_seconds.into(),
            answer.predict_seconds.into(),
            if gave_up { Cell::Text(format!("more than {ratio}")) } else { ratio },
            score.smse.into(),
            score.nlpd.into(),
            met,
        ]);
    }
    table
}
