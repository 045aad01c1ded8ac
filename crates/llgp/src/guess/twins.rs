//! Outputs that are one measurement in two units.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::{has_many_values, is_open, on};
use crate::data::{Treatment, Twin, moments};
use crate::{Dataset, Output, Scale};

/// The most of a twin's variance that may be off the line.
const OFF: f64 = 1e-6;

/// Makes each output that is a straight line of a fuller one its twin, and puts both on one scale.
pub(super) fn pair(data: &Dataset, treatments: &mut [Treatment]) {
    /// The rows that are walked in all, to find where outputs meet.
    const BUDGET: usize = 200_000_000;
    let outputs = data.outputs();
    // The sites of a likelihood are found for all the rows together.
    if outputs.iter().any(|of| !of.limits().is_empty() || of.scale() == Scale::Counts) {
        return;
    }
    let is_candidate = |of: &Output| {
        of.errors().is_empty() && of.scale() != Scale::Circular && has_many_values(of)
    };
    let candidates = outputs.par_iter().enumerate().filter(|(_, of)| is_candidate(of));
    let mut candidates: Vec<_> = candidates.map(|(at, of)| (at, sorted_rows(of))).collect();
    candidates.sort_by_key(|(_, rows)| std::cmp::Reverse(rows.len()));
    let steps = 2 * BUDGET / candidates.len().pow(2).max(1);
    let original = |place: usize| {
        let (at, rows) = &candidates[place];
        candidates[..place].iter().find_map(|(of, of_rows)| {
            let pairs = together((&outputs[*of], of_rows), (&outputs[*at], rows)).take(steps);
            line(pairs.flatten()).map(|(offset, slope)| (*at, Twin { of: *of, offset, slope }))
        })
    };
    let found: Vec<_> = (0..candidates.len()).into_par_iter().filter_map(original).collect();
    for (at, twin @ Twin { of, offset, slope }) in found {
        let is_shared =
            treatments.iter().any(|other| other.twin.is_some_and(|other| other.of == of));
        let sd = moments(&Vec::from_iter(outputs[at].observations())).1;
        let is_multiple = slope > 0.0 && offset.abs() < OFF.sqrt() * sd;
        let scale = if is_multiple { treatments[of].scale } else { Scale::Linear };
        let (_, (lowest, _)) = data.tally(at);
        let may_take = |place: usize| {
            let is_positive =
                scale == Scale::Linear || lowest > 0.0 || scale == Scale::Sqrt && lowest == 0.0;
            let is_free = is_open(&outputs[place]) && is_positive && !(place == of && is_shared);
            treatments[place].scale == scale || is_free
        };
        if treatments[of].twin.is_none() && may_take(at) && may_take(of) {
            for place in [at, of].into_iter().filter(|&place| is_open(&outputs[place])) {
                treatments[place] = on(scale, treatments[place], &outputs[place]);
            }
            treatments[at].twin = Some(twin);
        }
    }
}

fn sorted_rows(output: &Output) -> Vec<usize> {
    let mut rows: Vec<usize> = output.observed().collect();
    rows.sort_by(|&a, &b| order(output.point(a), output.point(b)));
    rows
}

fn order(a: &[f64], b: &[f64]) -> Ordering {
    a.partial_cmp(b).expect("points are finite")
}

/// Walks along two outputs' sorted rows, and gives both values at each step where they meet.
fn together<'a>(
    (first, mut rows): (&'a Output, &'a [usize]),
    (second, mut others): (&'a Output, &'a [usize]),
) -> impl Iterator<Item = Option<[f64; 2]>> + Clone {
    std::iter::from_fn(move || {
        let (a, b) = (*rows.first()?, *others.first()?);
        let order = order(first.point(a), second.point(b));
        (rows, others) =
            (&rows[usize::from(order.is_le())..], &others[usize::from(order.is_ge())..]);
        Some(order.is_eq().then(|| [first.values()[a], second.values()[b]]))
    })
}

/// The offset and the slope of the line that some pairs are on, if they are enough to show one.
fn line(pairs: impl Iterator<Item = [f64; 2]> + Clone) -> Option<(f64, f64)> {
    /// The distinct values that it takes, and the pairs that are enough to rule most outputs out.
    const FEWEST: usize = 8;
    const GLANCE: usize = 32;
    let fit = |most: usize| {
        let (x, y): (Vec<f64>, Vec<f64>) = pairs.clone().take(most).map(|[x, y]| (x, y)).unzip();
        let [(x0, sx), (y0, sy)] = [&x, &y].map(|values| moments(values));
        let products = x.iter().zip(&y).map(|(x, y)| (x - x0) / sx * (y - y0) / sy);
        let r = products.sum::<f64>() / x.len() as f64;
        (x, 1.0 - r * r, (y0 - r * sy / sx * x0, r * sy / sx))
    };
    if fit(GLANCE).1 > OFF.sqrt() {
        return None;
    }
    let (mut x, off, line) = fit(usize::MAX);
    x.sort_by(f64::total_cmp);
    x.dedup();
    (x.len() >= FEWEST && off < OFF).then_some(line)
}
