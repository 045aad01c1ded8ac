use llgp_interp::Compressed;
use llgp_linalg::Operator;
use llgp_linalg::vector::{add_scaled, dot};

use super::Summary;
use crate::data::standard::{Observed, Standardised, Summarised};
use crate::parallel::in_parallel;

/// A summary in the form that a fit takes: the rows (R, z) of each channel.
///
/// A point's weights add up to one, so the rotation that turns the values into z turns a column of
/// ones into R·1. That gives the moments, and lets the values be standardised afterwards.
#[derive(Debug, PartialEq)]
pub(crate) struct Reduced {
    pub summary: Summary,
    channels: Vec<Compressed>,
}

impl Reduced {
    pub fn new(summary: Summary) -> Self {
        let channels = summary.outputs.iter().flat_map(|output| &output.channels);
        Self { channels: in_parallel(channels, |channel| channel.finish()).collect(), summary }
    }

    /// The lowest and the highest coordinate of an observation.
    pub fn range(&self, axis: usize) -> (f64, f64) {
        self.summary.extents[axis].unwrap_or_default()
    }

    /// The number of an output's observations, and the lowest and the highest of them.
    pub fn tally(&self, output: usize) -> (usize, (f64, f64)) {
        let output = &self.summary.outputs[output];
        (output.channels[0].points(), output.extent.unwrap_or_default())
    }

    /// The mean and the standard deviation of a channel.
    pub fn moments(&self, channel: usize) -> (f64, f64) {
        let rows = &self.channels[channel];
        let (ones, mut centred) = (ones(rows), rows.values.clone());
        let mean = dot(&ones, &centred) / dot(&ones, &ones);
        add_scaled(&mut centred, -mean, &ones);
        let count = (rows.values.len() + rows.spare_rows) as f64;
        (mean, ((dot(&centred, &centred) + rows.spare_squares) / count).sqrt())
    }

    /// Given the mean and the scale of each channel.
    pub fn standardised(&self, moments: impl Iterator<Item = (f64, f64)>) -> Standardised {
        let standardised = |(rows, (mean, scale)): (&Compressed, (f64, f64))| {
            if scale == 0.0 {
                return llgp_interp::Compressor::new(self.summary.grid.clone()).finish();
            }
            let mut rows = rows.clone();
            let ones = ones(&rows);
            rows.values.iter_mut().zip(ones).for_each(|(z, one)| *z = (*z - mean * one) / scale);
            rows.spare_squares /= scale * scale;
            rows
        };
        let rows: Vec<_> = self.channels.iter().zip(moments).map(standardised).collect();
        let means = rows.iter().map(|rows| self.means_at_nodes(rows)).collect();
        Standardised {
            summarised: Some(Summarised { grid: self.summary.grid.clone(), rows }.into()),
            ..Standardised::new(self.summary.inputs.clone(), means)
        }
    }

    /// The mean of the values around each node that has any: Wᵀy over Wᵀ1.
    fn means_at_nodes(&self, rows: &Compressed) -> Observed {
        /// With less weight than this, the negative weights of the cubic could swamp a mean.
        const LEAST: f64 = 0.3;
        let (grid, mut means) = (&self.summary.grid, Observed::default());
        let [sums, weights] = [&rows.values, &ones(rows)].map(|vector| {
            let mut spread = vec![0.0; grid.nodes()];
            rows.weights.apply_transpose(vector, &mut spread);
            spread
        });
        for node in (0..grid.nodes()).filter(|&node| weights[node] > LEAST) {
            means.points.extend(&crate::mesh::node_point(grid, node)[..grid.axes().len()]);
            means.values.push(sums[node] / weights[node]);
            means.known.push(0.0);
        }
        means
    }
}

fn ones(rows: &Compressed) -> Vec<f64> {
    (0..rows.weights.nrows()).map(|row| rows.weights.row(row).1.iter().sum()).collect()
}
