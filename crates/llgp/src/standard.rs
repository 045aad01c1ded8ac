use crate::{Dataset, Output};

/// A data set as the engines see it: each output less its mean, over its standard deviation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Standardised {
    pub data: Dataset,
    pub mean: Vec<f64>,
    /// Zero for an output that never varies. It has nothing to teach, and its likelihood would
    /// grow without bound, so the engines see none of its rows.
    pub scale: Vec<f64>,
}

impl Standardised {
    pub fn new(data: &Dataset) -> Self {
        let (mean, scale) = data.outputs().iter().map(Output::values).map(moments).unzip();
        Self { data: data.clone(), mean, scale }
    }

    pub fn outputs(&self) -> usize {
        self.mean.len()
    }

    pub fn dimensions(&self) -> usize {
        self.data.inputs().len()
    }

    /// The points of an output.
    pub fn points(&self, output: usize) -> &[f64] {
        if self.scale[output] > 0.0 { self.data.outputs()[output].points() } else { &[] }
    }

    /// Its standardised values.
    pub fn values(&self, output: usize) -> Vec<f64> {
        let values = self.data.outputs()[output].values().iter().take(self.count(output));
        values.map(|value| (value - self.mean[output]) / self.scale[output]).collect()
    }

    pub fn count(&self, output: usize) -> usize {
        self.points(output).len() / self.dimensions()
    }

    pub fn observations(&self) -> usize {
        (0..self.outputs()).map(|output| self.count(output)).sum()
    }

    /// The length of the data along each axis, or one where it has none.
    pub fn spans(&self) -> Vec<f64> {
        (0..self.dimensions())
            .map(|axis| self.data.range(axis))
            .map(|(low, high)| if high > low { high - low } else { 1.0 })
            .collect()
    }

    /// What turns a log-likelihood of the standardised values into one of the data.
    pub fn log_jacobian(&self) -> f64 {
        let varying = self.scale.iter().enumerate().filter(|(_, scale)| **scale > 0.0);
        -varying.map(|(output, scale)| self.count(output) as f64 * scale.ln()).sum::<f64>()
    }
}

/// The mean and the standard deviation, about the first value so that a large offset costs no digits.
fn moments(values: &[f64]) -> (f64, f64) {
    let (first, count) = (values[0], values.len() as f64);
    let shift = values.iter().map(|value| value - first).sum::<f64>() / count;
    let largest =
        values.iter().fold(f64::MIN_POSITIVE, |most, value| (value - first).abs().max(most));
    let squares: f64 = values.iter().map(|value| ((value - first - shift) / largest).powi(2)).sum();
    (first + shift, largest * (squares / count).sqrt())
}
