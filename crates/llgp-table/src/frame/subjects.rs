//! Rows that are of independent subjects, such as patients, each of which has times of its own.

use std::collections::HashMap;

use super::{Frame, Group, check};
use crate::{Coordinates, Error, Reason, Table};

/// The subject of each row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subjects {
    /// The column that names them.
    pub column: usize,
    /// In the order of their first rows.
    pub names: Vec<String>,
    /// The place of each row's among those.
    pub of_rows: Vec<usize>,
}

impl Subjects {
    /// Reads them from a column, which must have no blanks.
    pub fn read(table: &Table, column: usize) -> Result<Self, Error> {
        let (mut names, mut places) = (Vec::new(), HashMap::new());
        let place = |row: usize| match table.cell(row, column) {
            "" => Err(table.bad_cell(row, column, "the name of a group")),
            name => Ok(*places.entry(name).or_insert_with(|| {
                names.push(name.to_owned());
                names.len() - 1
            })),
        };
        let of_rows = (0..table.rows()).map(place).collect::<Result<_, _>>()?;
        Ok(Self { column, names, of_rows })
    }

    /// Each subject's rows in each group, after the place of that group.
    pub(super) fn within(&self, groups: &[Group]) -> Vec<(usize, Group)> {
        let of_group = |(at, group): (usize, &Group)| {
            let mut rows = group.rows.clone();
            rows.sort_by_key(|&row| self.of_rows[row]);
            let own = rows.chunk_by(|&a, &b| self.of_rows[a] == self.of_rows[b]);
            Vec::from_iter(
                own.map(|rows| (at, Group { name: group.name.clone(), rows: rows.to_vec() })),
            )
        };
        groups.iter().enumerate().flat_map(of_group).collect()
    }
}

impl Frame {
    /// The sets of rows that each run along the inputs once, after the place of their group: the
    /// groups themselves, or each subject's part of each.
    pub fn strands(&self) -> Vec<(usize, Group)> {
        match &self.subjects {
            Some(subjects) => subjects.within(&self.groups),
            None => self.groups.iter().cloned().enumerate().collect(),
        }
    }

    /// A column that plays no part, but that seems to name subjects: the input runs forwards within
    /// each of its names, and starts again for the next.
    pub fn likely_subjects(&self, table: &Table) -> Option<usize> {
        let ([input], None) = (&self.inputs[..], &self.subjects) else { return None };
        let x = &input.values;
        let is_in_order = |of: &Group| {
            of.rows.is_sorted_by(|&a, &b| x[a] < x[b]) || of.rows.is_sorted_by(|&a, &b| x[a] > x[b])
        };
        if self.groups.iter().all(is_in_order) {
            return None;
        }
        let codes = self.left_out.iter().filter(|left| {
            matches!(left.1, Reason::Identifier | Reason::NotNumbers | Reason::Station)
        });
        codes.map(|left| left.0).find(|&column| {
            Subjects::read(table, column).is_ok_and(|subjects| {
                start_again(&subjects.within(&self.groups), &self.groups, input)
            })
        })
    }
}

fn start_again(strands: &[(usize, Group)], groups: &[Group], input: &Coordinates) -> bool {
    /// The rows that a subject has on average, and how many deep they lie along the input.
    const ROWS: usize = 3;
    const DEEP: f64 = 1.5;
    let x = &input.values;
    let span = |of: &Group| {
        let along = || of.rows.iter().map(|&row| x[row]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let steps = strands.iter().flat_map(|strand| strand.1.rows.windows(2));
    let forwards = steps.clone().filter(|pair| x[pair[1]] > x[pair[0]]).count();
    // In a table that is sorted by time, a few repeats and a column of weather are not subjects.
    let is_sorted =
        x.is_sorted() && check::most_repeat(std::slice::from_ref(input), groups).is_none();
    !is_sorted
        && ROWS * strands.len() <= x.len()
        && 10 * forwards >= 9 * steps.count()
        && strands.iter().map(|strand| span(&strand.1)).sum::<f64>()
            > DEEP * groups.iter().map(span).sum::<f64>()
}
