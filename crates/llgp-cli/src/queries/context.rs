//! The groups and the covariates of the queries that a table holds.

use std::collections::HashMap;
use std::path::Path;

use llgp::Covariate;
use llgp_table::export::Cell;
use llgp_table::{Subjects, Table};

use super::Column;
use crate::failure::Result;
use crate::text::{count, listed};
use crate::{files, terminal};

/// The number that a model with these groups has for each row's, and the column that names them.
pub(super) fn groups(
    known: &[String],
    name: &str,
    table: &Table,
    path: &Path,
) -> Result<(Column, usize)> {
    let read = table.position(name).and_then(|column| Subjects::read(table, column));
    let Subjects { column, names, of_rows, .. } =
        read.map_err(|error| files::bad_table(path, error))?;
    let (numbers, mut new): (HashMap<_, _>, _) = (known.iter().zip(0..).collect(), Vec::new());
    let number = |name: &String| {
        numbers.get(name).copied().unwrap_or_else(|| {
            new.push(name.clone());
            known.len() + new.len()
        }) as f64
    };
    let numbers = Vec::from_iter(names.iter().map(number));
    if !new.is_empty() {
        terminal::warn(format_args!(
            "warning: the model has seen nothing of {} ({}), so they get what is typical; `llgp fill --model` uses their own values",
            count(new.len(), "group"),
            listed(&new)
        ));
    }
    Ok((
        of_rows.iter().enumerate().map(|(row, &at)| (numbers[at], Cell::Read(row))).collect(),
        column,
    ))
}

/// A covariate's value in each row, in the model's terms.
pub(super) fn covariate(
    Covariate { name, labels, .. }: &Covariate,
    table: &Table,
    path: &Path,
) -> Result<Vec<f64>> {
    let column = table.position(name).map_err(|error| {
        files::unusable(path, format!("the model needs its covariate: {error}"))
    })?;
    let read = llgp_table::Covariate::read(table, column, Some(labels.is_some()), &[])
        .map_err(|error| files::bad_table(path, error))?;
    let at_row = |row: usize, problem: String| {
        files::unusable(path, format!("line {}: {problem}", table.place(row, column).line))
    };
    let value = |(row, &value): (usize, &f64)| match labels.as_ref().zip(read.labels.as_ref()) {
        None if value.is_nan() => Err(at_row(
            row,
            format!(
                "the covariate `{name}` is blank; fill it first, or use `llgp fill --model`, which does"
            ),
        )),
        Some((known, own)) if !value.is_nan() => {
            let label = &own[value as usize];
            let unknown = || {
                at_row(
                    row,
                    format!("`{name}` is `{label}`, and the model knows only {}", listed(known)),
                )
            };
            known.iter().position(|known| known == label).map(|at| at as f64).ok_or_else(unknown)
        }
        _ => Ok(value),
    };
    read.values.iter().enumerate().map(value).collect()
}
