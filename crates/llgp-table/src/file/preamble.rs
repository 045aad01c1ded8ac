//! All that is above the first row of data.

use std::collections::HashSet;

use super::body::{Body, Tally};
use super::comment;
use super::header::Header;
use super::records::Records;
use super::search::Search;
use super::skipped::{Skip, Skipped};
use crate::cell::{is_datum, is_limit, starts_with_digit};
use crate::gaps::Gaps;
use crate::name::Words;
use crate::{Error, ReadOptions};

pub(super) struct Preamble {
    pub body: Body,
    pub header: Option<Header>,
    /// The first record of data, and the first that is so beyond doubt.
    pub first: usize,
    pub firm: usize,
}

impl Preamble {
    pub fn find(
        records: &Records,
        options: &ReadOptions,
        skipped: &mut Skipped,
    ) -> Result<Self, Error> {
        // Neither a marker nor a word for a number says what its row is.
        let words = options.replaced().map(|word| word.0.clone());
        let gaps = Gaps::of_any(&options.markers.iter().cloned().chain(words).collect::<Vec<_>>());
        let given = options.header.map(|line| Header::on(records, line)).transpose()?;
        let below = given.iter().flatten().map(|header| header.records().end).sum();
        let (comments, rows): (Vec<usize>, Vec<usize>) =
            (below..records.len()).partition(|&record| comment::is_surely(records, record, &gaps));
        let body = Body::new(records, &rows, gaps, options.across).ok_or(Error::NoRows)?;
        let search = Search { records, body: &body, rows: &rows, comments: &comments };
        let start = search.start();
        let header = given.unwrap_or_else(|| search.header(start));

        let named = header.as_ref().map_or(0..0, Header::records);
        let last_title = || rows[..start].iter().rfind(|&&row| is_title(records, &body, row));
        let top = if header.is_some() { named.end } else { last_title().map_or(0, |row| row + 1) };
        let rest = &rows[rows.partition_point(|&row| row < top)..];
        let timed: Vec<_> =
            rest.iter().copied().filter(|&row| is_timed(records, &body, row)).take(100).collect();
        let why = |row: usize| {
            let units = describes_columns(records, &body, row).then_some(Skip::Units);
            units.or_else(|| is_setting(records, &body, row, &timed).then_some(Skip::Settings))
        };
        let &first = rest.iter().find(|&&row| why(row).is_none()).ok_or(Error::NoRows)?;
        for record in (0..first).filter(|record| !named.contains(record)) {
            let other = if record < top { Some(Skip::Title) } else { why(record) };
            let is_comment = comment::is_marked(records.cell(record, 0));
            skipped.add(other.filter(|_| !is_comment).unwrap_or(Skip::Comment), record);
        }
        Ok(Self { header, first, firm: rows[start].max(first), body })
    }
}

/// Whether a line above data that have no header is not one of them.
fn is_title(records: &Records, body: &Body, row: usize) -> bool {
    let Tally { fit, unfit } = body.tally(records, row);
    let is_unlike = records.width(row) != body.width
        && (unfit > 0 || records.is_aligned && records.width(row) + 1 < body.width);
    fit == 0 || is_unlike && !(body.is_dated() && body.has_key(records, row))
}

/// Whether a line below the names gives the columns' units, types or stations.
fn describes_columns(records: &Records, body: &Body, row: usize) -> bool {
    let (key, Tally { fit, unfit }) = (body.key(records, row), body.tally(records, row));
    // A laboratory may give its limits below the names.
    let is_wordy = records.row(row).all(|cell| !is_datum(cell) || is_limit(cell) || cell == "1");
    let is_named = key.starts_with(char::is_alphabetic) && !body.gaps.contains(key);
    let words = Words::of(key);
    let is_label = key.ends_with(':') || words.name_a_place() || words.name_an_identifier();
    !body.has_key(records, row)
        && !body.is_of_remarks(records, row)
        && (is_wordy
            && (unfit > 1 || !starts_with_digit(key) && (unfit > 0 || body.is_note(records, row)))
            || is_named && (fit == 0 || is_label && body.is_dated()))
}

fn is_timed(records: &Records, body: &Body, row: usize) -> bool {
    !body.gaps.contains(body.key(records, row))
}

/// A logger's settings have no time, and are of another kind than its `timed` readings: they have a word that
/// those never have, in the first column or in one that says what each row is.
fn is_setting(records: &Records, body: &Body, row: usize, timed: &[usize]) -> bool {
    let is_own = |(column, cell): (usize, &str)| {
        let usual = || timed.iter().map(|&row| records.cell(row, column));
        cell.starts_with(char::is_alphabetic)
            && !body.gaps.contains(cell)
            && usual().all(|other| {
                other != cell && !is_datum(other) && (column == 0 || !other.is_empty())
            })
            && 2 * usual().collect::<HashSet<_>>().len() < usual().count()
    };
    // A reading that has lost only its time has all its other cells, and is alone.
    let is_whole = body.tally(records, row).fit + 1 == body.columns().len();
    let is_alone = (row.saturating_sub(1)..records.len().min(row + 2))
        .all(|other| other == row || is_timed(records, body, other));
    body.is_dated()
        && !is_timed(records, body, row)
        && !(is_whole && is_alone)
        && records.row(row).enumerate().any(is_own)
}
