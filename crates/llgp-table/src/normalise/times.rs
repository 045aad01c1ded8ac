//! The column that gives the time of day to a column of dates.

use std::collections::HashSet;

use crate::cell::{Style, Written, elapsed};
use crate::clock::{DAY, TimeOfDay};
use crate::column::Column;
use crate::{Kind, calendar};

const NAMES: [&str; 12] = [
    "time", "hour", "hr", "hhmm", "hh:mm", "utc", "gmt", "zeit", "uhrzeit", "heure", "hora", "tijd",
];

/// Marks and rewrites the first such column. Unless the dates repeat, it must both be named as a
/// time and look like one, or it might be the hour of sunrise.
pub(super) fn find(columns: &mut [Column]) {
    let is_day = |cell: &&str| Written::parse(cell).is_none_or(|date| date.is_day());
    let is_dates = |column: &Column| {
        let is_short = |cell: &&str| column.writing.packing.is_none() || cell.len() <= 8;
        column.kind == Kind::Time
            && column.sample().iter().all(|cell| is_day(cell) && is_short(cell))
    };
    let Some(date) = (0..columns.len())
        .filter(|&at| is_dates(&columns[at]))
        .min_by_key(|&at| NAMES.contains(&&*columns[at].word()))
    else {
        return;
    };
    let dates = &columns[date].cells;
    let repeats = dates.iter().take(10_000).collect::<HashSet<_>>().len() < dates.len().min(10_000);
    // An hour that has its minute beside it is one part of several.
    let has_minutes =
        columns.iter().any(|column| calendar::is_of_minutes(column) && column.varies());

    let candidates =
        (date + 1..columns.len()).chain(0..date).filter(|&at| columns[at].kind != Kind::Empty);
    let style = |at: usize| {
        let column = &columns[at];
        let is_named =
            NAMES.contains(&&*column.word()) || column.header.to_lowercase().ends_with("time");
        let may_be = if column.kind == Kind::Time { is_named } else { is_named || repeats };
        let style = may_be.then(|| Style::of(&column.sample(), is_named && repeats))??;
        match calendar::runs_on(column) && columns[date].varies() {
            true => turn_together(&columns[date], column).then_some((at, Style::Running)),
            false => (style != Style::HOURS || !has_minutes).then_some((at, style)),
        }
    };
    if let Some((at, style)) = candidates.into_iter().find_map(style) {
        rewrite(&mut columns[at], style);
    }
}

/// Whether the date changes just where the time passes another 24 hours.
fn turn_together(dates: &Column, times: &Column) -> bool {
    let day = |row: usize| elapsed(times.cells.get(row)).map(|seconds| (seconds / DAY).floor());
    (1..dates.cells.len())
        .all(|row| (dates.cells.get(row) == dates.cells.get(row - 1)) == (day(row) == day(row - 1)))
}

pub(super) fn rewrite(column: &mut Column, style: Style) {
    (column.kind, column.writing.style) = (Kind::TimeOfDay, Some(style));
    column.replace("a time of day", |_, cell| style.read(cell).map(TimeOfDay::format));
}
