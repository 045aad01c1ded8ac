//! The line that names the columns, which is looked for upwards from the data.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::ops::Range;

use super::across;
use super::body::Body;
use super::header::Header;
use super::records::Records;
use crate::cell::{is_datum, starts_with_digit};
use crate::name::{Words, is_in};

/// Cells that show a row to hold units, besides those with brackets or symbols.
const UNITS: &str = "- s sec min h m mm cm km g kg deg degc degf degt k pa hpa mbar ppm knots utc ts avg \
    smp units";

pub(super) struct Search<'a> {
    pub records: &'a Records,
    pub body: &'a Body,
    /// The records that are not comments, and those that are.
    pub rows: &'a [usize],
    pub comments: &'a [usize],
}

impl Search<'_> {
    /// The header of data that surely `start` at this place among the rows.
    pub fn header(&self, start: usize) -> Option<Header> {
        let (records, first) = (self.records, self.rows[start]);
        let below = self.rows.get(start + 1).copied();
        let row = self.row(start);
        let has_periods = |row: usize| records.row(row).filter_map(across::period).count() > 2;
        if across::is_axis(records, self.body, first, below) && !row.is_some_and(has_periods) {
            return Some(Header::Row(first));
        }
        let is_legend =
            |row: usize| records.row(row).any(|cell| cell.ends_with(':') || cell.contains('='));
        let is_poor = |row: usize| is_legend(row) || !self.covers(row) || self.is_wide(row);
        let comment = self.comment(first).filter(|&comment| {
            row.is_none_or(|row| comment > row && is_poor(row) && !is_legend(comment))
        });
        // Between spaces, a line of far more or fewer words than there are columns is only a title.
        let is_near = |&row: &usize| {
            let words = records.row(row).filter(|word| !word.starts_with(['[', '('])).count();
            !records.is_aligned
                || words.abs_diff(self.body.width) <= 2
                || records.width(row) == self.body.width
        };
        let listed =
            self.list(first).map(Header::List).or(self.numbered(first).map(Header::Numbered));
        listed.or(comment.map(Header::Comment)).or(row.filter(is_near).map(Header::Row))
    }

    /// The place of the first row that is surely data. One alone, set apart, and with other names below it
    /// than above, is a table of its own that describes the station.
    pub fn start(&self) -> usize {
        let (records, rows) = (self.records, self.rows);
        let mut firm = (0..rows.len()).filter(|&at| self.body.starts_data(records, &rows[at..]));
        let Some(first) = firm.next() else {
            return rows
                .iter()
                .position(|&row| self.body.has_key(records, row))
                .unwrap_or(rows.len() - 1);
        };
        let is_headed =
            first > 0 && self.could_name(rows[first - 1]) && !self.is_label(rows[first - 1]);
        let is_new = |at: usize| {
            let (row, key) = (rows[at], self.body.key(records, rows[at]));
            let is_apart = records.line(row) - records.line(rows[first]) > (at - first) as u64;
            let has_names =
                self.could_name(row) && self.distinct(row) > self.body.columns().len() / 2;
            (has_names && (is_apart || records.width(rows[first]) != self.body.width)
                || self.is_label(row) && !is_headed)
                && self.body.tally(records, row).fit == 0
                && rows[..first].iter().all(|&other| self.body.key(records, other) != key)
        };
        firm.next().filter(|&next| (first + 1..next).any(is_new)).unwrap_or(first)
    }

    /// The best of the nearest lines that could be names. Those below it are units.
    fn row(&self, start: usize) -> Option<usize> {
        let (records, rows) = (self.records, self.rows);
        let step = |at: usize| records.line(rows[at + 1]) - records.line(rows[at]);
        let usual = (start..rows.len() - 1).take(3).map(step).min().unwrap_or(1);
        let (mut block, mut has_names) = (Vec::new(), false);
        for at in (0..start).rev() {
            let (row, could_name) = (rows[at], self.could_name(rows[at]));
            let is_metadata =
                !could_name && self.is_label(row) && self.body.tally(records, row).fit == 0;
            if is_metadata || has_names && (!could_name || step(at) > usual) {
                break;
            }
            block.extend(could_name.then_some(row));
            has_names |=
                could_name && self.covers(row) && self.units(row) <= 0.5 && self.is_wordy(row);
        }
        let rank = |&row: &usize| {
            let kind = (
                self.covers(row),
                self.units(row) <= 0.5,
                !self.is_wide(row),
                !self.is_label(row),
                self.is_wordy(row),
            );
            let is_timely = Words::of(self.body.key(records, row))
                .include("date datum time timestamp datetime");
            let words = self.body.tally(records, row).unfit;
            (
                kind,
                self.named(row),
                is_timely,
                self.distinct(row),
                words,
                is_timely || !self.is_prose(row),
                Reverse(row),
            )
        };
        block.into_iter().max_by_key(rank)
    }

    /// The last comment, if it has a name for each column; or the one before, if the last gives its units;
    /// or else the first line.
    fn comment(&self, first: usize) -> Option<usize> {
        let (records, width) = (self.records, self.body.width);
        let fits = |&row: &usize| {
            let names = Header::Comment(row).names(records);
            let extent = || {
                self.rows.iter().filter(|&&row| row >= first).map(|&row| records.extent(row)).max()
            };
            width > 1
                && (names.len() == width || Some(names.len()) == extent())
                && 2 * names.iter().filter(|name| is_datum(name)).count() < names.len()
        };
        let is_rule =
            |&row: &usize| !records.row(row).any(|cell| cell.contains(char::is_alphanumeric));
        let mut above =
            self.comments.iter().copied().rev().filter(|row| *row < first && !is_rule(row));
        let Some(last) = above.next().filter(fits) else {
            let is_bare = |&row: &usize| {
                !records.is_spaced() && records.row(row).skip(1).all(|name| !name.contains(' '))
            };
            return self
                .comments
                .first()
                .copied()
                .filter(|row| *row == 0 && fits(row) && is_bare(row) && !self.is_prose(0));
        };
        let names = above.next().filter(|row| {
            fits(row) && self.units(last) >= 0.25 && self.units(last) > self.units(*row)
        });
        names.or(Some(last))
    }

    fn list(&self, first: usize) -> Option<Range<usize>> {
        let (records, count) = (self.records, self.body.width);
        let list = first.checked_sub(count + 1)? + 1..first;
        let is_counted =
            records.rest(list.start - 1, 0).split([' ', ',']).next()?.parse() == Ok(count);
        (is_counted && count > 1 && list.clone().all(|row| !is_datum(records.cell(row, 0))))
            .then_some(list)
    }

    fn numbered(&self, first: usize) -> Option<Range<usize>> {
        let (records, count) = (self.records, self.body.width);
        let has_name = |row: usize, place: usize| {
            records.row(row).take(4).eq(["#", "name", &place.to_string(), "="])
        };
        let start =
            self.comments.iter().copied().find(|&row| row + count <= first && has_name(row, 0))?;
        (0..count).all(|place| has_name(start + place, place)).then_some(start..start + count)
    }

    fn could_name(&self, row: usize) -> bool {
        let (records, body) = (self.records, self.body);
        let is_failure =
            body.key(records, row).starts_with('#') && body.tally(records, row).fit > 0;
        let is_among_labels = row > 0 && self.is_label(row - 1);
        let is_setting =
            self.is_label(row) && (is_among_labels || records.row(row).any(starts_with_digit));
        let has_words = body.tally(records, row).unfit > 0 && !body.has_key(records, row);
        (has_words || across::is_axis(records, body, row, None))
            && (self.is_wordy(row) || records.extent(row) <= body.width + 1)
            && !is_failure
            && !is_setting
            && !body.is_of_remarks(records, row)
            && 2 * self.named(row) >= body.columns().len()
            && records.width(row) >= 2.min(self.last() + 1)
    }

    /// Whether it starts as `Station:` does.
    fn is_label(&self, row: usize) -> bool {
        self.records.cell(row, 0).ends_with(':')
    }

    /// The last column of data.
    fn last(&self) -> usize {
        self.body.columns().next_back().unwrap_or(0)
    }

    fn named(&self, row: usize) -> usize {
        self.body.columns().filter(|&column| !self.records.cell(row, column).is_empty()).count()
    }

    fn distinct(&self, row: usize) -> usize {
        let names: HashSet<_> = self.records.row(row).filter(|cell| !cell.is_empty()).collect();
        names.len().min(self.last() + 1)
    }

    /// Between spaces, one name may stand over a date and its time.
    fn covers(&self, row: usize) -> bool {
        self.records.width(row) + usize::from(self.records.is_spaced()) > self.last()
    }

    /// Whether it has more cells than most rows.
    fn is_wide(&self, row: usize) -> bool {
        self.records.extent(row) > self.body.width
    }

    /// Whether it has words where the rows have data, and next to no data.
    fn is_wordy(&self, row: usize) -> bool {
        let cells = self.body.columns().map(|column| self.records.cell(row, column));
        let data = cells.filter(|cell| is_datum(cell)).count();
        let is_keyed = self.body.has_key(self.records, row);
        self.named(row) > 2 * data && !is_keyed
    }

    fn is_prose(&self, row: usize) -> bool {
        self.records
            .row(row)
            .any(|cell| cell.ends_with(':') || cell == "=" || cell.split_whitespace().count() > 3)
    }

    /// The share of its cells that look like units.
    fn units(&self, row: usize) -> f64 {
        let is_unit = |cell: &&str| {
            cell.starts_with(['(', '[', '°', '%', 'µ'])
                || cell.len() < 7 && cell.contains('/')
                || is_in(UNITS, &cell.to_lowercase())
                // Widths and types, such as `14n`.
                || cell.strip_suffix(['s', 'd', 'n']).is_some_and(|width| width.parse::<u8>().is_ok())
        };
        let cells = || self.records.row(row).filter(|cell| !cell.is_empty());
        cells().filter(is_unit).count() as f64 / cells().count() as f64
    }
}
