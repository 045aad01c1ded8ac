use llgp_interp::{Compressed, Grid};
use llgp_kernels::Lmc;

use crate::Input;
use crate::space::{Point, point};

/// A data set as the engines see it: without gaps, and with each output of mean zero and variance
/// one. Below the model, an *output* is one of the [`Encoding`](super::Encoding)'s channels.
#[derive(Clone, Debug)]
pub(crate) struct Standardised {
    pub inputs: Vec<Input>,
    pub observed: Vec<Observed>,
    /// The lowest and the highest coordinate along each axis.
    pub ranges: Vec<(f64, f64)>,
    /// The least known variance of each output.
    pub least_known: Vec<f64>,
    /// If there is this, the likelihood is of it. `observed` then holds only the means around the
    /// nodes, which show enough of the data to start a fit from.
    pub summarised: Option<Summarised>,
}

/// The compressed rows of each output on a grid.
#[derive(Clone, Debug)]
pub(crate) struct Summarised {
    pub grid: Grid,
    pub rows: Vec<Compressed>,
}

/// The observations of one output.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observed {
    pub points: Vec<f64>,
    pub values: Vec<f64>,
    /// The variance of each value's known error.
    pub known: Vec<f64>,
}

impl Standardised {
    pub fn new(inputs: Vec<Input>, observed: Vec<Observed>) -> Self {
        let along = |axis: usize| {
            range(
                observed
                    .iter()
                    .flat_map(|output| output.points.iter().skip(axis).step_by(inputs.len()))
                    .copied(),
            )
        };
        let least_known =
            observed.iter().map(|output| range(output.known.iter().copied()).0).collect();
        let ranges = (0..inputs.len()).map(along).collect();
        Self { ranges, least_known, inputs, observed, summarised: None }
    }

    pub fn outputs(&self) -> usize {
        self.observed.len()
    }

    pub fn dimensions(&self) -> usize {
        self.inputs.len()
    }

    pub fn points(&self, output: usize) -> &[f64] {
        &self.observed[output].points
    }

    pub fn values(&self, output: usize) -> &[f64] {
        &self.observed[output].values
    }

    pub fn count(&self, output: usize) -> usize {
        self.observed[output].values.len()
    }

    /// The observations of an output that the likelihood is of, whether or not their rows are held.
    pub fn represented(&self, output: usize) -> usize {
        match &self.summarised {
            Some(Summarised { rows, .. }) => rows[output].values.len() + rows[output].spare_rows,
            None => self.count(output),
        }
    }

    /// All that are [represented](Self::represented).
    pub fn observations(&self) -> usize {
        (0..self.outputs()).map(|output| self.represented(output)).sum()
    }

    /// The output and the point of every observation, output after output.
    pub fn sites(&self) -> (Vec<usize>, Vec<Point>) {
        let of_output =
            |output| self.points(output).chunks(self.dimensions()).map(move |x| (output, point(x)));
        (0..self.outputs()).flat_map(of_output).unzip()
    }

    /// One field of every observation, output after output.
    pub fn all(&self, field: impl Fn(&Observed) -> &[f64]) -> Vec<f64> {
        self.observed.iter().flat_map(field).copied().collect()
    }

    /// The length of the data along each axis, or one where it has none.
    pub fn spans(&self) -> Vec<f64> {
        self.ranges.iter().map(|(low, high)| if high > low { high - low } else { 1.0 }).collect()
    }

    /// The observations that are kept, in the order of [`sites`](Self::sites).
    pub fn select(&self, keep: impl IntoIterator<Item = bool>) -> Self {
        let mut keep = keep.into_iter();
        let kept = |all: &Observed| {
            let mut kept = Observed::default();
            for (row, point) in all.points.chunks(self.dimensions()).enumerate() {
                if keep.next() == Some(true) {
                    kept.points.extend(point);
                    kept.values.push(all.values[row]);
                    kept.known.push(all.known[row]);
                }
            }
            kept
        };
        Self::new(self.inputs.clone(), self.observed.iter().map(kept).collect())
    }

    /// The model with the noise that each output's most precise observation has. An approximation
    /// must be accurate beside that.
    pub fn at_least_noise(&self, lmc: &Lmc) -> Lmc {
        let noise = lmc.noise().iter().zip(&self.least_known).map(|(noise, known)| noise + known);
        Lmc::new(lmc.terms().to_vec(), noise.collect()).expect("the model is of these outputs")
    }
}

/// The least and the most of some numbers; zeros if there are none.
pub(super) fn range(numbers: impl Iterator<Item = f64>) -> (f64, f64) {
    numbers.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}
