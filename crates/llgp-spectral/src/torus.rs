//! The periodic lattice in which a table is embedded, and its frequencies.

use std::array::from_fn;

use llgp_kernels::Kernel;

use crate::lattice::{Axes, flatten, unflatten};
use crate::{Error, Lattice};

/// The most sites times outputs. A block of vectors on as many takes 4 GB.
pub(crate) const MOST_CELLS: usize = 1 << 27;

/// A lattice with padding, whose ends are joined. Its nodes are called *sites*.
///
/// Kernels are even along each axis, so a frequency and its negative along the last have one
/// density. They count as one *frequency* here, and a transform puts them side by side: the sites
/// of a line then hold the wavenumbers 0, n/2, 1, −1, 2, −2, and so on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Torus {
    pub lattice: Lattice,
    /// The last is even.
    pub shape: Axes<usize>,
    /// Where the lattice starts. It lies in the middle, so that the seam is far from the data.
    pub origin: Axes<usize>,
}

impl Torus {
    /// A torus with at least this much padding along each axis. It transforms quickly, and holds
    /// a whole number of the kernels' periods where that is cheap.
    pub fn around(lattice: Lattice, padding: Axes<usize>, kernels: &[Kernel]) -> Self {
        /// On a longer axis, a period that transforms slowly is held only if it must be.
        const SHORT: usize = 10_000;
        /// Unless its periods forbid it, a map's side can be halved down to this many sites, so that wide hats fit across its seam.
        const COARSEST: usize = 128;
        let shape: Axes<usize> = from_fn(|axis| {
            let (least, is_last) = (lattice.shape[axis] + padding[axis], axis == 2);
            let is_whole = |steps: &f64| *steps > 0.5 && (steps - steps.round()).abs() < 1e-6;
            let with_period = |unit: usize, steps: f64| {
                let both = lcm(unit, steps.round() as usize);
                let is_dear =
                    least > SHORT && !is_smooth(both) && kernels.iter().all(Kernel::fades);
                if both <= least / 3 && !is_dear { both } else { unit }
            };
            let periods = lattice.periods(kernels, axis).into_iter().filter(is_whole);
            let halvings = (lattice.dimensions > 1).then(|| (least / COARSEST).next_power_of_two());
            let wanted = periods.chain(halvings.map(|steps| steps as f64));
            let unit = wanted.fold(1 + usize::from(is_last), with_period);
            unit * smooth_number(least.div_ceil(unit))
        });
        Self { lattice, shape, origin: from_fn(|axis| (shape[axis] - lattice.shape[axis]) / 2) }
    }

    pub fn checked(self, outputs: usize) -> Result<Self, Error> {
        match self.shape.into_iter().fold(outputs, usize::saturating_mul) {
            cells if cells > MOST_CELLS => Err(Error::TooLarge { cells, limit: MOST_CELLS }),
            _ => Ok(self),
        }
    }

    /// The same with this many steps in place of each.
    pub fn refined(&self, parts: Axes<usize>) -> Self {
        let finer = |lengths: Axes<usize>| from_fn(|axis| lengths[axis] * parts[axis]);
        let steps = from_fn(|axis| self.lattice.steps[axis] / parts[axis] as f64);
        let lattice = Lattice { shape: finer(self.lattice.shape), steps, ..self.lattice };
        Self { lattice, shape: finer(self.shape), origin: finer(self.origin) }
    }

    pub fn sites(&self) -> usize {
        self.shape.iter().product()
    }

    /// The site of a position on the lattice.
    #[inline]
    pub fn site(&self, at: Axes<usize>) -> usize {
        flatten(from_fn(|axis| at[axis] + self.origin[axis]), self.shape)
    }

    /// The node of the lattice at a position on the torus, unless that is padding.
    #[inline]
    pub fn node(&self, at: Axes<usize>) -> Option<usize> {
        let at: Axes<usize> = from_fn(|axis| at[axis].wrapping_sub(self.origin[axis]));
        let shape = self.lattice.shape;
        (0..3).all(|axis| at[axis] < shape[axis]).then(|| flatten(at, shape))
    }

