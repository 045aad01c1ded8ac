//! The choice between the exact method and a grid, and of the grid.

use llgp_interp::{Axis, Grid, detect_lattice};
use llgp_kernels::Lmc;

use super::Layout;
use crate::grid::{GridSupport, longest_step, memory_check};
use crate::standard::Standardised;
use crate::{Error, FitOptions, Method, PaperOptions, paper};

/// A new grid is this much finer than it must be, so that the next steps do not outgrow it.
const HEADROOM: f64 = 1.25;
const FEWEST_CELLS: f64 = 8.0;
/// A lattice may have this many nodes for each observation of the fullest output.
const SPARSEST_LATTICE: usize = 32;
/// `auto` never takes the exact method beyond this many observations.
const MOST_EXACT: usize = 6000;

/// Lays out one data set for any parameters.
pub(crate) struct Planner<'a> {
    data: &'a Standardised,
    method: Method,
    paper: PaperOptions,
    /// The grid that the caller asked for.
    forced: Option<Grid>,
    /// The lattice that the data lie on along each axis, if they do.
    lattices: Vec<Option<Axis>>,
    ranges: Vec<(f64, f64)>,
}

impl<'a> Planner<'a> {
    pub fn new(data: &'a Standardised, options: &FitOptions) -> Result<Self, Error> {
        let (method, dimensions) = (options.method, data.dimensions());
        let ranges: Vec<_> = (0..dimensions).map(|axis| data.data.range(axis)).collect();
        let forced = options
            .cells
            .as_deref()
            .map(|cells| forced_grid(cells, &ranges, data.outputs(), method));
        let lattice = |axis: usize| {
            let along = |output| {
                data.points(output).iter().skip(axis).step_by(dimensions).copied().collect()
            };
            detect_lattice(&(0..data.outputs()).map(along).collect::<Vec<Vec<f64>>>(), 1 << 30)
        };
        let wanted = if forced.is_none() && method != Method::Exact { dimensions } else { 0 };
        Ok(Self {
            data,
            method,
            paper: options.paper.checked()?,
            lattices: (0..wanted).map(lattice).collect(),
            forced: forced.transpose()?,
            ranges,
        })
    }

    /// The layout for a model at these parameters.
    pub fn plan(&self, lmc: &Lmc) -> Result<Layout, Error> {
        let n = self.data.observations();
        if self.method == Method::Exact || n == 0 {
            return Ok(Layout::Exact);
        } else if self.method == Method::Paper {
            return Ok(Layout::Paper(self.papers_grid()?, self.paper));
        } else if let Some(grid) = &self.forced {
            return Ok(Layout::Grid(grid.clone()));
        }
        let grid = self.grid(lmc)?;
        let exact_is_better = coarseness(&grid, lmc) > 1.0
            || exact_seconds(n, lmc) < 0.02 + grid_seconds(n, &grid, lmc);
        let exact = self.method == Method::Auto && n <= MOST_EXACT && exact_is_better;
        Ok(if exact { Layout::Exact } else { Layout::Grid(grid) })
    }

    /// Another layout, if the steps of `current` are more than `slack` times too long for these
    /// parameters and something better is to be had.
    pub fn refine(&self, current: &Layout, lmc: &Lmc, slack: f64) -> Result<Option<Layout>, Error> {
        let Layout::Grid(grid) = current else { return Ok(None) };
        if coarseness(grid, lmc) <= slack {
            return Ok(None);
        }
        Ok(Some(self.plan(lmc)?).filter(|layout| match layout {
            Layout::Exact | Layout::Paper(..) => true,
            Layout::Grid(finer) => coarseness(finer, lmc) < coarseness(grid, lmc) / HEADROOM.sqrt(),
        }))
    }

    /// The data's own lattice if they fill it. Otherwise about a node for each observation of a
    /// typical output, whatever the kernel.
    fn papers_grid(&self) -> Result<Grid, Error> {
        if let Some(grid) = &self.forced {
            return Ok(grid.clone());
        }
        let (outputs, each) = (self.data.outputs(), self.data.observations() / self.data.outputs());
        let lattice = self
            .lattices
            .iter()
            .copied()
            .collect::<Option<Vec<_>>>()
            .and_then(|axes| Grid::new(axes).ok());
        match lattice.filter(|lattice| lattice.nodes() == each) {
            Some(lattice) if GridSupport::uncompressed(self.data, &lattice)?.is_full() => {
                Ok(lattice)
            }
            _ => {
                let cells = (each as f64).powf(1.0 / self.ranges.len() as f64).round().max(1.0);
                forced_grid(&[cells as usize], &self.ranges, outputs, Method::Paper)
            }
        }
    }

