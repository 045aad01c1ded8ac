//! The account of what was read, by which its owner can tell that it was read rightly.

use std::collections::{BTreeMap, HashSet};

use llgp_table::{Coordinates, Frame, Reason, Series, Table};

use super::Source;
use crate::advice;
use crate::ladder::{Ladder, extent, format_input};
use crate::terminal::{say, warn};
use crate::text::{count, listed};

pub(super) fn say_what_was_read(source: &Source) {
    let Source { table, frame, .. } = source;
    let inputs: Vec<_> = frame.inputs.iter().map(|input| describe(source, input)).collect();
    say(format_args!("read {} along {}", count(table.rows(), "row"), inputs.join("; and ")));

    let outputs: Vec<_> = frame.outputs.iter().map(|series| output(table, series)).collect();
    say(format_args!("  outputs: {}", listed(&outputs)));

    if let Some(subjects) = &frame.subjects {
        say(format_args!(
            "  in {}, by {}",
            count(subjects.names.len(), "group"),
            table.name(subjects.column)
        ));
    }
    let covariates =
        Vec::from_iter(source.context.covariates().iter().map(|of| match &of.labels {
            Some(labels) => format!("{} ({})", of.name, count(labels.len(), "label")),
            None => of.name.clone(),
        }));
    if !covariates.is_empty() {
        say(format_args!("  covariates: {}", listed(&covariates)));
    }
    say_left_out(table, &frame.left_out);
    repeats(source).into_iter().for_each(|note| say(format_args!("  {note}")));
}

pub(super) fn warn_of_doubt(Source { table, frame, .. }: &Source) {
    let subjects = frame.likely_subjects(table).map(|column| table.name(column));
    if let Some(doubt) = frame.doubt(table) {
        let advice = advice::other_inputs(&doubt);
        let grouped =
            subjects.map_or(String::new(), |column| format!("; or {}", advice::subjects(column)));
        warn(format_args!(
            "warning: {doubt}, so a gap gets the mean of those rows; {advice}{grouped}"
        ));
    } else if let Some(column) = subjects {
        let (input, advice) = (&frame.inputs[0].name, advice::subjects(column));
        warn(format_args!(
            "warning: `{input}` starts again for each `{column}`, and all are taken for one series; {advice}"
        ));
    }
}

pub(super) fn say_left_out<'a>(
    table: &Table,
    columns: impl IntoIterator<Item = &'a (usize, Reason)>,
) {
    let mut left_out = BTreeMap::<_, Vec<String>>::new();
    for &(column, reason) in columns {
        left_out.entry(reason).or_default().push(table.name(column).into());
    }
    for (reason, names) in left_out {
        let is_numeric =
            matches!(reason, Reason::Identifier | Reason::QualityCode | Reason::Station);
        let rest =
            if is_numeric { "; carried through as written, unless --y names them" } else { "" };
        say(format_args!("  left out, as {reason}: {}{rest}", listed(&names)));
    }
}

/// Its name, its gaps, and any limits with the column that marks them.
fn output(table: &Table, Series { name, values, limits, remark, .. }: &Series) -> String {
    let gaps = count(values.iter().filter(|value| value.is_nan()).count(), "gap");
    let marked = remark.map_or(String::new(), |at| format!(" marked in {}", table.name(at)));
    match limits.iter().flatten().count() {
        0 => format!("{name} ({gaps})"),
        limits => format!("{name} ({gaps}, {}{marked})", count(limits, "limit")),
    }
}

fn describe(Source { table, frame, .. }: &Source, input: &Coordinates) -> String {
    let (low, high) = extent(input.values.iter().copied());
    let values = |rows: &[usize]| rows.iter().map(|&row| input.values[row]).collect();
    let series: Vec<Vec<f64>> =
        frame.strands().iter().map(|strand| values(&strand.1.rows)).collect();
    let ladder = Ladder::of_data(input.clock, &series);
    let step =
        ladder.map_or("at no regular step".into(), |of| format!("in steps of {}", of.describe()));
    let names: Vec<_> = input.columns.iter().map(|&column| table.name(column)).collect();
    let [low, high] = [low, high].map(|end| {
        let row = input.values.iter().position(|&value| value == end).unwrap_or(0);
        format_input(end, input.clock_of(row))
    });
    let names = match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    };
    format!("{names}, from {low} to {high} {step}")
}

/// How many rows are at the same input as an earlier one of their group.
fn repeats(Source { table, frame, .. }: &Source) -> Option<String> {
    let increases = |rows: &[usize]| {
        rows.is_sorted_by(|&a, &b| frame.inputs[0].values[a] < frame.inputs[0].values[b])
    };
    let strands = frame.strands();
    let repeated =
        strands.iter().map(|strand| &strand.1).filter(|group| !increases(&group.rows)).flat_map(
            |group| {
                let mut seen = HashSet::new();
                group.rows.iter().copied().filter(move |&row| !seen.insert(key(frame, row)))
            },
        );
    let (rows, input): (Vec<usize>, _) = (repeated.collect(), &frame.inputs[0]);
    let first = *rows.iter().min()?;
    let hint = if input.clock.is_some_and(|clock| clock.zone().is_none())
        && rows.iter().all(|&row| is_autumn_night(input.values[row]))
    {
        "; if the clocks went back then, give the times with their offsets"
    } else {
        ""
    };
    let place = table.place(first, input.columns[0]);
    Some(format!(
        "repeats: {} at the input of an earlier row, each kept as a further observation, from {place}{hint}",
        count(rows.len(), "row")
    ))
}

fn key(frame: &Frame, row: usize) -> [u64; 3] {
    std::array::from_fn(|axis| {
        frame.inputs.get(axis).map_or(0, |input| input.values[row].to_bits())
    })
}

/// Clocks go back on a Sunday, between one and four in the morning.
fn is_autumn_night(seconds: f64) -> bool {
    // The fourth of January 1970 was a Sunday.
    (1.0..4.0).contains(&(seconds / 3600.0 - 72.0).rem_euclid(168.0))
}
