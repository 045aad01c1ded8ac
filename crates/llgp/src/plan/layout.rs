use llgp_interp::Grid;
use llgp_kernels::Lmc;

use super::choice::Candidate;
use crate::data::{Arrangement, Standardised};
use crate::mesh::Mesh;
use crate::solver::spectral::{displacement, extended};
use crate::{Dataset, Method, PaperOptions, Result};

/// How the observations are laid out. It sets how the covariance is approximated, if at all, and
/// which solvers may compute with it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Layout {
    Exact,
    Fast(Mesh),
    Paper(Grid, PaperOptions),
    /// A bank, on the lattice to whose nodes the rows are moved.
    Spectral(Grid),
    /// Each part of a map is conditioned on the rows around it. Joint answers have another layout.
    Local,
    /// Each group is laid out by itself, by this method. It is the exact one if all are small.
    Groups(Method),
    /// That of the series of a network's stations.
    Network(Box<Self>),
}

impl Layout {
    /// A basis comes after its rival, since it is found only if it is likely to win.
    pub fn candidates(&self) -> Vec<Candidate> {
        match *self {
            Self::Exact => vec![Candidate::Dense],
            Self::Fast(_) => vec![Candidate::Iterative, Candidate::Kalman, Candidate::Basis],
            Self::Paper(_, options) => {
                vec![Candidate::Paper(options), Candidate::Iterative, Candidate::Basis]
            }
            Self::Spectral(_) => vec![Candidate::Spectral],
            Self::Local => vec![Candidate::Local],
            Self::Groups(_) => vec![Candidate::Groups],
            Self::Network(_) => vec![Candidate::Network],
        }
    }

    pub fn method(&self) -> Method {
        match self {
            Self::Exact => Method::Exact,
            Self::Fast(_) | Self::Spectral(_) | Self::Local => Method::Grid,
            Self::Paper(..) => Method::Paper,
            Self::Groups(method) => *method,
            Self::Network(series) => series.method(),
        }
    }

    pub fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Exact | Self::Local | Self::Groups(_) | Self::Network(_) => None,
            Self::Fast(mesh) => mesh.grid.as_ref(),
            Self::Paper(grid, _) | Self::Spectral(grid) => Some(grid),
        }
    }

    pub fn mesh(&self) -> Mesh {
        let gridless = if let Self::Fast(mesh) = self { mesh.gridless.clone() } else { Vec::new() };
        Mesh { grid: self.grid().cloned(), gridless }
    }

    /// How many times longer the coarsest step of the grid is than these parameters allow.
    pub fn coarseness(&self, data: &Standardised, lmc: &Lmc) -> f64 {
        self.mesh().coarseness(&data.at_least_noise(lmc)).into_iter().fold(0.0, f64::max)
    }

    /// If an axis is a lattice, the furthest that a row was moved along it, in steps.
    pub fn displacement(&self, data: &Standardised, axis: usize) -> Option<f64> {
        match self {
            Self::Spectral(grid) => Some(displacement(data, grid, axis)),
            _ => self.grid()?.axes()[axis].jitter(),
        }
    }

    /// A bank's lattice takes in the gaps just beyond the data's ends, which would otherwise cost a conditioning more.
    pub fn over_gaps(self, given: &Dataset, data: &Standardised) -> Result<Self> {
        /// As a share of the data's span.
        const NEAR: f64 = 0.125;
        let Self::Spectral(grid) = &self else { return Ok(self) };
        let along = |(axis, &(low, high)): (usize, &(f64, f64))| {
            let all = given
                .outputs()
                .iter()
                .flat_map(|of| of.points().iter().skip(axis).step_by(data.dimensions()));
            let near = all.filter(|&&x| (low - x).max(x - high) <= NEAR * (high - low));
            near.fold((low, high), |(low, high), &x| (low.min(x), high.max(x)))
        };
        let ranges = Vec::from_iter(data.ranges.iter().enumerate().map(along));
        let is_wider = ranges != data.ranges && data.arrangement == Arrangement::Plain;
        if is_wider { extended(grid, &ranges).map(Self::Spectral) } else { Ok(self) }
    }

    /// Whether its solver works to a budget. What the user is told then depends on conditioning it,
    /// and its likelihood costs as much as its fit.
    pub fn is_budgeted(&self) -> bool {
        match self {
            Self::Network(series) => series.is_budgeted(),
            layout => matches!(layout, Self::Spectral(_)),
        }
    }
}
