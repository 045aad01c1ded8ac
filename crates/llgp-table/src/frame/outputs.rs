//! Which columns are outputs, when nobody says.

use super::Group;
use crate::calendar::{Basis, Calendar};
use crate::clock::DAY;
use crate::{Coordinates, Kind, Reason, Table, purpose};

/// What marks a column as the error bar of the one named without it, or alone as that of any.
const ERROR_NAMES: [&str; 9] = ["sd", "se", "err", "error", "stderr", "sigma", "unc", "lo", "hi"];
/// Names of the parts of a date.
const CALENDAR_NAMES: [&str; 14] = [
    "year", "yr", "quarter", "month", "week", "weekday", "dow", "day", "doy", "yday", "jday",
    "hour", "minute", "second",
];
/// With fewer rows, a measurement could line up with the input by chance.
const FEWEST_ROWS: usize = 8;

/// Why a column is not an output, unless it is one.
pub(super) fn reason(
    table: &Table,
    at: usize,
    inputs: &[Coordinates],
    groups: &[Group],
) -> Option<Reason> {
    let column = &table.columns[at];
    match column.kind {
        Kind::Number | Kind::Empty if is_error_bar(table, at) => Some(Reason::ErrorBar),
        Kind::Empty => Some(Reason::Empty),
        Kind::Number if restates(table, at, inputs) || is_unused_time(table, at) => {
            Some(Reason::RestatesInput)
        }
        Kind::Number if purpose::judges_another(column, &table.columns) => {
            Some(Reason::QualityCode)
        }
        Kind::Number
            if purpose::places_a_station(column, groups.iter().map(|group| &*group.rows)) =>
        {
            Some(Reason::Station)
        }
        Kind::Number if column.index.is_some() => Some(Reason::Identifier),
        Kind::Number => purpose::of_codes(column),
        _ => Some(Reason::NotNumbers),
    }
}

/// Whether it is a part of a time that never changes, and so gave way to other inputs.
fn is_unused_time(table: &Table, column: usize) -> bool {
    let has = |calendar: &Calendar| {
        calendar.fields[1].basis == Basis::Certain && calendar.columns().any(|at| at == column)
    };
    table.calendars.iter().any(has) && !table.columns[column].varies()
}

fn is_error_bar(table: &Table, column: usize) -> bool {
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
fn restates(table: &Table, column: usize, inputs: &[Coordinates]) -> bool {
    let Some(values) = whole(table, column) else { return false };
    let is_part_of_date =
        inputs[0].clock.is_some() && CALENDAR_NAMES.contains(&&*table.columns[column].word());
    let is_long = values.len() >= FEWEST_ROWS;
    is_part_of_date
        || is_long && inputs.iter().any(|input| is_linear(&input.values, &values))
        || is_long
            && (mostly_counts(&values) || inputs.iter().any(|input| is_in_calendar(input, &values)))
        || (is_long || table.header(column) == "column1") && is_counter(values)
}

/// A column's numbers, if it has one in every row.
pub(super) fn whole(table: &Table, column: usize) -> Option<Vec<f64>> {
    (column < table.columns.len())
        .then(|| (0..table.rows()).map(|row| table.number(row, column).ok()).collect())?
}

/// Whether these are consecutive whole numbers, in any order.
pub(super) fn is_counter(mut values: Vec<f64>) -> bool {
    values.iter().all(|value| value.fract() == 0.0) && {
        values.sort_unstable_by(f64::total_cmp);
        values.windows(2).all(|pair| pair[1] - pair[0] == 1.0)
    }
}

/// Whether these count up or down by ones, but for a few restarts.
fn mostly_counts(values: &[f64]) -> bool {
    let steps = |by: f64| values.windows(2).filter(|pair| pair[1] - pair[0] == by).count();
    values[0].fract() == 0.0 && 10 * steps(1.0).max(steps(-1.0)) >= 9 * (values.len() - 1)
}

/// Whether these are the input's months, days, hours or minutes, or its times in days or years.
fn is_in_calendar(input: &Coordinates, values: &[f64]) -> bool {
    let parts = |row: usize, earlier: f64| {
        let (date, time) = input.clock_of(row)?.split(input.values[row] - earlier)?;
        let (day, seconds) = (f64::from(date.day_of_year()), time.seconds + earlier);
        let (hour, minute) = ((seconds / 3600.0).floor(), (seconds / 60.0).floor() % 60.0);
        let year =
            f64::from(date.year()) + (day - 1.0 + seconds / DAY) / f64::from(date.days_in_year());
        let (month, of_month) = (date.month().into(), date.day().into());
        Some([
            date.year().into(),
            month,
            of_month,
            day,
            hour,
            minute,
            100.0 * hour + minute,
            seconds / 3600.0,
            day + seconds / DAY,
            year,
        ])
    };
    // A month's decimal year is that of its middle.
    const SLACK: [f64; 10] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.01, 0.05];
    let matches = |part: usize, row: usize| {
        // Midnight may count as the end of the day before.
        let mut readings = [0.0, 1.0].into_iter().filter_map(|earlier| parts(row, earlier));
        readings.any(|parts| (parts[part] - values[row]).abs() <= SLACK[part])
    };
    let rows = || (0..values.len()).step_by(values.len().div_ceil(1000) | 1);
    // A gauge that is dry throughout is not the minute of hourly data.
    let is_telling =
        values[0] > 59.0 || values.iter().any(|&value| (value - values[0]).abs() > 0.5);
    is_telling && (0..SLACK.len()).any(|part| rows().all(|row| matches(part, row)))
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
