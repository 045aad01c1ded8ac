//! The coefficients of a trend and of covariates, and the process, by turns (as in Cochrane and Orcutt's method).

use super::Problem;
use crate::fit::{Fitter, Found, alternate, estimate, smooth};
use crate::start::revived;
use crate::{Lmc, Result};

const MOST_TURNS: usize = 4;
/// The process is fitted again if the coefficients gain this much log-likelihood: in all, and for each row.
const WORTH: f64 = 1.0;
const WORTH_A_ROW: f64 = 0.004;

impl Problem<'_> {
    /// Adds a smooth function of the covariates, if that helps.
    pub(super) fn with_smooth(mut self, found: Found) -> Result<(Self, Found)> {
        let fit = (found.lmc(), &found.layout());
        let Some(smooth) =
            smooth((self.data, &self.encoding), &self.standardised, fit, self.options)?
        else {
            return Ok((self, found));
        };
        let before = self.encoding.units();
        self.encoding.drift.iter_mut().for_each(|drift| drift.smooth = smooth.clone());
        let mut problem = self.amended(|_, _| {})?;
        let ratio = |(before, now): (&f64, f64)| if now > 0.0 { before / now } else { 1.0 };
        let lmc = found
            .lmc()
            .scaled(&Vec::from_iter(before.iter().zip(problem.encoding.units()).map(ratio)))?;
        problem.move_coefficients(&lmc, &found)?;
        let found = problem.refit(&found, &lmc)?;
        Ok((problem, found))
    }

    /// Goes on from a fit to what least squares left, and to the first sites.
    pub(super) fn settle(&mut self, mut found: Found) -> Result<Found> {
        let drift = self.encoding.drift.as_ref();
        // A bank is dear, and has had its turn if there is a smooth function. A trend hardly changes it.
        let has_had_turn = self.data.covariates().is_empty()
            || drift.is_some_and(|of| !of.smooth.surfaces.is_empty());
        let turns = match found {
            _ if drift.is_none() => 0,
            Found::Form(_) => MOST_TURNS,
            Found::Bank(_) => usize::from(!has_had_turn),
        };
        let worth = WORTH.max(WORTH_A_ROW * self.standardised.observations() as f64);
        for turn in 0.. {
            let rows = self.encoding.inexact(self.data);
            (found, self.standardised) =
                alternate(found, self.standardised.clone(), &rows, self.options)?;
            if turn == turns || self.move_coefficients(found.lmc(), &found)? < worth {
                break;
            }
            found = self.refit(&found, found.lmc())?;
        }
        Ok(found)
    }

    /// A process that was fitted to what k coefficients leave of n values has (n − k)/n of its variance.
    /// A smooth function also has an error of its own, which adds about k/n.
    pub(super) fn with_lost_variance(&self, lmc: &Lmc) -> Result<Lmc> {
        let Some(drift) = &self.encoding.drift else { return Ok(lmc.clone()) };
        let factor = |channel: usize| {
            let n = self.standardised.count(channel).max(1) as f64;
            let of_smooth = drift.smooth.surface(channel).map_or(0.0, |surface| surface.freedom);
            ((n + of_smooth) / (n - drift.freedom(channel)).max(1.0)).sqrt()
        };
        Ok(lmc.scaled(&Vec::from_iter((0..lmc.outputs()).map(factor)))?)
    }

    fn move_coefficients(&mut self, lmc: &Lmc, found: &Found) -> Result<f64> {
        let (seed, runtime) = (self.options.seed, &self.options.runtime.between(0.0, 0.0));
        estimate(
            (self.data, &mut self.encoding),
            &mut self.standardised,
            (lmc, &found.layout()),
            seed,
            runtime,
        )
    }

    fn refit(&self, found: &Found, from: &Lmc) -> Result<Found> {
        Fitter::new(&self.standardised, self.options)?.fit(&found.spec(), |_| revived(from))
    }
}
