//! Decides what each column holds and how that is written, and rewrites it in the table's one form.

mod dates;
mod numbers;
mod times;

use std::collections::HashSet;

use crate::cell::{is_date, is_number};
use crate::table::{Column, Fault, Gaps};
use crate::{Kind, ReadOptions, Remark, Table};

/// Rewrites further rows of a table, whose columns keep their kinds and their writing.
pub(crate) fn again(table: &mut Table, options: &ReadOptions, is_semicolons: bool) {
    let Table { columns, gaps, .. } = table;
    for column in columns.iter_mut() {
        if column.kind == Kind::Empty {
            column.kind = kind(column, gaps, options);
        }
        if let Some(style) = column.writing.style {
            times::rewrite(column, gaps, style);
        } else if column.kind == Kind::Time {
            dates::rewrite(column, gaps, options.date_format.as_ref());
        }
    }
    numbers::rewrite(columns, gaps, options.decimal, is_semicolons);
}

pub(crate) fn table(table: &mut Table, options: &ReadOptions, is_semicolons: bool) {
    let Table { columns, gaps, remarks, .. } = table;
    for column in columns.iter_mut() {
        column.kind = kind(column, gaps, options);
    }
    // A time of day such as 18.00.00 could pass for a date or a number, so it is picked out first.
    times::find(columns, gaps);
    for column in columns.iter_mut().filter(|column| column.kind == Kind::Time) {
        remarks.extend(dates::rewrite(column, gaps, options.date_format.as_ref()));
    }
    numbers::rewrite(columns, gaps, options.decimal, is_semicolons);
    if columns.iter().all(|column| column.kind != Kind::Time) {
        let is_serial =
            |cell: &str| cell.parse().is_ok_and(|days: f64| (25_000.0..55_000.0).contains(&days));
        let serials = columns
            .iter()
            .find(|column| dates::is_named(column) && column.cells.iter().all(is_serial));
        remarks.extend(serials.map(|column| Remark::Serials { column: column.name.clone() }));
    }
}

fn kind(column: &Column, gaps: &Gaps, options: &ReadOptions) -> Kind {
    let cells = sample(column, gaps);
    let share = |holds: &dyn Fn(&str) -> bool| {
        cells.iter().filter(|cell| holds(cell)).count() as f64 / cells.len() as f64
    };
    let is_named = dates::is_named(column);
    let follows_pattern = |cell: &str| {
        options.date_format.as_ref().is_some_and(|format| format.moment(cell).is_some())
    };
    let (numbers, others): (HashSet<&str>, HashSet<&str>) =
        cells.iter().partition(|cell| is_number(cell));
    match cells.len() {
        0 => Kind::Empty,
        _ if share(&|cell| is_date(cell) || is_named && dates::spread(cell).is_some()) >= 0.5 => {
            Kind::Time
        }
        _ if (is_named || numbers.is_empty()) && share(&follows_pattern) >= 0.5 => Kind::Time,
        // A word or two among many numbers is an unknown marker of gaps, however often it comes.
        _ if share(&is_number) >= 0.5 || others.len() <= 2 && numbers.len() > 4 => Kind::Number,
        _ => Kind::Text,
    }
}

/// Up to a few hundred cells that are not gaps, from all along a column.
fn sample<'a>(column: &'a Column, gaps: &Gaps) -> Vec<&'a str> {
    const SAMPLE: usize = 500;
    let cells = || column.cells.iter().filter(|cell| !gaps.contains(cell));
    cells().step_by(cells().count().div_ceil(SAMPLE).max(1)).collect()
}

/// Replaces each cell but the gaps. One that cannot be replaced stays, and the first is the fault.
fn replace<T: AsRef<str>>(
    column: &mut Column,
    gaps: &Gaps,
    expected: &'static str,
    mut with: impl FnMut(&str) -> Option<T>,
) {
    let mut cells = crate::texts::Texts::default();
    for (row, cell) in column.cells.iter().enumerate() {
        match if gaps.contains(cell) { None } else { Some(with(cell)) } {
            Some(Some(text)) => cells.push(text.as_ref()),
            kept => {
                column.fault = column.fault.or(kept.map(|_| (row, Fault::Expected(expected))));
                cells.push(cell);
            }
        }
    }
    column.cells = cells;
}
