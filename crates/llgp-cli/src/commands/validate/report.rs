//! What a validation found, as data.

use llgp::{Reliability, Validation};
use llgp_report::{Remark, digest};
use serde::Serialize;

use crate::outliers::{self, Outlier};
use crate::source::Source;

/// What `--json` writes. Scripts depend on these names.
#[derive(Serialize)]
pub struct Report<'a> {
    /// `hidden`, `test` or `sites`.
    pub scored_on: &'static str,
    pub kernel: Option<String>,
    pub outputs: Vec<Scores<'a>>,
    pub pooled: Scores<'a>,
    pub outliers: Vec<Outlier>,
    pub notices: Vec<String>,
    #[serde(skip)]
    pub remarks: Vec<Remark>,
}

#[derive(Serialize)]
pub struct Scores<'a> {
    pub name: &'a str,
    pub held_out: usize,
    pub model: Score,
    pub independent: Score,
    pub interpolation: Score,
    pub crps: ByMethod,
    pub rmse: ByMethod,
    pub calibration: Calibration,
}

#[derive(Serialize)]
pub struct Score {
    pub smse: f64,
    pub mae: f64,
    pub nlpd: Option<f64>,
    pub coverage: Option<f64>,
    #[serde(skip)]
    pub crps: f64,
    #[serde(skip)]
    pub rmse: f64,
}

/// A score that stands apart from the others, since scripts take those as a whole.
#[derive(Serialize)]
pub struct ByMethod {
    model: f64,
    independent: f64,
    interpolation: f64,
}

/// How often the model's intervals held the values.
#[derive(Serialize)]
pub struct Calibration {
    pub by_level: Vec<Level>,
    /// At 95%, in each fifth by the size of the prediction. It is NaN for one without values.
    pub by_size: [f64; 5],
}

#[derive(Serialize)]
pub struct Level {
    pub level: f64,
    pub coverage: f64,
}

impl Calibration {
    fn of(reliability: &Reliability) -> Self {
        let levels = reliability.by_level().into_iter();
        Self {
            by_level: levels.map(|(level, coverage)| Level { level, coverage }).collect(),
            by_size: reliability.by_size(),
        }
    }
}

impl<'a> Scores<'a> {
    fn new(
        name: &'a str,
        held_out: usize,
        [model, independent, interpolation]: [Score; 3],
        reliability: &Reliability,
    ) -> Self {
        let apart = |of: fn(&Score) -> f64| ByMethod {
            model: of(&model),
            independent: of(&independent),
            interpolation: of(&interpolation),
        };
        let (crps, rmse) = (apart(|score| score.crps), apart(|score| score.rmse));
        let calibration = Calibration::of(reliability);
        Self { name, held_out, model, independent, interpolation, crps, rmse, calibration }
    }

    /// The means of the outputs' scores, each weighted by its number of values.
    fn pooled(outputs: &[Self], reliability: &Reliability) -> Self {
        let pool = |method: fn(&Self) -> &Score| {
            let mean = |of: fn(&Score) -> Option<f64>| {
                // An output that never varies has no finite SMSE or NLPD.
                let scored = outputs.iter().filter_map(|output| {
                    let score = of(method(output)).filter(|score| score.is_finite())?;
                    Some((output.held_out as f64 * score, output.held_out as f64))
                });
                scored.reduce(|a, b| (a.0 + b.0, a.1 + b.1)).map(|(sum, values)| sum / values)
            };
            Score {
                smse: mean(|score| Some(score.smse)).unwrap_or(f64::NAN),
                mae: mean(|score| Some(score.mae)).unwrap_or(f64::NAN),
                nlpd: mean(|score| score.nlpd),
                coverage: mean(|score| score.coverage),
                crps: mean(|score| Some(score.crps)).unwrap_or(f64::NAN),
                rmse: mean(|score| Some(score.rmse.powi(2))).unwrap_or(f64::NAN).sqrt(),
            }
        };
        let scores =
            [pool(|of| &of.model), pool(|of| &of.independent), pool(|of| &of.interpolation)];
        Self::new("all outputs", outputs.iter().map(|of| of.held_out).sum(), scores, reliability)
    }
}

impl<'a> Report<'a> {
    pub fn of(validation: &'a Validation, source: &Source, scored_on: &'static str) -> Self {
        let score = |llgp::Score { smse, mae, nlpd, coverage, crps, rmse, .. }| Score {
            smse,
            mae,
            nlpd,
            coverage,
            crps,
            rmse,
        };
        let scores = |of: &'a llgp::Scores| {
            let scores = [of.model, of.independent, of.interpolation].map(score);
            Scores::new(&of.output, of.held_out, scores, &of.reliability)
        };
        let outputs = Vec::from_iter(validation.outputs.iter().map(scores));
        Self {
            scored_on,
            kernel: validation.model.spec().map(ToString::to_string),
            pooled: Scores::pooled(&outputs, &validation.reliability),
            outputs,
            outliers: outliers::locate(source, &validation.diagnosis.outliers),
            notices: validation.notices.iter().map(ToString::to_string).collect(),
            remarks: digest(&validation.notices),
        }
    }
}
