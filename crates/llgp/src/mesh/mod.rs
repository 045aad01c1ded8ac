//! Where the terms of a model act: on a grid, or on the observations' own sites.

mod rule;

use llgp_interp::{Axis, Grid, MAX_DIMENSIONS};
use llgp_kernels::{Lmc, Term};

pub(crate) use self::rule::{
    band, covering, covering_grid, longest_step, memory_check, require_memory,
};
use crate::space::{Point, point};

/// The terms that are not `gridless` act on the grid. Unless the model is dense, there is one if
/// there are any.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Mesh {
    pub grid: Option<Grid>,
    pub gridless: Vec<usize>,
}

impl From<Grid> for Mesh {
    fn from(grid: Grid) -> Self {
        Self { grid: Some(grid), gridless: Vec::new() }
    }
}

impl Mesh {
    pub fn axes(&self) -> &[Axis] {
        self.grid.as_ref().map_or(&[], Grid::axes)
    }

    /// The first axis, if it is the data's own lattice.
    pub fn lattice(&self) -> Option<Axis> {
        self.axes().first().copied().filter(|axis| axis.jitter().is_some())
    }

    /// For each axis, how many times longer its step is than these parameters allow. Their noise
    /// should be the least that any row has.
    pub fn coarseness(&self, lmc: &Lmc) -> Vec<f64> {
        let of_axis = |(index, axis): (usize, &Axis)| match axis.jitter() {
            Some(_) => 0.0,
            None => axis.step() / longest_step(lmc, &self.gridless, index),
        };
        self.axes().iter().enumerate().map(of_axis).collect()
    }

    /// Each term that is interpolated, with each axis along which it is.
    pub fn interpolated<'a>(&'a self, lmc: &'a Lmc) -> impl Iterator<Item = (&'a Term, usize)> {
        let cubic = (0..self.axes().len()).filter(|&axis| self.axes()[axis].jitter().is_none());
        cubic.flat_map(move |axis| {
            let on_grid = (0..lmc.terms().len()).filter(|at| !self.gridless.contains(at));
            on_grid.map(move |at| (&lmc.terms()[at], axis))
        })
    }

    /// Whether some term that is as rough as Matérn-1/2 is interpolated.
    pub fn interpolates_roughness(&self, lmc: &Lmc) -> bool {
        self.interpolated(lmc).any(|(term, axis)| {
            let mut factors = term.kernel().factors().iter();
            factors.any(|factor| factor.family().smoothness() == 0 && factor.axes().contains(&axis))
        })
    }
}

/// Where a node lies.
pub(crate) fn node_point(grid: &Grid, node: usize) -> Point {
    let (mut point, indices) = (Point::default(), grid.indices(node));
    let indices = &indices[MAX_DIMENSIONS - grid.axes().len()..];
    for ((x, axis), &index) in point.iter_mut().zip(grid.axes()).zip(indices) {
        *x = axis.position(index);
    }
    point
}

/// A point, moved to its node along the axes that are lattices.
pub(crate) fn snapped(grid: &Grid, coordinates: &[f64]) -> Point {
    let mut point = point(coordinates);
    for (x, axis) in point.iter_mut().zip(grid.axes()) {
        *x = axis.position(0) + axis.coordinate(*x) * axis.step();
    }
    point
}
