//! What only the method of Feinberg et al. has: its settings, its grid and its solves.
//!
//! Its engine, optimiser, starting values and posterior lie beside the others of their kind.

mod options;
mod system;

use llgp_interp::Axis;

pub use self::options::{PaperOptions, Solver};
pub(crate) use self::system::PaperSystem;

/// The paper's axis for m `cells`: with δ = range/m, m + 4 nodes from 2δ below the range to 2δ above.
pub(crate) fn axis((low, high): (f64, f64), cells: usize) -> Result<Axis, llgp_interp::Error> {
    if low >= high {
        return crate::grid::covering((low, high), cells);
    }
    let (margin, nodes) = (2.0 * (high - low) / cells as f64, cells.saturating_add(4));
    Axis::cubic(low - margin, (high - low + 2.0 * margin) / (nodes - 1) as f64, nodes)
}
