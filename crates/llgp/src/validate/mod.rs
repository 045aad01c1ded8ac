//! A trial of a model on the user's own data.

mod baseline;
mod hide;

use crate::{
    Dataset, Diagnosis, Error, FitOptions, Method, Model, Notice, Output, PredictOptions,
    Prediction, Result, Scale, UpdateOptions,
};

/// How well values that were held out are predicted.
#[derive(Debug)]
#[non_exhaustive]
pub struct Validation {
    /// The model that was scored.
    pub model: Model,
    /// For each output that had values held out.
    pub outputs: Vec<Scores>,
    /// Of all the data that was given to learn from, hidden or not, at the model's parameters.
    pub diagnosis: Diagnosis,
    /// The warnings of that diagnosis, and those of the model on all that data.
    pub notices: Vec<Notice>,
}

/// One output's score by each method.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// The output's name.
    pub output: String,
    /// How many of its values were held out.
    pub held_out: usize,
    /// By the model.
    pub model: Score,
    /// By a process of this output alone, with a kernel chosen for it.
    pub independent: Score,
    /// By linear interpolation; with several inputs, by the inverse squared distance to the eight
    /// nearest observations.
    pub interpolation: Score,
}

/// Errors in the data's units. Lower is better, but that the coverage should be 0.95.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The mean squared error, over that of predicting the training mean.
    pub smse: f64,
    /// The mean absolute error.
    pub mae: f64,
    /// The mean of minus the log of the predictive density, for a method that has error bars.
    pub nlpd: Option<f64>,
    /// The share of the values within their 95% intervals, likewise.
    pub coverage: Option<f64>,
}

/// Hides about a tenth of each output, fits the rest, and scores the predictions of what was hidden.
///
/// What is hidden is like the data's own gaps: along one input, their pattern is shifted to where
/// there are observations, which keeps their lengths and which outputs they strike together. With
/// more inputs, balls are hidden that are as wide as the gaps. The seed of `options` places them.
pub fn validate(data: &Dataset, options: &FitOptions) -> Result<Validation> {
    data.require_rows("validation")?;
    let hidden = hide::hide(data, options.seed);
    if hidden.is_empty() {
        return Err(Error::Options("there are too few observations to hide any".into()));
    }
    let outputs = data.outputs().iter().enumerate();
    let all = outputs.flat_map(|(at, output)| output.observed().map(move |row| (at, row)));
    let test = data.without(all.filter(|row| hidden.binary_search(row).is_err()));
    let (model, outputs) = score(&data.without(hidden), &test, options)?;
    let whole =
        model.with_data(data.clone(), &UpdateOptions::default().runtime(options.runtime.clone()));
    // An output may vary only where it was hidden.
    let (diagnosis, notices) = diagnose(whole.as_ref().unwrap_or(&model), options)?;
    Ok(Validation { model, outputs, diagnosis, notices })
}

/// As [`validate`], but it fits all of `train` and scores on `test`, which has some of its outputs.
pub fn validate_on(train: &Dataset, test: &Dataset, options: &FitOptions) -> Result<Validation> {
    train.require_rows("validation")?;
    // Merging checks the test values as the outputs' own were.
    train.merged(test)?;
    if test.observations() == 0 {
        return Err(Error::Options("the test data has no values".into()));
    }
    let (model, outputs) = score(train, test, options)?;
    let (diagnosis, notices) = diagnose(&model, options)?;
    Ok(Validation { model, outputs, diagnosis, notices })
}

fn diagnose(model: &Model, options: &FitOptions) -> Result<(Diagnosis, Vec<Notice>)> {
    let diagnosis = model.diagnose(&options.runtime)?;
    let warnings = model.notices().into_iter().filter(Notice::is_warning);
    let notices = warnings.chain(diagnosis.notices.clone()).collect();
    Ok((diagnosis, notices))
}

fn score(train: &Dataset, test: &Dataset, options: &FitOptions) -> Result<(Model, Vec<Scores>)> {
    let model = crate::fit(train, options)?;
    let method = if options.method == Method::Paper { Method::Auto } else { options.method };
    let alone = FitOptions { kernel: None, method, ..options.clone() };
    let predicting = PredictOptions::default().runtime(options.runtime.clone());
    let scores = |held: &Output| {
        let own = train.only(train.position(held.name())?);
        let points = Vec::from_iter(held.observed().flat_map(|row| held.point(row)).copied());
        let interpolate = || baseline::interpolate(&own, &points);
        let (interpolated, mean) = options.runtime.install(interpolate)?;
        let judge = Judge { held, scale: own.outputs()[0].scale(), mean };
        let predict = |model: &Model| model.predict_many(&[(held.name(), &points)], &predicting);
        let by = |model: &Model| predict(model).map(|found| judge.prediction(&found[0]));
        Ok(Scores {
            output: held.name().into(),
            held_out: held.observed().count(),
            model: by(&model)?,
            independent: by(&crate::fit(&own, &alone)?)?,
            interpolation: judge.values(&interpolated),
        })
    };
    let observed = test.outputs().iter().filter(|held| held.observed().next().is_some());
    let outputs = observed.map(scores).collect::<Result<_>>()?;
    Ok((model, outputs))
}

/// The values of one output that were held out, and the mean of those that were not.
struct Judge<'a> {
    held: &'a Output,
    scale: Scale,
    mean: f64,
}

impl Judge<'_> {
    fn values(&self, predicted: &[f64]) -> Score {
        let truths = || self.held.observed().map(|row| self.held.values()[row]);
        let error = |truth, value| self.scale.difference(truth, value);
        let errors = || truths().zip(predicted).map(|(truth, &value)| error(truth, value));
        let of_mean = average(truths().map(|truth| error(truth, self.mean).powi(2)));
        let smse = average(errors().map(|error| error * error)) / of_mean;
        Score { smse, mae: average(errors().map(f64::abs)), nlpd: None, coverage: None }
    }

    fn prediction(&self, prediction: &Prediction) -> Score {
        const Z_95: f64 = 1.959_963_984_540_054;
        let known = |row: usize| {
            (self.held.values()[row], self.held.errors().get(row).copied().unwrap_or(0.0))
        };
        let judged = || prediction.judge(self.held.observed().map(known));
        Score {
            nlpd: Some(-average(judged().map(|(_, log_density)| log_density))),
            coverage: Some(average(judged().map(|(z, _)| f64::from(z.abs() < Z_95)))),
            ..self.values(prediction.mean())
        }
    }
}

fn average(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}
