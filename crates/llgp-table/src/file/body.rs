//! What the rows of data look like, by which they are told from all else in a file.

use std::collections::BTreeMap;

use super::records::Records;
use crate::cell::{
    ends, is_clock, is_dated, is_datum, is_number, is_sign, is_value, split_sign, starts_with_digit,
};
use crate::gaps::Gaps;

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

/// What most cells of a column of data are.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    Number,
    Date,
    Clock,
    /// Text in front that is mostly digits, which may be dates in a pattern of their own.
    Stamp,
}

impl Class {
    fn holds(self, cell: &str) -> bool {
        match self {
            Self::Number => is_value(split_sign(cell).1),
            Self::Date => is_dated(cell),
            Self::Clock => {
                is_clock(cell) || is_number(cell) || ends(cell).is_some() && !is_dated(cell)
            }
            Self::Stamp => is_stamp(cell),
        }
    }
}

/// A number or a limit.
fn is_quantity(cell: &str) -> bool {
    is_number(split_sign(cell).1)
}

fn is_stamp(cell: &str) -> bool {
    starts_with_digit(cell) && cell.bytes().filter(u8::is_ascii_digit).count() > 4
}

/// The shape and the types that most rows with data agree in.
#[derive(Clone, Debug)]
pub(super) struct Body {
    /// The columns of data. There is at least one.
    columns: Vec<(usize, Class)>,
    /// The one that says where a row lies: the dates, or else the first.
    key: (usize, Class),
    /// The cells of most rows.
    pub width: usize,
    pub gaps: Gaps,
    /// Whether each row is an output, so that one named `Total` is too.
    pub is_across: bool,
}

/// How many of a row's cells in the columns of data are of their column's class, and how many are not.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub fit: usize,
    pub unfit: usize,
}

impl Body {
    pub fn new(records: &Records, rows: &[usize], gaps: Gaps, is_across: bool) -> Option<Self> {
        const SAMPLE: usize = 200;
        let sample = rows.iter().step_by(rows.len().div_ceil(SAMPLE).max(1)).chain(rows.last());
        let data = |row: usize| records.row(row).filter(|cell| is_datum(cell)).count();
        let mut by_width = BTreeMap::<usize, (usize, Vec<usize>)>::new();
        for (&row, data) in sample.map(|row| (row, data(*row))).filter(|row| row.1 > 0) {
            let (weight, rows) = by_width.entry(records.width(row)).or_default();
            // A legend has a number here and there, and a row of data little else.
            *weight += 100 * data * data / records.extent(row);
            rows.push(row);
        }
        let (width, (_, sample)) = by_width.into_iter().max_by_key(|(_, (weight, _))| *weight)?;

        let class = |column: usize| {
            let cells = sample.iter().map(|&row| records.cell(row, column));
            let cells: Vec<_> = cells.filter(|cell| !gaps.contains(cell)).collect();
            let count = |holds: fn(&str) -> bool| cells.iter().filter(|cell| holds(cell)).count();
            let (data, dates, numbers) = (count(is_datum), count(is_dated), count(is_quantity));
            let (class, count) = if 2 * dates > data {
                (Class::Date, data)
            } else if 2 * numbers < data {
                (Class::Clock, data)
            } else if column == 0 && data == 0 {
                (Class::Stamp, count(is_stamp))
            } else {
                (Class::Number, data)
            };
            // A number in a title does not make a column.
            (4 * count > sample.len() && 2 * count >= cells.len()).then_some((column, class))
        };
        let columns: Vec<_> = (0..width).filter_map(class).collect();
        let key = *columns.iter().find(|column| column.1 == Class::Date).or(columns.first())?;
        Some(Self { columns, key, width, gaps, is_across })
    }

