//! Runs of the paper's tasks.

use std::io::Write;
use std::time::Instant;

use anyhow::Result;
use llgp::{FitOptions, Model, PredictOptions};

use crate::datasets::Store;
use crate::score::Score;
use crate::tasks::{Name, Task};

/// One fit of a task, and how well it predicted.
#[derive(Debug)]
pub struct Run {
    /// What was learned.
    pub model: Model,
    /// The seconds taken to fit, and to predict means and sds.
    pub seconds: (f64, f64),
    /// The mean over the outputs that have values held out.
    pub score: Score,
}

impl Run {
    /// Fits and scores.
    pub fn new(task: &Task, options: &FitOptions) -> Result<Self> {
        let started = Instant::now();
        let model = llgp::fit(&task.train, options)?;
        let fitted = Instant::now();
        let requests: Vec<_> =
            task.test.iter().map(|series| (&*series.name, &*series.points)).collect();
        let predictions = model.predict_many(&requests, &PredictOptions::default())?;
        let seconds = ((fitted - started).as_secs_f64(), fitted.elapsed().as_secs_f64());

        let means = || model.data().outputs().iter().zip(model.mean());
        let scores = task.test.iter().zip(&predictions).filter_map(|(test, prediction)| {
            let (_, &training_mean) = means().find(|(output, _)| output.name() == test.name)?;
            Some(Score::of(&test.values, prediction.mean(), prediction.sd(), training_mean))
        });
        let score = Score::mean(&scores.collect::<Vec<_>>());
        Ok(Self { model, seconds, score })
    }

    /// The mean number of CG iterations in a step.
    pub fn iterations(&self) -> f64 {
        let steps = self.model.steps();
        steps.iter().map(|step| step.iterations as f64).sum::<f64>() / steps.len() as f64
    }
}

/// Writes a Markdown table with a row for each run of the paper's model on the fast path.
pub fn report(name: Name, runs: u64, out: &mut dyn Write) -> Result<()> {
    let task = Task::load(name, &Store::open()?)?;
    let held: usize = task.test.iter().map(|series| series.values.len()).sum();
    writeln!(
        out,
        "{} training and {held} held-out values; {}\n",
        task.train.observations(),
        task.kernel
    )?;
    writeln!(
        out,
        "| seed  | fit (s) | predict (s) | steps | CG iterations | log-likelihood |  SMSE |  NLPD |"
    )?;
    writeln!(
        out,
        "| ----- | ------: | ----------: | ----: | ------------: | -------------: | ----: | ----: |"
    )?;
    let mut notices = Vec::new();
    for seed in 0..runs {
        let run = Run::new(&task, &task.options()?.seed(seed))?;
        let (Run { model, seconds: (fit, predict), score: Score { smse, nlpd } }, iterations) =
            (&run, run.iterations());
        let (steps, likelihood) = (model.steps().len(), model.log_likelihood());
        write!(out, "| {seed:<5} | {fit:7.3} | {predict:11.3} | {steps:5} | {iterations:13.1} ")?;
        writeln!(out, "| {likelihood:14.1} | {smse:5.3} | {nlpd:5.2} |")?;
        notices.extend(model.notices().iter().map(|notice| format!("Seed {seed}: {notice}.")));
    }
    let (smse, nlpd) = task.published;
    writeln!(
        out,
        "| paper | {0:7} | {0:11} | {0:5} | {0:13} | {0:14} | {smse:5.2} | {nlpd:5.2} |",
        ""
    )?;
    notices.iter().try_for_each(|notice| write!(out, "\n{notice}\n"))?;
    Ok(())
}
