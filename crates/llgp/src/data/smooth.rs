//! A smooth function of the covariates that are numbers, for each channel that is better for one.

use serde::{Deserialize, Serialize};

/// Sums of Gaussian bumps, around centres that all the channels share.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Smooth {
    /// Of each covariate: its place in a point, its mean and its sd.
    pub axes: Vec<(usize, f64, f64)>,
    /// In sds, side by side.
    pub centres: Vec<f64>,
    pub surfaces: Vec<Option<Surface>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Surface {
    pub lengthscale: f64,
    /// One for each centre.
    pub weights: Vec<f64>,
    /// The number of parameters that it is worth.
    pub freedom: f64,
}

impl Smooth {
    /// A point's covariates, in sds.
    pub fn standardised(&self, place: &[f64]) -> Vec<f64> {
        self.axes.iter().map(|&(at, mean, sd)| (place[at] - mean) / sd).collect()
    }

    /// The height there of the bump around each centre.
    pub fn bumps<'a>(&'a self, at: &'a [f64], lengthscale: f64) -> impl Iterator<Item = f64> {
        let rate = -0.5 / (lengthscale * lengthscale);
        let squared = move |centre: &[f64]| {
            centre.iter().zip(at).map(|(c, x)| (c - x) * (c - x)).sum::<f64>()
        };
        self.centres.chunks(self.axes.len()).map(move |centre| (rate * squared(centre)).exp())
    }

    pub fn surface(&self, channel: usize) -> Option<&Surface> {
        self.surfaces.get(channel)?.as_ref()
    }

    pub fn height(&self, surface: &Surface, place: &[f64]) -> f64 {
        let at = self.standardised(place);
        self.bumps(&at, surface.lengthscale)
            .zip(&surface.weights)
            .map(|(bump, weight)| bump * weight)
            .sum()
    }
}