    pub fn columns(&self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator + Clone {
        self.columns.iter().map(|column| column.0)
    }

    pub fn is_dated(&self) -> bool {
        self.key.1 == Class::Date
    }

    pub fn tally(&self, records: &Records, row: usize) -> Tally {
        let cells = self.columns.iter().map(|&(column, class)| (records.cell(row, column), class));
        cells.filter(|(cell, _)| !self.gaps.contains(cell)).fold(
            Tally::default(),
            |tally, (cell, class)| {
                let fits = class.holds(cell);
                Tally {
                    fit: tally.fit + usize::from(fits),
                    unfit: tally.unfit + usize::from(!fits),
                }
            },
        )
    }

    pub fn key<'a>(&self, records: &'a Records, row: usize) -> &'a str {
        records.cell(row, self.key.0)
    }

    pub fn has_key(&self, records: &Records, row: usize) -> bool {
        match (self.key(records, row), self.key.1) {
            (key, Class::Number) => is_quantity(key),
            (key, class) => class.holds(key),
        }
    }

    /// Whether a row is data beyond doubt, if perhaps with a bad cell: by its shape and its types, or by
    /// being the first of many that have the types.
    pub fn starts_data(&self, records: &Records, rows: &[usize]) -> bool {
        const MANY: usize = 8;
        let has_types = |row: usize| {
            let Tally { fit, unfit } = self.tally(records, row);
            self.has_key(records, row) && fit >= unfit && fit >= self.columns.len().min(2)
        };
        let many = || rows.get(..MANY).is_some_and(|rows| rows.iter().all(|&row| has_types(row)));
        has_types(rows[0])
            && !(records.is_aligned && records.width(rows[0]) < self.width)
            && (records.width(rows[0]) == self.width
                || self.tally(records, rows[0]).unfit == 0 && (self.is_dated() || many()))
    }

    /// Whether a row will be a column of remarks, once the table is turned.
    pub fn is_of_remarks(&self, records: &Records, row: usize) -> bool {
        self.is_across && records.row(row).any(is_sign)
    }

    /// Whether a row among the data is only words, with nothing that could be lost.
    pub fn is_note(&self, records: &Records, row: usize) -> bool {
        let has_digit = |cell: &str| cell.contains(char::is_numeric);
        let key = self.key(records, row);
        !has_digit(key)
            && !records.row(row).any(is_datum)
            && !self.is_of_remarks(records, row)
            && (self.tally(records, row).unfit > 0 || self.is_dated() || self.key.0 == 0)
    }

    /// Where the footer starts. A row whose key is merely mistyped is not part of it.
    pub fn end(&self, records: &Records, rows: &[usize]) -> usize {
        let is_footer = |at: usize| {
            let (row, key) = (rows[at], self.key(records, rows[at]));
            let label = records.row(row).find(|cell| !cell.is_empty()).unwrap_or("").to_lowercase();
            let is_summary =
                SUMMARIES.iter().any(|word| label.trim_end_matches([':', '.', 's']) == *word);
            let earlier = || rows[..at].iter().rev().take(1000);
            let repeats_label =
                || earlier().any(|&other| records.cell(other, 0).to_lowercase() == label);
            let step = |at: usize| records.line(rows[at]) - records.line(rows[at - 1]);
            let is_apart =
                at > 0 && step(at) > if at > 1 { step(1).min(step(2)).min(2) } else { 1 };
            let is_failure = key.starts_with('#') || self.gaps.contains(key);
            let is_note = !self.has_key(records, row)
                && !is_datum(key)
                && !self.is_of_remarks(records, row)
                && (self.tally(records, row).fit == 0 && records.extent(row) <= 2
                    || is_apart
                    || !is_failure && !key.contains(|c: char| c.is_ascii_digit()));
            is_summary && !self.is_across && !repeats_label() || is_note
        };
        let end = (0..rows.len()).rfind(|&at| !is_footer(at)).map_or(0, |last| last + 1);
        // Another table may follow, under a title of its own.
        let keyed = rows[..end]
            .iter()
            .rposition(|&row| self.has_key(records, row))
            .map_or(end, |last| last + 1);
        let is_title = |&at: &usize| {
            self.is_note(records, rows[at])
                && records.line(rows[at]) > records.line(rows[at - 1]) + 1
        };
        let is_keyless = |&row: &usize| !starts_with_digit(self.key(records, row));
        (keyed..end)
            .find(is_title)
            .filter(|&at| rows[at..end].iter().all(is_keyless))
            .unwrap_or(end)
    }
}
