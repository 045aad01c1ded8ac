//! What to fit and to predict, as Python says it.

use llgp::{FitOptions, PredictOptions, Runtime, Spec};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::failure::Result;

#[derive(FromPyObject)]
pub struct Settings {
    kernel: String,
    method: String,
    grid: Option<Vec<usize>>,
    seed: u64,
    calibrate: Option<bool>,
    trend: bool,
    angle: Option<f64>,
}

/// Refuses a misspelt kernel or method, before a cluster has read all the data.
#[pyfunction]
pub fn check(settings: Settings) -> Result<()> {
    settings.options().map(drop)
}

impl Settings {
    pub fn options(&self) -> Result<FitOptions> {
        let mut options = FitOptions::default().method(self.method.parse()?).seed(self.seed);
        if self.kernel.trim() != "auto" {
            let spec = self.kernel.parse::<Spec>();
            options =
                options.kernel(spec.map_err(|error| PyValueError::new_err(error.to_string()))?);
        }
        if let Some(cells) = &self.grid {
            options = options.grid(cells);
        }
        if let Some(calibrate) = self.calibrate {
            options = options.calibrate(calibrate);
        }
        Ok(self.angle.into_iter().fold(options.trend(self.trend), FitOptions::angle))
    }
}

/// What to give of each prediction.
#[derive(Clone, Copy, FromPyObject)]
pub struct Wanted {
    latent: bool,
    median: bool,
    pub interval: Option<f64>,
}

impl Wanted {
    pub fn options(self, runtime: Runtime) -> PredictOptions {
        PredictOptions::default().latent(self.latent).median(self.median).runtime(runtime)
    }
}
