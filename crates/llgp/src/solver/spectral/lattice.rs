//! Lattices for data that do not all lie on one. Each row then goes to the nearest node.

use llgp_interp::{Axis, Grid};

use crate::Result;
use crate::data::Standardised;

/// A row within this many steps of a node is on it.
const ON: f64 = 0.01;

/// Along one input, the lattice that most rows keep to, and the share of the rows that are on it.
pub(crate) fn typical_lattice(data: &Standardised) -> Option<(Grid, f64)> {
    /// The places in a step among which the commonest is sought.
    const PHASES: usize = 60;
    let (times, gaps) = data.times_and_gaps()?;
    let step = gaps[gaps.len().checked_sub(1)? / 2];

    let phase = |&x: &f64| ((x - times[0]) / step * PHASES as f64).round() as usize % PHASES;
    let mut counts = [0usize; PHASES];
    times.iter().for_each(|x| counts[phase(x)] += 1);
    let anchor = *times.iter().max_by_key(|x| counts[phase(x)])?;
    let grid =
        extended(&Grid::new(vec![Axis::lattice(anchor, step, 1, 0.0).ok()?]).ok()?, data).ok()?;
    let on = moves(data, &grid, 0).filter(|&moved| moved <= ON).count();
    Some((grid, on as f64 / data.observations() as f64))
}

/// A lattice with the nodes of this one, as far as the data reach.
pub(crate) fn extended(grid: &Grid, data: &Standardised) -> Result<Grid> {
    let along = |(axis, &(low, high)): (&Axis, _)| {
        let [first, last] = [low, high].map(|x| axis.coordinate(x).round());
        let nodes = ((last - first) as usize).saturating_add(1);
        let origin = axis.position(0) + first * axis.step();
        Axis::lattice(origin, axis.step(), nodes, axis.jitter().unwrap_or(0.0))
    };
    Ok(Grid::new(grid.axes().iter().zip(&data.ranges).map(along).collect::<Result<_, _>>()?)?)
}

/// The furthest that a row is from its node along an axis, in steps.
pub(crate) fn displacement(data: &Standardised, grid: &Grid, axis: usize) -> f64 {
    moves(data, grid, axis).fold(0.0, f64::max)
}

fn moves(data: &Standardised, grid: &Grid, axis: usize) -> impl Iterator<Item = f64> {
    let (origin, step) = (grid.axes()[axis].position(0), grid.axes()[axis].step());
    let along = data.coordinates.iter().skip(axis).step_by(data.dimensions());
    along.map(move |x| (x - origin) / step).map(|at| (at - at.round()).abs())
}
