use std::array::from_fn;

use llgp_kernels::Kernel;

use crate::Error;

/// A number for each axis. Axes that a lattice lacks come first.
pub(crate) type Axes<T> = [T; 3];

/// Evenly spaced nodes along one to three axes. They are numbered with the last axis fastest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    pub(crate) shape: Axes<usize>,
    pub(crate) steps: Axes<f64>,
    pub(crate) dimensions: usize,
}

impl Lattice {
    /// The lattice with this many nodes along each axis, this far apart in the kernels' units.
    pub fn new(shape: &[usize], steps: &[f64]) -> Result<Self, Error> {
        let nodes = shape.iter().try_fold(1usize, |nodes, &len| nodes.checked_mul(len));
        if !(1..=3).contains(&shape.len()) || steps.len() != shape.len() {
            Err(Error::Invalid("a lattice has one to three axes, and a step for each"))
        } else if !nodes.is_some_and(|nodes| (1..1 << 40).contains(&nodes)) {
            Err(Error::Invalid("a lattice has from 1 to 2⁴⁰ nodes"))
        } else if !steps.iter().all(|&step| step > 0.0 && step.is_finite()) {
            Err(Error::Invalid("the steps of a lattice must be positive and finite"))
        } else {
            Ok(Self { shape: padded(shape, 1), steps: padded(steps, 1.0), dimensions: shape.len() })
        }
    }

    /// The number of nodes along each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape[3 - self.dimensions..]
    }

    /// The distance between nodes along each axis.
    pub fn steps(&self) -> &[f64] {
        &self.steps[3 - self.dimensions..]
    }

    /// The number of nodes in all.
    pub fn nodes(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn has_axis(&self, axis: usize) -> bool {
        axis + self.dimensions >= 3
    }

    /// The distinct periods of some kernels along an axis, in steps, the shortest first.
    pub(crate) fn periods(&self, kernels: &[Kernel], axis: usize) -> Vec<f64> {
        let factors = kernels.iter().flat_map(Kernel::factors).filter(|_| self.has_axis(axis));
        let periods = factors.filter_map(|factor| factor.period(axis + self.dimensions - 3));
        let mut periods: Vec<f64> = periods.map(|period| period / self.steps[axis]).collect();
        periods.sort_by(f64::total_cmp);
        periods.dedup();
        periods
    }

    /// A kernel at a lag in steps.
    #[inline]
    pub(crate) fn evaluate(&self, kernel: &Kernel, lag: Axes<f64>) -> f64 {
        let lag: Axes<f64> = from_fn(|axis| lag[axis] * self.steps[axis]);
        kernel.at(&lag[3 - self.dimensions..])
    }
}

pub(crate) fn padded<T: Copy>(given: &[T], filler: T) -> Axes<T> {
    from_fn(|axis| (axis + given.len()).checked_sub(3).map_or(filler, |at| given[at]))
}

#[inline]
pub(crate) fn flatten(position: Axes<usize>, shape: Axes<usize>) -> usize {
    (position[0] * shape[1] + position[1]) * shape[2] + position[2]
}

#[inline]
pub(crate) fn unflatten(index: usize, shape: Axes<usize>) -> Axes<usize> {
    let line = index / shape[2];
    [line / shape[1], line % shape[1], index % shape[2]]
}

/// Every position in a box, in order.
pub(crate) fn positions(shape: Axes<usize>) -> impl Iterator<Item = Axes<usize>> + Clone {
    (0..shape[0] * shape[1])
        .map(move |line| (line / shape[1], line % shape[1]))
        .flat_map(move |(i, j)| (0..shape[2]).map(move |k| [i, j, k]))
}
