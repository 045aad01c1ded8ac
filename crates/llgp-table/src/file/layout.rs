//! From records to a table, with a remark on each line that is left out.

use super::body::Body;
use super::columns::Shape;
use super::comment;
use super::preamble::Preamble;
use super::records::Records;
use super::skipped::{Skip, Skipped};
use crate::cell::{is_date, is_time_of_day};
use crate::{Error, ReadOptions, Remark, Table};

/// The most lines above the data that are looked for among them too.
const REPEATED: usize = 8;

/// What the start of a file settles for all its rows.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    body: Body,
    /// The lines above the data, which come again where files were put end to end.
    above: Vec<Vec<String>>,
    shape: Shape,
    /// The line of the first row.
    first: u64,
}

pub(super) fn table(records: Records, options: &ReadOptions) -> Result<(Table, Layout), Error> {
    let (records, mut skipped) = (&records, Skipped::default());
    let Preamble { body, header, first, firm } = Preamble::find(records, options, &mut skipped)?;
    let is_header =
        |row: usize| header.as_ref().is_some_and(|header| header.records().contains(&row));
    let above = (0..first)
        .filter(|&row| is_header(row) || row + REPEATED >= first && !body.has_key(records, row));
    let above = above.map(|row| records.row(row).map(String::from).collect()).collect();
    let mut layout = Layout { body, above, shape: Shape::default(), first: records.line(first) };
    let rows = layout.rows(records, true, &mut skipped);
    if rows.is_empty() {
        return Err(Error::NoRows);
    }

    let mut names = match &header {
        Some(header) => header.names(records),
        None => vec![String::new(); Shape::width_without_names(records, &rows, layout.body.width)],
    };
    if header.is_some() {
        fit_names(records, firm, &mut names);
    }
    layout.shape = Shape::new(records, &rows, names.len(), options.decimal)?;
    if let Some(header) = &header
        && records.width(firm) == layout.body.width
        && rows.iter().rev().take(2).chain([&firm]).all(|&row| layout.shape.is_ragged(records, row))
    {
        let line = records.line(header.records().start);
        return Err(Error::Misfit { line, names: names.len(), cells: records.extent(firm) });
    }
    layout.shape.check(records, &rows)?;

    let mut remarks = records.remarks.clone();
    remarks.extend(header.is_none().then_some(Remark::NoHeader));
    remarks.extend(skipped.remarks(records));
    let columns = layout.shape.columns(records, &rows, names, &options.markers, &mut remarks)?;
    let lines = rows.iter().map(|&row| records.line(row)).collect();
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
        self.shape.check(records, &rows)?;
        let columns = self.shape.columns_like(records, &rows, &start.columns)?;
        let lines = rows.iter().map(|&row| records.line(row)).collect();
        let table =
            Table::new(columns, lines, skipped.only(Skip::Footer).remarks(records).collect());
        Ok(Table { calendars: start.calendars.clone(), is_piece: true, ..table })
    }

    /// The rows of data among some records.
    fn rows(&self, records: &Records, has_end: bool, skipped: &mut Skipped) -> Vec<usize> {
        let body = &self.body;
        let all = (0..records.len()).filter(|&row| records.line(row) >= self.first);
        let (comments, mut rows): (Vec<_>, Vec<_>) =
            all.partition(|&row| comment::is_among(records, row, body));
        comments.into_iter().for_each(|row| skipped.add(Skip::Comment, row));
        let end = if has_end { body.end(records, &rows) } else { rows.len() };
        rows.drain(end..).for_each(|row| skipped.add(Skip::Footer, row));
        rows.retain(|&row| {
            let is_repeat = self.above.iter().any(|line| records.row(row).eq(line));
            let why = is_repeat
                .then_some(Skip::Repeat)
                .or(body.is_note(records, row).then_some(Skip::Note));
            why.inspect(|&why| skipped.add(why, row)).is_none()
        });
        rows
    }
}

/// Between spaces, a header may have a mark that names nothing, such as `~A` or `|`; a unit may follow
/// its name; and one name may stand over a date and its time.
fn fit_names(records: &Records, row: usize, names: &mut Vec<String>) {
    let is_mark = |name: &String| name.starts_with('~') || !name.contains(char::is_alphanumeric);
    let is_time =
        |&at: &usize| is_date(records.cell(row, at - 1)) && is_time_of_day(records.cell(row, at));
    if records.is_aligned && names.len() > records.width(row) {
        names.retain(|name| !is_mark(name));
        names.dedup_by(|unit, name| {
            let is_unit = unit.starts_with(['[', '(']);
            name.extend([" ", unit].into_iter().filter(|_| is_unit));
            is_unit
        });
    }
    if let Some(at) = (1..=names.len()).find(is_time)
        && records.is_spaced()
        && names.len() + 1 == records.width(row)
    {
        names.insert(at, "time of day".into());
    }
}
