//! From records to named columns, with a remark on each line that is left out.

use std::collections::HashSet;

use super::body::Body;
use super::records::Records;
use crate::cell::{is_date, is_datum, is_time_of_day};
use crate::table::{Column, Gaps, Header};
use crate::{Error, Limit, Remark, Table};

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
