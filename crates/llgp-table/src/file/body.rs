//! How the rows of data are told from the header, and from titles, units and totals.

use std::collections::HashSet;

use super::records::Records;
use crate::cell::{is_date, is_datum};
use crate::table::Gaps;

/// How the first cell of a row that sums up the others begins.
const SUMMARIES: [&str; 12] = [
    "total",
    "grand total",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "max",
    "count",
    "std",
    "summe",
];
/// Cells that show a row to hold units, besides those with brackets or symbols.
const UNITS: [&str; 24] = [
    "-", "s", "sec", "min", "h", "m", "mm", "cm", "km", "g", "kg", "deg", "degc", "k", "pa", "hpa",
    "mbar", "ppm", "knots", "utc", "ts", "avg", "smp", "units",
];

/// What the rows of data look like.
pub(super) struct Body<'a> {
    records: &'a Records,
    gaps: &'a Gaps,
    /// The columns of numbers and dates, each with whether it holds dates. There is at least one.
    data: Vec<(usize, bool)>,
    /// The cells of most rows.
    width: usize,
}

impl<'a> Body<'a> {
    pub fn new(records: &'a Records, rows: &[usize], gaps: &'a Gaps) -> Option<Self> {
        const SAMPLE: usize = 200;
        let sample = rows.iter().step_by(rows.len().div_ceil(SAMPLE).max(1)).chain(rows.last());
        let sample: Vec<usize> =
            sample.copied().filter(|&row| records.row(row).any(is_datum)).collect();
        let of_column = |column: usize| {
            let cells = || {
                sample
                    .iter()
                    .map(|&row| records.cell(row, column))
                    .filter(|cell| !gaps.contains(cell))
            };
            let (data, dates) = (
                cells().filter(|cell| is_datum(cell)).count(),
                cells().filter(|cell| is_date(cell)).count(),
            );
            // A number in a title does not make a column.
            (4 * data > sample.len() && 2 * data >= cells().count())
                .then_some((column, 2 * dates > data))
        };
        let data: Vec<_> = (0..sample.iter().map(|&row| records.extent(row)).max()?)
            .filter_map(of_column)
            .collect();
        let mut widths: Vec<usize> = sample.iter().map(|&row| records.width(row)).collect();
        widths.sort_unstable();
        (!data.is_empty()).then_some(Self { records, gaps, data, width: widths[widths.len() / 2] })
    }

    /// How many of a row's cells in those columns are of their column's kind, and how many are not.
    fn tally(&self, row: usize) -> (usize, usize) {
        let cells = self
            .data
            .iter()
            .map(|&(column, dates)| (self.records.cell(row, column), dates))
            .filter(|(cell, _)| !self.gaps.contains(cell));
        cells.fold((0, 0), |(fit, unfit), (cell, dates)| {
            if is_datum(cell) && is_date(cell) == dates {
                (fit + 1, unfit)
            } else {
                (fit, unfit + 1)
            }
        })
    }

    /// The cell that says where a row lies: its date, or else its first number.
    fn key(&self, row: usize) -> &str {
        self.records.cell(row, self.data.iter().find(|column| column.1).unwrap_or(&self.data[0]).0)
    }

    /// Whether a row is data beyond doubt, if perhaps with a bad cell.
    pub fn is_solid(&self, row: usize) -> bool {
        let ((fit, unfit), key) = (self.tally(row), self.key(row));
        let leads = self.data[0].0 == 0 && is_datum(self.records.cell(row, 0));
        is_datum(key)
            && fit >= unfit
            && (fit >= 2.min(self.data.len()) || leads && self.records.width(row) > 1)
    }

    /// The place of the header among the rows above the data.
    pub fn header(&self, rows: &[usize]) -> Option<usize> {
        let records = self.records;
        let named = |row: usize| {
            self.data.iter().filter(|(column, _)| !records.cell(row, *column).is_empty()).count()
        };
        let widest = self.data[self.data.len() - 1].0;
        let is_prose = |row: usize| {
            records.row(row).any(|cell| cell.ends_with(':') || cell.split_whitespace().count() > 3)
        };
        let rank = |&at: &usize| {
            let row = rows[at];
            let is_apart =
                rows.get(at + 1).is_some_and(|&next| records.line(next) > records.line(row) + 1);
            let covers = records.width(row) + usize::from(records.separator == Some(b' ')) > widest;
            let distinct = records
                .row(row)
                .filter(|cell| !cell.is_empty())
                .collect::<HashSet<_>>()
                .len()
                .min(widest + 1);
            let is_wide = records.extent(row) > records.width(rows[rows.len() - 1]).max(self.width);
            (
                covers,
                !self.looks_like_units(row),
                !is_wide,
                named(row),
                distinct,
                self.tally(row).1,
                !is_apart,
                !is_prose(row),
                std::cmp::Reverse(at),
            )
        };
        let could_be = |&at: &usize| {
            self.tally(rows[at]).1 > 0
                && (2 * named(rows[at]) >= self.data.len()
                    && records.width(rows[at]) >= 2.min(widest + 1))
        };
        (0..rows.len()).filter(could_be).max_by_key(rank)
    }

    /// How many of the rows above the data are titles, when none is a header.
    pub fn titles(&self, rows: &[usize]) -> usize {
        rows.iter().take_while(|&&row| self.tally(row).0 == 0).count()
    }

    pub fn holds_units(&self, row: usize) -> bool {
        let is_wordy = |cell: &str| {
            !cell.starts_with(|first: char| first.is_ascii_digit()) || ["1", "1/s"].contains(&cell)
        };
        !self.is_solid(row) && self.records.row(row).all(is_wordy)
    }

    fn looks_like_units(&self, row: usize) -> bool {
        let is_unit = |cell: &str| {
            cell.starts_with(['(', '[', '°', '%', 'µ'])
                || cell.len() < 7 && cell.contains('/')
                || UNITS.contains(&&*cell.to_lowercase())
        };
        let cells = || self.records.row(row).filter(|cell| !cell.is_empty());
        2 * cells().filter(|cell| is_unit(cell)).count() > cells().count()
    }

    /// Where the footer starts. A row whose key is merely mistyped is not part of it.
    pub fn end(&self, rows: &[usize]) -> usize {
        let records = self.records;
        let is_footer = |at: usize| {
            let (row, key) = (rows[at], self.key(rows[at]));
            let label = records.row(row).find(|cell| !cell.is_empty()).unwrap_or("").to_lowercase();
            let is_summary =
                SUMMARIES.iter().any(|word| label.trim_end_matches([':', '.', 's']) == *word);
            let repeats_label = at > 0
                && rows[..at]
                    .iter()
                    .rev()
                    .take(1000)
                    .any(|&other| records.cell(other, 0).to_lowercase() == label);
            let is_apart = at > 0 && records.line(row) > records.line(rows[at - 1]) + 1;
            let is_note = !is_datum(key)
                && (self.tally(row).0 == 0 && records.extent(row) <= 2
                    || is_apart
                    || !key.is_empty()
                        && !self.gaps.contains(key)
                        && !key.contains(|c: char| c.is_ascii_digit()));
            is_summary && !repeats_label || is_note
        };
        (0..rows.len()).rfind(|&at| !is_footer(at)).map_or(0, |last| last + 1)
    }
}
