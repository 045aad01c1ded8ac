//! Angles in degrees that were not declared as such.
//!
//! With d the size of an increment, its arc on a circle is a = min(d, 360 − d). An angle is much
//! smoother on the circle than on the line, Σa² ≪ Σd², and its increments through the cut, those
//! with d > 180, have arcs like any others.

use super::{extent, increments, intervals, median, series};
use crate::{Output, Scale};

/// The least Σd² / Σa². Independent uniform angles give two.
const LEAST_RATIO: f64 = 1.75;
/// The median arc through the cut is at most this many times the root mean square of the others.
const LONGEST_ARC: f64 = 4.0;
/// Fewer increments than this can seem to wrap by chance.
const FEWEST: usize = 10;

/// The ends of the turn in which an output is written, if it wraps around from one to the other.
pub(crate) fn wrapping_turn(output: &Output) -> Option<(f64, f64)> {
    let (lowest, highest) = extent(output.observed().map(|row| output.values()[row]));
    let turn = if lowest < 0.0 { (-180.0, 180.0) } else { (0.0, 360.0) };
    let fits_turn = turn.0 <= lowest && highest <= turn.1 && highest - lowest > 180.0;
    if output.scale() != Scale::Linear || !fits_turn {
        return None;
    }
    // Zero also stands for a calm, a dry day or a dead sensor, so a jump to it proves nothing.
    let mut series = series(output);
    series.retain(|sample| sample.value != 0.0);

    let (mut on_line, mut on_circle) = (0.0, 0.0);
    let (mut through_cut, mut others) = (Vec::new(), Vec::new());
    for (d, interval) in increments(&series).map(f64::abs).zip(intervals(&series)) {
        let arc = d.min(360.0 - d);
        on_line += d * d;
        on_circle += arc * arc;
        if d > 180.0 { &mut through_cut } else { &mut others }.push(arc / interval);
    }
    let usual = (others.iter().map(|arc| arc * arc).sum::<f64>() / others.len() as f64).sqrt();
    let is_seamless = others.len() >= FEWEST && median(through_cut)? <= LONGEST_ARC * usual;
    (is_seamless && on_line > LEAST_RATIO * on_circle).then_some(turn)
}
