//! Which lines are the header and the data, and which are titles, units, comments and totals.

use std::collections::HashSet;

use super::records::Records;
use crate::cell::{is_date, is_datum, is_time_of_day};
use crate::table::{Column, Gaps, Header};
use crate::{Error, Limit, Remark, Table};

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
struct Body<'a> {
    records: &'a Records,
    gaps: &'a Gaps,
    /// The columns of numbers and dates, each with whether it holds dates. There is at least one.
    data: Vec<(usize, bool)>,
    /// The cells of most rows.
    width: usize,
}

pub(super) fn table(records: Records, markers: &[String]) -> Result<Table, Error> {
    let (gaps, mut remarks) = (Gaps::new(markers), records.remarks.clone());
    let (comments, rows): (Vec<usize>, Vec<usize>) =
        (0..records.len()).partition(|&record| is_comment(&records, record, &gaps));
    let body = Body::new(&records, &rows, &gaps).ok_or(Error::NoRows)?;

    let start = rows.iter().position(|&row| body.is_solid(row)).unwrap_or(rows.len() - 1);
    let header = body.header(&rows[..start]);
    let (titles, rest) =
        rows.split_at(header.map_or_else(|| body.titles(&rows[..start]), |at| at + 1));
    let (units, rest) =
        rest.split_at(rest.iter().take_while(|&&row| body.holds_units(row)).count());
    let (rest, footer) = rest.split_at(body.end(rest));
    let is_header =
        |&row: &usize| header.is_some_and(|at| records.row(row).eq(records.row(rows[at])));
    let (repeats, data): (Vec<usize>, Vec<usize>) = rest.iter().copied().partition(is_header);
    let &first = data.first().ok_or(Error::NoRows)?;

    let width = data.iter().map(|&row| records.extent(row)).max().unwrap_or(0);
    let commented = comments.iter().copied().rfind(|&row| row < first).filter(|_| header.is_none());
    let commented =
        commented.filter(|&row| commented_names(&records, row).len() == width && width > 1);
    let mut names = match (header, commented) {
        (Some(at), _) => records.row(rows[at]).map(String::from).collect(),
        (None, Some(row)) => commented_names(&records, row),
        (None, None) => vec![String::new(); width],
    };
    remarks.extend((header.is_none() && commented.is_none()).then_some(Remark::NoHeader));
    // Between spaces, one name stands over a date and its time.
    let split_time = (1..width).find(|&at| {
        is_date(records.cell(first, at - 1)) && is_time_of_day(records.cell(first, at))
    });
    if let Some(at) = split_time
        .filter(|_| records.separator == Some(b' ') && names.len() + 1 == records.width(first))
    {
        names.insert(at, "time of day".into());
    }
    check_widths(&records, &data, names.len())?;
    Limit::Cells.check(names.len().saturating_mul(data.len()))?;

    let comments: Vec<_> = comments.into_iter().filter(|&row| Some(row) != commented).collect();
    let titles = &titles[..header.unwrap_or(titles.len())];
    for (what, rows) in [
        ("a title", titles),
        ("a comment", &comments),
        ("units", units),
        ("the header again", &repeats),
        ("a footer", footer),
    ] {
        remarks.extend(skipped(&records, what, rows));
    }

    let header = Header {
        cells: header.map(|at| records.row(rows[at]).map(String::from).collect()),
        width: names.len(),
    };
    let columns = columns(&records, &data, names, &mut remarks);
    let lines = data.iter().map(|&row| records.line(row)).collect();
    Ok(Table { header, ..Table::new(columns, lines, gaps, remarks) })
}

/// Further rows of a table whose `start` has been read. Only its very end can be a footer.
pub(super) fn continuation(
    records: &Records,
    start: &Table,
    is_last: bool,
) -> Result<Table, Error> {
    let (gaps, first, Header { cells, width }) =
        (&start.gaps, start.origins[0].lines[0], &start.header);
    let is_header = |row: usize| cells.as_ref().is_some_and(|cells| records.row(row).eq(cells));
    let is_data = |&row: &usize| {
        records.line(row) >= first && !is_comment(records, row, gaps) && !is_header(row)
    };
    let mut rows: Vec<usize> = (0..records.len()).filter(is_data).collect();
    let body = is_last.then(|| Body::new(records, &rows, gaps)).flatten();
    let footer = rows.split_off(body.map_or(rows.len(), |body| body.end(&rows)));
    check_widths(records, &rows, *width)?;
    for at in (0..*width).filter(|&at| start.columns.iter().all(|column| column.place != at)) {
        if let Some(&row) = rows.iter().find(|&&row| !records.cell(row, at).is_empty()) {
            let (line, column) = (records.line(row), at + 1);
            return Err(Error::Format(format!(
                "line {line} has a cell in column {column}, which has no name"
            )));
        }
    }
    let column = |column: &Column| {
        column.like(rows.iter().map(|&row| records.cell(row, column.place)).collect())
    };
    Ok(Table::new(
        start.columns.iter().map(column).collect(),
        rows.iter().map(|&row| records.line(row)).collect(),
        gaps.clone(),
        skipped(records, "a footer", &footer).into_iter().collect(),
    ))
}

