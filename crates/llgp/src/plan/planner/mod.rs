//! The choice between the exact method and a grid, and of the grid.

mod lattices;

use llgp_interp::{Axis, Grid, detect_lattice};
use llgp_kernels::{Family, Kernel, Lmc};

use super::choice::{Candidate, Plan};
use super::cost::{OVERRUN, is_stiff};
use super::layout::Layout;
use crate::covariance::{Placement, gridless};
use crate::data::{Arrangement, Standardised, Summarised};
use crate::mesh::{Mesh, covering, covering_grid, longest_step};
use crate::parallel::in_parallel;
use crate::solver::{Dense, Given, Goal, Groups};
use crate::{Error, FitOptions, Method, PaperOptions, Result, Spec, paper};

/// A new grid is this much finer than it must be, so that the next steps do not outgrow it.
const HEADROOM: f64 = 1.25;
const FEWEST_CELLS: f64 = 8.0;
/// A lattice may have this many nodes for each row of the fullest output, if the terms can do without a grid.
const SPARSEST_NEEDLESS_LATTICE: usize = 4;
/// Up to this many observations, the exact method is quick enough to be preferred to any loss.
const FEW: usize = 1500;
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
    is_chosen: bool,
    /// Whether every layout is local.
    is_tiled: bool,
}

impl<'a> Planner<'a> {
    pub fn new(data: &'a Standardised, options: &FitOptions) -> Result<Self> {
        let (method, dimensions) = (options.method, data.dimensions());
        let (is_chosen, is_tiled) = (options.is_chosen, false);
        if data.arrangement.has_strands() {
            return match (method, &options.cells) {
                (Method::Paper, _) | (_, Some(_)) => Err(Error::Options(
                    "groups and sites are laid out by themselves, so they take neither a grid nor the paper's method".into(),
                )),
                _ => Ok(Self { data, method, paper: options.paper, forced: None, lattices: Vec::new(), is_chosen, is_tiled }),
            };
        } else if method == Method::Exact && data.summarised.is_none() {
            Dense::check_size(data.observations())?;
        }
        let forced = match (data.summarised.as_deref(), options.cells.as_deref()) {
            (Some(_), _) if method == Method::Exact => {
                return Err(Error::NeedsRows("the exact method"));
            }
            (Some(_), _) if method == Method::Paper => {
                return Err(Error::NeedsRows("the paper's method"));
            }
            (Some(Summarised { grid, .. }), Some(cells))
                if !grid
                    .axes()
                    .iter()
                    .zip(cells.iter().cycle())
                    .all(|(axis, cells)| axis.nodes() - 3 == *cells) =>
            {
                return Err(Error::NeedsRows("another grid than its own"));
            }
            (Some(Summarised { grid, .. }), _) => Some(grid.clone()),
            (None, cells) => cells
                .map(|cells| forced_grid(cells, &data.ranges, data.outputs(), method))
                .transpose()?,
        };
        let lattice = |axis: usize| {
            let along = |output| {
                data.points(output).iter().skip(axis).step_by(dimensions).copied().collect()
            };
            detect_lattice(&(0..data.outputs()).map(along).collect::<Vec<Vec<f64>>>(), 1 << 30)
        };
        let is_bank = options.kernel.as_ref().is_some_and(Spec::is_bank);
        let is_wanted = forced.is_none() && (method != Method::Exact || is_bank);
        let lattices = in_parallel(0..if is_wanted { dimensions } else { 0 }, lattice);
        let paper = options.paper.checked()?;
        Ok(Self { data, method, paper, lattices: lattices.collect(), forced, is_chosen, is_tiled })
    }

    /// For fits that are only compared with one another: a map of more rows than this goes by tiles.
    pub fn tiled(self, most: usize) -> Self {
        Self { is_tiled: self.is_free_map() && self.data.observations() > most, ..self }
    }

    pub fn is_tiled(&self) -> bool {
        self.is_tiled
    }

    /// Whether it is a scattered map that goes by neighbourhoods if a grid would be slow or too coarse.
    pub fn may_be_local(&self) -> bool {
        self.is_chosen_map() && self.full_lattice().is_none()
    }

