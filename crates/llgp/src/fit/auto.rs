//! The choice between the menu and the bank.
//!
//! BIC would never take the bank, with its thousands of shrunken parameters. So the bank is taken
//! where the menu would be slow, and otherwise only if it fills hidden stretches clearly better.

use super::bank::{self, Bank, Cycle, Rehearsal};
use super::choice::Reason;
use super::cost::{local_seconds, menu_seconds};
use super::{Choice, Fitter, Found, menu};
use crate::covariance::Query;
use crate::plan::Planner;
use crate::posterior::Posterior;
use crate::solver::Goal;
use crate::solver::spectral::{MOST_CELLS, bins, typical_lattice};
use crate::{Grid, Lmc, Method, Progress, Result};

/// The menu is tried if it should take no more seconds than this.
const AFFORDABLE: f64 = 5.0;
/// Beside an affordable menu, the bank is tried only with this many nodes and observations.
const FEWEST_NODES: usize = 100;
const FEWEST_OBSERVATIONS: usize = 1000;
/// The share of the rows that must be on the lattice, and of its cells that must be observed.
const ON_LATTICE: f64 = 0.9;
const FULL: f64 = 0.02;

/// What is known before anything is fitted.
struct Prospect {
    /// The lattice and the cycles of a bank, if there may be one.
    bank: Option<(Grid, Vec<Cycle>)>,
    /// Those of the menu.
    seconds: f64,
}

impl Prospect {
    fn of(fitter @ Fitter { data, .. }: &Fitter<'_>) -> Result<Self> {
        let with_cycles = |grid: Grid| bank::cycles(data, &grid).map(|cycles| (grid, cycles));
        let bank = lattice(fitter, || {
            let typical = || typical_lattice(data).filter(|found| found.1 >= ON_LATTICE);
            fitter.planner.full_lattice().or_else(|| Some(typical()?.0))
        });
        let bank = bank.map(with_cycles).transpose()?;
        let cycles = match &bank {
            Some((_, cycles)) => cycles.len(),
            None => super::periods::periods(data)?.len(),
        };
        let seconds = menu_seconds(data, cycles, bank.as_ref().map_or(0, |bank| bank.0.nodes()));
        let needs_bins = bank.is_none() && are_bins_worth_it(fitter, seconds);
        let binned = needs_bins.then(|| lattice(fitter, || bins(data))).flatten();
        Ok(Self { bank: binned.map(with_cycles).transpose()?.or(bank), seconds })
    }
}

/// Whether to lose the detail within bins, to save a menu of so many seconds.
///
/// With few outputs, the menu is slow only for rows so many that bins would be no quicker. A map loses
/// more in bins than a series does, so it goes by neighbourhoods unless its outputs are many.
fn are_bins_worth_it(Fitter { data, planner, .. }: &Fitter<'_>, seconds: f64) -> bool {
    const SEVERAL: usize = 5;
    const MANY: usize = 13;
    const OBSERVATIONS: usize = 4000;
    /// The seconds that the menu may take, and those for each row.
    const PATIENCE: [f64; 2] = [7.0, 2e-5];
    /// The menu is this many times slower where each row has a time of its own.
    const OWN_TIMES: f64 = 3.0;
    let (outputs, rows) = (data.outputs(), data.observations());
    let is_slow = |seconds: f64| seconds > PATIENCE[0] + PATIENCE[1] * rows as f64;
    let is_large = outputs >= MANY || outputs >= SEVERAL && rows >= OBSERVATIONS;
    match planner.may_be_local() {
        true => outputs >= MANY && is_slow(local_seconds(data)),
        false => {
            is_large
                && (is_slow(seconds)
                    || is_slow(OWN_TIMES * seconds)
                        && seconds > AFFORDABLE
                        && !menu::shares_points(data))
        }
    }
}

pub(super) fn affords_menu(fitter: &Fitter<'_>) -> Result<bool> {
    Ok(Prospect::of(fitter)?.seconds <= AFFORDABLE)
}

pub(super) fn must_bank(fitter: &Fitter<'_>) -> Result<bool> {
    Prospect::of(fitter).map(|prospect| prospect.bank.is_some() && prospect.seconds > AFFORDABLE)
}

