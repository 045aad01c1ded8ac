//! The column that gives the time of day to a column of dates.

use crate::Kind;
use crate::cell::{Style, Written, is_time_of_day};
use crate::clock::TimeOfDay;
use crate::table::{Column, Gaps};

const NAMES: [&str; 12] = [
    "time", "hour", "hr", "hhmm", "hh:mm", "utc", "gmt", "zeit", "uhrzeit", "heure", "hora", "tijd",
];

impl Style {
    /// Numbers are times only under a name that says so.
    fn of(cells: &[&str], is_named: bool) -> Option<Self> {
        let most = |holds: &dyn Fn(&str) -> bool| {
            10 * cells.iter().filter(|cell| holds(cell)).count() >= 9 * cells.len()
        };
        let suits = |style: Self| most(&|cell| style.read(cell).is_some());
        let is_whole = most(&|cell| cell.bytes().all(|byte| byte.is_ascii_digit()));
        let in_halves = cells.iter().all(|cell| cell.ends_with("00") || cell.ends_with("50"));
        let styles: &[Self] = match (is_named, is_whole) {
            _ if 2 * cells.iter().filter(|cell| is_time_of_day(cell)).count() > cells.len() => {
                return Some(Self::Clock);
            }
            (false, _) => &[],
            (true, true) if cells.iter().all(|cell| cell.len() <= 2) => &[Self::Count(3600.0)],
            (true, true) => &[Self::Packed(4), Self::Packed(6)],
            (true, false) if in_halves && cells.iter().any(|cell| cell.ends_with("50")) => {
                &[Self::Count(3600.0)]
            }
            (true, false) => &[Self::Clock, Self::Count(86_400.0), Self::Count(3600.0)],
        };
        styles.iter().copied().find(|&style| suits(style))
    }
}

/// Marks and rewrites the first such column. Unless the dates repeat, it must both be named as a
/// time and look like one, or it might be the hour of sunrise.
pub(super) fn find(columns: &mut [Column], gaps: &Gaps) {
    let has_time = |cell: &&str| Written::parse(cell).is_some_and(|date| date.has_time());
    let is_dates = |column: &Column| {
        column.kind == Kind::Time && !super::sample(column, gaps).iter().any(has_time)
    };
    let Some(date) = (0..columns.len())
        .filter(|&at| is_dates(&columns[at]))
        .min_by_key(|&at| NAMES.contains(&&*columns[at].word()))
    else {
        return;
    };
    let dates = &columns[date].cells;
    let repeats = dates.iter().take(10_000).collect::<std::collections::HashSet<_>>().len()
        < dates.len().min(10_000);

    let candidates =
        (date + 1..columns.len()).chain(0..date).filter(|&at| columns[at].kind != Kind::Empty);
    let style = |at: usize| {
        let is_named = NAMES.contains(&&*columns[at].word())
            || columns[at].header.to_lowercase().ends_with("time");
        let may_be = if columns[at].kind == Kind::Time { is_named } else { is_named || repeats };
        may_be
            .then(|| Style::of(&super::sample(&columns[at], gaps), is_named && repeats))
            .flatten()
            .map(|style| (at, style))
    };
    if let Some((at, style)) = candidates.into_iter().find_map(style) {
        rewrite(&mut columns[at], gaps, style);
    }
}

pub(super) fn rewrite(column: &mut Column, gaps: &Gaps, style: Style) {
    (column.kind, column.writing.style) = (Kind::TimeOfDay, Some(style));
    super::replace(column, gaps, "a time of day", |cell| style.read(cell).map(TimeOfDay::format));
}