    fn is_chosen_map(&self) -> bool {
        self.is_chosen && self.is_free_map() && self.data.offsets.is_empty()
    }

    fn is_free_map(&self) -> bool {
        self.method == Method::Auto
            && self.forced.is_none()
            && self.data.dimensions() > 1
            && !self.data.arrangement.has_strands()
    }

    /// The shortest lengthscale that a cycle may have, as a share of its period. A cycle has a harmonic
    /// for each lengthscale in each output, and a step costs the square of their number.
    pub fn sharpest_cycle(&self) -> f64 {
        const MOST_HARMONICS: f64 = 200.0;
        match self.is_chosen && self.method == Method::Auto && self.data.observations() > FEW {
            true => (self.data.outputs() as f64 / MOST_HARMONICS).clamp(0.01, 0.05),
            false => 0.0,
        }
    }

    /// The layout for a model at these parameters.
    pub fn lay_out(&self, lmc: &Lmc) -> Result<Layout> {
        if self.is_tiled {
            return Ok(Layout::Local);
        }
        let layout = self.lay_out_whole(lmc)?;
        if !self.is_chosen_map() {
            return Ok(layout);
        }
        let is_slow = || self.seconds(&layout, lmc) > self.quick();
        let is_hard = || match self.full_lattice() {
            Some(_) => is_stiff(self.data, lmc) && is_slow(),
            None => layout.coarseness(self.data, lmc) > 1.0 || is_slow(),
        };
        Ok(if self.data.observations() > FEW && is_hard() { Layout::Local } else { layout })
    }

    /// The seconds that a step may take before something less is settled for.
    fn quick(&self) -> f64 {
        0.1 + 2e-6 * self.data.observations() as f64
    }

    /// Those that it is feared to take.
    fn seconds(&self, layout: &Layout, lmc: &Lmc) -> f64 {
        let step = self.step(layout, lmc);
        let seconds = |candidate: Candidate| {
            let is_unsure = matches!(candidate, Candidate::Basis)
                || matches!(candidate, Candidate::Iterative) && is_stiff(self.data, lmc);
            Plan::seconds(&[candidate], &step) * if is_unsure { OVERRUN } else { 1.0 }
        };
        layout.candidates().into_iter().map(seconds).fold(f64::INFINITY, f64::min)
    }

    /// Whether a step of one model is quick, or else not much slower than one of its `rival`.
    pub fn affords(&self, lmc: &Lmc, rival: &Lmc) -> Result<bool> {
        const DEARER: f64 = 3.0;
        let seconds = |lmc| self.lay_out(lmc).map(|layout| self.seconds(&layout, lmc));
        Ok(seconds(lmc)? <= self.quick().max(DEARER * seconds(rival)?))
    }

    /// Whether a series' steps leave no time for a model with a further term.
    pub fn is_at_its_limit(&self, lmc: &Lmc) -> Result<bool> {
        let most = 0.15 + 4e-6 * self.data.observations() as f64;
        let is_free = self.method == Method::Auto && self.data.dimensions() == 1;
        Ok(is_free
            && self.data.observations() > FEW
            && self.seconds(&self.lay_out(lmc)?, lmc) > most)
    }

    /// Whether it is a series too long for the exact method, in which a model finds all but no noise.
    pub fn is_noiseless_series(&self, lmc: &Lmc) -> bool {
        /// Of a standardised output.
        const LEAST: f64 = 1e-4;
        let mut noises = lmc.noise().iter().chain(&*self.data.known);
        self.data.dimensions() == 1
            && self.data.observations() > FEW
            && noises.all(|&of| of < LEAST)
    }

