//! The methods that are compared, behind one front.

use std::collections::BTreeMap;

use anyhow::Result;
use llgp::{FitOptions, Model, PredictOptions};
use llgp_baselines::{Baseline, Cogp, CogpSettings, Dtc, Observations};

use super::timed;
use crate::score::Score;
use crate::tasks::Task;

/// A way to learn a task.
#[derive(Clone, Debug)]
pub enum Contender {
    /// This library, by any of its methods.
    Llgp(FitOptions),
    /// COGP.
    Cogp(CogpSettings),
    /// Variational DTC with the task's kernel, from the fast path's starting values, with this many
    /// evenly spaced inducing inputs.
    Dtc(usize),
}

/// One fit of a task, and how well it predicted.
#[derive(Debug)]
pub struct Run {
    /// What was learned, if this library learned it.
    pub model: Option<Model>,
    /// The seconds taken to fit, and to predict means and sds.
    pub seconds: (f64, f64),
    /// For each series that is held out, the means and the sds of new observations.
    pub forecasts: Vec<(Vec<f64>, Vec<f64>)>,
    /// The mean over those series.
    pub score: Score,
    /// For COGP, the NLPD with the noise left out of the variance, as its authors compute it.
    pub nlpd_without_noise: Option<f64>,
}

impl Contender {
    /// Fits and scores.
    pub fn run(&self, task: &Task, seed: u64) -> Result<Run> {
        match self {
            Self::Llgp(options) => {
                let (model, fit) = timed(|| llgp::fit(&task.train, &options.clone().seed(seed)))?;
                let requests: Vec<_> =
                    task.test.iter().map(|series| (&*series.name, &*series.points)).collect();
                let (predictions, predict) =
                    timed(|| model.predict_many(&requests, &PredictOptions::default()))?;
                let forecasts: Vec<_> =
                    predictions.iter().map(|p| (p.mean().to_vec(), p.sd().to_vec())).collect();
                let score = score(task, &forecasts);
                Ok(Run {
                    model: Some(model),
                    seconds: (fit, predict),
                    forecasts,
                    score,
                    nlpd_without_noise: None,
                })
            }
            Self::Cogp(settings) => {
                let data = as_table(task)?;
                of_baseline(task, timed(|| Cogp::fit(&data, &CogpSettings { seed, ..*settings }))?)
            }
            &Self::Dtc(count) => {
                let start = llgp::fit(&task.train, &task.options()?.seed(seed).max_steps(0))?;
                let (data, (low, high)) = (as_table(task)?, task.train.range(0));
                let inducing: Vec<f64> = (0..count)
                    .map(|i| low + (high - low) * i as f64 / (count - 1) as f64)
                    .collect();
                let run = of_baseline(
                    task,
                    timed(|| Dtc::at(&data, start.lmc(), &inducing)?.train(500))?,
                )?;
                Ok(Run { nlpd_without_noise: None, ..run })
            }
        }
    }
}

impl Run {
    /// The spec that this library fitted, if it did.
    pub fn kernel(&self) -> String {
        self.model.as_ref().and_then(Model::spec).map(ToString::to_string).unwrap_or_default()
    }

    /// The mean over the steps of the iterations of the slowest solve, if there were any.
    pub fn iterations(&self) -> Option<f64> {
        let steps = self.model.as_ref()?.steps();
        let total: usize = steps.iter().map(|step| step.iterations).sum();
        (total > 0).then(|| total as f64 / steps.len() as f64)
    }
}

fn of_baseline(task: &Task, (baseline, fit): (impl Baseline, f64)) -> Result<Run> {
    let predict = |test| baseline.predict(task.output_of(test).0, &test.points);
    let (predictions, predict) =
        timed(|| anyhow::Ok(task.test.iter().map(predict).collect::<Vec<_>>()))?;
    let [latent, forecasts] = [0.0, 1.0].map(|share| {
        let forecasts = predictions.iter().map(|p| {
            (p.mean.clone(), p.variance.iter().map(|v| (v + share * p.noise).sqrt()).collect())
        });
        forecasts.collect::<Vec<_>>()
    });
    let (score, nlpd_without_noise) = (score(task, &forecasts), Some(score(task, &latent).nlpd));
    Ok(Run { model: None, seconds: (fit, predict), forecasts, score, nlpd_without_noise })
}

fn score(task: &Task, forecasts: &[(Vec<f64>, Vec<f64>)]) -> Score {
    let scores = task
        .test
        .iter()
        .zip(forecasts)
        .map(|(test, (mean, sd))| Score::of(&test.values, mean, sd, task.output_of(test).1));
    Score::mean(&scores.collect::<Vec<_>>())
}

/// The training values with a row for each distinct point, those of the held-out values included.
fn as_table(task: &Task) -> Result<Observations> {
    let (dimensions, outputs) = (task.train.inputs().len(), task.train.outputs());
    let (mut rows, blank) = (BTreeMap::new(), vec![f64::NAN; outputs.len()]);
    let key = |point: &[f64]| point.iter().map(|x| x.to_bits()).collect::<Vec<_>>();
    rows.extend(
        task.test
            .iter()
            .flat_map(|test| test.points.chunks(dimensions))
            .map(|point| (key(point), blank.clone())),
    );
    for (d, output) in outputs.iter().enumerate() {
        for (point, &value) in output.points().chunks(dimensions).zip(output.values()) {
            rows.entry(key(point)).or_insert_with(|| blank.clone())[d] = value;
        }
    }
    let points: Vec<f64> = rows.keys().flatten().map(|&bits| f64::from_bits(bits)).collect();
    Ok(Observations::new(
        dimensions,
        &points,
        outputs.len(),
        &rows.into_values().flatten().collect::<Vec<_>>(),
    )?)
}
