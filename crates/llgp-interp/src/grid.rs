use llgp_linalg::Sparse;

use crate::{Axis, Error};

/// The most axes that a grid can have.
pub const MAX_DIMENSIONS: usize = 3;

/// The product of one to three axes. Nodes are numbered with the last axis fastest.
///
/// A list of points is one slice, with the coordinates of each point side by side.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    axes: Vec<Axis>,
}

/// The weights of one point, which are a product of weights along each axis.
///
/// Axes that the grid lacks come first, with the single weight 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Stencil {
    /// The first node on each axis.
    pub first: [usize; MAX_DIMENSIONS],
    /// The weights from that node on. Those beyond the axis's width are zero.
    pub weights: [[f64; 4]; MAX_DIMENSIONS],
}

impl Grid {
    /// The grid with these axes. It allocates nothing per node.
    pub fn new(axes: Vec<Axis>) -> Result<Self, Error> {
        if !(1..=MAX_DIMENSIONS).contains(&axes.len()) {
            return Err(Error::Dimensions(axes.len()));
        }
        let grid = Self { axes };
        match grid.shape().into_iter().try_fold(1, usize::checked_mul) {
            Some(_) => Ok(grid),
            None => Err(Error::TooLarge(grid.shape())),
        }
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The number of nodes on each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Axis::nodes).collect()
    }

    /// The number of nodes in all.
    pub fn nodes(&self) -> usize {
        self.axes.iter().map(Axis::nodes).product()
    }

    /// A node's index on each axis, led by zeros as in a [`Stencil`].
    #[doc(hidden)]
    pub fn indices(&self, mut node: usize) -> [usize; MAX_DIMENSIONS] {
        let mut indices = [0; MAX_DIMENSIONS];
        for (index, axis) in indices.iter_mut().rev().zip(self.axes.iter().rev()) {
            (*index, node) = (node % axis.nodes(), node / axis.nodes());
        }
        indices
    }

    /// The weights of a point, unless it lies outside the grid or between the nodes of a lattice.
    #[doc(hidden)]
    pub fn stencil(&self, point: &[f64]) -> Option<Stencil> {
        let mut stencil = Stencil { first: [0; 3], weights: [[1.0, 0.0, 0.0, 0.0]; 3] };
        for (at, (axis, &x)) in
            (MAX_DIMENSIONS - self.axes.len()..).zip(self.axes.iter().zip(point))
        {
            (stencil.first[at], stencil.weights[at]) = axis.weights(x)?;
        }
        (point.len() == self.axes.len()).then_some(stencil)
    }

    /// The nodes that a stencil reads, in order, with their weights. Zero weights are left out.
    #[doc(hidden)]
    pub fn expand(&self, stencil: &Stencil) -> impl Iterator<Item = (usize, f64)> + use<> {
        let len = |back| self.axes.iter().rev().nth(back).map_or(1, Axis::nodes);
        let (middle, last, &Stencil { first, weights }) = (len(1), len(0), stencil);
        let along =
            move |axis: usize| (first[axis]..).zip(weights[axis]).filter(|tap| tap.1 != 0.0);
        along(0).flat_map(move |(i, a)| {
            along(1).flat_map(move |(j, b)| {
                along(2).map(move |(k, c)| ((i * middle + j) * last + k, a * b * c))
            })
        })
    }

    /// The matrix W, with a row per point and a column per node, that interpolates from the nodes.
    ///
    /// A row has up to 4ᴾ entries for P cubic axes. For a function with three bounded derivatives,
    /// the error falls with the cube of the step.
    pub fn weights(&self, points: &[f64]) -> Result<Sparse, Error> {
        llgp_linalg::Error::count_vectors(points, self.axes.len())?;
        let mut weights = Sparse::new(self.nodes());
        for (index, point) in points.chunks(self.axes.len()).enumerate() {
            let off_grid = || Error::OffGrid { index, point: point.to_vec() };
            weights.push_row(self.expand(&self.stencil(point).ok_or_else(off_grid)?))?;
        }
        Ok(weights)
    }
}
