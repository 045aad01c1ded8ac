//! A fit to rows that are censored or counted.
//!
//! Where expectation propagation has settled, the gradient of its likelihood is the Gaussian one of
//! the sites, held fixed (Seeger, 2005). So propagating and fitting by turns ends at a maximum of it,
//! or short of that if a chosen model runs out of time.

use super::{Fitter, Found};
use crate::data::{Inexact, Standardised};
use crate::plan::Purse;
use crate::propagation::propagate;
use crate::start::revived;
use crate::{FitOptions, Result};

const MOST_TURNS: usize = 10;
/// A bank is learned once more, up to this many rows.
const MOST_OF_A_BANK: usize = 200_000;
/// The steps that it takes Newton's method to see that it is at a maximum.
const IDLE: usize = 2;

/// Goes on from a fit to the first sites. Returns the sites that the last fit was to.
pub(crate) fn alternate(
    mut found: Found,
    mut data: Standardised,
    rows: &[Inexact],
    options: &FitOptions,
) -> Result<(Found, Standardised)> {
    let turns = match found {
        _ if rows.is_empty() => 0,
        Found::Form(_) => MOST_TURNS,
        Found::Bank(_) => usize::from(data.observations() <= MOST_OF_A_BANK),
    };
    // The turns of a chosen model share one purse.
    let mut purse = Purse::new(&data, options);
    for turn in 0..turns {
        let (lmc, layout) = (found.lmc(), &found.layout());
        data = propagate(data, rows, (lmc, layout), options.seed, &options.runtime)?;
        let start = |_| if turn == 0 { revived(lmc) } else { Ok(lmc.clone()) };
        let next = Fitter { purse, ..Fitter::new(&data, options)? }.fit(&found.spec(), start)?;
        let earlier = std::mem::replace(&mut found, next);
        if let (Found::Form(earlier), Found::Form(fitted)) = (earlier, &mut found) {
            purse = if options.is_chosen { fitted.purse } else { purse };
            let is_idle = fitted.steps.len() <= IDLE;
            fitted.steps.splice(..0, earlier.steps);
            if is_idle || purse.is_closed() {
                break;
            }
        }
    }
    Ok((found, data))
}