    /// The data's own lattice if it has one that is fairly full. Otherwise steps that follow the
    /// shortest lengthscale, as far as the budget allows.
    fn grid(&self, lmc: &Lmc) -> Result<Grid, Error> {
        let outputs = self.data.outputs();
        let fullest = (0..outputs).map(|output| self.data.count(output)).max().unwrap_or(0);
        if let Some(axes) = self.lattices.iter().copied().collect::<Option<Vec<_>>>() {
            let nodes: f64 = axes.iter().map(|axis| axis.nodes() as f64).product();
            if nodes <= (SPARSEST_LATTICE * fullest) as f64 {
                return Ok(Grid::new(axes)?);
            }
        }

        let wanted = |(axis, (low, high)): (usize, &(f64, f64))| {
            (HEADROOM * (high - low) / longest_step(lmc, axis)).clamp(FEWEST_CELLS, 1e12)
        };
        let wanted: Vec<f64> = self.ranges.iter().enumerate().map(wanted).collect();
        // Along one axis a lattice is still better than interpolation, unless it is much finer.
        let choose = |shrink: f64| {
            let along = |((&range, lattice), wanted): ((_, &Option<Axis>), &f64)| {
                let cells = (wanted * shrink).max(FEWEST_CELLS).ceil();
                lattice
                    .filter(|axis| axis.nodes() as f64 <= 2.0 * cells)
                    .map_or_else(|| covering(range, cells as usize), Ok)
            };
            self.ranges
                .iter()
                .zip(&self.lattices)
                .zip(&wanted)
                .map(along)
                .collect::<Result<Vec<_>, _>>()
        };
        let budget = ((1 << 18).max(8 * self.data.observations()) / outputs).max(4096) as f64;
        let mut shrink = 1.0;
        while choose(shrink)?.iter().map(|axis| axis.nodes() as f64).product::<f64>() > budget {
            shrink *= 0.95;
        }
        Ok(Grid::new(choose(shrink)?)?)
    }
}

/// How many times longer the steps of a grid are than these parameters allow, at worst.
fn coarseness(grid: &Grid, lmc: &Lmc) -> f64 {
    let interpolated = grid.axes().iter().enumerate().filter(|(_, axis)| axis.jitter().is_none());
    interpolated.map(|(index, axis)| axis.step() / longest_step(lmc, index)).fold(0.0, f64::max)
}

fn forced_grid(
    cells: &[usize],
    ranges: &[(f64, f64)],
    outputs: usize,
    method: Method,
) -> Result<Grid, Error> {
    if method == Method::Exact {
        return Err(Error::Options("the exact method has no grid".into()));
    } else if ![1, ranges.len()].contains(&cells.len()) || cells.contains(&0) {
        let problem = format!(
            "a grid needs a positive number of cells, or one for each input ({})",
            ranges.len()
        );
        return Err(Error::Options(problem));
    }
    let axes = ranges.iter().zip(cells.iter().cycle()).map(|(&(low, high), &cells)| match method {
        Method::Paper if low < high => paper::axis((low, high), cells),
        _ => covering((low, high), cells),
    });
    let axes: Vec<Axis> = axes.collect::<Result<_, _>>()?;
    memory_check(&axes.iter().map(Axis::nodes).collect::<Vec<_>>(), outputs)?;
    Ok(Grid::new(axes)?)
}

fn covering((low, high): (f64, f64), cells: usize) -> Result<Axis, llgp_interp::Error> {
    if low < high { Axis::covering(low, high, cells) } else { Axis::lattice(low, 1.0, 1, 0.0) }
}

/// Roughly the time of one exact step. Only its ratio to [`grid_seconds`] matters.
fn exact_seconds(n: usize, lmc: &Lmc) -> f64 {
    let (n, shared) = (n as f64, lmc.terms().iter().filter(|term| term.rank() > 0).count());
    2.5e-11 * n.powi(3) + 2e-8 * n * n * shared.max(1) as f64
}

fn grid_seconds(n: usize, grid: &Grid, lmc: &Lmc) -> f64 {
    let cubic = grid.axes().iter().filter(|axis| axis.jitter().is_none()).count();
    let padded = (lmc.outputs() * grid.nodes()) << grid.axes().len();
    [3e-6, 5e-6, 2e-5, 1e-4][cubic] * n as f64 + 5e-7 * padded as f64
}
