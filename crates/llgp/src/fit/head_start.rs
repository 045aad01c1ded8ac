//! Where the fit of a given form to large data starts: at the end of a cheaper fit.

use super::bank::Bank;
use super::climb::ROUGH;
use super::sample::window;
use super::{Climber, PRECISE};
use crate::optimise::{Newton, Range};
use crate::start::revived;
use crate::{Error, Lmc, Method, Spec};

/// With fewer observations, or a lattice less full than this, the bands say too little.
const FEWEST_OBSERVATIONS: usize = 10_000;
const FULL: f64 = 0.3;
/// The bank's rounds that fill the gaps: at least, and more for a table that is all gaps.
const ROUNDS: f64 = 4.0;
const MORE_ROUNDS: f64 = 16.0;
/// Steps on the bands cost next to nothing, so they do not count against the fit's own.
const MOST_STEPS: usize = 100;

impl Climber<'_> {
    /// The maximum on the bands if the data fill a lattice, or else on a window of them.
    pub fn head_start(&self, spec: &Spec, cold: Lmc) -> Result<Lmc, Error> {
        let options = self.options;
        if options.method == Method::Paper || options.cells.is_some() || options.max_steps == 0 {
            return Ok(cold);
        }
        let found = match self.on_bands(spec, &cold).transpose() {
            Some(found) => found,
            None => match window(self.data, &cold) {
                Some(window) => Climber::new(&window, options)?
                    .climb(spec, |_| Ok(cold.clone()), ROUGH)
                    .map(|fitted| fitted.lmc),
                None => return Ok(cold),
            },
        };
        match found {
            Err(error) if error.is_numerical() => Ok(cold),
            found => revived(&found?),
        }
    }

    fn on_bands(&self, spec: &Spec, cold: &Lmc) -> Result<Option<Lmc>, Error> {
        let (data, observations) = (self.data, self.data.observations());
        let share =
            |grid: &crate::Grid| observations as f64 / (grid.nodes() * data.outputs()) as f64;
        let lattice = self
            .planner
            .full_lattice()
            .filter(|grid| observations >= FEWEST_OBSERVATIONS && share(grid) >= FULL);
        let Some(grid) =
            lattice.filter(|grid| grid.nodes() * data.outputs() <= crate::spectral::MOST_CELLS)
        else {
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

        let rounds = (ROUNDS + MORE_ROUNDS * (1.0 - share(&grid))) as usize;
        let mut periodogram = Bank::new(data, grid, &periods, self.options)?.periodogram(rounds)?;
        let (runtime, max_steps) = (&self.options.runtime, MOST_STEPS);
        let mut newton = Newton {
            constraints: &constraints,
            runtime,
            max_steps,
            small: PRECISE,
            steps: Vec::new(),
        };
        let found = newton.climb(&mut periodogram, cold, |_| true)?.lmc;
        Ok(Some(found))
    }
}
