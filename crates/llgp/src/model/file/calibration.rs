//! The calibration, in a model file.

use serde::{Deserialize, Serialize};

use crate::calibration::{Calibration, FEATURES, Regression, Widening};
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
