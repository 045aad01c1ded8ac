//! What a column holds.

use std::collections::HashSet;

use crate::cell::{Packing, Parsed, coded_sign, is_clock, is_date, is_number, is_sign, is_value};
use crate::column::{Column, Fault, share};
use crate::{Kind, ReadOptions, purpose};

/// With fewer rows, numbers could be dates in order by chance.
const FEWEST_ROWS: usize = 8;

/// Whether a column's name says that it holds dates, even if they look like numbers.
pub(super) fn is_named_as_dates(column: &Column) -> bool {
    let name = column.header.to_lowercase();
    ["date", "datum", "fecha", "time", "yyyy", "aaaa", "jjjj"]
        .iter()
        .any(|word| name.contains(word))
        || ["day", "t"].contains(&&*name)
}

pub(super) fn decide(column: &mut Column, options: &ReadOptions) {
    let cells = column.sample();
    let packing = packing(column, &cells);
    let follows_pattern = |cell: &str| {
        options.date_format.as_ref().is_some_and(|of| !matches!(of.parse(cell), Parsed::Unlike))
    };
    let is_read = |cell: &str| options.replacement(cell).is_some();
    let is_plain = |cell: &str| !column.gaps.contains_flagged(cell) && !is_read(cell);
    let plain: Vec<&str> = cells.iter().copied().filter(|cell| is_plain(cell)).collect();
    let (numbers, others): (HashSet<&str>, HashSet<&str>) =
        plain.iter().partition(|cell| is_number(column.limits.split(cell).1));
    // In a column where every cell has one, a letter is no flag.
    let is_value = |cell: &str| {
        is_value(column.limits.split(cell).1)
            && (!numbers.is_empty() || !cell.ends_with(char::is_alphabetic))
    };
    let kind = match cells.len() {
        0 if matches!(column.fault, Some((_, Fault::Uncomputed))) => Kind::Number,
        0 => Kind::Empty,
        _ if packing.is_some() || share(&cells, is_date) >= 0.5 => Kind::Time,
        _ if numbers.is_empty() && share(&cells, follows_pattern) >= 0.5 => Kind::Time,
        _ if share(&cells, |cell| cell.contains(':') && is_clock(cell)) >= 0.5 => Kind::Elapsed,
        _ if !others.is_empty() && purpose::of_codes(column).is_some() => Kind::Text,
        // A word or two among many numbers is an unknown marker of gaps, however often it comes.
        _ if share(&plain, is_value) >= 0.5 || others.len() <= 2 && numbers.len() > 4 => {
            Kind::Number
        }
        _ if has_words_for_limits(column, options, &numbers, &others) => Kind::Number,
        _ => Kind::Text,
    };
    (column.kind, column.writing.packing) = (kind, packing);
}

/// Whether it holds measurements of which few or none were within the limits: words that are said to stand
/// for one, or numbers among such words as `<LOD`.
fn has_words_for_limits(
    column: &Column,
    options: &ReadOptions,
    numbers: &HashSet<&str>,
    others: &HashSet<&str>,
) -> bool {
    let is_said = |cell: &str| options.replacement(cell).is_some_and(|value| value.limit.is_some());
    column.limits.are_read
        && others.iter().all(|cell| coded_sign(cell).is_some() && !is_sign(cell))
        && (!numbers.is_empty() || column.filled().any(is_said))
        && !column.words().name_a_remark()
}

/// How its dates are packed into numbers, if its name or their order says that they are.
fn packing(column: &Column, cells: &[&str]) -> Option<Packing> {
    let valid = |packing: Packing| share(cells, |cell| packing.spread(cell).is_some());
    let is_named = is_named_as_dates(column);
    let is_in_order = || {
        let back = cells.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let on = cells.windows(2).filter(|pair| pair[1] > pair[0]).count();
        cells.len() >= FEWEST_ROWS
            && (on + back > 0 || column.is_nameless())
            && 4 * on.min(back) <= on.max(back)
            && !column.words().name_an_identifier()
    };
    // Six digits under the name `time` may be a time of day, or a count of seconds.
    let is_of_days =
        column.words().include("date datum fecha month yyyymm yearmonth period aaaamm");
    let carries = || cells.iter().any(|cell| cell.get(..4) != cells[0].get(..4));
    let suits = |&packing: &Packing| match packing {
        // Seconds since 1970 have ten digits too, and some spell a date and an hour.
        Packing::Day if is_named && cells[0].len() != 10 => valid(packing) >= 0.5,
        Packing::Day if is_named => valid(packing) >= 0.9,
        Packing::Day => valid(packing) == 1.0 && is_in_order(),
        Packing::Month => valid(packing) == 1.0 && (is_of_days || carries() && is_in_order()),
        Packing::Ordinal => is_of_days && valid(packing) == 1.0,
        Packing::Short => {
            valid(packing) == 1.0
                && (is_of_days || column.is_nameless() && carries() && is_in_order())
        }
    };
    let is_possible =
        |packing: &Packing| cells.iter().take(5).any(|cell| packing.spread(cell).is_some());
    Packing::ALL.into_iter().filter(is_possible).find(suits)
}

/// Any number may follow `serial` or `%s`. Those that are taken to are the column that is most like
/// dates, by its name and its size, and any others that are like it in both.
pub(super) fn apply_pattern_to_numbers(columns: &mut [Column], options: &ReadOptions) {
    let Some(format) = &options.date_format else { return };
    let follows = |column: &Column| {
        let is_moment = |cell: &str| matches!(format.parse(cell), Parsed::Moment(..));
        (column.kind == Kind::Number || column.writing.packing.is_some())
            && share(&column.sample(), is_moment) >= 0.5
    };
    let has_dates =
        columns.iter().any(|column| column.kind == Kind::Time && column.writing.packing.is_none());
    let is_enough = |column: &&Column| match likeness(column) {
        (is_named, is_large) if has_dates => is_named && is_large,
        (is_named, is_large) => is_named || is_large,
    };
    let candidates = columns.iter().rev().filter(|column| follows(column)).filter(is_enough);
    let Some(best) = candidates.max_by_key(|column| likeness(column)) else { return };
    let (place, size) = (best.place, first_number(best));
    for column in columns {
        let is_near = first_number(column)
            .zip(size)
            .is_some_and(|(own, size)| (own / size - 1.0).abs() < 0.1);
        if column.place == place || is_near && is_named_as_dates(column) && follows(column) {
            (column.kind, column.writing.packing) = (Kind::Time, None);
        }
    }
}

/// Whether a column of numbers is named as dates are, and whether they are as large. A small `T` is a
/// temperature, unless it comes first.
fn likeness(column: &Column) -> (bool, bool) {
    let is_large = first_number(column).is_some_and(|first| first.abs() > 1e4);
    let is_named =
        is_named_as_dates(column) && (is_large || column.header.len() > 1 || column.place == 0);
    (is_named, is_large && !column.words().name_an_identifier() && column.varies())
}

fn first_number(column: &Column) -> Option<f64> {
    column.filled().next()?.replace(',', ".").parse().ok()
}
