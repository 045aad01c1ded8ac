//! The lattice that the data lie on or near, and the layouts of banks and networks, which need one.

use llgp_interp::Grid;
use llgp_kernels::Lmc;

use super::{FEW, Planner, nodes};
use crate::data::Stations;
use crate::plan::layout::Layout;
use crate::solver::spectral;
use crate::{Error, FitOptions, Method, Result};

/// A lattice may have this many nodes for each observation of the fullest output.
const SPARSEST_LATTICE: usize = 32;

impl Planner<'_> {
    /// The data's own lattice, if it has at most this many nodes for each row of the fullest output.
    pub(super) fn lattice(&self, sparsest: usize) -> Option<Grid> {
        let axes = self.lattices.iter().copied().collect::<Option<Vec<_>>>()?;
        (nodes(&axes) <= sparsest as f64 * self.data.fullest() as f64)
            .then(|| Grid::new(axes).ok())?
    }

    /// The lattice that the data lie on along every axis, if they fill enough of it.
    pub fn full_lattice(&self) -> Option<Grid> {
        self.lattice(SPARSEST_LATTICE)
    }

    /// That lattice; or else the one that most rows are near, or bins.
    pub fn lattice_for_bank(&self) -> Result<Grid> {
        let refuse = |problem: &str| Err(Error::Options(format!("the `bank` kernel {problem}")));
        if self.data.summarised.is_some() {
            return Err(Error::NeedsRows("the `bank` kernel"));
        } else if self.method == Method::Paper {
            return refuse("cannot be fitted by the paper's method");
        } else if self.forced.is_some() {
            return refuse("lies on the data's own lattice, so it takes no grid");
        } else if self.data.observations() == 0 {
            return refuse("needs an output that varies");
        }
        let typical = || match spectral::typical_lattice(self.data) {
            Some((grid, on)) if on >= 0.5 => Some(grid),
            found => spectral::bins(self.data).or(found.map(|found| found.0)),
        };
        let is_full = |grid: &Grid| grid.nodes() <= SPARSEST_LATTICE * self.data.fullest();
        self.full_lattice().or_else(|| typical().filter(is_full)).map_or_else(
            || refuse("needs evenly spaced inputs with a value at one node in 32 or more, or one or two inputs without clusters; `auto` takes any"),
            Ok,
        )
    }

    /// The layout of a bank's parameters, where the options allow it one of its own. Rows that are
    /// on no lattice go on an `earlier` one, if there is any.
    pub fn lay_out_bank(&self, lmc: &Lmc, earlier: Option<&Grid>) -> Result<Layout> {
        let is_told = matches!(self.method, Method::Exact | Method::Paper) || self.forced.is_some();
        if is_told || self.data.arrangement.has_strands() || self.data.observations() == 0 {
            return self.lay_out(lmc);
        }
        // A few stray rows can make a jittered lattice fit them all, where the old one fits the rest exactly.
        let is_exact = |grid: &Grid| grid.axes().iter().all(|axis| axis.jitter() < Some(1e-3));
        let is_better = |grid: &Grid| is_exact(grid) || !earlier.is_some_and(is_exact);
        match (self.full_lattice().filter(is_better), earlier) {
            (Some(grid), _) => Ok(Layout::Spectral(grid)),
            (None, Some(grid)) => spectral::extended(grid, &self.data.ranges).map(Layout::Spectral),
            (None, None) => self.lay_out(lmc),
        }
    }

    /// Every term of a network's series has full rank, so it goes where a bank would, if it can.
    pub(super) fn lay_out_series(&self, lmc: &Lmc) -> Result<Layout> {
        const ON_LATTICE: f64 = 0.9;
        let stations = Stations::of(self.data);
        let series = stations.data(self.data);
        let planner = Planner::new(&series, &FitOptions::default().method(self.method))?;
        if self.method == Method::Exact
            || self.method == Method::Auto && series.observations() <= FEW
        {
            return Ok(Layout::Exact);
        }
        let fades = stations.kernels(lmc)?.0.iter().flatten().all(|kernel| kernel.fades());
        let typical = || {
            spectral::typical_lattice(&series)
                .filter(|found| found.1 >= ON_LATTICE)
                .map(|found| found.0)
        };
        let is_full = |grid: &Grid| fades && grid.nodes() <= SPARSEST_LATTICE * series.fullest();
        match planner.full_lattice().or_else(typical).filter(is_full) {
            Some(lattice) => Ok(Layout::Spectral(lattice)),
            None => planner.lay_out(&stations.lmc(lmc, false)?),
        }
    }
}
