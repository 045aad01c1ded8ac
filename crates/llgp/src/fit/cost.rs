//! What the menu will cost. It is worked out from the data, so no result depends on the clock.

use crate::data::Standardised;

/// The seconds after which the menu takes no more candidates.
pub(super) const OF_THE_SEARCH: f64 = 1.5;
/// The share of a fit's purse that a candidate has.
pub(super) const OF_A_CANDIDATE: f64 = 0.4;

/// Those of the menu on a map that goes by neighbourhoods.
pub(super) fn local_seconds(data: &Standardised) -> f64 {
    (1.5 + 1e-5 * data.observations() as f64) * (data.outputs() as f64 / 8.0).max(1.0).powi(2)
}

/// Roughly the seconds that the menu takes on two cores, for data with this many cycles, on a lattice of so many nodes. On real
/// tables it is within a factor of three, which is enough to tell seconds from hours.
///
/// A Newton step costs the rows times the square of the outputs, and far more with a periodic term,
/// whose harmonics go through every solve. Several candidates see a sample, and one sees all.
pub(super) fn menu_seconds(data: &Standardised, cycles: usize, nodes: usize) -> f64 {
    /// For a row and a pair of outputs along one input, and for a row of up to three outputs on a map.
    const OF_SERIES: f64 = 2.5e-7;
    const OF_MAPS: f64 = 2e-4;
    /// How many times dearer none, one and two cycles make it.
    const CYCLES: [f64; 3] = [1.0, 12.0, 100.0];
    /// With a trend or covariates, its choice is fitted again by turns with their coefficients.
    const TURNS: f64 = 4.0;
    let (rows, outputs) = (data.values.len(), data.outputs() as f64);
    let sampled = rows.min(super::sample::budget(data)) as f64;
    // The blank cells of a raster cost about a third as much as the others.
    let cells = rows.max(nodes * data.outputs() / 3) as f64;
    let turns = if data.offsets.is_empty() { 1.0 } else { TURNS };
    turns
        * match data.dimensions() {
            1 => {
                OF_SERIES * (10.0 * sampled + rows as f64) * outputs.powi(2) * CYCLES[cycles.min(2)]
            }
            _ => OF_MAPS * (5.0 * sampled + cells) * (outputs / 3.0).max(1.0).powi(2),
        }
}
