//! How fine a grid must be, and how large it may be.

use llgp_interp::{Axis, Grid};
use llgp_kernels::{Factor, Lmc};

use crate::{Error, Result, memory};

/// The most memory that a grid may need.
const LIMIT_GIGABYTES: f64 = 8.0;

/// The longest step along an axis at which cubic interpolation keeps means within 5% of an sd, and
/// sds within 2%, for the terms that are not `gridless`.
///
/// The interpolation error must be small beside the noise, so the step shrinks as the ratio S of a
/// term's sd to the noise's grows, and the faster the rougher the kernel.
pub(crate) fn longest_step(lmc: &Lmc, gridless: &[usize], axis: usize) -> f64 {
    /// A term this far below the noise cannot matter, whatever its lengthscale.
    const NEGLIGIBLE: f64 = 0.05;
    let steps = lmc.terms().iter().enumerate().filter(|(at, _)| !gridless.contains(at)).filter_map(
        |(_, term)| {
            let ratios =
                lmc.noise().iter().enumerate().map(|(d, noise)| term.covariance(d, d) / noise);
            let s = Some(ratios.fold(0.0, f64::max).sqrt()).filter(|&s| s > NEGLIGIBLE)?.max(1.0);
            let steps_per_unit = |factor: &Factor| {
                let steps_per_scale = match factor.family().smoothness() {
                    0 => (12.0 * s * s).max(400.0),
                    1 => 4.0 * s.powf(2.0 / 3.0),
                    2 => 3.0 * s.sqrt(),
                    _ => 2.5 * s.cbrt(),
                };
                steps_per_scale / factor.finest_scale(axis)
            };
            Some(term.kernel().factors().iter().map(steps_per_unit).fold(0.0, f64::hypot).recip())
        },
    );
    steps.fold(f64::INFINITY, f64::min)
}

/// A cubic axis over a range, or a single node if that is a point.
pub(crate) fn covering((low, high): (f64, f64), cells: usize) -> Result<Axis, llgp_interp::Error> {
    if low < high { Axis::covering(low, high, cells) } else { Axis::lattice(low, 1.0, 1, 0.0) }
}

/// The grid of the cells that a caller asked for, with each `axis` made from its range and cells.
pub(crate) fn covering_grid(
    cells: &[usize],
    ranges: &[(f64, f64)],
    outputs: usize,
    axis: impl Fn((f64, f64), usize) -> Result<Axis, llgp_interp::Error>,
) -> Result<Grid> {
    if ![1, ranges.len()].contains(&cells.len()) || cells.contains(&0) {
        return Err(Error::Options(format!(
            "a grid needs a positive number of cells, or one for each input ({})",
            ranges.len()
        )));
    }
    let axes = ranges.iter().zip(cells.iter().cycle()).map(|(&range, &cells)| axis(range, cells));
    let axes: Vec<Axis> = axes.collect::<Result<_, _>>()?;
    memory_check(&axes.iter().map(Axis::nodes).collect::<Vec<_>>(), outputs)?;
    Ok(Grid::new(axes)?)
}

/// The nodes from the first to the last that one point reads, which a compressed row fills.
pub(crate) fn band(grid: &Grid) -> usize {
    1 + grid.axes().iter().fold(0, |reach, axis| reach * axis.nodes() + axis.width() - 1)
}

/// Refuses a grid of this shape, before anything is allocated, if it would need too much memory.
pub(crate) fn memory_check(shape: &[usize], outputs: usize) -> Result<()> {
    let gigabytes = 8e-9 * footprint(shape, outputs);
    if gigabytes <= LIMIT_GIGABYTES {
        return Ok(());
    }
    Err(Error::GridTooLarge { shape: shape.to_vec(), gigabytes, limit: LIMIT_GIGABYTES })
}

/// The same for a grid that is about to be computed on, which this process must also have room for.
pub(crate) fn require_memory(shape: &[usize], outputs: usize) -> Result<()> {
    memory_check(shape, outputs)?;
    memory::require(footprint(shape, outputs), || {
        let sides: Vec<_> = shape.iter().map(usize::to_string).collect();
        format!("a grid of {} nodes", sides.join(" × "))
    })
}

/// The numbers that are held for a grid of this shape.
fn footprint(shape: &[usize], outputs: usize) -> f64 {
    let nodes: f64 = shape.iter().map(|&nodes| nodes as f64).product();
    let (d, padding) = (outputs as f64, 2f64.powi(shape.len() as i32));
    // Vectors on the grid and their spectra; then tables by pair of outputs.
    let numbers_per_node = d * (36.0 + 4.0 * padding) + d * (d + 1.0) * (2.0 + 0.5 * padding);
    numbers_per_node * nodes
}
