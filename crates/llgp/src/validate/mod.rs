//! A trial of a model on the user's own data.

mod baseline;
mod reliability;
mod sites;

pub use self::reliability::Reliability;
pub use self::sites::validate_by_site;
use crate::hide::hide;
use crate::law::{Belief, normal};
use crate::model::complete;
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
    /// How well the model's error bars hold, over all those outputs.
    pub reliability: Reliability,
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
    /// How well the model's error bars hold.
    pub reliability: Reliability,
    /// By a process of this output alone, with a kernel chosen for it. In a network, of each station alone.
    pub independent: Score,
    /// By linear interpolation; with several inputs, by the inverse squared distance to the eight
    /// nearest observations. It keeps within a group or a station.
    pub interpolation: Score,
}

/// Errors in the data's units. Lower is better, but that the coverage should be 0.95.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The mean squared error, over that of predicting the training mean.
    pub smse: f64,
    /// The root of the mean squared error.
    pub rmse: f64,
    /// The mean absolute error.
    pub mae: f64,
    /// The mean of minus the log of the predictive density, for a method that has error bars.
    pub nlpd: Option<f64>,
    /// The share of the values within their 95% intervals, likewise.
    pub coverage: Option<f64>,
    /// The continuous ranked probability score, which judges a whole law in the data's units. For a
    /// method without error bars it is the mean absolute error.
    pub crps: f64,
}

/// Hides about a tenth of each output, fits the rest, and scores the predictions of what was hidden.
///
/// What is hidden is like the data's own gaps: along one input, their pattern is shifted to where
/// there are observations, which keeps their lengths and which outputs they strike together. With
/// more inputs, balls are hidden that are as wide as the gaps. The seed of `options` places them.
pub fn validate(data: &Dataset, options: &FitOptions) -> Result<Validation> {
    let data = &prepared(&*data.as_network()?, None, options)?;
    let (train, test) = split(data, options.seed)?;
    let (model, outputs) = score(&train, &test, options)?;
    let whole =
        model.with_data(data.clone(), &UpdateOptions::default().runtime(options.runtime.clone()));
    // An output may vary only where it was hidden.
    let (diagnosis, notices) = diagnose(whole.as_ref().unwrap_or(&model), options)?;
    Ok(Validation { model, reliability: pooled(&outputs), outputs, diagnosis, notices })
}

/// As [`validate`], but it fits all of `train` and scores on `test`, which has some of its outputs.
pub fn validate_on(train: &Dataset, test: &Dataset, options: &FitOptions) -> Result<Validation> {
    train.require_rows("validation")?;
    // Merging checks the test values as the outputs' own were.
    let train = &prepared(&*train.as_network()?, None, options)?;
    train.merged(test)?;
    let test = &exact(&prepared(&*train.adopt(test, true)?, Some(train), options)?);
    if test.observations() == 0 {
        return Err(Error::Options("the test data has no values".into()));
    }
    let (model, outputs) = score(train, test, options)?;
    let (diagnosis, notices) = diagnose(&model, options)?;
    Ok(Validation { model, reliability: pooled(&outputs), outputs, diagnosis, notices })
}

impl Model {
    /// How well its error bars hold on stretches that are hidden as in [`validate`], and that the seed
    /// of `options` places. Nothing is fitted again, so this is quicker, and flatters a model that has
    /// many parameters for its data.
    pub fn reliability(&self, options: &PredictOptions) -> Result<Reliability> {
        let (train, test) = split(self.data(), options.seed)?;
        let model =
            self.with_data(train, &UpdateOptions::default().runtime(options.runtime.clone()))?;
        let predicting = PredictOptions::default().runtime(options.runtime.clone());
        let held = Vec::from_iter(test.outputs().iter().map(|held| (held, points(held))));
        let requests = Vec::from_iter(held.iter().map(|(held, points)| (held.name(), &**points)));
        let predictions = model.predict_many(&requests, &predicting)?;
        let of_output = |((held, _), found): (&(&Output, _), &Prediction)| {
            Reliability::of(&trials(held, found))
        };
        Ok(held.iter().zip(&predictions).map(of_output).sum())
    }
}

