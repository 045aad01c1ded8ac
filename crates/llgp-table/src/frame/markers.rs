//! Values that loggers write in place of a gap, judged across all the columns.

use super::suspects::{Suspect, is_conventional, suspects};
use super::values::{Readings, Values};
use crate::{Error, Kind, Table};

/// Refuses a suspect of the `outputs` that is somewhere far from the other values, and that recurs among
/// all the columns, or is a large conventional marker.
pub(super) fn check(
    table: &Table,
    mut of_outputs: Vec<Suspect>,
    outputs: &[Values],
    keep: &[f64],
) -> Result<(), Error> {
    of_outputs.retain(|end| !keep.contains(&end.value));
    if of_outputs.is_empty() {
        return Ok(());
    }
    of_outputs.sort_by_key(|end| !is_conventional(end.value));
    let output = |column: usize| outputs.iter().copied().find(|values| values.column == column);
    let numbers = |column: usize| {
        let values = output(column).unwrap_or(Values::alone(column));
        values.read(table).map(Readings::into_measured).unwrap_or_default()
    };
    let others = numeric(table).filter(|&column| output(column).is_none());
    let of_others: Vec<_> = others.flat_map(|column| suspects(column, &numbers(column))).collect();

    for suspect @ &Suspect { column, value, .. } in &of_outputs {
        let alike: Vec<_> =
            of_outputs.iter().chain(&of_others).filter(|end| end.value == value).collect();
        let count = alike.iter().map(|end| end.count).sum();
        let is_plain =
            || suspect.is_apart && value.abs() >= 99.0 && distance(value, &numbers(column)) > 10.0;
        if !(count > 1 && alike.iter().any(|end| end.is_apart) || is_plain()) {
            continue;
        }
        let is_marked = |at: &usize| {
            alike.iter().any(|end| end.column == *at && end.is_apart)
                || stands_out(value, &numbers(*at))
        };
        let holders = numeric(table).filter(|&at| numbers(at).contains(&value));
        let (marked, others): (Vec<usize>, Vec<usize>) = holders.partition(is_marked);
        if marked.contains(&column) {
            let row = numbers(column).iter().position(|&other| other == value);
            let place = table.place(row.unwrap_or(0), column);
            let [marked, others] = [marked, others].map(|columns| {
                columns.into_iter().map(|at| table.header(at).to_owned()).collect::<Vec<_>>()
            });
            return Err(match others.is_empty() {
                true => Error::Marker { place, value, count },
                false => Error::MarkerInSome { place, value, marked, others },
            });
        }
    }
    Ok(())
}

fn numeric(table: &Table) -> impl Iterator<Item = usize> {
    (0..table.width()).filter(|&at| table.kind(at) == Kind::Number)
}

/// Whether a value that is a marker in some column is one among these too: it is well outside them, or
/// the only one below zero.
fn stands_out(value: f64, values: &[f64]) -> bool {
    distance(value, values) > 0.25
        || value < 0.0 && !values.iter().any(|&other| other != value && other < 0.0)
}

/// How far a value lies outside the others of its column, over their range.
fn distance(value: f64, values: &[f64]) -> f64 {
    let others = values.iter().filter(|&&other| other != value);
    let (low, high) = others.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
    (low - value).max(value - high) / (high - low).max(0.0)
}
