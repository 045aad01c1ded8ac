use llgp_table::*;
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet, XlsxError};

use crate::files::CLEAN;
use crate::{moments, read, written};

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[test]
fn a_workbook_gives_what_its_text_would() -> Outcome {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("About")?.write(0, 0, "Gauge 7")?;
    let sheet = workbook.add_worksheet().set_name("Data")?.write(0, 0, "March")?.write_row(
        2,
        1,
        ["date", "flow", "température"],
    )?;
    for (row, day) in [(3, 1), (4, 2), (5, 13)] {
        sheet.write_with_format(
            row,
            1,
            ExcelDateTime::from_ymd(2024, 3, day)?,
            &Format::new().set_num_format("dd/mm/yyyy"),
        )?;
    }
    sheet.write(3, 2, 1200.5)?.write(5, 2, 987)?.write_column(3, 3, [-3.25, 4.0, 5.5])?;
    let bytes = workbook.save_to_buffer()?;

    let table = read(&bytes)?;
    assert_eq!((written(&table), table.place(2, 1).line), (CLEAN.into(), 6));
    assert_eq!(table.remarks()[0].to_string(), "read the sheet `Data`, and not About");
    let mut options = ReadOptions::default();
    options.sheet = Some("Results".into());
    assert!(
        Table::read(&bytes[..], &options)
            .unwrap_err()
            .to_string()
            .ends_with("the sheets are About, Data")
    );
    assert!(matches!(read(&bytes[..bytes.len() / 2]), Err(Error::Format(_))));
    Ok(())
}

/// A sheet with a header, the values 1, 4, 9 and so on in its last column, and what `fill` puts there.
fn book(
    header: &[&str],
    rows: u32,
    fill: impl Fn(&mut Worksheet) -> Result<(), XlsxError>,
) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, header.iter().copied()).unwrap();
    fill(sheet.write_column(1, header.len() as u16 - 1, (1..=rows).map(|at| at * at)).unwrap())
        .unwrap();
    workbook.save_to_buffer().unwrap()
}

fn days(sheet: &mut Worksheet, column: u16, format: &str, days: &[f64]) -> Result<(), XlsxError> {
    sheet
        .write_column_with_format(
            1,
            column,
            days.iter().copied(),
            &Format::new().set_num_format(format),
        )
        .map(drop)
}

#[test]
fn stored_numbers_are_never_guessed_at() -> Outcome {
    let bytes = book(&["t", "a", "b"], 3, |sheet| {
        sheet
            .write_column(1, 0, [1, 2, 3])?
            .write_column(1, 1, [1.001, 1.071])?
            .write(3, 1, "23,08")
            .map(drop)
    });
    assert_eq!(read(bytes)?.numbers(1)?, [1.001, 1.071, 23.08]);
    Ok(())
}

/// The workbook with each of its parts passed through `change`.
fn rezipped(
    bytes: Vec<u8>,
    change: impl Fn(String) -> String,
) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(bytes))?;
    // Without seeking, each size is written after its data.
    let mut writer = zip::ZipWriter::new_stream(Vec::new());
    for at in 0..archive.len() {
        let part = archive.by_index(at)?;
        writer.start_file(part.name()?.to_string(), zip::write::SimpleFileOptions::default())?;
        std::io::Write::write_all(&mut writer, change(std::io::read_to_string(part)?).as_bytes())?;
    }
    Ok(writer.finish()?.into_inner())
}

#[test]
fn a_formula_without_its_value_is_no_gap() -> Outcome {
    let bytes = book(&["t", "a"], 3, |sheet| {
        sheet
            .write_column(1, 0, [1, 2, 3])?
            .write_formula(2, 1, Formula::new("=B2*2").set_result("77"))
            .map(drop)
    });
    assert_eq!(read(&bytes)?.numbers(1)?, [1.0, 77.0, 9.0]);
    let table = read(rezipped(bytes, |part| part.replace("<v>77</v>", "<v></v>"))?)?;
    let error = Selection::default().apply(&table).unwrap_err().to_string();
    assert!(error.starts_with("line 3, column `a`: the workbook stores no value"), "{error}");

    let total = book(&["t", "a"], 3, |sheet| {
        sheet
            .write_column(1, 0, [1, 2, 3])?
            .write_formula(4, 1, Formula::new("=SUM(B2:B4)").set_result("77"))
            .map(drop)
    });
    assert_eq!(
        read(rezipped(total, |part| part.replace("<v>77</v>", "<v></v>"))?)?.numbers(1)?,
        [1.0, 4.0, 9.0]
    );
    Ok(())
}

#[test]
fn a_size_that_is_declared_only_in_the_directory_is_checked() -> Outcome {
    let mut bytes = rezipped(book(&["t", "a"], 3, |_| Ok(())), |part| part)?;
    let entry = bytes.windows(4).position(|start| start == b"PK\x01\x02").unwrap();
    bytes[entry + 24..][..4].copy_from_slice(&4_000_000_000u32.to_le_bytes());
    assert!(matches!(read(bytes), Err(Error::TooLarge(Limit::Bytes))));
    Ok(())
}

#[test]
fn a_hidden_sheet_is_passed_over() -> Outcome {
    let mut workbook = Workbook::new();
    for (name, is_hidden) in [("old", true), ("new", false)] {
        let sheet = workbook.add_worksheet().set_hidden(is_hidden).set_active(!is_hidden);
        sheet.write_row(0, 0, ["t", name])?.write_row(1, 0, [0, 1])?.write_row(2, 0, [1, 5])?;
    }
    assert_eq!(read(workbook.save_to_buffer()?)?.names(), ["t", "new"]);
    Ok(())
}

#[test]
fn times_are_as_the_sheet_shows_them() -> Outcome {
    let beside = |dates: [f64; 3], format: &'static str, hours: [f64; 3]| {
        let bytes = book(&["date", "time", "a"], 3, |sheet| {
            days(sheet, 0, "yyyy-mm-dd", &dates)?;
            days(sheet, 1, format, &hours.map(|hours| hours / 24.0))
        });
        moments(&read(bytes).unwrap())
    };
    let night = ["2024-02-29T23:00:00", "2024-03-01T00:00:00", "2024-03-01T01:00:00"];
    assert_eq!(beside([45351.0, 45352.0, 45352.0], "h:mm", [23.0, 24.0, 25.0]), night);
    assert_eq!(beside([45351.0, 45351.0, 45352.0], "[h]:mm", [23.0, 24.0, 1.0]), night);
    assert_eq!(beside([45351.0, 45351.0, 45352.0], "h:mm", [23.0, 24.0, 1.0]), night);
    assert_eq!(beside([45351.0; 3], "[h]:mm", [23.0, 24.0, 25.0]), night);

    let alone = |format: &'static str, values: [f64; 3]| {
        moments(&read(book(&["when", "a"], 3, |sheet| days(sheet, 0, format, &values))).unwrap())
    };
    assert_eq!(alone("[h]:mm", [0.75, 1.0, 1.5]), ["18:00:00", "24:00:00", "36:00:00"]);
    assert_eq!(alone("h:mm", [0.75, 1.0, 1.25]), ["18:00:00", "24:00:00", "30:00:00"]);
    assert_eq!(alone("yyyy-mm-dd", [-1.0, 0.0, 2.0]), ["1899-12-29", "1899-12-30", "1900-01-01"]);
    assert_eq!(alone("yyyy-mm-dd", [1.0, 59.0, 61.0]), ["1900-01-01", "1900-02-28", "1900-03-01"]);
    Ok(())
}
