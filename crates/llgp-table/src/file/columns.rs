//! From the rows of data to columns.

use std::collections::HashSet;

use super::records::{Records, Stored};
use crate::column::{Column, Fault};
use crate::gaps::Gaps;
use crate::{Error, Limit, Remark};

/// Those that have a name or a cell, each under a name of its own. Words after a row's last cell make
/// one more.
pub(super) fn named(
    records: &Records,
    rows: &[usize],
    names: Vec<String>,
    markers: &[String],
    remarks: &mut Vec<Remark>,
) -> Result<Vec<Column>, Error> {
    Limit::Cells.check(names.len().saturating_mul(rows.len()))?;
    let (width, mut columns, mut taken) = (names.len(), Vec::new(), HashSet::new());
    for (place, name) in names.into_iter().chain([String::new()]).enumerate() {
        let is_blank = |&row: &usize| match place < width {
            true => records.cell(row, place).is_empty(),
            false => records.width(row) <= width || records.extent(row) <= width,
        };
        if name.is_empty() && rows.iter().all(is_blank) {
            continue;
        }
        let name = unique(&name, place, &mut taken, remarks);
        let column = Column {
            place,
            gaps: Gaps::of_column(markers, &name),
            ..Column::new(name, Default::default())
        };
        columns.push(filled(&column, records, rows, width));
    }
    Ok(columns)
}

/// The same columns, of other rows.
pub(super) fn like(
    records: &Records,
    rows: &[usize],
    columns: &[Column],
    width: usize,
) -> Result<Vec<Column>, Error> {
    for at in (0..width).filter(|&at| columns.iter().all(|column| column.place != at)) {
        if let Some(&row) = rows.iter().find(|&&row| !records.cell(row, at).is_empty()) {
            let (line, column) = (records.line(row), at + 1);
            return Err(Error::Format(format!(
                "line {line} has a cell in column {column}, which has no name"
            )));
        }
    }
    Ok(columns.iter().map(|column| filled(column, records, rows, width)).collect())
}

fn filled(column: &Column, records: &Records, rows: &[usize], width: usize) -> Column {
    let (rows, place) = (rows.iter().copied(), column.place);
    if place == width {
        return column.like(rows.map(|row| records.rest(row, width)).collect());
    } else if records.stored.is_empty() {
        return column.like(rows.map(|row| records.cell(row, place)).collect());
    }
    let stored: Vec<_> = rows.clone().map(|row| records.stored(row, place)).collect();
    let cell = |(row, stored): (usize, &Stored)| match stored {
        Stored::Uncomputed => "",
        _ => records.cell(row, place),
    };
    Column {
        typed: stored.iter().map(|&stored| stored == Stored::Number).collect(),
        fault: stored
            .iter()
            .position(|&stored| stored == Stored::Uncomputed)
            .map(|row| (row, Fault::Uncomputed)),
        ..column.like(rows.zip(&stored).map(cell).collect())
    }
}

/// A name that is not `taken`, for the column in this place.
pub(super) fn unique(
    name: &str,
    place: usize,
    taken: &mut HashSet<String>,
    remarks: &mut Vec<Remark>,
) -> String {
    let given = match name.is_empty() {
        true => format!("column{}", place + 1),
        false => name.split_whitespace().collect::<Vec<_>>().join(" "),
    };
    let free = |number: usize| {
        Some(if number == 1 { given.clone() } else { format!("{given}_{number}") })
            .filter(|name| taken.insert(name.clone()))
    };
    let unique = [1, 2, 3].into_iter().chain(place + 1..).find_map(free);
    let unique = unique.expect("there are more numbers than columns");
    remarks.extend((unique != given).then(|| Remark::Renamed { from: given, to: unique.clone() }));
    unique
}
