//! From records to a table, with a remark on each line that is left out.

use std::collections::{BTreeMap, HashSet};

use super::body::{Body, Tally};
use super::columns;
use super::header::{Header, Search};
use super::records::Records;
use crate::cell::{is_date, is_datum, is_time_of_day, starts_with_digit};
use crate::gaps::Gaps;
use crate::name::Words;
use crate::{Error, ReadOptions, Remark, Table};

/// The most lines above the data that are looked for among them too.
const PREAMBLE: usize = 8;

/// Why a line is not data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Skip {
    Title,
    Comment,
    Units,
    Settings,
    Repeat,
    Note,
    Footer,
}

/// The records that are left out.
#[derive(Default)]
struct Skipped(BTreeMap<Skip, Vec<usize>>);

/// What the start of a file settles for all its rows.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    body: Body,
    /// The lines above the data, which come again where files were put end to end.
    preamble: Vec<Vec<String>>,
    /// The cells that a row may have.
    width: usize,
    /// The line of the first row.
    first: u64,
}

pub(super) fn table(records: Records, options: &ReadOptions) -> Result<(Table, Layout), Error> {
    let (records, mut skipped) = (&records, Skipped::default());
    let gaps = || {
        Gaps::of_any(
            &options
                .markers
                .iter()
                .chain(options.words.iter().map(|word| &word.0))
                .cloned()
                .collect::<Vec<_>>(),
        )
    };
    let given = options.header.map(|line| header_on(records, line)).transpose()?;
    let below = given.as_ref().and_then(Option::as_ref).map_or(0, |header| header.records().end);
    let (comments, rows): (Vec<usize>, Vec<usize>) = {
        let gaps = gaps();
        (below..records.len()).partition(|&record| is_comment(records, record, &gaps))
    };
    let body = Body::new(records, &rows, gaps()).ok_or(Error::NoRows)?;
    let search = Search {
        records,
        body: &body,
        rows: &rows,
        comments: &comments,
        is_across: options.across,
    };
    let header = given.unwrap_or_else(|| search.header());

    let named = header.as_ref().map_or(0..0, Header::records);
    let start = rows[search.start()].max(named.end);
    let is_title = |&row: &usize| row < start && is_title(records, &body, row);
    let top = match &header {
        Some(_) => named.end,
        None => rows
            .iter()
            .copied()
            .take_while(|&row| row < start)
            .filter(is_title)
            .last()
            .map_or(0, |row| row + 1),
    };
    for record in (0..top).filter(|record| !named.contains(record)) {
        let is_comment = is_marked(records.cell(record, 0));
        skipped.add(if is_comment { Skip::Comment } else { Skip::Title }, record);
    }
    let first =
        first_row(records, &body, &rows[rows.partition_point(|&row| row < top)..], &mut skipped)?;
    skipped
        .0
        .entry(Skip::Comment)
        .or_default()
        .extend(comments.iter().filter(|&&row| (top..first).contains(&row)));

    let mut names = header.as_ref().map(|header| header.names(records));
    let preamble = (first.saturating_sub(PREAMBLE)..first)
        .filter(|&row| !body.has_key(records, row) || named.contains(&row));
    let preamble = preamble.map(|row| records.row(row).map(String::from).collect()).collect();
    let mut layout = Layout { body, preamble, width: 0, first: records.line(first) };
    let data = layout.rows(records, true, &mut skipped);
    if data.is_empty() {
        return Err(Error::NoRows);
    }

    let mut remarks = records.remarks.clone();
    remarks.extend(names.is_none().then_some(Remark::NoHeader));
    let mut names = names.take().unwrap_or_else(|| {
        let widest = || data.iter().map(|&row| records.extent(row)).max().unwrap_or(0);
        let has_words = |&row: &usize| ends_in_words(records, row, layout.body.width);
        vec![
            String::new();
            if records.is_aligned && data.iter().any(has_words) {
                layout.body.width
            } else {
                widest()
            }
        ]
    });
    name_time_of_day(records, first, &mut names);
    layout.width = names.len();
    layout.check_widths(records, &data).map_err(|error| match (error, header) {
        (Error::Ragged { found, .. }, Some(header))
            if found == layout.body.width
                && data.len() > 1
                && data.iter().take(3).all(|&row| records.extent(row) == found) =>
        {
            Error::Misfit {
                line: records.line(header.records().start),
                names: names.len(),
                cells: found,
            }
        }
        (error, _) => error,
    })?;

    remarks.extend(skipped.remarks(records));
    let columns = columns::named(records, &data, names, &options.markers, &mut remarks)?;
    let lines = data.iter().map(|&row| records.line(row)).collect();
    Ok((Table::new(columns, lines, remarks), layout))
}

