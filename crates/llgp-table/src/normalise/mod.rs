//! Decides what each column holds and how that is written, and rewrites it in the table's one form.

mod dates;
mod intervals;
mod kinds;
mod numbers;
mod times;

use crate::limits::Limits;
use crate::{DateFormat, Kind, ReadOptions, Remark, Table, calendar};

pub(crate) fn table(table: &mut Table, options: &ReadOptions, is_semicolons: bool) {
    let Table { columns, remarks, calendars, .. } = table;
    for column in columns.iter_mut() {
        column.limits = Limits::new(options);
        if intervals::are_in(column) {
            intervals::rewrite(column);
        }
        kinds::decide(column, options);
    }
    kinds::apply_pattern_to_numbers(columns, options);
    // A time of day such as 18.00.00 could pass for a date or a number, so it is picked out first.
    times::find(columns);
    let has_times = columns.iter().any(|column| column.kind == Kind::TimeOfDay);
    for column in columns.iter_mut().filter(|column| column.kind == Kind::Time) {
        remarks.extend(dates::rewrite(column, options.date_format.as_ref(), has_times));
    }
    remarks.extend(numbers::rewrite(columns, options, is_semicolons));
    *calendars = calendar::find(columns);

    let by_pattern = options.date_format.as_ref().is_some_and(DateFormat::is_of_intervals);
    let intervals = columns
        .iter()
        .filter(|column| column.writing.has_intervals || by_pattern && column.kind == Kind::Time);
    remarks.extend(intervals.map(|column| Remark::Intervals { column: column.name.clone() }));
    if columns.iter().all(|column| column.kind != Kind::Time) {
        let is_serial =
            |cell: &str| cell.parse().is_ok_and(|days: f64| (25_000.0..55_000.0).contains(&days));
        let serials = columns
            .iter()
            .find(|column| kinds::is_named_as_dates(column) && column.cells.iter().all(is_serial));
        remarks.extend(serials.map(|column| Remark::Serials { column: column.name.clone() }));
    }
}

/// Rewrites further rows of a table, whose columns keep their kinds and their writing.
pub(crate) fn again(table: &mut Table, options: &ReadOptions, is_semicolons: bool) {
    for column in &mut table.columns {
        if column.writing.has_intervals {
            intervals::rewrite(column);
        }
        if column.kind == Kind::Empty {
            kinds::decide(column, options);
        }
        if let Some(style) = column.writing.style {
            times::rewrite(column, style);
        } else if column.kind == Kind::Time {
            dates::rewrite(column, options.date_format.as_ref(), false);
        }
    }
    numbers::rewrite(&mut table.columns, options, is_semicolons);
}
