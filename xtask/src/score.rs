//! The paper's measures of a prediction.

use std::f64::consts::TAU;

/// Errors on held-out values, in the data's units. Lower is better.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    /// The mean squared error, over that of predicting the training mean.
    pub smse: f64,
    /// The mean of minus the log of the predictive density.
    pub nlpd: f64,
    /// The mean absolute error.
    pub mae: f64,
    /// The share of the values within 1.96 sds of their means.
    pub coverage: f64,
}

impl Score {
    /// The score of one output.
    ///
    /// ```
    /// let score = xtask::score::Score::of(&[3.0], &[2.0], &[1.0], 1.0);
    /// assert_eq!((score.smse, score.nlpd), (0.25, 0.5 + 0.5 * std::f64::consts::TAU.ln()));
    /// ```
    pub fn of(truth: &[f64], mean: &[f64], sd: &[f64], training_mean: f64) -> Self {
        let errors = || truth.iter().zip(mean).map(|(y, mean)| (y - mean).powi(2));
        let baseline: f64 = truth.iter().map(|y| (y - training_mean).powi(2)).sum();
        let densities =
            errors().zip(sd).map(|(error, sd)| 0.5 * (error / (sd * sd) + (TAU * sd * sd).ln()));
        Self {
            smse: errors().sum::<f64>() / baseline,
            nlpd: densities.sum::<f64>() / truth.len() as f64,
            mae: errors().map(f64::sqrt).sum::<f64>() / truth.len() as f64,
            coverage: errors().zip(sd).filter(|(error, sd)| error.sqrt() < 1.96 * *sd).count()
                as f64
                / truth.len() as f64,
        }
    }

    /// The mean of several scores.
    pub fn mean(scores: &[Self]) -> Self {
        let mean = |of: fn(&Self) -> f64| scores.iter().map(of).sum::<f64>() / scores.len() as f64;
        Self {
            smse: mean(|score| score.smse),
            nlpd: mean(|score| score.nlpd),
            mae: mean(|score| score.mae),
            coverage: mean(|score| score.coverage),
        }
    }
}