impl Layout {
    /// Further rows of a table whose `start` has been read. Only its very end can be a footer.
    pub fn continuation(
        &self,
        records: &Records,
        start: &Table,
        is_last: bool,
    ) -> Result<Table, Error> {
        let mut skipped = Skipped::default();
        let rows = self.rows(records, is_last, &mut skipped);
        self.check_widths(records, &rows)?;
        let columns = columns::like(records, &rows, &start.columns, self.width)?;
        skipped.0.retain(|why, _| *why == Skip::Footer);
        let lines = rows.iter().map(|&row| records.line(row)).collect();
        let table = Table::new(columns, lines, skipped.remarks(records).collect());
        Ok(Table { calendars: start.calendars.clone(), is_piece: true, ..table })
    }

    /// The rows of data among some records.
    fn rows(&self, records: &Records, has_end: bool, skipped: &mut Skipped) -> Vec<usize> {
        let body = &self.body;
        let is_comment = |row: usize| {
            let is_data = || body.tally(records, row).fit > 0 && records.width(row) >= body.width;
            is_marked(records.cell(row, 0))
                && !body.is_gap(records.cell(row, 0))
                && (is_surely_comment(records, row) || !is_data())
        };
        let mut rows = Vec::new();
        for row in (0..records.len()).filter(|&row| records.line(row) >= self.first) {
            if is_comment(row) { skipped.add(Skip::Comment, row) } else { rows.push(row) }
        }
        let footer = rows.split_off(if has_end { body.end(records, &rows) } else { rows.len() });
        skipped.0.entry(Skip::Footer).or_default().extend(footer);
        rows.retain(|&row| {
            let is_repeat = self.preamble.iter().any(|line| records.row(row).eq(line));
            let why = is_repeat
                .then_some(Skip::Repeat)
                .or(body.is_note(records, row).then_some(Skip::Note));
            why.inspect(|&why| skipped.add(why, row)).is_none()
        });
        rows
    }

    fn check_widths(&self, records: &Records, rows: &[usize]) -> Result<(), Error> {
        let expected = self.width;
        let is_ragged = |&&row: &&usize| {
            records.width(row) > expected
                && records.extent(row) > expected
                && !ends_in_words(records, row, expected)
                || records.is_aligned && records.width(row) < expected
        };
        rows.iter().find(is_ragged).map_or(Ok(()), |&row| {
            Err(Error::Ragged { line: records.line(row), expected, found: records.extent(row) })
        })
    }
}

impl Skipped {
    fn add(&mut self, why: Skip, record: usize) {
        self.0.entry(why).or_default().push(record);
    }

    fn remarks(self, records: &Records) -> impl Iterator<Item = Remark> {
        self.0.into_iter().filter_map(|(why, rows)| {
            let what = match why {
                Skip::Title => "a title",
                Skip::Comment => "a comment",
                Skip::Units => "units",
                Skip::Settings => "settings without a time",
                Skip::Repeat => "the header again",
                Skip::Note => "a note",
                Skip::Footer => "a footer",
            };
            let &row = rows.iter().min()?;
            let cells: Vec<_> = records.row(row).take(records.extent(row)).collect();
            let text = crate::table::excerpt(&cells.join(", "));
            Some(Remark::Skipped { what, line: records.line(row), lines: rows.len(), text })
        })
    }
}

