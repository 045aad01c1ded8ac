//! Outputs that are one measurement in two units.

use super::pairs::{Line, Sorted};
use super::{has_distinct, has_many_values, is_open, on};
use crate::data::{Treatment, Twin, moments};
use crate::parallel::in_parallel;
use crate::{Dataset, Output, Scale};

/// The most of a twin's variance that may be off the line.
const OFF: f64 = 1e-6;

/// Makes each output that is a straight line of a fuller one its twin, and puts both on one scale.
pub(super) fn pair(data: &Dataset, treatments: &mut [Treatment]) {
    let outputs = data.outputs();
    // The sites of a likelihood are found for all the rows together.
    if outputs.iter().any(|of| !of.limits().is_empty() || of.scale() == Scale::Counts) {
        return;
    }
    let is_candidate = |of: &Output| {
        of.errors().is_empty() && of.scale() != Scale::Circular && has_many_values(of)
    };
    let candidates = outputs.iter().enumerate().filter(|(_, of)| is_candidate(of));
    let mut candidates: Vec<_> =
        in_parallel(candidates, |(at, of)| (at, Sorted::new(of))).collect();
    candidates.sort_by_key(|(_, rows)| std::cmp::Reverse(rows.count()));
    let sd = |of: &Output| moments(&Vec::from_iter(of.observations())).1;
    let comparisons = candidates.len().pow(2) / 2;
    let original = |place: usize| {
        let (at, rows) = &candidates[place];
        let most_misfit = sd(&outputs[*at]) * (OFF * rows.count() as f64).sqrt();
        candidates[..place].iter().find_map(|(of, of_rows)| {
            line(of_rows.meet(rows, comparisons), most_misfit)
                .and_then(|_| line(of_rows.meet(rows, 1), most_misfit))
                .map(|Line { offset, slope, .. }| (*at, Twin { of: *of, offset, slope }))
        })
    };
    let found: Vec<_> = in_parallel(0..candidates.len(), original).flatten().collect();
    for (at, twin @ Twin { of, offset, slope }) in found {
        let is_shared =
            treatments.iter().any(|other| other.twin.is_some_and(|other| other.of == of));
        let is_multiple = slope > 0.0 && offset.abs() < OFF.sqrt() * sd(&outputs[at]);
        let scale = if is_multiple { treatments[of].scale } else { Scale::Linear };
        let (_, (lowest, _)) = data.tally(at);
        let may_take = |place: usize| {
            let is_positive = lowest > 0.0 || scale == Scale::Sqrt && lowest == 0.0;
            let is_possible = scale == Scale::Linear || treatments[place].has_floor && is_positive;
            let is_free = is_open(&outputs[place]) && is_possible && !(place == of && is_shared);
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

/// Whether an output of this sd is still on its line wherever it meets its original, and is still exact.
pub(super) fn holds(
    data: &Dataset,
    at: usize,
    Twin { of, offset, slope }: Twin,
    spread: f64,
) -> bool {
    /// The room that it has beyond what made it a twin.
    const SLACK: f64 = 4.0;
    let [original, twin] = [of, at].map(|at| &data.outputs()[at]);
    let (sorted, own) = (Sorted::new(original), Sorted::new(twin));
    let (mean, sd) =
        moments(&Vec::from_iter(sorted.meet(&own, 1).map(|[x, y]| y - offset - slope * x)));
    let is_exact = original.limits().is_empty() && twin.limits().is_empty();
    let is_off = mean.hypot(sd) > SLACK * OFF.sqrt() * spread;
    is_exact && !is_off
}

/// The line that some pairs are on, if they are enough to show one.
fn line(pairs: impl Iterator<Item = [f64; 2]> + Clone, most_misfit: f64) -> Option<Line> {
    /// The distinct values that it takes.
    const FEWEST: usize = 8;
    /// The pairs that are enough to rule most outputs out, and nearly all.
    const GLANCES: [usize; 2] = [4, 32];
    let first = |count: usize| pairs.clone().take(count);
    // Outputs that hardly meet would be searched to the end of the budget for each glance.
    let few = Vec::from_iter(first(GLANCES[0]));
    if few.len() < GLANCES[0]
        || Line::through(few.into_iter()).misfit > most_misfit
        || Line::through(first(GLANCES[1])).off > OFF.sqrt()
    {
        return None;
    }
    let line = Line::through(pairs.clone());
    (line.off < OFF && has_distinct(pairs.map(|pair| pair[0]), FEWEST)).then_some(line)
}
