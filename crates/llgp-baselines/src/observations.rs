use crate::{Error, Prediction};

/// A table with a row per input point and a column per output, each output standardised.
#[derive(Clone, Debug)]
pub struct Observations {
    pub(crate) dimensions: usize,
    points: Vec<f64>,
    /// Row after row, with NaN for a gap.
    values: Vec<f64>,
    mean: Vec<f64>,
    /// The standard deviation of each output, in the n − 1 form.
    pub(crate) scale: Vec<f64>,
}

impl Observations {
    /// `points` and `values` both hold one row after another. A value of NaN is a gap.
    pub fn new(
        dimensions: usize,
        points: &[f64],
        outputs: usize,
        values: &[f64],
    ) -> Result<Self, Error> {
        if dimensions == 0
            || outputs == 0
            || !points.len().is_multiple_of(dimensions)
            || points.len() / dimensions * outputs != values.len()
        {
            return Err(Error::Input(
                "there must be a point and a value of each output in every row",
            ));
        }
        let moments = |output: usize| {
            let observed = || values.iter().skip(output).step_by(outputs).filter(|y| !y.is_nan());
            let count = observed().count() as f64;
            let mean = observed().sum::<f64>() / count;
            (mean, (observed().map(|y| (y - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt())
        };
        let (mean, scale): (Vec<f64>, Vec<f64>) = (0..outputs).map(moments).unzip();
        if !scale.iter().all(|scale| scale.is_normal()) || !points.iter().all(|x| x.is_finite()) {
            return Err(Error::Input(
                "inputs and values must be finite, and every output must vary",
            ));
        }
        let values =
            values.iter().enumerate().map(|(at, y)| (y - mean[at % outputs]) / scale[at % outputs]);
        Ok(Self { dimensions, points: points.to_vec(), values: values.collect(), mean, scale })
    }

    pub(crate) fn rows(&self) -> usize {
        self.points.len() / self.dimensions
    }

    pub(crate) fn outputs(&self) -> usize {
        self.mean.len()
    }

    pub(crate) fn point(&self, row: usize) -> &[f64] {
        &self.points[row * self.dimensions..][..self.dimensions]
    }

    /// The outputs that a row has, with their values.
    pub(crate) fn observed(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let values = &self.values[row * self.outputs()..][..self.outputs()];
        values.iter().copied().enumerate().filter(|(_, y)| !y.is_nan())
    }

    /// A prediction in the data's units, from standardised means and variances.
    pub(crate) fn in_units(
        &self,
        output: usize,
        moments: impl Iterator<Item = (f64, f64)>,
        noise: f64,
    ) -> Prediction {
        let (centre, scale) = (self.mean[output], self.scale[output]);
        let (mean, variance) = moments
            .map(|(mean, variance)| (centre + scale * mean, scale * scale * variance))
            .unzip();
        Prediction { mean, variance, noise: scale * scale * noise }
    }
}
