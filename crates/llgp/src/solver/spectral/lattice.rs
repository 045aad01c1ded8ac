//! Lattices for data that do not all lie on one. Each row then goes to the nearest node.

use std::collections::HashSet;

use llgp_interp::{Axis, Grid};

use crate::data::Standardised;
use crate::{Result, Unit};

/// A row within this many steps of a node is on it.
const ON: f64 = 0.01;
/// The jitter of bins: every point is at some node.
pub(super) const OF_BINS: f64 = 0.5f64.next_down();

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
        extended(&Grid::new(vec![Axis::lattice(anchor, step, 1, 0.0).ok()?]).ok()?, &data.ranges)
            .ok()?;
    let on = moves(data, &grid, 0).filter(|&moved| moved <= ON).count();
    Some((grid, on as f64 / data.observations() as f64))
}

/// For rows that keep to no step, a lattice that has a few nodes for each. Every row and query goes to the nearest, and
/// what that changes counts as noise. Clustered rows of a series get a finer one. There is none if most would still share their nodes.
pub(crate) fn bins(data: &Standardised) -> Option<Grid> {
    /// The nodes for each point: of up to so many outputs and rows, and of more.
    const FINENESS: [f64; 2] = [1.5, 1.2];
    const FEW: [usize; 2] = [80, 500_000];
    /// A table of fewer cells than this has up to twice as many.
    const SMALL: f64 = 1.5e4;
    const DAY: f64 = 86_400.0;
    /// How many times more nodes may be tried.
    const FINER: [f64; 4] = [1.0, 2.0, 4.0, 8.0];
    let (dimensions, spans, rows) = (data.dimensions(), data.spans(), data.observations());
    let distinct = |keys: &mut dyn Iterator<Item = [u64; 4]>| keys.collect::<HashSet<_>>().len();
    let key = |output: usize, x: &[f64], of: &dyn Fn(usize, f64) -> f64| {
        std::array::from_fn(|axis| x.get(axis).map_or(output as u64, |&x| of(axis, x).to_bits()))
    };
    // Outputs that are observed together tell of one another at each of their points.
    let points = distinct(&mut data.each_row().map(|(_, x)| key(0, x, &|_, x| x)));
    let points = if 2 * points <= rows { points.min(4 * data.fullest()) } else { data.fullest() };
    let nodes = FINENESS[usize::from(data.outputs() > FEW[0] || rows > FEW[1])] * points as f64;
    let nodes = (SMALL / data.outputs() as f64).clamp(nodes, 2.0 * nodes);

    let volume: f64 = spans.iter().product();
    let is_one_unit = spans.iter().all(|span| spans.iter().all(|other| *span < 20.0 * other));
    let root = |size: f64| size.powf((dimensions as f64).recip());
    let along = |axis: usize, nodes: f64| {
        let mut step = if is_one_unit { root(volume / nodes) } else { spans[axis] / root(nodes) };
        // A torus is then whole days, whose length must suit the FFT.
        if data.inputs[axis].unit != Unit::Number && step < DAY {
            let in_a_day = |odd: f64| odd * (DAY / step / odd).log2().ceil().max(0.0).exp2();
            step = DAY / [1.0, 3.0, 5.0].map(in_a_day).into_iter().fold(f64::MAX, f64::min);
        }
        Axis::lattice(data.ranges[axis].0, step, (spans[axis] / step).round() as usize + 1, OF_BINS)
    };
    let parted = |finer: &f64| {
        let axes = (0..dimensions).map(|axis| along(axis, finer * nodes));
        let grid = Grid::new(axes.collect::<Result<_, _>>().ok()?).ok()?;
        let node = |axis: usize, x: f64| grid.axes()[axis].coordinate(x).round();
        let cells = distinct(&mut data.each_row().map(|(output, x)| key(output, x, &node)));
        (5 * cells >= 3 * rows).then_some(grid)
    };
    FINER[..[FINER.len(), 1, 0][dimensions - 1]].iter().find_map(parted)
}

/// A lattice with the nodes of this one, over these ranges.
pub(crate) fn extended(grid: &Grid, ranges: &[(f64, f64)]) -> Result<Grid> {
    let along = |(axis, &(low, high)): (&Axis, _)| {
        let [first, last] = [low, high].map(|x| axis.coordinate(x).round());
        let nodes = ((last - first) as usize).saturating_add(1);
        let origin = axis.position(0) + first * axis.step();
        Axis::lattice(origin, axis.step(), nodes, axis.jitter().unwrap_or(0.0))
    };
    Ok(Grid::new(grid.axes().iter().zip(ranges).map(along).collect::<Result<_, _>>()?)?)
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