/// The header that is said to be on a line.
fn header_on(records: &Records, line: u64) -> Result<Option<Header>, Error> {
    match (0..records.len()).find(|&record| records.line(record) == line) {
        _ if line == 0 => Ok(None),
        Some(record) if is_marked(records.cell(record, 0)) => Ok(Some(Header::Comment(record))),
        Some(record) => Ok(Some(Header::Row(record))),
        None => Err(Error::Format(format!("there is nothing on line {line} to be the header"))),
    }
}

/// Passes over what is said of the columns below their names, and returns the first row of data.
fn first_row(
    records: &Records,
    body: &Body,
    rows: &[usize],
    skipped: &mut Skipped,
) -> Result<usize, Error> {
    let is_units = |row: usize| {
        let (key, Tally { unfit, .. }) = (body.key(records, row), body.tally(records, row));
        let is_wordy = records.row(row).all(|cell| !is_datum(cell) || cell == "1");
        let words = Words::of(key);
        let is_label = key.ends_with(':') || words.name_a_place() || words.name_an_identifier();
        !body.has_key(records, row)
            && (is_wordy
                && (unfit > 1
                    || !starts_with_digit(key) && (unfit > 0 || body.is_note(records, row)))
                || is_label && body.is_dated())
    };
    // A logger's settings have no time, and a word in some column that its readings never have.
    let is_setting = |row: usize| {
        let timed = || rows.iter().filter(|&&row| !body.key(records, row).is_empty()).take(1000);
        let is_own = |(column, cell): (usize, &str)| {
            cell.starts_with(char::is_alphabetic)
                && !body.is_gap(cell)
                && timed().all(|&other| records.cell(other, column) != cell)
                && 2 * timed()
                    .map(|&other| records.cell(other, column))
                    .collect::<HashSet<_>>()
                    .len()
                    < timed().count()
        };
        body.is_dated()
            && body.key(records, row).is_empty()
            && records.row(row).enumerate().any(is_own)
    };
    for &row in rows {
        match (is_units(row), is_setting(row)) {
            (true, _) => skipped.add(Skip::Units, row),
            (_, true) => skipped.add(Skip::Settings, row),
            _ => return Ok(row),
        }
    }
    Err(Error::NoRows)
}

/// Whether a line above data that have no header is not one of them.
fn is_title(records: &Records, body: &Body, row: usize) -> bool {
    let Tally { fit, unfit } = body.tally(records, row);
    let is_unlike = records.width(row) != body.width
        && (unfit > 0 || records.is_aligned && 2 * records.width(row) <= body.width);
    fit == 0 || is_unlike && !(body.is_dated() && body.has_key(records, row))
}

/// Between spaces, one name stands over a date and its time.
fn name_time_of_day(records: &Records, first: usize, names: &mut Vec<String>) {
    let is_time = |&at: &usize| {
        is_date(records.cell(first, at - 1)) && is_time_of_day(records.cell(first, at))
    };
    if records.is_spaced() && names.len() + 1 == records.width(first) {
        (1..=names.len())
            .find(is_time)
            .into_iter()
            .for_each(|at| names.insert(at, "time of day".into()));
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

/// Whether a record is a comment whatever the other rows look like. One that is not, but starts as one
/// does, may have a label such as `#2 well`, or a failed formula.
fn is_comment(records: &Records, record: usize, gaps: &Gaps) -> bool {
    let first = records.cell(record, 0);
    is_marked(first) && !gaps.contains(first) && is_surely_comment(records, record)
}

fn is_marked(cell: &str) -> bool {
    ["#", "//", "```"].iter().any(|mark| cell.starts_with(mark))
}

fn is_surely_comment(records: &Records, record: usize) -> bool {
    let first = records.cell(record, 0);
    let is_label = |rest: &str| {
        // `#12` may be a label, but `#2024-05-01` is a row that was struck out.
        let is_struck_out = is_datum(rest) && !rest.bytes().all(|byte| byte.is_ascii_digit());
        rest.starts_with(char::is_alphanumeric)
            && !is_struck_out
            && records.row(record).skip(1).any(is_datum)
    };
    first.starts_with("```")
        || first.strip_prefix('#').or(first.strip_prefix("//")).is_some_and(|rest| !is_label(rest))
}
