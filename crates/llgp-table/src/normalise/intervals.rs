//! Columns of intervals, which stand for their starts.

use std::collections::HashSet;

use crate::cell::{elapsed, ends, is_date, is_time_of_day, starts_with_digit};
use crate::column::{Column, share};

pub(super) fn are_in(column: &Column) -> bool {
    if !column.filled().take(3).any(|cell| starts_with_digit(cell) && ends(cell).is_some()) {
        return false;
    }
    let cells = column.sample();
    let are_moments = share(&cells, |cell| is_date(cell) || is_time_of_day(cell)) > 0.9;
    share(&cells, |cell| ends(cell).is_some()) >= 0.9 && (!are_moments || have_one_length(&cells))
}

/// `00:00-01:00` could be a time and its zone, but a zone does not keep pace with the time.
fn have_one_length(cells: &[&str]) -> bool {
    let seconds = |text: &str| elapsed(text.rsplit([' ', 'T']).next()?);
    let times = |cell: &&str| ends(cell).and_then(|(start, end)| seconds(start).zip(seconds(end)));
    let times: Vec<_> = cells.iter().filter_map(times).collect();
    let distinct = |of: fn(&(f64, f64)) -> f64| {
        times.iter().map(|pair| of(pair) as i64).collect::<HashSet<_>>().len()
    };
    distinct(|pair| pair.1) > 2 && distinct(|pair| pair.1 - pair.0) == 1
}

pub(super) fn rewrite(column: &mut Column) {
    column.writing.has_intervals = true;
    let starts = column.cells.iter().map(|cell| ends(cell).map_or(cell, |(start, _)| start));
    column.cells = starts.collect();
}
