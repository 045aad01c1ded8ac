use llgp_interp::{Grid, Stencil};
use llgp_kernels::LagTable;
use llgp_linalg::Sparse;

/// Rows that each read one output off the grid, as a weighted sum of its nodes.
#[derive(Debug)]
pub(crate) struct Readings {
    pub outputs: Vec<usize>,
    /// W, with the nodes of each output in turn as its columns.
    pub weights: Sparse,
    /// The same weights axis by axis, for as many rows as have that form.
    pub stencils: Vec<Stencil>,
}

/// Some of the rows of a [`Readings`].
pub(super) type Chosen<'a> = (&'a Readings, &'a [usize]);

impl Readings {
    pub fn new(grid: &Grid, outputs: usize) -> Self {
        let weights = Sparse::new(outputs * grid.nodes());
        Self { outputs: Vec::new(), weights, stencils: Vec::new() }
    }

    pub fn push_stencil(&mut self, grid: &Grid, output: usize, stencil: Stencil) {
        self.push_weights(grid, output, grid.expand(&stencil));
        self.stencils.push(stencil);
    }

    pub fn push_weights(
        &mut self,
        grid: &Grid,
        output: usize,
        row: impl Iterator<Item = (usize, f64)>,
    ) {
        let first = output * grid.nodes();
        let pushed = self.weights.push_row(row.map(|(node, weight)| (first + node, weight)));
        pushed.expect("the nodes and the output are those of the grid");
        self.outputs.push(output);
    }
}

/// A way to find the covariances between readings, from those between nodes.
pub(super) trait Pairing: Send + Sync {
    /// Writes the covariance of `left` with each row of `right` in turn.
    fn entries(&self, table: &LagTable, left: Chosen<'_>, right: Chosen<'_>, out: &mut [f64]);

    /// Writes the covariance of `rows` with themselves: at least its lower triangle.
    fn lower_entries(&self, table: &LagTable, rows: Chosen<'_>, out: &mut [f64]);

    /// The adjoint: adds WᵀSW to `sums`, by pair of outputs and lag, for the symmetric matrix S on
    /// `rows` that has this lower triangle.
    fn accumulate(&self, rows: Chosen<'_>, lower: &[f64], sums: &mut LagTable);
}

/// Where a node lies along each of three axes, in units that add up to its number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offsets([usize; 3]);

impl Offsets {
    /// Those of every node of a grid.
    pub fn all(grid: &Grid) -> Vec<Self> {
        let strides = strides(grid);
        let of_node =
            |indices: [usize; 3]| Self(std::array::from_fn(|axis| indices[axis] * strides[axis]));
        (0..grid.nodes()).map(|node| of_node(grid.indices(node))).collect()
    }

    /// The number of the lag between two nodes.
    #[inline]
    pub fn lag(&self, other: &Self) -> usize {
        self.0.iter().zip(other.0).map(|(a, b)| a.abs_diff(b)).sum()
    }
}

/// What a step along each of three axes adds to the number of a node, or of a lag.
pub(super) fn strides(grid: &Grid) -> [usize; 3] {
    let len = |back: usize| grid.axes().iter().rev().nth(back).map_or(1, |axis| axis.nodes());
    [len(1) * len(0), len(0), 1]
}
