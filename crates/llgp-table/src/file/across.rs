//! Tables whose input runs along the header, as statistical offices publish them.

use std::collections::HashSet;

use super::body::Body;
use super::columns::unique;
use super::records::Records;
use crate::cell::{is_date, is_datum, is_sign, is_value, starts_with_digit, unflagged};
use crate::column::{Column, Fault};
use crate::gaps::Gaps;
use crate::{Error, Limit, ReadOptions, Remark, Table};

/// The year or the date that a name is: `2001`, `X2001`, `2001 [YR2001]`, `2001-Q3` or `1/22/20`.
pub(crate) fn period(name: &str) -> Option<&str> {
    let bare = name.split(" [").next().map(|bare| unflagged(bare).unwrap_or(bare))?;
    let year =
        ["X", "YR", "Y", "F"].iter().find_map(|mark| bare.strip_prefix(mark)).unwrap_or(bare);
    let is_year =
        year.len() == 4 && year.parse().is_ok_and(|year: u16| (1700..2200).contains(&year));
    is_year.then_some(year).or(is_date(bare).then_some(bare))
}

/// Whether a row that looks like data is a header of years, since they run evenly and those of the row
/// below do not. If the table `is_across`, any numbers in order will do.
pub(super) fn is_axis(records: &Records, body: &Body, row: usize, below: Option<usize>) -> bool {
    let is_across = body.is_across;
    let runs = |row: usize| {
        let cells =
            body.columns().map(|column| records.cell(row, column)).filter(|cell| is_value(cell));
        let values: Option<Vec<f64>> =
            cells.map(|cell| period(cell).or(is_across.then_some(cell))?.parse().ok()).collect();
        values.is_some_and(|values| {
            let in_order = values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
            values.len() > 2 && in_order && (is_across || (values[1] - values[0]).abs() <= 10.0)
        })
    };
    !is_datum(records.cell(row, 0)) && runs(row) && (is_across || !below.is_some_and(runs))
}

/// The table with a row for each column that a value of the input names, and a column for each row.
pub(super) fn turned(table: Table, options: &ReadOptions) -> Result<Table, Error> {
    let Table { columns, mut remarks, origins, .. } = table;
    let has_periods = columns.iter().filter(|column| period(&column.header).is_some()).count() * 2
        > columns.iter().filter(|column| is_datum(&column.header)).count();
    let input = |column: &Column| match has_periods {
        true => period(&column.header).map(String::from),
        false => is_datum(&column.header).then(|| column.header.clone()),
    };
    let (steps, labels): (Vec<&Column>, Vec<&Column>) =
        columns.iter().partition(|column| input(column).is_some());
    if steps.len() < 2 {
        return Err(Error::Format(
            "the header has no dates or numbers for the input to run across".into(),
        ));
    }
    let within = steps[0].place..steps[steps.len() - 1].place;
    let is_step = |label: &&&Column| {
        within.contains(&label.place)
            || label.place > within.end && starts_with_digit(&label.header)
    };
    if let Some(label) = labels.iter().filter(is_step).find(|label| label.filled().any(is_datum)) {
        return Err(Error::Format(format!(
            "`{}` is not a value of the input, as the names beside it are",
            label.name
        )));
    }
    let has_signs = |label: &&&Column| options.reads_limits() && label.filled().any(is_sign);
    if let Some(label) = labels.iter().find(has_signs) {
        return Err(Error::Format(format!(
            "`{}` marks limits, which in a table that is turned must be in their cells, as in `<0.5`",
            label.name
        )));
    }
    let lines = &origins[0].lines;
    Limit::Columns.check(lines.len())?;
    let name = match (has_periods, is_date(&steps[0].header)) {
        (_, true) => "date",
        (true, false) => "year",
        (false, false) => "x",
    };
    let (used, mut taken) = (naming(&labels, lines.len()), HashSet::from([name.to_owned()]));
    let unused = labels.iter().filter(|label| used.iter().all(|used| used.place != label.place));
    let unused: Vec<_> = unused.map(|label| label.name.clone()).collect();
    remarks.extend((!unused.is_empty()).then_some(Remark::UnusedLabels(unused)));

    let mut turned =
        vec![Column::new(name.into(), steps.iter().filter_map(|step| input(step)).collect())];
    for row in 0..lines.len() {
        let label = used.iter().map(|label| label.cells.get(row)).collect::<Vec<_>>().join(" ");
        let name = unique(label.trim(), row + 1, &mut taken, &mut remarks);
        let is_uncomputed =
            |step: &&Column| matches!(step.fault, Some((at, Fault::Uncomputed)) if at == row);
        turned.push(Column {
            place: row + 1,
            origin: row + 1,
            gaps: Gaps::of_column(&options.markers, &name),
            typed: steps.iter().map(|step| step.is_typed(row)).collect(),
            fault: steps.iter().position(is_uncomputed).map(|at| (at, Fault::Uncomputed)),
            ..Column::new(name, steps.iter().map(|step| step.cells.get(row)).collect())
        });
    }
    // Each column was a line. That of the names is taken to be the one above the first.
    let lines =
        std::iter::once(options.header.unwrap_or(lines[0] - 1).max(1)).chain(lines.iter().copied());
    let origins =
        lines.map(|line| crate::table::Origin { file: None, lines: vec![line; steps.len()] });
    Ok(Table { origins: origins.collect(), ..Table::new(turned, Vec::new(), remarks) })
}

/// The labels that name the rows: the first that does so alone, or else each that tells more apart.
fn naming<'a>(labels: &[&'a Column], rows: usize) -> Vec<&'a Column> {
    let distinct = |labels: &[&Column]| {
        let name = |row| labels.iter().map(|label| label.cells.get(row)).collect::<Vec<_>>();
        (0..rows).map(name).collect::<HashSet<_>>().len()
    };
    let is_name =
        |label: &&&Column| label.cells.iter().all(|cell| !cell.is_empty() && !is_datum(cell));
    if let Some(label) = labels.iter().filter(is_name).find(|label| distinct(&[label]) == rows) {
        return vec![label];
    }
    labels.iter().fold(Vec::new(), |used, &label| {
        let more = [&used[..], &[label]].concat();
        if distinct(&more) > distinct(&used) { more } else { used }
    })
}
