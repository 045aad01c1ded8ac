use std::ops::Range;
use std::sync::OnceLock;

use super::{Arrangement, Key};
use crate::space::{Point, point};
use crate::{Error, Input, Result};

/// Which output is observed at which input: all that a solver is built from. *Rows* are the
/// observations, output after output.
#[derive(Debug)]
pub(crate) struct Geometry {
    pub inputs: Vec<Input>,
    pub arrangement: Arrangement,
    /// The lowest and the highest coordinate along each axis.
    pub ranges: Vec<(f64, f64)>,
    /// The coordinates of each row, side by side.
    pub coordinates: Vec<f64>,
    /// The first row of each output, and then the number of rows.
    firsts: Vec<usize>,
    distinct: OnceLock<usize>,
}

impl Geometry {
    /// From the points of each output.
    pub fn new(inputs: Vec<Input>, points: &[&[f64]]) -> Self {
        let (coordinates, mut firsts) = (points.concat(), vec![0]);
        points
            .iter()
            .for_each(|own| firsts.push(firsts[firsts.len() - 1] + own.len() / inputs.len()));
        let along = |axis| range(coordinates.iter().skip(axis).step_by(inputs.len()).copied());
        let ranges = (0..inputs.len()).map(along).collect();
        Self {
            inputs,
            arrangement: Arrangement::Plain,
            ranges,
            coordinates,
            firsts,
            distinct: OnceLock::new(),
        }
    }

    pub fn arranged(self, arrangement: Arrangement) -> Self {
        Self { arrangement, ..self }
    }

    /// The rows of each group or station.
    pub fn strands(&self) -> Vec<(Key, Vec<usize>)> {
        self.arrangement.strands(self.coordinates.chunks(self.dimensions()))
    }

    pub fn outputs(&self) -> usize {
        self.firsts.len() - 1
    }

    pub fn dimensions(&self) -> usize {
        self.inputs.len()
    }

    pub fn rows(&self, output: usize) -> Range<usize> {
        self.firsts[output]..self.firsts[output + 1]
    }

    pub fn count(&self, output: usize) -> usize {
        self.rows(output).len()
    }

    /// The rows of the output that has most.
    pub fn fullest(&self) -> usize {
        (0..self.outputs()).map(|output| self.count(output)).max().unwrap_or(0)
    }

    pub fn points(&self, output: usize) -> &[f64] {
        &self.coordinates
            [self.firsts[output] * self.dimensions()..self.firsts[output + 1] * self.dimensions()]
    }

    /// The output and the point of a row.
    pub fn row(&self, row: usize) -> (usize, &[f64]) {
        let point = &self.coordinates[row * self.dimensions()..][..self.dimensions()];
        (self.firsts.partition_point(|&first| first <= row) - 1, point)
    }

    /// Those of every row.
    pub fn each_row(&self) -> impl Iterator<Item = (usize, &[f64])> {
        (0..self.outputs()).flat_map(|output| {
            self.points(output).chunks(self.dimensions()).map(move |x| (output, x))
        })
    }

    /// The same, apart.
    pub fn sites(&self) -> (Vec<usize>, Vec<Point>) {
        self.each_row().map(|(output, x)| (output, point(x))).unzip()
    }

    /// The length of the data along each axis, or one where it has none.
    pub fn spans(&self) -> Vec<f64> {
        self.ranges.iter().map(|(low, high)| if high > low { high - low } else { 1.0 }).collect()
    }

    /// Refuses an input that is too finely spaced to learn a lengthscale ℓ along. That may be as
    /// short as the spacing, and the curvature of the likelihood by it goes as 1/ℓ².
    pub fn check_spacing(&self) -> Result<()> {
        const FINEST: f64 = 1e-151;
        let is_tiny = |(_, span): &(&Input, f64)| *span < FINEST * self.fullest() as f64;
        let tiny = self.inputs.iter().zip(self.spans()).find(is_tiny);
        tiny.map_or(Ok(()), |(input, span)| {
            Err(Error::TinyInput { input: input.name.clone(), span })
        })
    }

    /// Along a single input, the number of distinct times.
    pub fn distinct_times(&self) -> usize {
        self.distinct.get().copied().unwrap_or_else(|| {
            let mut times = self.coordinates.clone();
            times.sort_by(f64::total_cmp);
            times.dedup();
            *self.distinct.get_or_init(|| times.len())
        })
    }

    /// Along a single input: the times of the fullest output, and the gaps between distinct ones, both sorted.
    pub fn times_and_gaps(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let fullest = (0..self.outputs()).max_by_key(|&output| self.count(output));
        let mut times = self.points(fullest.filter(|_| self.dimensions() == 1)?).to_vec();
        times.sort_unstable_by(f64::total_cmp);
        let mut gaps: Vec<f64> =
            times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        Some((times, gaps))
    }
}

/// The least and the most of some numbers; zeros if there are none.
pub(super) fn range(numbers: impl Iterator<Item = f64>) -> (f64, f64) {
    numbers.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}
