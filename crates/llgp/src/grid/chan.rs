use std::sync::Arc;

use llgp_krylov::Chan;
use llgp_linalg::{Operator, Scratch};

use super::GridSupport;

/// Chan's preconditioner of the covariance at the nodes, for rows that are those nodes in any order.
pub(super) struct PermutedChan {
    pub support: Arc<GridSupport>,
    pub at_nodes: Chan,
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
