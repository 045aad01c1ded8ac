//! What one would do without a model.

use std::collections::HashMap;

use super::average;
use crate::data::{Encoding, Standardised};
use crate::model::Decoder;
use crate::parallel::in_parallel;
use crate::space::Atlas;
use crate::{Dataset, Output, Result, Scale, guess};

const NEIGHBOURS: usize = 8;

/// The one output of `data`, interpolated at the rows that were held out on its own scale; and its mean.
pub(super) fn interpolate(data: &Dataset, held: &Output) -> Result<(Vec<f64>, f64)> {
    let (output, encoding) = (&data.outputs()[0], Encoding::with(data, &guess::declared(data))?);
    let (standardised, decoder, arrangement) =
        (encoding.apply(data), Decoder(&encoding.channels), encoding.arrangement);
    let wanted = Vec::from_iter(held.observed().map(|row| held.point(row)));
    let (known, asked): (HashMap<_, _>, _) =
        (standardised.strands().into_iter().collect(), arrangement.strands(wanted.iter().copied()));
    let of_channel = |channel: usize| {
        let mut values = vec![0.0; wanted.len()];
        for (key, places) in &asked {
            let own = standardised.strand(known.get(key).map_or(&[], Vec::as_slice));
            let points = Vec::from_iter(
                places.iter().flat_map(|&at| arrangement.split(wanted[at]).1).copied(),
            );
            let found = match (own.count(channel), own.dimensions()) {
                (0, _) => continue,
                (_, 1) => linear(&own, channel, &points),
                _ => inverse_distance(&own, channel, &points),
            };
            places.iter().zip(found).for_each(|(&at, value)| values[at] = value);
        }
        values
    };
    let channels: Vec<_> = (0..standardised.outputs()).map(of_channel).collect();
    let values = (0..channels[0].len())
        .map(|at| decoder.value(&channels.iter().map(|channel| channel[at]).collect::<Vec<_>>()));
    let mean = match output.scale() {
        Scale::Circular => decoder.value(&[0.0; 2]),
        _ => average(output.observed().map(|row| output.values()[row])),
    };
    Ok((values.collect(), mean))
}

/// Past the ends it keeps the last value.
fn linear(data: &Standardised, channel: usize, points: &[f64]) -> Vec<f64> {
    let mut known: Vec<(f64, f64)> =
        data.points(channel).iter().copied().zip(data.values(channel).iter().copied()).collect();
    known.sort_by(|a, b| a.0.total_cmp(&b.0));
    let at = |&x: &f64| {
        let after = known.partition_point(|known| known.0 <= x);
        let (left, right) = (known[after.saturating_sub(1)], known[after.min(known.len() - 1)]);
        let (rise, run) = (right.1 - left.1, right.0 - left.0);
        if run > 0.0 { left.1 + rise * (x - left.0) / run } else { left.1 }
    };
    points.iter().map(at).collect()
}

/// Distances are in shares of the data's span along each axis.
fn inverse_distance(data: &Standardised, channel: usize, points: &[f64]) -> Vec<f64> {
    let (spans, known) = (data.spans(), data.points(channel));
    let sites: Vec<_> = known.chunks(spans.len()).map(crate::space::point).collect();
    let atlas = Atlas::new(&sites, &vec![0; sites.len()], &spans, 2 * NEIGHBOURS);
    let at = |point: &[f64]| {
        let along = |row: usize, axis: usize| (sites[row][axis] - point[axis]) / spans[axis];
        let squared = |row| (0..spans.len()).map(|axis| along(row, axis).powi(2)).sum::<f64>();
        let near = atlas.surroundings(atlas.locate(point), 16 * NEIGHBOURS, None);
        let weigh = |row: usize| ((squared(row) + 1e-24).recip(), data.values(channel)[row]);
        let mut weighted: Vec<_> = near.into_iter().map(weigh).collect();
        weighted.sort_by(|a, b| b.0.total_cmp(&a.0));
        weighted.truncate(NEIGHBOURS);
        weighted.iter().map(|(weight, value)| weight * value).sum::<f64>()
            / weighted.iter().map(|near| near.0).sum::<f64>()
    };
    in_parallel(points.chunks(spans.len()), at).collect()
}