    /// The one on which every row informs every answer.
    pub fn lay_out_whole(&self, lmc: &Lmc) -> Result<Layout> {
        let n = self.data.observations();
        if self.data.arrangement == Arrangement::Groups {
            let are_small =
                || self.data.strands().iter().all(|strand| strand.1.len() <= Groups::SMALL);
            let is_exact =
                self.method == Method::Exact || self.method == Method::Auto && are_small();
            return Ok(Layout::Groups(if is_exact { Method::Exact } else { Method::Grid }));
        } else if self.data.arrangement.has_strands() && n > 0 {
            return Ok(Layout::Network(self.lay_out_series(lmc)?.into()));
        } else if self.method == Method::Exact || n == 0 {
            return Ok(Layout::Exact);
        }
        let layout = match (self.method, &self.forced) {
            (Method::Paper, Some(grid)) => Layout::Paper(grid.clone(), self.paper),
            (Method::Paper, None) => {
                Layout::Paper(paper::default_grid(self.data, self.lattice(usize::MAX))?, self.paper)
            }
            (_, Some(grid)) => {
                let is_white = |kernel: &Kernel| kernel.family() == Some(Family::White);
                if self.data.summarised.is_some()
                    && lmc.terms().iter().any(|term| is_white(term.kernel()))
                {
                    return Err(Error::NeedsRows("a `white` term"));
                }
                fast(lmc, is_white, |_| Ok(grid.clone()))?
            }
            _ => self.automatic(lmc)?,
        };
        let mesh = layout.mesh();
        let smeared =
            mesh.interpolated(lmc).find(|(term, axis)| term.kernel().finest_scale(*axis) == 0.0);
        let may_be_exact = self.method == Method::Auto && self.forced.is_none() && n <= MOST_EXACT;
        if may_be_exact && (smeared.is_some() || self.is_dense_better(&layout, lmc)?) {
            return Ok(Layout::Exact);
        }
        smeared.map_or(Ok(layout), |(_, axis)| {
            let name = &self.data.inputs[axis].name;
            Err(Error::Options(format!("this `white` kernel would be interpolated along `{name}`; it needs evenly spaced inputs, or the exact method")))
        })
    }

    /// That of one group, or of the series of a network, within the layout of the `whole`.
    pub fn lay_out_part(whole: &Layout, part: &Standardised, lmc: &Lmc) -> Result<Layout> {
        match whole {
            Layout::Network(series) => Ok(Layout::clone(series)),
            _ if whole.method() == Method::Exact || part.observations() <= Groups::SMALL => {
                Ok(Layout::Exact)
            }
            _ => Planner::new(part, &FitOptions::default())?.lay_out(lmc),
        }
    }

    /// Whether it is quicker, or likely to be, or else needed because the grid is too coarse.
    fn is_dense_better(&self, layout: &Layout, lmc: &Lmc) -> Result<bool> {
        // A layout outlasts its parameters, so it does not count on a basis, which a shorter lengthscale ends.
        let candidates = [Candidate::Dense, Candidate::Iterative, Candidate::Kalman];
        let may_give_way = self.is_chosen && self.data.observations() <= FEW;
        Ok(match Plan::new(&candidates, &self.step(layout, lmc))? {
            Plan::Dense => true,
            // The filter leaves the grid to joint answers, which are not worth slow steps.
            Plan::Kalman if self.data.observations() > FEW => false,
            _ if may_give_way && is_stiff(self.data, lmc) => true,
            _ => layout.coarseness(self.data, lmc) > 1.0,
        })
    }

    fn step(&self, layout: &Layout, lmc: &Lmc) -> Given {
        let placement = Placement::new(self.data.geometry.clone(), layout.mesh(), 0).into();
        Given { placement, data: self.data.clone(), lmc: lmc.clone(), goal: Goal::Step }
    }

    /// The layout of a model that had an `earlier` one for other rows.
    pub fn lay_out_like(&self, earlier: &Layout, lmc: &Lmc) -> Result<Layout> {
        match earlier {
            Layout::Spectral(grid) => self.lay_out_bank(lmc, Some(grid)),
            _ => self.lay_out(lmc),
        }
    }

    /// Another layout, if the steps of `current` are more than `slack` times too long for these
    /// parameters and something better is to be had.
    pub fn refine(&self, current: &Layout, lmc: &Lmc, slack: f64) -> Result<Option<Layout>> {
        let coarseness = current.coarseness(self.data, lmc);
        if coarseness <= slack {
            return Ok(None);
        }
        Ok(Some(self.lay_out(lmc)?)
            .filter(|finer| finer.coarseness(self.data, lmc) < coarseness / HEADROOM.sqrt()))
    }

