//! A table as a workbook of one sheet.

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use super::cell::{Cell, Heading};
use super::gathered::{Gathered, common_offset, gather};
use super::value::{Type, Value, ahead};
use crate::Error;
use crate::clock::{NANOSECONDS_A_DAY, zone};

/// Below the header.
const MOST_ROWS: usize = (1 << 20) - 1;
const MOST_COLUMNS: usize = 1 << 14;
const MOST_CHARACTERS: usize = 32_767;
/// A sheet keeps 15 digits.
const LARGEST_INTEGER: u64 = 999_999_999_999_999;
/// The days that a sheet counts for 1 January 1970.
const SERIAL_1970: f64 = 25_569.0;
/// From March 1900, before which programs differ by a day, to the end of 9999.
const SERIALS: std::ops::Range<f64> = 61.0..2_958_466.0;

/// Refuses a table that one sheet cannot hold.
pub fn check_sheet(rows: usize, columns: usize) -> Result<(), Error> {
    let (most, what) = match (rows > MOST_ROWS, columns > MOST_COLUMNS) {
        (true, _) => (MOST_ROWS, "rows"),
        (_, true) => (MOST_COLUMNS, "columns"),
        _ => return Ok(()),
    };
    Err(Error::Format(format!("a sheet holds {most} {what}, and this table has more")))
}

/// The bytes of an xlsx file. Text is stored as such, and so is never run as a formula.
pub fn xlsx<'a>(
    headings: &[Heading<'_>],
    rows: impl Iterator<Item = Vec<Cell<'a>>>,
) -> Result<Vec<u8>, Error> {
    let columns = gather(headings, rows.take(MOST_ROWS + 1));
    check_sheet(columns.first().map_or(0, |column| column.cells.len()), columns.len())?;
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().set_freeze_panes(1, 0).map_err(refused)?;
    for (at, column) in (0..).zip(columns) {
        write_column(sheet, at, &column).map_err(|error| match error {
            XlsxError::MaxStringLengthExceeded => Error::Format(format!(
                "a cell holds {MOST_CHARACTERS} characters, and one of `{}` has more",
                column.heading.name
            )),
            error => refused(error),
        })?;
    }
    workbook.save_to_buffer().map_err(refused)
}

fn refused(error: XlsxError) -> Error {
    Error::Format(error.to_string())
}

fn write_column(sheet: &mut Worksheet, at: u16, column: &Gathered<'_>) -> Result<(), XlsxError> {
    let name = &column.heading.name;
    let (of, values) = match column.has_limits() {
        true => (Type::Number, column.cells.iter().map(|cell| column.own_value(cell)).collect()),
        false => column.typed(),
    };
    // A sheet has no zones. Instants are shown in one, which their format names.
    let (offset, fraction) = (common_offset(&values), fraction(&values));
    let picture = match of {
        Type::Date => "yyyy-mm-dd".into(),
        Type::Reading => format!("yyyy-mm-dd hh:mm:ss{fraction}"),
        Type::Instant => format!("yyyy-mm-dd hh:mm:ss{fraction}\"{}\"", zone(offset)),
        Type::TimeOfDay => format!("hh:mm:ss{fraction}"),
        Type::Duration => format!("[h]:mm:ss{fraction}"),
        Type::Integer => "0".into(),
        Type::Number | Type::Text => "General".into(),
    };
    // A date that is wider than its column shows as ####.
    let width = picture.len().max(name.chars().count()).clamp(10, 40) + 2;
    sheet.set_column_width(at, width as f64)?;
    sheet.write_string_with_format(0, at, name, &Format::new().set_bold())?;

    let format = Format::new().set_num_format(picture);
    let days = |nanoseconds: i128| nanoseconds as f64 / NANOSECONDS_A_DAY as f64;
    let serial = |time| Some(SERIAL_1970 + days(time)).filter(|serial| SERIALS.contains(serial));
    for ((row, cell), value) in (1..).zip(&column.cells).zip(values) {
        let number = match value {
            Value::Null => continue,
            Value::Integer(whole) => {
                (whole.unsigned_abs() <= LARGEST_INTEGER).then_some(whole as f64)
            }
            Value::Number(number) => number.is_finite().then_some(number),
            Value::Date(time) | Value::Reading(time) => serial(time),
            Value::Instant(time, _) => serial(time + ahead(offset)),
            Value::TimeOfDay(time) | Value::Duration(time) => Some(days(time)),
            Value::Text(_) => None,
        };
        match number {
            Some(number) => sheet.write_number_with_format(row, at, number, &format),
            None => sheet.write_string(row, at, column.heading.text(cell)),
        }?;
    }
    Ok(())
}

/// What a format needs after its seconds.
fn fraction(values: &[Value]) -> &'static str {
    let is_fine = |value: &Value| match value {
        Value::Reading(time)
        | Value::Instant(time, _)
        | Value::TimeOfDay(time)
        | Value::Duration(time) => time % 1_000_000_000 != 0,
        _ => false,
    };
    if values.iter().any(is_fine) { ".000" } else { "" }
}
