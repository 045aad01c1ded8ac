//! The table of `--sum-over` and `--mean-over`.

use std::collections::BTreeSet;

use llgp::{Filled, Scale, Totals};
use llgp_table::export::{Cell, Heading};

use super::windows::{Key, Windows};
use crate::args::Fill;
use crate::destination::Destination;
use crate::failure::Result;
use crate::results::{self, FILLED};
use crate::terminal::{say, warn, working};
use crate::text::{count, listed};

/// A row for each window that holds a row of the table.
pub(super) fn write(
    filled: &Filled,
    windows: &Windows<'_>,
    above: &[Option<f64>],
    args: &Fill,
    destination: Destination<'_>,
) -> Result<()> {
    working("adding up");
    let mut points = Vec::from_iter(filled.outputs().iter().map(|of| of.given().points()));
    points.dedup();
    let points = points.iter().flat_map(|points| {
        points.chunks(windows.cuts.len() + usize::from(windows.groups.is_some()))
    });
    let keys: Vec<Key> =
        BTreeSet::from_iter(points.map(|point| windows.key(point))).into_iter().collect();
    destination.check_rows(keys.len())?;

    let (are_sums, runtime) = (args.mean_over.is_empty(), args.learning.model.running.runtime());
    let window = |point: &[f64]| keys.binary_search(&windows.key(point)).ok();
    let totals = match are_sums {
        true => filled.sum_over(keys.len(), window, &runtime)?,
        false => filled.mean_over(keys.len(), window, &runtime)?,
    };
    crate::learn::warn(&Vec::from_iter(
        totals.iter().find_map(|of| of.prediction().notice()).cloned(),
    ));
    let mut named = Vec::new();
    for ((output, totals), &above) in filled.outputs().iter().zip(&totals).zip(above) {
        let mut columns = results::columns(totals.prediction(), &args.bars, above)?;
        columns.push((FILLED, totals.filled().to_vec()));
        named.push((output.given().name().to_owned(), columns));
    }
    named.push((
        "covered".into(),
        vec![("", keys.iter().map(|key| windows.covered(key)).collect())],
    ));

    let inputs = windows.cuts.iter().map(|cuts| cuts.input.name.clone());
    let mut header =
        Vec::from_iter(windows.groups.map(|of| of.0.to_owned()).into_iter().chain(inputs));
    let columns = results::add_columns(&mut header, &named);
    let starts = windows.cuts.iter().enumerate();
    let starts = starts.map(|(axis, cuts)| cuts.starts(keys.iter().map(|key| key.1[axis])));
    let groups = windows
        .groups
        .map(|(_, names)| keys.iter().map(|key| Cell::Text(names[key.0].clone().into())).collect());
    let starts = Vec::from_iter(groups.into_iter().chain(starts));
    let row = |at: usize| {
        let numbers = columns.iter().map(|column| results::cell(column[at]));
        starts.iter().map(|along| along[at].clone()).chain(numbers).collect()
    };
    destination
        .write_table(&Vec::from_iter(header.iter().map(Heading::new)), (0..keys.len()).map(row))?;

    say(format_args!(
        "wrote the {} over {}",
        if are_sums { "sums" } else { "means" },
        count(keys.len(), "window")
    ));
    warn_of_parts(columns[columns.len() - 1], &starts, &header[header.len() - 1]);
    say_what_is_blank(filled, &totals, are_sums);
    Ok(())
}

fn warn_of_parts(covered: &[f64], starts: &[Vec<Cell<'_>>], column: &str) {
    let parts = Vec::from_iter((0..covered.len()).filter(|&at| covered[at] < 1.0));
    let which = match starts {
        _ if parts.is_empty() => return,
        [starts] => {
            let describe = |&at: &usize| {
                let start = match &starts[at] {
                    Cell::Number(number) => llgp_table::format_number(*number),
                    Cell::Text(text) => text.to_string(),
                    _ => String::new(),
                };
                format!("{:.0}% of that from {start}", (100.0 * covered[at]).min(99.0))
            };
            format!(" ({})", listed(&Vec::from_iter(parts.iter().map(describe))))
        }
        _ => String::new(),
    };
    warn(format_args!(
        "warning: the table covers {} only in part{which}; the rest is not counted, and `{column}` has the share",
        count(parts.len(), "window")
    ));
}

fn say_what_is_blank(filled: &Filled, totals: &[Totals], are_sums: bool) {
    let all = filled.outputs().iter().map(|output| output.given()).zip(totals);
    let (angles, others): (Vec<_>, Vec<_>) =
        all.partition(|(output, _)| are_sums && output.scale() == Scale::Circular);
    if !angles.is_empty() {
        let names = Vec::from_iter(angles.iter().map(|(output, _)| output.name().to_owned()));
        say(format_args!("left {} blank, since angles have no sum", listed(&names)));
    }
    let blank = others
        .iter()
        .flat_map(|(_, totals)| totals.filled())
        .filter(|share| share.is_nan())
        .count();
    if blank > 0 {
        say(format_args!("left {} blank, for want of rows or of fills", count(blank, "total")));
    }
}