pub(super) fn choose(fitter: &Fitter<'_>, may_bank: bool) -> Result<(Found, Choice)> {
    let (Fitter { data, options, .. }, Prospect { bank, seconds }) =
        (fitter, Prospect::of(fitter)?);
    let by_menu = || {
        let seconds = if fitter.planner.may_be_local() { local_seconds(data) } else { seconds };
        options.runtime.report(Progress::Expecting { seconds: seconds.ceil() as u64 })?;
        menu::choose(fitter)
    };
    let has_rows = data.observations() >= FEWEST_OBSERVATIONS;
    let is_tried = |grid: &Grid| seconds > AFFORDABLE || has_rows && grid.nodes() >= FEWEST_NODES;
    let Some((grid, cycles)) = bank.filter(|(grid, _)| may_bank && is_tried(grid)) else {
        return by_menu().map(|(fitted, choice)| (Found::Form(fitted.into()), choice));
    };
    let (bank, observations) = (Bank::new(data, grid, &cycles, options)?, data.observations());
    let of_bank = |reason| Choice::of_bank(observations, reason);
    if seconds > AFFORDABLE {
        return Ok((Found::bank(bank.learn()?), of_bank(Reason::Cost { seconds })));
    }

    let (fitted, choice) = by_menu()?;
    let trial = bank
        .rehearse()
        .and_then(|rehearsal| Ok((errors(fitter, &fitted.lmc, &rehearsal)?, rehearsal)));
    let (errors, rehearsal) = match trial {
        Err(error) if error.is_numerical() => return Ok((Found::Form(fitted.into()), choice)),
        trial => trial?,
    };
    let total = |side: usize| errors.iter().map(|pair| pair[side]).sum::<f64>();
    let (hidden, ratio) = (errors.len(), total(1) / total(0));
    Ok(match is_clearly_less(&errors, &rehearsal.stretches()) {
        true => (
            Found::bank(rehearsal.finish()?),
            of_bank(Reason::Stretches { hidden, ratio, rival: fitted.spec.to_string() }),
        ),
        false => (Found::Form(fitted.into()), choice),
    })
}

/// The lattice that is found, if the data and the options allow a bank on it.
fn lattice(
    Fitter { data, options, .. }: &Fitter<'_>,
    find: impl FnOnce() -> Option<Grid>,
) -> Option<Grid> {
    let is_allowed =
        options.method != Method::Exact && options.cells.is_none() && data.summarised.is_none();
    let is_full = |grid: &Grid| {
        let cells = grid.nodes() as f64 * data.outputs() as f64;
        data.observations() as f64 >= FULL * cells && cells <= MOST_CELLS as f64
    };
    is_allowed.then(|| find().filter(is_full))?
}

/// At each hidden row, the absolute errors of a form's parameters and of the bank. The form has
/// seen those rows, but it has too few parameters to gain much by that.
fn errors(
    Fitter { data, options, .. }: &Fitter<'_>,
    lmc: &Lmc,
    rehearsal: &Rehearsal<'_>,
) -> Result<Vec<[f64; 2]>> {
    let fills: Vec<Option<f64>> = rehearsal.fills().collect();
    let rows = data.each_row().map(|(output, point)| Query { output, point }).zip(&*data.values);
    let hidden =
        rows.zip(&fills).filter_map(|((query, value), fill)| Some((query, [*value, (*fill)?])));
    let (queries, values): (Vec<_>, Vec<_>) = hidden.unzip();

    let (shown, runtime) =
        (data.select(fills.iter().map(Option::is_none)), &options.runtime.unwatched());
    let layout = Planner::new(&shown, options)?.lay_out(lmc)?;
    let posterior = Posterior::new(shown, lmc.clone(), layout, options.seed);
    let means = posterior.solver(Goal::Values, runtime)?.means(None, &queries, runtime)?;
    let errors =
        |([value, fill], mean): ([f64; 2], f64)| [mean - value, fill - value].map(f64::abs);
    Ok(values.into_iter().zip(means).map(errors).collect())
}

/// Whether the second errors are less than the first by a share that matters, and by more than two
/// standard errors. Errors in a stretch go together, so that is found from runs of whole `stretches`.
fn is_clearly_less(errors: &[[f64; 2]], stretches: &[usize]) -> bool {
    /// A form is easier to read than the bank, and its sds have no sampling error.
    const MATTERS: f64 = 0.1;
    const FEWEST_RUNS: f64 = 5.0;
    const MOST_RUNS: usize = 12;
    let gain = |run: &[[f64; 2]]| run.iter().map(|[first, second]| first - second).sum::<f64>();
    let (mut gains, mut start, mut end) = (Vec::new(), 0, 0);
    for length in stretches {
        end += length;
        if MOST_RUNS * (end - start) >= errors.len() || end == errors.len() {
            gains.push(gain(&errors[std::mem::replace(&mut start, end)..end]));
        }
    }
    let (total, runs) = (gain(errors), gains.len() as f64);
    let variance =
        gains.iter().map(|gain| (gain - total / runs).powi(2)).sum::<f64>() * runs / (runs - 1.0);
    let matters = total > MATTERS * errors.iter().map(|pair| pair[0]).sum::<f64>();
    matters && runs >= FEWEST_RUNS && total > 2.0 * variance.sqrt()
}

#[cfg(test)]
mod tests {
    use super::is_clearly_less;

    #[test]
    fn a_gain_must_be_large_steady_and_seen_in_several_stretches() {
        let errors =
            |second: fn(usize) -> f64| Vec::from_iter((0..120).map(|at| [1.0, second(at)]));
        assert!(is_clearly_less(&errors(|_| 0.8), &[10; 12]));
        assert!(!is_clearly_less(&errors(|_| 0.8), &[60; 2]));
        assert!(!is_clearly_less(&errors(|_| 0.95), &[10; 12]));
        assert!(!is_clearly_less(&errors(|at| if at < 20 { 0.0 } else { 1.0 }), &[10; 12]));
        assert!(!is_clearly_less(&[], &[]));
    }
}
