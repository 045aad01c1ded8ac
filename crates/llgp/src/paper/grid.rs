//! The paper's grid, and what only its method asks of one.

use std::collections::HashSet;
use std::sync::Arc;

use llgp_interp::{Axis, Grid};
use llgp_kernels::{GridKernel, Lmc};
use llgp_krylov::Chan;
use llgp_linalg::vector::dot;
use llgp_linalg::{Operator, Scratch};

use crate::Result;
use crate::covariance::grid::GridSupport;
use crate::data::Standardised;
use crate::mesh::{covering, covering_grid};
use crate::parallel::in_parallel;

/// The paper's axis for m `cells`: with δ = range/m, m + 4 nodes from 2δ below the range to 2δ above.
pub(crate) fn axis((low, high): (f64, f64), cells: usize) -> Result<Axis, llgp_interp::Error> {
    if low >= high {
        return covering((low, high), cells);
    }
    let (margin, nodes) = (2.0 * (high - low) / cells as f64, cells.saturating_add(4));
    Axis::cubic(low - margin, (high - low + 2.0 * margin) / (nodes - 1) as f64, nodes)
}

/// The data's own `lattice` if they fill it. Otherwise about a node for each observation of a
/// typical output, whatever the kernel.
pub(crate) fn default_grid(data: &Standardised, lattice: Option<Grid>) -> Result<Grid> {
    let each = data.observations() / data.outputs();
    match lattice.filter(|lattice| lattice.nodes() == each) {
        Some(lattice) if GridSupport::new(data, &lattice, false)?.1.is_full() => Ok(lattice),
        _ => {
            let cells = (each as f64).powf(1.0 / data.dimensions() as f64).round().max(1.0);
            covering_grid(&[cells as usize], &data.ranges, data.outputs(), axis)
        }
    }
}

impl GridSupport {
    /// Whether every output is observed once at every node, so that W is a permutation.
    pub fn is_full(&self) -> bool {
        let (weights, mut seen) = (&self.readings.weights, HashSet::new());
        let is_new_node = |row| matches!(weights.row(row), ([node], [1.0]) if seen.insert(*node));
        weights.nrows() == weights.ncols() && (0..weights.nrows()).all(is_new_node)
    }

    /// Chan's circulant preconditioner, if the data fill the grid.
    pub fn chan(self: &Arc<Self>, lmc: &Lmc) -> Result<Option<Box<dyn Operator>>> {
        if !self.is_full() {
            return Ok(None);
        }
        let at_nodes =
            Chan::of_blocks(&GridKernel::new(lmc.terms(), &self.spacing)?.blocks(lmc.noise()))?;
        Ok(Some(Box::new(PermutedChan { support: self.clone(), at_nodes })))
    }

    /// Σₖ uₖᵀ(∂A/∂θ)vₖ over two blocks of vectors, for each of the model's parameters θ, by one
    /// product with each ∂A/∂θ.
    pub fn derivative_forms(&self, lmc: &Lmc, u: &[f64], v: &[f64]) -> Result<Vec<f64>> {
        let (kernel, left, right) =
            (GridKernel::new(lmc.terms(), &self.spacing)?, self.spread(u), self.spread(v));
        let of_terms = in_parallel(0..lmc.terms().len(), |term| kernel.derivatives(term));
        let mut forms: Vec<f64> = in_parallel(of_terms.flatten(), |derivative| {
            Ok(dot(&left, &derivative.multiply(&right)?))
        })
        .collect::<Result<_>>()?;
        let mut by_noise = vec![0.0; lmc.outputs()];
        for ((u, v), &output) in u.iter().zip(v).zip(self.readings.outputs.iter().cycle()) {
            by_noise[output] += u * v;
        }
        forms.extend(by_noise);
        Ok(forms)
    }
}

/// Chan's preconditioner of the covariance at the nodes, for rows that are those nodes in any order.
struct PermutedChan {
    support: Arc<GridSupport>,
    at_nodes: Chan,
}

impl Operator for PermutedChan {
    fn nrows(&self) -> usize {
        self.at_nodes.nrows()
    }

    fn ncols(&self) -> usize {
        self.at_nodes.ncols()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let (permutation, mut solved) = (&self.support.readings.weights, scratch.buffer(x.len()));
        permutation.apply_transpose(x, y);
        self.at_nodes.apply(y, &mut solved, scratch);
        permutation.apply(&solved, y, scratch);
    }
}
