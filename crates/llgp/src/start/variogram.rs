use std::collections::BTreeMap;

use crate::data::Standardised;
use crate::parallel::in_parallel;
use crate::space::{Atlas, Point, point};

/// Half the mean squared difference of two standardised values of one output, by their distance.
///
/// It rises from the noise to about one. Distances are in shares of the data's span.
pub(super) struct Variogram {
    /// Distances and semivariances, nearest first, for all outputs together.
    curve: Vec<(f64, f64)>,
    /// For each output, the semivariance of neighbouring values.
    roughness: Vec<f64>,
}

impl Variogram {
    pub fn new(data: &Standardised, spans: &[f64]) -> Self {
        let pairs: Vec<_> =
            in_parallel(0..data.outputs(), |d| sample_pairs(data, d, spans)).collect();
        let mut bins = BTreeMap::<i32, [f64; 3]>::new();
        for &(distance, semivariance) in
            pairs.iter().flatten().flatten().filter(|pair| pair.0 > 0.0)
        {
            let bin = bins.entry((2.0 * distance.log2()).round() as i32).or_default();
            *bin = [bin[0] + 1.0, bin[1] + distance, bin[2] + semivariance];
        }
        let fullest = bins.values().fold(0.0, |most, bin| bin[0].max(most));
        let sound = bins.values().filter(|bin| bin[0] >= 0.1 * fullest);
        let mean = |pairs: &Vec<(f64, f64)>| {
            pairs.iter().map(|pair| pair.1).sum::<f64>() / pairs.len() as f64
        };
        Self {
            curve: sound.map(|bin| (bin[1] / bin[0], bin[2] / bin[0])).collect(),
            roughness: pairs.iter().map(|by_lag| by_lag.first().map_or(1.0, mean)).collect(),
        }
    }

    /// A first guess of each output's noise variance.
    pub fn noise(&self, least: f64) -> Vec<f64> {
        self.roughness.iter().map(|roughness| (0.5 * roughness).clamp(least, 0.5)).collect()
    }

    /// The distance at which the curve is half way from its start to one.
    pub fn range(&self) -> f64 {
        let half_way = self.curve.first().map_or(0.0, |first| first.1.midpoint(1.0));
        self.curve.iter().find(|point| point.1 >= half_way).map_or(0.5, |point| point.0)
    }

    /// `count` lengthscales, evenly spaced in the logarithm from above the data's spacing to the
    /// range, each with its share of the variance.
    pub fn scales(&self, count: usize) -> Vec<(f64, f64)> {
        let range = self.range();
        let (spacing, mut taken) = self.curve.first().copied().unwrap_or((range, 0.0));
        let ratio = (range / spacing).max(4.0).powf(1.0 / count as f64);
        let scale = |left: usize| {
            let scale = range / ratio.powi(left as i32);
            let reached = self.curve.iter().find(|point| point.0 >= scale).filter(|_| left > 0);
            let share = (reached.map_or(1.0, |point| point.1) - taken).max(0.05);
            taken += share;
            (scale, share)
        };
        (0..count).rev().map(scale).collect()
    }
}

/// Distances and semivariances of pairs of an output's rows, for rows ever further apart in k-d order.
fn sample_pairs(data: &Standardised, output: usize, spans: &[f64]) -> Vec<Vec<(f64, f64)>> {
    const PAIRS: usize = 500;
    let sites: Vec<Point> = data.points(output).chunks(spans.len()).map(point).collect();
    let order = Atlas::new(&sites, &vec![0; sites.len()], spans, sites.len()).rows_of(0);
    let values = data.values(output);
    let pair = |(&i, &j): (&usize, &usize)| {
        let squares =
            spans.iter().enumerate().map(|(a, span)| ((sites[i][a] - sites[j][a]) / span).powi(2));
        (squares.sum::<f64>().sqrt(), 0.5 * (values[i] - values[j]).powi(2))
    };
    let lags = std::iter::successors(Some(1), |lag| Some(lag + usize::div_ceil(*lag, 3)));
    let at_lag = |lag: usize| {
        order.iter().zip(&order[lag..]).step_by(order.len().div_ceil(PAIRS)).map(pair).collect()
    };
    lags.take_while(|&lag| 2 * lag <= order.len()).map(at_lag).collect()
}
