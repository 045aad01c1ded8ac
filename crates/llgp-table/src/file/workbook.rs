//! Excel's workbooks.

use std::collections::HashSet;
use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetVisible, Xlsx, XlsxError};
use jiff::SignedDuration;
use jiff::civil::{Time, date};

use super::records::{Records, Stored};
use crate::cell::is_datum;
use crate::{Clock, Error, Limit, Remark, format_number};

type Workbook<'a> = Xlsx<Cursor<&'a Vec<u8>>>;

pub(super) fn read(bytes: Vec<u8>, wanted: Option<&str>) -> Result<Records, Error> {
    check_size(&bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(&bytes)).map_err(damaged)?;
    let names = workbook.sheet_names();
    if let Some(wanted) = wanted {
        let name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        return sheet(
            &mut workbook,
            name.ok_or_else(|| {
                Error::Format(format!(
                    "there is no sheet `{wanted}`; the sheets are {}",
                    names.join(", ")
                ))
            })?,
        );
    }
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    for name in sheets.iter().map(|sheet| &sheet.name) {
        let mut records = sheet(&mut workbook, name)?;
        if (0..records.len()).filter(|&record| records.row(record).any(is_datum)).nth(1).is_some()
            || names.len() == 1
        {
            let others: Vec<_> = names.iter().filter(|other| *other != name).cloned().collect();
            records.remarks.extend(
                (!others.is_empty()).then(|| Remark::OtherSheets { read: name.clone(), others }),
            );
            return Ok(records);
        }
    }
    Err(Error::NoRows)
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::Format(format!("it is a zip file, but not a whole xlsx workbook: {error}"))
}

/// The zip's directory gives the size of each part, even where the part's own header does not.
fn check_size(bytes: &[u8]) -> Result<(), Error> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut size = 0u64;
    for at in 0..archive.len() {
        size = size.saturating_add(archive.by_index_raw(at).map_err(damaged)?.size());
    }
    Limit::Bytes.check(size.try_into().unwrap_or(usize::MAX))
}

/// What a sheet must be looked through for, before its cells can be read.
#[derive(Default)]
struct Survey {
    /// The formulas that have no stored result.
    uncomputed: HashSet<(u32, u32)>,
    /// Excel has no days before 1900. A program that has does not share its 29 February of that year.
    has_early_dates: bool,
}

impl Survey {
    fn of(workbook: &mut Workbook<'_>, name: &str) -> Result<Self, Error> {
        let (mut survey, mut cells) =
            (Self::default(), workbook.worksheet_cells_reader(name).map_err(damaged)?);
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            match cell.value {
                DataRef::Empty if cell.formula.is_some() => survey.uncomputed.extend([cell.pos]),
                value => survey.has_early_dates |= is_early(&value),
            }
        }
        Ok(survey)
    }
}

fn is_early(value: &DataRef<'_>) -> bool {
    matches!(value, DataRef::DateTime(time) if time.is_datetime() && time.as_f64() < 0.0)
}

/// Most sheets need no survey, and are read once.
fn sheet(workbook: &mut Workbook<'_>, name: &str) -> Result<Records, Error> {
    if let Some(records) = cells(workbook, name, None)? {
        return Ok(records);
    }
    let survey = Survey::of(workbook, name)?;
    cells(workbook, name, Some(&survey)).map(Option::unwrap_or_default)
}

/// The records, unless they need a survey and there is none. Cells are taken one at a time, since one
/// far corner would make the whole rectangle huge.
fn cells(
    workbook: &mut Workbook<'_>,
    name: &str,
    survey: Option<&Survey>,
) -> Result<Option<Records>, Error> {
    let (mut records, mut row, mut line) = (Records::default(), Vec::new(), 0);
    let epoch = match (workbook.has_1904_epoch(), survey.is_some_and(|it| it.has_early_dates)) {
        (true, _) => Epoch::Of1904,
        (false, true) => Epoch::Of1899,
        (false, false) => Epoch::Of1900,
    };
    let mut cells = match workbook.worksheet_cells_reader(name) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(Some(records)),
        cells => cells.map_err(damaged)?,
    };
    let format = |style: &calamine::Style| {
        style.number_format.as_ref().is_some_and(|of| shows_only_time(&of.format_code))
    };
    let are_times: Vec<bool> = cells.styles().iter().map(format).collect();
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
        let ((number, column), value) = (cell.get_position(), cell.get_value());
        if u64::from(number) + 1 != line {
            push(&mut records, line, &std::mem::take(&mut row))?;
            line = u64::from(number) + 1;
        }
        let content = match survey {
            None if *value == DataRef::Empty || is_early(value) => return Ok(None),
            Some(survey) if survey.uncomputed.contains(&(number, column)) => {
                Some(("0".into(), Stored::Uncomputed))
            }
            _ => content(value, epoch, are_times.get(style) == Some(&true)),
        };
        if let Some(content) = content {
            Limit::Columns.check(column as usize)?;
            row.resize(row.len().max(column as usize + 1), Default::default());
            row[column as usize] = content;
        }
    }
    push(&mut records, line, &row).map(|()| Some(records))
}

