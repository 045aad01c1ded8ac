//! Excel's workbooks.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, Xlsx};

use super::records::Records;
use crate::cell::is_datum;
use crate::{Error, Limit, Remark, format_number};

pub(super) fn read(bytes: Vec<u8>, wanted: Option<&str>) -> Result<Records, Error> {
    let archive = zip::ZipArchive::new(Cursor::new(&bytes)).map_err(damaged)?;
    Limit::Bytes
        .check(archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(usize::MAX))?;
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
    for name in &names {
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

/// Cells are taken one at a time, since one far corner would make the whole rectangle huge.
fn sheet(workbook: &mut Xlsx<Cursor<&Vec<u8>>>, name: &str) -> Result<Records, Error> {
    let (mut records, mut row, mut line) = (Records::default(), Vec::<String>::new(), 0);
    let mut cells = match workbook.worksheet_cells_reader(name) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(records),
        cells => cells.map_err(damaged)?,
    };
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (number, column) = cell.get_position();
        if u64::from(number) + 1 != line {
            records.push(line, row.iter().map(String::as_str))?;
            (row, line) = (Vec::new(), u64::from(number) + 1);
        }
        if let Some(text) = text(cell.get_value()) {
            Limit::Columns.check(column as usize)?;
            row.resize(row.len().max(column as usize + 1), String::new());
            row[column as usize] = text;
        }
    }
    records.push(line, row.iter().map(String::as_str))?;
    Ok(records)
}

fn text(value: &DataRef<'_>) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => format_number(*number),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(time) => moment(time),
        DataRef::SharedString(text) => text.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
    })
}

/// A workbook counts days, so one under one is a time of day.
fn moment(time: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = time.as_f64();
    if !(0.0..LAST_DAY).contains(&days) || time.is_duration() && days >= 1.0 {
        return format_number(days);
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let fraction = if millisecond > 0 { format!(".{millisecond:03}") } else { String::new() };
    let (date, clock) = (
        format!("{year:04}-{month:02}-{day:02}"),
        format!("{hour:02}:{minute:02}:{second:02}{fraction}"),
    );
    match days {
        ..1.0 => clock,
        _ if clock == "00:00:00" => date,
        _ => format!("{date}T{clock}"),
    }
}