    /// The site that lies `by` from a position on the torus.
    #[inline]
    pub fn moved(&self, at: Axes<usize>, by: Axes<isize>) -> usize {
        let along = |axis: usize| {
            let (to, len) = (at[axis] as isize + by[axis], self.shape[axis] as isize);
            (if (0..len).contains(&to) { to } else { to.rem_euclid(len) }) as usize
        };
        flatten(from_fn(along), self.shape)
    }

    /// The number of frequencies along each axis.
    pub fn spectrum_shape(&self) -> Axes<usize> {
        [self.shape[0], self.shape[1], self.shape[2] / 2 + 1]
    }

    pub fn frequencies(&self) -> usize {
        self.spectrum_shape().iter().product()
    }

    /// The frequency that a transform leaves at a site.
    #[inline]
    pub fn frequency(&self, site: usize) -> usize {
        let (line, slot, half) = (site / self.shape[2], site % self.shape[2], self.shape[2] / 2);
        line * (half + 1) + if slot == 1 { half } else { slot / 2 }
    }

    /// The cycles that a frequency makes around each axis, without their signs.
    pub fn wavenumbers(&self, frequency: usize) -> Axes<usize> {
        let at = unflatten(frequency, self.spectrum_shape());
        from_fn(|axis| at[axis].min(self.shape[axis] - at[axis]))
    }

    /// The number of sites that have a frequency.
    #[inline]
    pub fn multiplicity(&self, frequency: usize) -> f64 {
        let half = self.shape[2] / 2;
        if (frequency % (half + 1)).is_multiple_of(half) { 1.0 } else { 2.0 }
    }
}

/// The wavenumber, from zero up, that a transform leaves in a slot of a line.
#[inline(always)]
pub(crate) fn wavenumber(slot: usize, len: usize) -> usize {
    match slot {
        1 => len / 2,
        _ if slot.is_multiple_of(2) => slot / 2,
        _ => len - slot / 2,
    }
}

/// The first number from `least` up that transforms quickly: 2ᵃ·3ᵇ, times at most 25, 7 or 11.
fn smooth_number(least: usize) -> usize {
    let odd_parts = [1, 3, 9, 27, 81]
        .into_iter()
        .flat_map(|threes| [1, 5, 7, 11, 25].map(|other| other * threes));
    odd_parts.map(|odd| odd * least.div_ceil(odd).next_power_of_two()).min().unwrap_or(least)
}

/// Whether it has no prime factor over 11.
fn is_smooth(number: usize) -> bool {
    number == 1
        || (2..=11)
            .find(|&factor| number.is_multiple_of(factor))
            .is_some_and(|factor| is_smooth(number / factor))
}

fn lcm(a: usize, b: usize) -> usize {
    let (mut x, mut y) = (a, b);
    while y > 0 {
        (x, y) = (y, x % y);
    }
    (a / x).saturating_mul(b)
}

#[cfg(test)]
mod tests {
    use llgp_kernels::{Factor, Family};

    use super::*;

    #[test]
    fn a_long_torus_holds_an_awkward_period_only_if_that_never_fades() {
        let holds = |period: usize, nodes: usize, fades: bool| {
            let cycle = Factor::new(Family::Periodic, &[0], &[5.0, period as f64]).unwrap();
            let drift = fades.then(|| Factor::new(Family::Matern12, &[0], &[1e3]).unwrap());
            let kernel = Kernel::product(1, [cycle].into_iter().chain(drift).collect()).unwrap();
            let torus = Torus::around(Lattice::new(&[nodes], &[1.0]).unwrap(), [0; 3], &[kernel]);
            torus.shape[2].is_multiple_of(period)
        };
        assert!(holds(168, 50_000, true) && holds(365, 5000, true) && holds(365, 50_000, false));
        assert!(!holds(365, 50_000, true));
    }

    #[test]
    fn a_maps_side_holds_its_period_first_and_can_then_be_halved() {
        let side = |period: f64| {
            let cycle = Factor::new(Family::Periodic, &[0], &[5.0, period]).unwrap();
            let kernel = Kernel::product(2, vec![cycle]).unwrap();
            let lattice = Lattice::new(&[2000, 10], &[1.0; 2]).unwrap();
            Torus::around(lattice, [0, 1999, 0], &[kernel]).shape[1]
        };
        assert!(side(365.0).is_multiple_of(365) && side(7.0).is_multiple_of(7 * 32));
    }
}