fn push(records: &mut Records, line: u64, row: &[(String, Stored)]) -> Result<(), Error> {
    // A line of totals that were never worked out is blank, unlike a row that has a formula in front.
    let is_uncomputed = |cell: &(String, Stored)| cell.0.is_empty() || cell.1 == Stored::Uncomputed;
    let before = records.len();
    let front =
        before.checked_sub(1).and_then(|last| records.row(last).position(|cell| !cell.is_empty()));
    if row.iter().all(is_uncomputed)
        && front.and_then(|at| row.get(at)).is_none_or(|cell| cell.0.is_empty())
    {
        return Ok(());
    }
    records.push(line, row.iter().map(|cell| cell.0.as_str()))?;
    if records.len() > before {
        records.stored.extend(row.iter().map(|cell| cell.1));
    }
    Ok(())
}

fn content(value: &DataRef<'_>, epoch: Epoch, is_time: bool) -> Option<(String, Stored)> {
    let text = match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => return Some((number.to_string(), Stored::Number)),
        DataRef::Float(number) => return Some((format_number(*number), Stored::Number)),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(time) => {
            moment(time, epoch, is_time).unwrap_or_else(|| format_number(time.as_f64()))
        }
        DataRef::SharedString(text) => text.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
    };
    Some((text, Stored::Text))
}

/// The day that a workbook counts from.
#[derive(Clone, Copy, PartialEq)]
enum Epoch {
    /// 30 December.
    Of1899,
    /// The same from March on, since it takes that year for a leap year.
    Of1900,
    Of1904,
}

/// Whether a cell's format, such as `h:mm`, has a time and no date.
fn shows_only_time(format: &str) -> bool {
    let shown: String = format.split(['[', ']', '"']).step_by(2).collect::<String>().to_lowercase();
    shown.contains(['h', 's']) && !shown.contains(['d', 'y'])
}

/// A count of days in the kind of form that the sheet shows. The days that a time of day hides are kept.
fn moment(time: &ExcelDateTime, epoch: Epoch, is_time: bool) -> Option<String> {
    const DAY: i64 = 86_400_000;
    /// Times that were added up run on for a while, but not for years.
    const MOST_DAYS: f64 = 1000.0;
    let days = Some(time.as_f64()).filter(|days| days.abs() < 3e6)?;
    let milliseconds = (days * DAY as f64).round() as i64;
    let clock = |time: Time| match time.subsec_nanosecond() {
        0 => time.to_string(),
        _ => format!("{time:.3}"),
    };
    let start = match epoch {
        _ if (time.is_duration() || is_time && days < MOST_DAYS) && milliseconds >= DAY => {
            return Clock::ELAPSED.format(milliseconds as f64 / 1e3);
        }
        _ if time.is_duration() && days < 0.0 => return None,
        _ if is_time && (0.0..MOST_DAYS).contains(&days)
            || epoch != Epoch::Of1899 && (0.0..1.0).contains(&days)
            || time.is_duration() =>
        {
            return Some(clock(
                Time::midnight().wrapping_add(SignedDuration::from_millis(milliseconds)),
            ));
        }
        Epoch::Of1904 => date(1904, 1, 1),
        Epoch::Of1900 if (0.0..60.0).contains(&days) => date(1899, 12, 31),
        _ => date(1899, 12, 30),
    };
    let moment =
        start.at(0, 0, 0, 0).checked_add(SignedDuration::from_millis(milliseconds)).ok()?;
    Some(match moment.time() == Time::midnight() {
        true => moment.date().to_string(),
        false => format!("{}T{}", moment.date(), clock(moment.time())),
    })
}
