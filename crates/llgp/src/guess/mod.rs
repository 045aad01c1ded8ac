//! What an automatic fit takes an output to be, from its values alone.

mod pairs;
mod power;
mod twins;

use crate::data::{Treatment, Twin, moments};
use crate::{Dataset, Limit, Output, Scale};

/// Fewer values than this are all positive by chance, as often as not if they are close in time.
const FEWEST_FOR_A_FLOOR: usize = 8;

/// As each output was declared, with the piles of those that are on no plain scale. Counts are on
/// the scale of roots, until it is known that their likelihood is affordable.
pub(crate) fn declared(data: &Dataset) -> Vec<Treatment> {
    let treatment = |output: &Output| match output.scale() {
        Scale::Sqrt | Scale::Counts => {
            with_piles(Treatment { scale: Scale::Sqrt, ..Treatment::declared(output) }, output)
        }
        _ => Treatment::declared(output),
    };
    data.outputs().iter().map(treatment).collect()
}

/// With a floor and a scale for each output that was given none, and with all piles and twins.
pub(crate) fn guessed(data: &Dataset) -> Vec<Treatment> {
    let (outputs, mut treatments) = (data.outputs(), declared(data));
    let tallies = Vec::from_iter((0..outputs.len()).map(|at| data.tally(at)));
    let none_is_negative = tallies.iter().all(|(_, (lowest, _))| *lowest >= 0.0);
    for ((output, treatment), &(count, (lowest, _))) in
        outputs.iter().zip(&mut treatments).zip(&tallies)
    {
        // Fewer will do beside others that are never negative, or with a limit of detection.
        let is_likely = none_is_negative && 2 * data.observations() >= FEWEST_FOR_A_FLOOR
            || output.limits().contains(&Some(Limit::Below));
        treatment.has_floor = is_open(output)
            && (count >= FEWEST_FOR_A_FLOOR || is_likely)
            && admits_floor(output, lowest);
    }
    let scales = power::scales(data, &treatments);
    for ((output, treatment), scale) in outputs.iter().zip(&mut treatments).zip(scales) {
        *treatment =
            with_piles(scale.map_or(*treatment, |scale| on(scale, *treatment, output)), output);
        treatment.is_plain &= !treatment.has_floor && treatment.piles == [None; 2];
    }
    twins::pair(data, &mut treatments);
    treatments
}

/// The treatments of an earlier fit, as far as these data bear them out.
pub(crate) fn revised(earlier: &[Treatment], data: &Dataset) -> Vec<Treatment> {
    let revise = |(at, output): (usize, &Output)| {
        let (mut treatment, (count, (lowest, _))) = (earlier[at], data.tally(at));
        let has_limits = !output.limits().is_empty();
        treatment.is_plain &= !has_limits;
        if count == 0 {
            treatment
        } else if treatment.has_floor && !admits_floor(output, lowest) {
            treatment.has_floor = false;
            treatment.piles[0] = None;
            on(Scale::Linear, treatment, output)
        } else if treatment.stretch.is_some() && treatment.scale == Scale::Log && lowest == 0.0 {
            on(Scale::Sqrt, treatment, output)
        } else if treatment.scale == Scale::Counts && has_limits {
            Treatment { scale: Scale::Sqrt, ..treatment }
        } else {
            treatment
        }
    };
    data.outputs().iter().enumerate().map(revise).collect()
}

/// The first twin that has left its original in these data, beside its spread in some `known` ones.
/// Their parameters are those of one output, so they need a refit.
pub(crate) fn parted(
    treatments: &[Treatment],
    data: &Dataset,
    known: &Dataset,
) -> Option<(usize, Twin)> {
    let holds = |at: usize, twin: Twin| {
        let sd = moments(&Vec::from_iter(known.outputs()[at].observations())).1;
        treatments[at].scale == treatments[twin.of].scale && twins::holds(data, at, twin, sd)
    };
    let mut twins = treatments.iter().enumerate().filter_map(|(at, of)| Some((at, of.twin?)));
    twins.find(|&(at, twin)| !holds(at, twin))
}

/// Whether the caller has left its scale to the fit.
fn is_open(output: &Output) -> bool {
    !output.is_scale_given && output.scale() == Scale::Linear
}

fn admits_floor(output: &Output, lowest: f64) -> bool {
    let is_under_zero =
        |row| output.limit(row) == Some(Limit::Below) && output.values()[row] == 0.0;
    let allows_negatives = output.bounds().is_some_and(|(low, _)| low.is_finite() && low < 0.0);
    lowest >= 0.0 && !allows_negatives && !output.censored().any(is_under_zero)
}

/// A treatment on a scale that was guessed.
fn on(scale: Scale, treatment: Treatment, output: &Output) -> Treatment {
    let sd =
        |scale: Scale| moments(&Vec::from_iter(output.observations().map(|y| scale.place(y).0))).1;
    let stretch = (scale != Scale::Linear).then(|| sd(Scale::Linear) / sd(scale));
    Treatment { scale, stretch, ..treatment }
}

/// A pile ends halfway to the nearest values that are not in it, as if it came of rounding.
fn with_piles(treatment: Treatment, output: &Output) -> Treatment {
    /// The values, and the share of all, that make a pile.
    const FEWEST: usize = 5;
    const SHARE: f64 = 0.03;
    /// The nearest are at this quantile of the distances, so that a stray one counts for nothing.
    const NEAREST: f64 = 0.02;
    let end = |bound: f64, side: f64| {
        let distances = output.observations().map(|value| side * (value - bound));
        let (pile, mut rest): (Vec<f64>, Vec<f64>) =
            distances.partition(|&distance| distance <= 0.0);
        let is_pile =
            pile.len() >= FEWEST && pile.len() as f64 >= SHARE * (pile.len() + rest.len()) as f64;
        let at = (NEAREST * rest.len() as f64) as usize;
        (is_pile && has_many_values(output) && !rest.is_empty())
            .then(|| bound + 0.5 * side * *rest.select_nth_unstable_by(at, f64::total_cmp).1)
    };
    let (low, high) = treatment.bounds(output);
    let piles = [(low, 1.0), (high, -1.0)]
        .map(|(bound, side)| bound.is_finite().then(|| end(bound, side))?);
    Treatment { piles, ..treatment }
}

/// Whether it is a measurement, and not a switch or a code.
fn has_many_values(output: &Output) -> bool {
    has_distinct(output.observations(), 5)
}

fn has_distinct(mut values: impl Iterator<Item = f64>, count: usize) -> bool {
    let mut seen = Vec::new();
    values.any(|value| {
        seen.extend((!seen.contains(&value)).then_some(value));
        seen.len() == count
    })
}
