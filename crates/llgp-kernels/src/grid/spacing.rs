use llgp_linalg::Fourier;

use crate::Error;
use crate::error::positive;

/// All that a stationary kernel needs to know of a grid: its shape and its steps. It also holds
/// the grid's FFT plans, so keep it while the parameters change.
#[derive(Clone, Debug)]
pub struct Spacing {
    steps: Vec<f64>,
    fourier: Fourier,
}

impl Spacing {
    /// A grid with this many nodes, this far apart, on each axis. The last axis is the fastest.
    pub fn new(shape: &[usize], steps: &[f64]) -> Result<Self, Error> {
        llgp_linalg::Error::check("steps of the grid", shape.len(), steps.len())?;
        positive("a step", steps)?;
        Ok(Self { steps: steps.to_vec(), fourier: Fourier::padded(shape)? })
    }

    /// The number of nodes, m.
    pub fn nodes(&self) -> usize {
        self.fourier.points()
    }

    /// The distance between nodes on each axis.
    pub fn steps(&self) -> &[f64] {
        &self.steps
    }

    pub(crate) fn fourier(&self) -> &Fourier {
        &self.fourier
    }

    /// Visits the lag of each node from the first, in order.
    pub(crate) fn each_lag(&self, mut visit: impl FnMut(&[f64])) {
        let shape = self.fourier.shape();
        let (mut indices, mut lag) = (vec![0; shape.len()], vec![0.0; shape.len()]);
        for _ in 0..self.nodes() {
            visit(&lag);
            for axis in (0..shape.len()).rev() {
                indices[axis] = if indices[axis] + 1 < shape[axis] { indices[axis] + 1 } else { 0 };
                lag[axis] = indices[axis] as f64 * self.steps[axis];
                if indices[axis] > 0 {
                    break;
                }
            }
        }
    }
}
