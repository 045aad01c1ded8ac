//! Censored observations, as triangles that point to the side of the limit on which they lie.

use llgp::{Limit, Output};
use plotters::style::RGBColor;

use super::Subject;
use crate::draw::{LIMIT, Mark};

pub(super) const SIDES: [Limit; 2] = [Limit::Below, Limit::Above];

/// The observed rows that are censored on one side, or with `None` those that are exact.
pub(super) fn rows(output: &Output, side: Option<Limit>) -> impl Iterator<Item = usize> {
    output.observed().filter(move |&row| output.limits().get(row).copied().flatten() == side)
}

pub(super) fn mark(side: Limit, points: Vec<(f64, f64)>, radius: f64, colour: RGBColor) -> Mark {
    Mark::Triangles(points, if side == Limit::Above { radius } else { -radius }, colour)
}

/// An entry for each side on which any of the subjects is censored.
pub(super) fn legend(subjects: &[Subject<'_>]) -> Vec<(String, RGBColor)> {
    let outputs = || subjects.iter().filter_map(|subject| subject.data);
    let entries = SIDES.into_iter().zip(["▼ below a limit", "▲ above a limit"]);
    entries
        .filter(|&(side, _)| outputs().any(|output| rows(output, Some(side)).next().is_some()))
        .map(|(_, name)| (name.into(), LIMIT))
        .collect()
}
