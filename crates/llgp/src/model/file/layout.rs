//! The header's record of the method and the grid.

use serde::{Deserialize, Serialize};

use crate::covariance::gridless;
use crate::data::{Arrangement, Standardised, Stations};
use crate::file::Fault;
use crate::mesh::Mesh;
use crate::plan::Layout;
use crate::{Axis, Grid, Lmc, Method, PaperOptions, Representation};

#[derive(Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "lowercase")]
pub(super) enum LayoutRecord {
    Exact,
    Grid { axes: Vec<AxisRecord>, gridless: Vec<usize> },
    Paper { axes: Vec<AxisRecord>, settings: PaperRecord },
    Spectral { axes: Vec<AxisRecord> },
    Local,
    Groups { are_exact: bool },
    Network { series: Box<Self> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct PaperRecord {
    representation: Option<String>,
    solver: String,
    tolerance: f64,
    preconditioned: bool,
    probes: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct AxisRecord {
    origin: f64,
    step: f64,
    nodes: usize,
    jitter: Option<f64>,
}

impl LayoutRecord {
    pub fn of(layout: &Layout) -> Self {
        let axis = |axis: &Axis| AxisRecord {
            origin: axis.position(0),
            step: axis.step(),
            nodes: axis.nodes(),
            jitter: axis.jitter(),
        };
        let axes = layout.grid().iter().flat_map(|grid| grid.axes()).map(axis).collect();
        match *layout {
            Layout::Exact => Self::Exact,
            Layout::Local => Self::Local,
            Layout::Groups(method) => Self::Groups { are_exact: method == Method::Exact },
            Layout::Network(ref series) => Self::Network { series: Self::of(series).into() },
            Layout::Spectral(_) => Self::Spectral { axes },
            Layout::Fast(ref mesh) => Self::Grid { axes, gridless: mesh.gridless.clone() },
            Layout::Paper(_, options) => {
                let settings = PaperRecord {
                    representation: options.representation.map(|form| form.to_string()),
                    solver: options.solver.to_string(),
                    tolerance: options.tolerance,
                    preconditioned: options.preconditioned,
                    probes: options.probes,
                };
                Self::Paper { axes, settings }
            }
        }
    }

    pub fn into_layout(self, data: &Standardised, lmc: &Lmc) -> Result<Layout, Fault> {
        let is_right = match (&self, data.arrangement) {
            (layout, Arrangement::Groups) => matches!(layout, Self::Groups { .. }),
            (layout, _) if data.observations() == 0 => matches!(layout, Self::Exact),
            (layout, Arrangement::Network { .. }) => matches!(layout, Self::Network { .. }),
            (layout, _) => !matches!(layout, Self::Groups { .. } | Self::Network { .. }),
        };
        if !is_right {
            return Err("its method does not suit its observations".into());
        }
        let grid = |axes: Vec<AxisRecord>| -> Result<Grid, Fault> {
            if axes.len() != data.dimensions() {
                return Err("its grid does not suit its observations".into());
            }
            let axis = |AxisRecord { origin, step, nodes, jitter }| match jitter {
                Some(jitter) => Axis::lattice(origin, step, nodes, jitter),
                None => Axis::cubic(origin, step, nodes),
            };
            Ok(Grid::new(axes.into_iter().map(axis).collect::<Result<_, _>>()?)?)
        };
        Ok(match self {
            Self::Exact => Layout::Exact,
            Self::Local => Layout::Local,
            Self::Groups { are_exact } => {
                Layout::Groups(if are_exact { Method::Exact } else { Method::Grid })
            }
            Self::Network { series } => {
                let stations = Stations::of(data);
                Layout::Network(
                    series.into_layout(&stations.data(data), &stations.lmc(lmc, false)?)?.into(),
                )
            }
            Self::Spectral { axes } if axes.iter().any(|axis| axis.jitter.is_none()) => {
                return Err("its bank is not on a lattice".into());
            }
            Self::Spectral { axes } => Layout::Spectral(grid(axes)?),
            Self::Grid { axes, gridless } => {
                let can_be = |&term: &usize| {
                    lmc.terms().get(term).is_some_and(|term| gridless::serves(term.kernel()))
                };
                if !gridless.iter().all(can_be) {
                    return Err("it leaves a term without the grid that it needs".into());
                }
                let is_needed = (0..lmc.terms().len()).any(|term| !gridless.contains(&term));
                Layout::Fast(Mesh { grid: is_needed.then(|| grid(axes)).transpose()?, gridless })
            }
            Self::Paper { axes, settings } => {
                let mut options = PaperOptions::default().solver(settings.solver.parse()?);
                options = options.tolerance(settings.tolerance).probes(settings.probes);
                options = options.preconditioned(settings.preconditioned);
                if let Some(name) = settings.representation {
                    let named = Representation::named(&name);
                    options.representation =
                        Some(named.ok_or("it names an unknown representation")?);
                }
                Layout::Paper(grid(axes)?, options.checked()?)
            }
        })
    }
}
