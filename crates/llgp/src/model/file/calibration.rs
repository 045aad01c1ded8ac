//! The calibration, in a model file.

use serde::{Deserialize, Serialize};

use crate::calibration::{Calibration, FEATURES, Regression, Residuals, Usual, Widening};
use crate::file::Fault;
use crate::law::Tail;

#[derive(Serialize, Deserialize)]
pub(super) struct CalibrationRecord {
    /// A factor and a δ.
    allowances: Vec<(f64, f64)>,
    regression: Option<RegressionRecord>,
}

#[derive(Serialize, Deserialize)]
struct RegressionRecord(#[serde(with = "RegressionFields")] Regression);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Regression")]
struct RegressionFields {
    intercepts: Vec<Option<f64>>,
    slopes: [f64; FEATURES],
    ranges: [(f64, f64); FEATURES],
    tail: [f64; 2],
    hidden: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct UsualRecord {
    ranges: Vec<(f64, f64)>,
    period: Option<f64>,
    channels: Vec<ResidualsRecord>,
}

#[derive(Serialize, Deserialize)]
struct ResidualsRecord {
    rows: usize,
    sd: f64,
    size: f64,
    level: Vec<[f32; 2]>,
    phase: Vec<[f32; 2]>,
}

impl UsualRecord {
    pub fn of(Usual { ranges, period, outputs }: &Usual) -> Self {
        let record = |&Residuals { rows, sd, size, ref level, ref phase }: &Residuals| {
            ResidualsRecord { rows, sd, size, level: level.sums.clone(), phase: phase.sums.clone() }
        };
        Self {
            ranges: ranges.clone(),
            period: *period,
            channels: outputs.iter().map(record).collect(),
        }
    }

    pub fn into_usual(self, channels: usize, inputs: usize) -> Result<Usual, Fault> {
        let is_sound = |of: &ResidualsRecord| {
            let sums = of.level.iter().chain(&of.phase).flatten().map(|&sum| f64::from(sum));
            sums.chain([of.sd, of.size]).all(|number| (0.0..f64::INFINITY).contains(&number))
        };
        if (self.channels.len(), self.ranges.len()) != (channels, inputs)
            || !self.channels.iter().all(is_sound)
            || self.period.is_some_and(|period| period <= 0.0)
        {
            return Err("its usual residuals do not suit its channels".into());
        }
        let residuals = |ResidualsRecord { rows, sd, size, level, phase }| {
            Residuals::from_parts(rows, sd, size, [level, phase])
        };
        let outputs = self.channels.into_iter().map(residuals).collect();
        Ok(Usual { ranges: self.ranges, period: self.period, outputs })
    }
}

impl CalibrationRecord {
    pub fn of(Calibration { allowances, regression }: &Calibration) -> Self {
        let allowances = allowances.iter().map(|of| (of.factor, of.tail.0)).collect();
        Self { allowances, regression: regression.clone().map(RegressionRecord) }
    }

    pub fn into_calibration(self, channels: usize) -> Result<Calibration, Fault> {
        let widening = |(factor, delta): (f64, f64)| {
            (factor > 0.0 && (0.0..=Tail::HEAVIEST).contains(&delta))
                .then_some(Widening { factor, tail: Tail(delta) })
        };
        let allowances: Vec<_> = self.allowances.into_iter().map_while(widening).collect();
        let regression = self.regression.map(|record| record.0);
        if allowances.len() != channels
            || regression.as_ref().is_some_and(|of| of.intercepts.len() != channels)
        {
            return Err("its calibration does not suit its channels".into());
        }
        Ok(Calibration { allowances, regression })
    }
}
