//! What every library is asked, and how its answer is scored.

use std::time::Instant;

use anyhow::Result;
use llgp::{Dataset, FitOptions, Model, PredictOptions, Runtime};
use serde::Deserialize;
use serde_json::{Value, json};

use super::THREADS;
use crate::score::Score;
use crate::tasks::Series;

/// Values to learn from, and values to predict.
pub(super) struct Problem {
    pub train: Dataset,
    pub test: Vec<Series>,
}

/// A prediction of all that is held out, and what it cost.
#[derive(Clone, Debug, Deserialize)]
pub(super) struct Answer {
    /// The library and its settings.
    pub method: String,
    /// The steps that the optimiser took.
    pub steps: usize,
    pub fit_seconds: f64,
    pub predict_seconds: f64,
    /// For each series, the means and the sds of new observations.
    pub forecasts: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Answer {
    pub fn seconds(&self) -> f64 {
        self.fit_seconds + self.predict_seconds
    }
}

impl Problem {
    /// The problem as `protocol.py` reads it. The held-out values stay here.
    pub fn to_json(&self) -> Value {
        let train = self.train.outputs().iter();
        let train = train.map(|o| json!({ "points": o.points(), "values": o.values() }));
        let test = self.test.iter();
        let test = test.map(|s| json!({ "points": s.points, "output": self.output_of(s) }));
        json!({
            "dimensions": self.train.inputs().len(),
            "train": train.collect::<Value>(),
            "test": test.collect::<Value>(),
        })
    }

    /// This library's answer.
    pub fn solve(&self, options: &FitOptions, seed: u64) -> Result<(Answer, Model)> {
        let runtime = Runtime::default().threads(THREADS);
        let requests: Vec<_> = self.test.iter().map(|s| (&*s.name, &*s.points)).collect();
        let started = Instant::now();
        let model = llgp::fit(&self.train, &options.clone().seed(seed).runtime(runtime.clone()))?;
        let fit_seconds = started.elapsed().as_secs_f64();
        let found = model.predict_many(&requests, &PredictOptions::default().runtime(runtime))?;
        let answer = Answer {
            method: "llgp".into(),
            steps: model.steps().len(),
            fit_seconds,
            predict_seconds: started.elapsed().as_secs_f64() - fit_seconds,
            forecasts: found.iter().map(|p| (p.mean().to_vec(), p.sd().to_vec())).collect(),
        };
        Ok((answer, model))
    }

    /// The mean of the scores of the series.
    pub fn score(&self, answer: &Answer) -> Score {
        let scores = self.test.iter().zip(&answer.forecasts).map(|(test, (mean, sd))| {
            let seen = self.train.outputs()[self.output_of(test)].values();
            Score::of(&test.values, mean, sd, seen.iter().sum::<f64>() / seen.len() as f64)
        });
        Score::mean(&scores.collect::<Vec<_>>())
    }

    fn output_of(&self, test: &Series) -> usize {
        let found = self.train.outputs().iter().position(|output| output.name() == test.name);
        found.expect("every output is trained on")
    }
}
