use std::collections::BTreeMap;

use faer::{Mat, Side};

use crate::data::Standardised;

/// The principal components of the outputs, largest first, each as long as its standard deviation.
///
/// Outputs need not be observed at the same points, so they are compared by their means over boxes
/// a fraction of `range` wide, which is a share of the span.
pub(super) fn principal_components(
    data: &Standardised,
    spans: &[f64],
    range: f64,
) -> Vec<Vec<f64>> {
    const MOST_BOXES: f64 = 4096.0;
    let (outputs, width) =
        (data.outputs(), (range / 4.0).max(MOST_BOXES.powf(-1.0 / spans.len() as f64)));
    let lows: Vec<f64> = data.ranges.iter().map(|range| range.0).collect();
    let mut boxes = BTreeMap::<u64, Vec<(f64, f64)>>::new();
    for output in 0..outputs {
        let key = |point: &[f64]| {
            let along = point.iter().zip(&lows).zip(spans);
            let indices = along.map(|((x, low), span)| (x - low) / (span * width));
            indices.fold(0, |key, index| key << 16 | index as u64)
        };
        let rows: Vec<_> =
            data.points(output).chunks(spans.len()).map(key).zip(data.values(output)).collect();
        for run in rows.chunk_by(|a, b| a.0 == b.0) {
            let (count, sum) =
                &mut boxes.entry(run[0].0).or_insert_with(|| vec![(0.0, 0.0); outputs])[output];
            (*count, *sum) =
                (*count + run.len() as f64, run.iter().fold(*sum, |sum, row| sum + row.1));
        }
    }

    let boxes: Vec<_> = boxes.into_values().collect();
    let means =
        Mat::from_fn(boxes.len(), outputs, |at, d| boxes[at][d].1 / boxes[at][d].0.max(1.0));
    let seen = Mat::from_fn(boxes.len(), outputs, |at, d| boxes[at][d].0.min(1.0));
    let squares = Mat::from_fn(boxes.len(), outputs, |at, d| means[(at, d)].powi(2));
    // Each pair is compared over the boxes that have both.
    let (products, norms) = (means.transpose() * &means, squares.transpose() * &seen);
    let correlation = Mat::from_fn(outputs, outputs, |i, j| match norms[(i, j)] * norms[(j, i)] {
        norm if norm > 0.0 => products[(i, j)] / norm.sqrt(),
        _ => f64::from(i == j),
    });

    let eigen = correlation.self_adjoint_eigen(Side::Lower).expect("correlations are finite");
    let component =
        |k: usize| eigen.U().col(k).iter().map(|v| v * eigen.S()[k].max(0.01).sqrt()).collect();
    (0..outputs).rev().map(component).collect()
}
