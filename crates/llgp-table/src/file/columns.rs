//! From the rows of data to columns.

use std::collections::HashSet;

use super::records::{Records, Stored};
use crate::cell::split_sign;
use crate::column::{Column, Fault};
use crate::gaps::Gaps;
use crate::{Decimal, Error, Limit, Remark};

/// How the cells of a row make up its columns.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    /// The cells that a row may have, apart from a remark after them.
    width: usize,
    /// Whether the last number has a decimal comma that no quotes protect, and so takes two cells.
    is_split: bool,
}

impl Shape {
    pub fn new(
        records: &Records,
        rows: &[usize],
        width: usize,
        decimal: Option<Decimal>,
    ) -> Result<Self, Error> {
        let split = Self { width, is_split: true };
        let fractions = || rows.iter().filter(|&&row| split.has_fraction(records, row));
        let is_split =
            records.separator == Some(b',') && 2 * fractions().count() > rows.len().max(2);
        match (decimal, fractions().next().filter(|_| is_split)) {
            (None, Some(&row)) => Err(Error::SplitNumbers(records.line(row))),
            _ => Ok(Self { width, is_split: is_split && decimal == Some(Decimal::Comma) }),
        }
    }

    pub fn width_without_names(records: &Records, rows: &[usize], usual: usize) -> usize {
        match records.is_aligned {
            true => usual,
            false => rows.iter().map(|&row| records.extent(row)).max().unwrap_or(0),
        }
    }

    fn has_fraction(&self, records: &Records, row: usize) -> bool {
        let is_digits =
            |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        self.is_split
            && self.width > 0
            && records.width(row) == self.width + 1
            && is_digits(records.cell(row, self.width))
            && is_digits(split_sign(records.cell(row, self.width - 1)).1.trim_start_matches('-'))
    }

    fn has_more(&self, records: &Records, row: usize) -> bool {
        records.width(row) > self.width
            && records.extent(row) > self.width
            && !self.has_fraction(records, row)
    }

    pub fn is_ragged(&self, records: &Records, row: usize) -> bool {
        self.has_more(records, row) && !ends_in_words(records, row, self.width)
            || records.is_aligned && records.width(row) < self.width
    }

    pub fn check(&self, records: &Records, rows: &[usize]) -> Result<(), Error> {
        rows.iter().find(|&&row| self.is_ragged(records, row)).map_or(Ok(()), |&row| {
            Err(Error::Ragged {
                line: records.line(row),
                expected: self.width,
                found: records.extent(row),
            })
        })
    }

    /// Those that have a name or a cell, each under a name of its own. Remarks after the rows' last cells
    /// make one more.
    pub fn columns(
        &self,
        records: &Records,
        rows: &[usize],
        names: Vec<String>,
        markers: &[String],
        remarks: &mut Vec<Remark>,
    ) -> Result<Vec<Column>, Error> {
        Limit::Cells.check(names.len().saturating_mul(rows.len()))?;
        let (mut columns, mut taken) = (Vec::new(), HashSet::new());
        for (place, name) in names.into_iter().chain([String::new()]).enumerate() {
            let is_blank = |&row: &usize| match place < self.width {
                true => records.cell(row, place).is_empty(),
                false => !self.has_more(records, row),
            };
            if name.is_empty() && rows.iter().all(is_blank) {
                continue;
            }
            let name = unique(&name, place, &mut taken, remarks);
            let column = Column {
                place,
                gaps: Gaps::of_column(markers, &name),
                ..Column::new(name, Default::default())
            };
            columns.push(self.filled(&column, records, rows));
        }
        Ok(columns)
    }

    /// The same columns, of other rows.
    pub fn columns_like(
        &self,
        records: &Records,
        rows: &[usize],
        columns: &[Column],
    ) -> Result<Vec<Column>, Error> {
        for at in (0..self.width).filter(|&at| columns.iter().all(|column| column.place != at)) {
            if let Some(&row) = rows.iter().find(|&&row| !records.cell(row, at).is_empty()) {
                let (line, column) = (records.line(row), at + 1);
                return Err(Error::Format(format!(
                    "line {line} has a cell in column {column}, which has no name"
                )));
            }
        }
        Ok(columns.iter().map(|column| self.filled(column, records, rows)).collect())
    }

    fn filled(&self, column: &Column, records: &Records, rows: &[usize]) -> Column {
        let (rows, place) = (rows.iter().copied(), column.place);
        let remark = |row| {
            if self.has_more(records, row) { records.rest(row, place) } else { String::new() }
        };
        let joined = |row| match self.has_fraction(records, row) {
            true => format!("{},{}", records.cell(row, place), records.cell(row, place + 1)),
            false => records.cell(row, place).into(),
        };
        if place == self.width {
            return column.like(rows.map(remark).collect());
        } else if self.is_split && place + 1 == self.width {
            return column.like(rows.map(joined).collect());
        } else if records.stored.is_empty() {
            return column.like(rows.map(|row| records.cell(row, place)).collect());
        }
        let stored: Vec<_> = rows.clone().map(|row| records.stored(row, place)).collect();
        let cell = |(row, stored): (usize, &Stored)| match stored {
            Stored::Uncomputed => "",
            _ => records.cell(row, place),
        };
        let uncomputed = stored.iter().position(|&stored| stored == Stored::Uncomputed);
        Column {
            typed: stored.iter().map(|&stored| stored == Stored::Number).collect(),
            fault: uncomputed.map(|row| (row, Fault::Uncomputed)),
            ..column.like(rows.zip(&stored).map(cell).collect())
        }
    }
}

/// Whether the cells after the first few are a remark. Were they shifted values, one would come first.
fn ends_in_words(records: &Records, row: usize, width: usize) -> bool {
    let mut extra = records.row(row).skip(width).skip_while(|cell| cell.is_empty());
    let is_word = |cell: &str| {
        cell.trim_start_matches(['(', '*', '#']).starts_with(char::is_alphabetic)
            && !Gaps::default().contains(cell)
    };
    let last = records.cell(row, width.saturating_sub(1));
    extra.next().is_some_and(is_word) && !last.starts_with(char::is_alphabetic)
}

/// A name that is not `taken`, for the column in this place.
pub(super) fn unique(
    name: &str,
    place: usize,
    taken: &mut HashSet<String>,
    remarks: &mut Vec<Remark>,
) -> String {
    let given = match name.is_empty() {
        true => format!("column{}", place + 1),
        false => name.split_whitespace().collect::<Vec<_>>().join(" "),
    };
    let free = |number: usize| {
        Some(if number == 1 { given.clone() } else { format!("{given}_{number}") })
            .filter(|name| taken.insert(name.clone()))
    };
    let unique = [1, 2, 3].into_iter().chain(place + 1..).find_map(free);
    let unique = unique.expect("there are more numbers than columns");
    remarks.extend((unique != given).then(|| Remark::Renamed { from: given, to: unique.clone() }));
    unique
}