/// Without gaps in its covariates, so that what is held out has them all.
fn prepared(data: &Dataset, earlier: Option<&Dataset>, options: &FitOptions) -> Result<Dataset> {
    Ok(options.runtime.install(|| complete(data, earlier, options.seed, &options.runtime))?.0)
}

/// The data without some stretches, and those stretches alone.
fn split(data: &Dataset, seed: u64) -> Result<(Dataset, Dataset)> {
    data.require_rows("validation")?;
    let (hidden, outputs) =
        (hide(data, data.arrangement(), seed), data.outputs().iter().enumerate());
    let all = outputs.flat_map(|(at, output)| output.observed().map(move |row| (at, row)));
    let test = exact(&data.without(all.filter(|row| hidden.binary_search(row).is_err())));
    if test.observations() == 0 {
        return Err(Error::Options("there are too few observations to hide any".into()));
    }
    Ok((data.without(hidden), test))
}

/// A value that is only a limit cannot be scored.
fn exact(data: &Dataset) -> Dataset {
    let outputs = data.outputs().iter().enumerate();
    data.without(outputs.flat_map(|(at, output)| output.censored().map(move |row| (at, row))))
}

fn points(output: &Output) -> Vec<f64> {
    output.observed().flat_map(|row| output.place(row)).copied().collect()
}

/// Each value that was held out, with the law of a measurement of it.
fn trials(held: &Output, prediction: &Prediction) -> Vec<(Belief, f64)> {
    let trial = |(belief, row): (Belief, usize)| {
        (belief.measured(held.values()[row], held.error(row)), held.values()[row])
    };
    prediction.beliefs.iter().zip(held.observed()).map(trial).collect()
}

fn pooled(outputs: &[Scores]) -> Reliability {
    outputs.iter().map(|scores| scores.reliability.clone()).sum()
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
    let alone =
        FitOptions { kernel: None, method, guesses: options.kernel.is_none(), ..options.clone() };
    let predicting = PredictOptions::default().runtime(options.runtime.clone());
    let scores = |held: &Output| {
        let own = train.only(train.position(held.name())?);
        let points = points(held);
        let interpolate = || baseline::interpolate(&own, held);
        let (interpolated, mean) = options.runtime.install(interpolate)?;
        let judge = Judge { held, scale: own.outputs()[0].scale(), mean };
        let predict = |model: &Model| model.predict_many(&[(held.name(), &points)], &predicting);
        let found = predict(&model)?.remove(0);
        let alone = match train.sites() {
            Some(_) => sites::predict_apart(&own, held, &alone)?,
            None => predict(&crate::fit(&own, &alone)?)?.remove(0),
        };
        Ok(Scores {
            output: held.name().into(),
            held_out: held.observed().count(),
            model: judge.prediction(&found),
            reliability: Reliability::of(&trials(held, &found)),
            independent: judge.prediction(&alone),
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
        let mse = average(errors().map(|error| error * error));
        let mae = average(errors().map(f64::abs));
        Score { smse: mse / of_mean, rmse: mse.sqrt(), mae, nlpd: None, coverage: None, crps: mae }
    }

    fn prediction(&self, prediction: &Prediction) -> Score {
        let (trials, reach) = (trials(self.held, prediction), normal::reach(0.95));
        let mean = |of: &dyn Fn(&Belief, f64) -> f64| {
            average(trials.iter().map(|(belief, truth)| of(belief, *truth)))
        };
        Score {
            nlpd: Some(-mean(&Belief::log_density)),
            coverage: Some(mean(&|belief, truth| belief.covers(truth, 0.95, reach).into())),
            crps: mean(&reliability::crps),
            ..self.values(prediction.mean())
        }
    }
}

fn average(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}