    /// A layout with far fewer nodes than `current`, if these parameters allow one.
    pub fn coarsen(&self, current: &Layout, lmc: &Lmc) -> Option<Layout> {
        /// The grid must shrink by this much to pay for the step that a change costs.
        const SAVING: usize = 4;
        let (nodes, coarser) = (current.grid()?.nodes(), self.lay_out(lmc).ok()?);
        (SAVING * coarser.grid()?.nodes() < nodes).then_some(coarser)
    }

    /// The data's own lattice if it has one that is fairly full. Otherwise no grid for the terms
    /// that need none, and interpolation for the others.
    fn automatic(&self, lmc: &Lmc) -> Result<Layout> {
        let is_needless = lmc.terms().iter().all(|term| gridless::serves(term.kernel()));
        let lattice =
            if is_needless { self.lattice(SPARSEST_NEEDLESS_LATTICE) } else { self.full_lattice() };
        match lattice {
            Some(lattice) => Ok(Layout::Fast(lattice.into())),
            _ => fast(lmc, gridless::serves, |gridless| {
                self.grid(&self.data.at_least_noise(lmc), gridless)
            }),
        }
    }

    /// Steps that follow the shortest lengthscale, as far as the budget allows.
    fn grid(&self, lmc: &Lmc, gridless: &[usize]) -> Result<Grid> {
        let wanted =
            |(axis, (low, high)): (usize, &(f64, f64))| match longest_step(lmc, gridless, axis) {
                // No interpolation serves `white`, so that axis keeps its lattice at any cost.
                0.0 if self.lattices[axis].is_some() => f64::INFINITY,
                0.0 => FEWEST_CELLS,
                step => (HEADROOM * (high - low) / step).clamp(FEWEST_CELLS, 1e12),
            };
        let wanted: Vec<f64> = self.data.ranges.iter().enumerate().map(wanted).collect();
        // Along one axis a lattice is still better than interpolation, unless it is much finer.
        let choose = |shrink: f64| {
            let along = |((&range, lattice), wanted): ((_, &Option<Axis>), &f64)| {
                let cells = (wanted * shrink).max(FEWEST_CELLS).ceil();
                lattice
                    .filter(|axis| axis.nodes() as f64 <= 2.0 * cells)
                    .map_or_else(|| covering(range, cells as usize), Ok)
            };
            let axes = self.data.ranges.iter().zip(&self.lattices).zip(&wanted);
            axes.map(along).collect::<Result<Vec<_>, _>>()
        };
        let n = self.data.observations();
        let budget = ((1 << 18).clamp(8 * n, 1024 * n) / self.data.outputs()).max(4096) as f64;
        let mut shrink = 1.0;
        while nodes(&choose(shrink)?) > budget && shrink > 1e-12 {
            shrink *= 0.95;
        }
        Ok(Grid::new(choose(shrink)?)?)
    }
}

fn nodes(axes: &[Axis]) -> f64 {
    axes.iter().map(|axis| axis.nodes() as f64).product()
}

/// The fast path, with a `grid` for the terms that are not gridless, if there are any.
fn fast(
    lmc: &Lmc,
    is_gridless: impl Fn(&Kernel) -> bool,
    grid: impl FnOnce(&[usize]) -> Result<Grid>,
) -> Result<Layout> {
    let gridless: Vec<usize> =
        (0..lmc.terms().len()).filter(|&at| is_gridless(lmc.terms()[at].kernel())).collect();
    let grid = (gridless.len() < lmc.terms().len()).then(|| grid(&gridless)).transpose()?;
    Ok(Layout::Fast(Mesh { grid, gridless }))
}

fn forced_grid(
    cells: &[usize],
    ranges: &[(f64, f64)],
    outputs: usize,
    method: Method,
) -> Result<Grid> {
    match method {
        Method::Exact => Err(Error::Options("the exact method has no grid".into())),
        Method::Paper => covering_grid(cells, ranges, outputs, paper::axis),
        _ => covering_grid(cells, ranges, outputs, covering),
    }
}
