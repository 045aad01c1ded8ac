//! Where the fit of a given form to large data starts: at the end of a cheaper fit.

use super::bank::{Bank, Cycle};
use super::form::ROUGH;
use super::sample::window;
use super::{Fitter, PRECISE};
use crate::likelihood::Whittle;
use crate::optimise::{Newton, Range, Transform};
use crate::solver::spectral::MOST_CELLS;
use crate::start::revived;
use crate::{Lmc, Method, Result, Spec};

/// With fewer observations, or a lattice less full than this, the bands say too little.
const FEWEST_OBSERVATIONS: usize = 10_000;
const FULL: f64 = 0.3;
/// The bank's rounds that fill the gaps: at least, and more for a table that is all gaps.
const ROUNDS: f64 = 4.0;
const MORE_ROUNDS: f64 = 16.0;
/// Steps on the bands cost next to nothing, so they do not count against the fit's own.
const MOST_STEPS: usize = 100;

impl Fitter<'_> {
    /// The maximum on the bands if the data fill a lattice, or on a window of them.
    pub fn head_start(&self, spec: &Spec, cold: Lmc) -> Result<Lmc> {
        let options = self.options;
        let is_told =
            options.method == Method::Paper || options.cells.is_some() || options.max_steps == 0;
        if is_told || self.data.arrangement.has_strands() {
            return Ok(cold);
        }
        let found =
            self.on_bands(spec, &cold).and_then(|on_bands| self.on_window(spec, &cold, on_bands));
        match found {
            Err(error) if error.is_numerical() => Ok(cold),
            found => found?.as_ref().map_or(Ok(cold), revived),
        }
    }

    /// The bands have seen all the data, but mislead a kernel that does not suit them. So a window
    /// replaces what they found only if it gains far more than chance would give.
    fn on_window(&self, spec: &Spec, cold: &Lmc, on_bands: Option<Lmc>) -> Result<Option<Lmc>> {
        /// For each parameter. Chance gives half a unit.
        const CLEAR: f64 = 3.0;
        let Some(window) = window(self.data, on_bands.is_none().then_some(cold)) else {
            return Ok(on_bands);
        };
        let (fitter, start) = (
            Fitter::new(&window, self.options)?,
            on_bands.as_ref().map_or(Ok(cold.clone()), revived)?,
        );
        let clear = CLEAR * start.parameters().len() as f64;
        if on_bands.is_some() && fitter.promise(spec, &start)? < clear {
            return Ok(on_bands);
        }
        Ok(Some(fitter.maximise(spec, |_| Ok(start), ROUGH)?.lmc))
    }

    fn on_bands(&self, spec: &Spec, cold: &Lmc) -> Result<Option<Lmc>> {
        let (data, observations) = (self.data, self.data.observations());
        let cells = |grid: &crate::Grid| grid.nodes() * data.outputs();
        let share = |grid: &_| observations as f64 / cells(grid) as f64;
        let suits = |grid: &_| share(grid) >= FULL && cells(grid) <= MOST_CELLS;
        let lattice = self.planner.full_lattice().filter(|_| observations >= FEWEST_OBSERVATIONS);
        let Some(grid) = lattice.filter(suits) else {
            return Ok(None);
        };

        // A band is too wide to tell a period by, so those stay where they start.
        let (mut constraints, mut periods) = (self.cold(spec)?.1, Vec::new());
        for (term, ranges) in cold.terms().iter().zip(&mut constraints.kernels) {
            for (first, factor) in term.kernel().placed_factors() {
                for index in (0..data.dimensions()).filter_map(|axis| factor.period_index(axis)) {
                    let period = factor.parameters()[index];
                    ranges[first + index] = Range { low: period, high: period };
                    periods.push(period / grid.axes()[0].step());
                }
            }
        }
        periods.retain(|&steps| (2.0..grid.nodes() as f64).contains(&steps));
        periods.sort_by(f64::total_cmp);
        periods.dedup();
        let cycles =
            Vec::from_iter(periods.iter().map(|&period| Cycle { period, may_be_sharp: true }));

        let rounds = (ROUNDS + MORE_ROUNDS * (1.0 - share(&grid))) as usize;
        let periodogram = Bank::new(data, grid, &cycles, self.options)?.periodogram(rounds)?;
        let (runtime, max_steps) = (&self.options.runtime, MOST_STEPS);
        let mut newton = Newton { runtime, max_steps, tolerance: PRECISE, steps: Vec::new() };
        let mut whittle = Whittle { periodogram, form: cold };
        let transform = Transform::new(cold, &constraints);
        let found = newton.maximise(&mut whittle, &transform, &cold.parameters(), |_| true)?;
        Ok(Some(cold.with_parameters(&found.parameters)?))
    }
}
