//! The cycles in the padding of a series, which are slow modes that no hat resembles.
//!
//! Far from the data A⁻¹ is the prior's covariance. So M⁻¹ gains the term W·C·W, where C is that
//! of the cycles on a torus as long as the padding, and the window W falls to zero towards the table.
//!
//! A window spreads a line over the frequencies beside it, where Q may be far larger. That does no
//! harm only if the line has such tails already, so C has only cycles that drift as a Matérn-1/2.

use std::f32::consts::FRAC_PI_2;

use llgp_kernels::{Factor, Family, Kernel};
use rayon::prelude::*;

use crate::Lattice;
use crate::embedding::{self, Envelope};
use crate::fourier::Fourier;
use crate::knots::Knots;
use crate::lanes::{Row, strips, vectorised};
use crate::process::Process;
use crate::symbol::Symbol;
use crate::torus::Torus;
use crate::unknowns::Unknowns;

/// The hats will do for a cycle that the padding holds fewer times than this.
const FEWEST_CYCLES: f64 = 4.0;
/// The share of the padding over which the window rises at each end.
const RAMP: f32 = 0.15;
/// The knots' stride. A preconditioner need only be right within a small factor.
const STRIDE: f64 = 0.7;

pub(super) struct Padding {
    fourier: Fourier,
    covariance: Symbol,
    /// At each step, from the table's end round to its start. It is zero beyond those.
    window: Vec<f32>,
    /// The outputs in the order that they have at a site.
    order: Vec<u32>,
    /// The first unknown, the first step and the number of steps: after the table, and before it.
    sides: [(usize, usize, usize); 2],
}

impl Padding {
    pub fn new(process: &Process, torus: &Torus, unknowns: &Unknowns) -> Option<Self> {
        let (lattice, outputs) = (&torus.lattice, process.outputs());
        let (len, before) = (torus.shape[2] - lattice.shape[2], torus.origin[2]);
        let is_cycle = |kernel: &Kernel| {
            let periods = lattice.periods(std::slice::from_ref(kernel), 2);
            let mut families = kernel.factors().iter().map(Factor::family);
            periods.first().is_some_and(|period| FEWEST_CYCLES * period <= len as f64)
                && families.any(|family| family == Family::Matern12)
        };
        if lattice.dimensions > 1 || !process.kernels.iter().any(is_cycle) {
            return None;
        }
        let own = Torus::around(Lattice { shape: [1, 1, len], ..*lattice }, [0; 3], &[]);
        let spectrum = |kernel| {
            if !is_cycle(kernel) {
                return vec![0.0; own.frequencies()];
            }
            // The share of its variance that the table's two ends leave it half way between them.
            let kept = Envelope::of(kernel, lattice).at(2, len / 2).powi(2);
            let share = (1.0 - kept) / (1.0 + kept);
            embedding::tapered_spectrum(kernel, &own).into_iter().map(|s| share * s).collect()
        };
        let spectra = Vec::from_iter(process.kernels.iter().map(spectrum));
        let process = Process { noise: vec![0.0; outputs], ..process.clone() };
        let knots = Knots::spaced(&process, &own, &spectra, STRIDE);

        let ramp = RAMP * len as f32;
        let height = |step: usize| {
            let depth = (step + 1).min(len.saturating_sub(step));
            (FRAC_PI_2 * (depth as f32 / ramp).min(1.0)).sin()
        };
        let (after, last) = (len - before, &unknowns.cells[unknowns.len() - outputs..]);
        Some(Self {
            fourier: Fourier::new(&own),
            covariance: Symbol::density(&process, own, &knots),
            window: (0..own.sites()).map(height).collect(),
            order: last.iter().map(|cell| cell / torus.sites() as u32).collect(),
            sides: [(unknowns.len() - after * outputs, 0, after), (0, after, before)],
        })
    }

    /// The number of rows in its field.
    pub fn cells(&self) -> usize {
        self.order.len() * self.window.len()
    }

    /// Overwrites a field with C·W·r.
    pub fn convolve(&self, r: &[Row], field: &mut [Row]) {
        /// The steps that are turned from the one order into the other together.
        const TILE: usize = 64;
        let (outputs, len) = (self.order.len(), self.window.len());
        strips(field, len, TILE).into_par_iter().enumerate().for_each(|(tile, mut strip)| {
            vectorised!(for (place, &output) in self.order.iter().enumerate() {
                for (step, row) in (tile * TILE..).zip(&mut *strip[output as usize]) {
                    let (first, from, _) = self.sides[usize::from(step >= self.sides[1].1)];
                    let at = first + (step - from) * outputs + place;
                    *row = Row::at(r, at as u32) * self.window[step];
                }
            });
        });
        self.fourier.forward(field);
        self.covariance.multiply(field);
        self.fourier.inverse(field);
    }

    /// Adds W times a field to the rows of a vector from the `first` on.
    pub fn add(&self, field: &[Row], first: usize, rows: &mut [Row]) {
        let (outputs, len) = (self.order.len(), self.window.len());
        for (start, from, steps) in self.sides {
            let both = start.max(first)..(start + steps * outputs).min(first + rows.len());
            let (mut step, mut place) =
                (from + (both.start - start) / outputs, (both.start - start) % outputs);
            vectorised!(for at in both {
                rows[at - first] +=
                    field[self.order[place] as usize * len + step] * self.window[step];
                (step, place) =
                    if place + 1 == outputs { (step + 1, 0) } else { (step, place + 1) };
            });
        }
    }
}