fn check_widths(records: &Records, rows: &[usize], expected: usize) -> Result<(), Error> {
    let is_ragged = |&&row: &&usize| {
        records.width(row) > expected && records.extent(row) > expected
            || records.is_aligned && records.width(row) < expected
    };
    rows.iter().find(is_ragged).map_or(Ok(()), |&row| {
        Err(Error::Ragged { line: records.line(row), expected, found: records.extent(row) })
    })
}

fn skipped(records: &Records, what: &'static str, rows: &[usize]) -> Option<Remark> {
    let &row = rows.first()?;
    let cells: Vec<_> = records.row(row).take(records.extent(row)).collect();
    let text = crate::table::excerpt(&cells.join(", "));
    Some(Remark::Skipped { what, line: records.line(row), lines: rows.len(), text })
}

/// Those that have a name or a cell, each under a name of its own.
fn columns(
    records: &Records,
    rows: &[usize],
    names: Vec<String>,
    remarks: &mut Vec<Remark>,
) -> Vec<Column> {
    let (mut columns, mut taken) = (Vec::new(), HashSet::new());
    for (at, name) in names.into_iter().enumerate() {
        let cells = rows.iter().map(|&row| records.cell(row, at));
        if name.is_empty() && cells.clone().all(str::is_empty) {
            continue;
        }
        let given = if name.is_empty() {
            format!("column{}", at + 1)
        } else {
            name.split_whitespace().collect::<Vec<_>>().join(" ")
        };
        let free = |number: usize| {
            Some(if number == 1 { given.clone() } else { format!("{given}_{number}") })
                .filter(|name| taken.insert(name.clone()))
        };
        let unique = [1, 2, 3]
            .into_iter()
            .chain(at + 1..)
            .find_map(free)
            .expect("there are more numbers than columns");
        remarks
            .extend((unique != given).then(|| Remark::Renamed { from: given, to: unique.clone() }));
        columns.push(Column { place: at, ..Column::new(unique, cells.collect()) });
    }
    columns
}

fn is_comment(records: &Records, record: usize, gaps: &Gaps) -> bool {
    let first = records.cell(record, 0);
    let has_data = || {
        records.row(record).skip(1).filter(|cell| !gaps.contains(cell)).all(is_datum)
            && records.extent(record) > 1
    };
    // `#12` may be a label, but `#2024-05-01` is a row that was struck out.
    let is_label =
        |rest: &str| rest.chars().all(char::is_alphanumeric) && !rest.is_empty() && has_data();
    first.starts_with("```")
        || ["#", "//"].iter().any(|mark| {
            first.strip_prefix(mark).is_some_and(|rest| !is_label(rest) && !gaps.contains(first))
        })
}

fn commented_names(records: &Records, record: usize) -> Vec<String> {
    let mut names: Vec<String> =
        records.row(record).take(records.extent(record)).map(String::from).collect();
    names[0] = names[0].trim_start_matches(['#', '/']).trim().into();
    names.drain(..usize::from(names[0].is_empty() && records.separator == Some(b' ')));
    names
}

impl<'a> Body<'a> {
    fn new(records: &'a Records, rows: &[usize], gaps: &'a Gaps) -> Option<Self> {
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
    fn is_solid(&self, row: usize) -> bool {
        let ((fit, unfit), key) = (self.tally(row), self.key(row));
        let leads = self.data[0].0 == 0 && is_datum(self.records.cell(row, 0));
        is_datum(key)
            && fit >= unfit
            && (fit >= 2.min(self.data.len()) || leads && self.records.width(row) > 1)
    }

    /// The place of the header among the rows above the data.
    fn header(&self, rows: &[usize]) -> Option<usize> {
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
    fn titles(&self, rows: &[usize]) -> usize {
        rows.iter().take_while(|&&row| self.tally(row).0 == 0).count()
    }

    fn holds_units(&self, row: usize) -> bool {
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
    fn end(&self, rows: &[usize]) -> usize {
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
