//! The parts that columns play when nobody says.

use crate::{Coordinates, Kind, Table};

/// Names that mark a column as the time, when none holds dates.
const TIME_NAMES: [&str; 12] = [
    "time",
    "t",
    "timestamp",
    "datetime",
    "date",
    "mjd",
    "jd",
    "bjd",
    "hjd",
    "epoch",
    "year",
    "day",
];
/// Names that mark columns as coordinates. The first two of a set must both be there.
const COORDINATE_NAMES: [&[&str]; 7] = [
    &["x", "y", "z"],
    &["x1", "x2", "x3"],
    &["lat", "lon"],
    &["lat", "long"],
    &["lat", "lng"],
    &["latitude", "longitude"],
    &["easting", "northing"],
];
/// What marks a column as the error bar of the one named without it, or alone as that of any.
const ERROR_NAMES: [&str; 9] = ["sd", "se", "err", "error", "stderr", "sigma", "unc", "lo", "hi"];
/// Names of the parts of a date.
const CALENDAR_NAMES: [&str; 14] = [
    "year", "yr", "quarter", "month", "week", "weekday", "dow", "day", "doy", "yday", "jday",
    "hour", "minute", "second",
];
/// With fewer rows, a measurement could line up with the input by chance.
const FEWEST_ROWS: usize = 8;

pub(super) fn inputs(table: &Table, free: &[usize], outputs_are_given: bool) -> Option<Vec<usize>> {
    let of_kind =
        |kind: Kind| free.iter().copied().filter(move |&column| table.kind(column) == kind);
    let named =
        |name: &&str| of_kind(Kind::Number).find(|&column| table.columns[column].word() == *name);
    // `T` is as often a temperature, so it is the time only if it keeps its order.
    let timely = |name: &&str| {
        named(name).filter(|&column| table.header(column) != "T" || is_sorted(table, column))
    };
    // In a table of `x` and `y` alone, `y` is the output.
    let spare = of_kind(Kind::Number).count().saturating_sub(usize::from(!outputs_are_given));
    let mut sets = COORDINATE_NAMES
        .iter()
        .map(|set| set.iter().map_while(named).take(spare).collect::<Vec<_>>());
    // An unnamed first column is the index that pandas and R write.
    let is_index = |&column: &usize| {
        table.header(column) == "column1"
            && spare > 1
            && whole(table, column).is_some_and(is_counter)
            && is_sorted(table, column + 1)
    };
    let first = || {
        free.iter().copied().find(|column| table.kind(*column) != Kind::Empty && !is_index(column))
    };
    // Text in front may be dates that were not understood, which must not be passed over.
    let is_label = |&column: &usize| {
        table.kind(column) == Kind::Text
            && !table.cell(0, column).starts_with(|first: char| first.is_ascii_digit())
    };
    let first = || {
        first().map(|column| {
            if is_label(&column) {
                of_kind(Kind::Number)
                    .find(|&next| spare > 0 && is_sorted(table, next))
                    .unwrap_or(column)
            } else {
                column
            }
        })
    };

    let time = of_kind(Kind::Time).next().or_else(|| TIME_NAMES.iter().find_map(timely));
    time.map(|time| vec![time])
        .or_else(|| sets.find(|set| set.len() > 1))
        .or_else(|| first().map(|first| vec![first]))
}

pub(super) fn is_error_bar(table: &Table, column: usize) -> bool {
    let name = table.header(column).to_lowercase();
    let is_other =
        |stem: &str| table.columns.iter().any(|other| other.header.to_lowercase() == stem);
    let follows = |word: &&str| {
        name.strip_suffix(word).is_some_and(|stem| {
            (word.len() > 2 || stem.ends_with(['_', ' ', '.']))
                && is_other(stem.trim_end_matches(['_', ' ', '.']))
        })
    };
    ERROR_NAMES.iter().any(follows)
        || ERROR_NAMES[2..6].contains(&&*name)
        || ["e_", "err_", "sd_"].iter().any(|start| name.strip_prefix(start).is_some_and(is_other))
}

/// A column with gaps is never taken to restate the input, since it is there to be filled.
pub(super) fn restates(table: &Table, column: usize, inputs: &[Coordinates]) -> bool {
    let Some(values) = whole(table, column) else { return false };
    let is_part_of_date =
        inputs[0].clock.is_some() && CALENDAR_NAMES.contains(&&*table.columns[column].word());
    let is_long = values.len() >= FEWEST_ROWS;
    is_part_of_date
        || is_long && inputs.iter().any(|input| is_linear(&input.values, &values))
        || (is_long || table.header(column) == "column1") && is_counter(values)
}

/// A column's numbers, if it has one in every row.
fn whole(table: &Table, column: usize) -> Option<Vec<f64>> {
    (column < table.columns.len())
        .then(|| (0..table.rows()).map(|row| table.number(row, column).ok()).collect())?
}

fn is_sorted(table: &Table, column: usize) -> bool {
    whole(table, column).is_some_and(|values| values.is_sorted() || values.iter().rev().is_sorted())
}

/// Whether these are consecutive whole numbers, in any order.
fn is_counter(mut values: Vec<f64>) -> bool {
    values.sort_by(f64::total_cmp);
    values[0].fract() == 0.0 && values.windows(2).all(|pair| pair[1] - pair[0] == 1.0)
}

/// Whether `y` is `x` in other units, to within a rounding that is far finer than its own steps.
fn is_linear(x: &[f64], y: &[f64]) -> bool {
    let ends = [1.0, -1.0].map(|sign| {
        (0..x.len()).min_by(|&a, &b| (sign * x[a]).total_cmp(&(sign * x[b]))).unwrap_or(0)
    });
    let (rise, run) = (y[ends[1]] - y[ends[0]], x[ends[1]] - x[ends[0]]);
    let slack = rise.abs() * (0.1 / x.len() as f64).min(1e-4);
    rise != 0.0
        && x.iter()
            .zip(y)
            .all(|(at, value)| (y[ends[0]] + rise * (at - x[ends[0]]) / run - value).abs() <= slack)
}
