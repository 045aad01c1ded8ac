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
struct RegressionRecord {
    intercepts: Vec<Option<f64>>,
    slopes: [f64; FEATURES],
    ranges: [(f64, f64); FEATURES],
    tail: f64,
    hidden: usize,
}

impl CalibrationRecord {
    pub fn of(Calibration { allowances, regression }: &Calibration) -> Self {
        let record = |Regression { intercepts, slopes, ranges, tail, hidden }| RegressionRecord {
            intercepts,
            slopes,
            ranges,
            tail: tail.0,
            hidden,
        };
        let allowances = allowances.iter().map(|of| (of.factor, of.tail.0)).collect();
        Self { allowances, regression: regression.clone().map(record) }
    }

    pub fn into_calibration(self, channels: usize) -> Result<Calibration, Fault> {
        let is_tail = |delta: f64| (0.0..=Tail::HEAVIEST).contains(&delta);
        let is_sound = self.allowances.len() == channels
            && self.allowances.iter().all(|&(factor, delta)| factor > 0.0 && is_tail(delta))
            && self
                .regression
                .as_ref()
                .is_none_or(|of| of.intercepts.len() == channels && is_tail(of.tail));
        if !is_sound {
            return Err("its calibration does not suit its channels".into());
        }
        let regression = |RegressionRecord { intercepts, slopes, ranges, tail, hidden }| {
            Regression { intercepts, slopes, ranges, tail: Tail(tail), hidden }
        };
        let allowances = self
            .allowances
            .into_iter()
            .map(|(factor, delta)| Widening { factor, tail: Tail(delta) });
        Ok(Calibration {
            allowances: allowances.collect(),
            regression: self.regression.map(regression),
        })
    }
}
