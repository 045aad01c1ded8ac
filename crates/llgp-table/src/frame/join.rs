//! Several tables as one.

use std::collections::{HashMap, HashSet};

use super::roles::Roles;
use super::values::Values;
use super::{Frame, Grain, Selection};
use crate::calendar::Basis;
use crate::column::Column;
use crate::table::Origin;
use crate::{Coordinates, Error, Kind, Limit, Table};

/// One of the tables.
struct Part<'a> {
    file: &'a str,
    stem: String,
    table: &'a Table,
    roles: Roles,
}

/// A row of the join: its point, its group, and which repeat of those it is.
type Key<'a> = (Vec<f64>, &'a str, usize);

impl Selection {
    /// Joins tables, each given with the name of its file, on their inputs, and reads the chosen
    /// columns of the result.
    ///
    /// The join is an outer one, sorted, in which repeats of an input are paired in order. A name in
    /// the selection matches in every table that has it. Where names collide, columns are named
    /// `file.column`, by the file's name without its folder and extensions, and may be chosen so.
    pub fn join(&self, tables: &[(&str, &Table)]) -> Result<(Table, Frame), Error> {
        let parts = self.parts(tables)?;
        let (keys, rows) = align(&parts);
        let first = parts.first().ok_or(Error::NoRows)?;
        Limit::Cells.check(
            keys.len().saturating_mul(parts.iter().map(|part| part.table.columns.len()).sum()),
        )?;

        let shared = |name: &str, kind, cells| Column { kind, ..Column::new(name.into(), cells) };
        let (mut columns, mut roles) = (
            Vec::new(),
            Roles { inputs: Vec::new(), by: None, values: Vec::new(), left_out: Vec::new() },
        );
        for (axis, input) in first.roles.inputs.iter().enumerate() {
            let read = &first.table.columns[input.columns[0]];
            let values: Vec<f64> = keys.iter().map(|key| key.0[axis]).collect();
            let clock = input.clock.map(|clock| clock.suited_to(&values));
            let input = Coordinates {
                name: input.name.clone(),
                columns: vec![axis],
                values,
                clock,
                calendar: None,
                zones: Vec::new(),
                daily_zone: None,
            };
            let kind = if clock.is_some() { Kind::Time } else { Kind::Number };
            columns.push(
                shared(
                    &input.name,
                    kind,
                    input.values.iter().map(|&value| input.format(value)).collect(),
                )
                .stored_like(read),
            );
            roles.inputs.push(input);
        }
        if let Some(by) = first.roles.by {
            roles.by = Some(columns.len());
            columns.push(
                shared(first.table.name(by), Kind::Text, keys.iter().map(|key| key.1).collect())
                    .stored_like(&first.table.columns[by]),
            );
        }

        let mut uses = HashMap::<String, usize>::new();
        let names = parts
            .iter()
            .flat_map(|part| part.own_columns().map(|at| part.table.name(at)))
            .chain(columns.iter().map(|column| &*column.name));
        names.for_each(|name| *uses.entry(name.to_lowercase()).or_default() += 1);
        let mut origins = Vec::new();
        for (origin, (part, rows)) in parts.iter().zip(rows).enumerate() {
            let mut places = HashMap::new();
            for at in part.own_columns() {
                let own = &part.table.columns[at];
                let name = if uses[&own.name.to_lowercase()] > 1 {
                    format!("{}.{}", part.stem, own.name)
                } else {
                    own.name.clone()
                };
                let cells =
                    rows.iter().map(|row| row.map_or("", |row| own.cells.get(row))).collect();
                places.insert(at, columns.len());
                columns.push(Column { name, header: own.name.clone(), origin, ..own.like(cells) });
            }
            roles.values.extend(part.roles.values.iter().map(|values| Values {
                column: places[&values.column],
                errors: values.errors.map(|at| places[&at]),
                remark: values.remark.map(|at| places[&at]),
            }));
            roles.left_out.extend(
                part.roles
                    .left_out
                    .iter()
                    .filter_map(|(at, reason)| Some((*places.get(at)?, *reason))),
            );
            let lines =
                rows.iter().map(|row| row.map_or(0, |row| part.table.origins[0].lines[row]));
            origins.push(Origin { file: Some(part.file.into()), lines: lines.collect() });
        }
        let table = Table { origins, ..Table::new(columns, Vec::new(), Vec::new()) };
        Frame::new(&table, roles, &self.keep).map(|frame| (table, frame))
    }

    fn parts<'a>(&self, tables: &[(&'a str, &'a Table)]) -> Result<Vec<Part<'a>>, Error> {
        let (mut parts, mut stems) = (Vec::<Part<'_>>::new(), HashSet::new());
        for &(file, table) in tables {
            let bare = stem(file);
            let stem = (1..)
                .map(|number| if number == 1 { bare.into() } else { format!("{bare}_{number}") })
                .find(|stem: &String| stems.insert(stem.clone()));
            let stem = stem.expect("there are more numbers than files");
            let roles = self.roles(table, |name| find(table, &stem, name)).map_err(within(file))?;
            parts.push(Part { file, stem, table, roles });
        }
        // What is a part of the time in one table is so in all, even where no rows repeat without it.
        let headers = |part: &Part<'a>| {
            let columns = part.roles.inputs.iter().flat_map(|input| &input.columns);
            columns.map(|&at| part.table.header(at)).collect::<Vec<_>>()
        };
        let known: Vec<_> = parts.iter().flat_map(headers).collect();
        for Part { file, stem, table, roles } in &mut parts {
            let mut fields = table.calendars.iter().flat_map(|calendar| &calendar.fields);
            if fields.any(|field| {
                field.basis == Basis::Possible && known.contains(&table.header(field.column))
            }) {
                let finer = Self { grains: vec![Grain::Finer], ..self.clone() };
                *roles =
                    finer.roles(table, |name| find(table, stem, name)).map_err(within(file))?;
            }
        }
        for part in &parts {
            check(part.table, &part.roles, &parts[0].roles).map_err(within(part.file))?;
        }
        let mut names = self
            .outputs
            .iter()
            .chain(&self.ignored)
            .chain(self.errors.iter().flat_map(|pair| &pair.0));
        match names.find(|name| {
            !self.is_lenient
                && *name != super::selection::ALL
                && parts.iter().all(|part| matches!(find(part.table, &part.stem, name), Ok(None)))
        }) {
            Some(name) => {
                let known: std::collections::BTreeSet<_> =
                    parts.iter().flat_map(|part| part.table.names()).collect();
                Err(Error::UnknownColumn { name: name.clone(), known: known.into_iter().collect() })
            }
            None => Ok(parts),
        }
    }
}

impl Part<'_> {
    /// The columns that it is not joined on.
    fn own_columns(&self) -> impl Iterator<Item = usize> {
        let is_chosen = |at: &usize| {
            self.roles
                .values
                .iter()
                .any(|values| values.column == *at || values.errors == Some(*at))
        };
        let is_key = |at: &usize| {
            self.roles.inputs.iter().any(|input| input.columns.contains(at))
                || self.roles.by == Some(*at)
        };
        (0..self.table.columns.len()).filter(move |at| is_chosen(at) || !is_key(at))
    }
}

/// A file's name without its folder and its extensions, each of which begins with a letter.
#[doc(hidden)]
pub fn stem(file: &str) -> &str {
    let mut stem = file.rsplit(['/', '\\']).next().unwrap_or(file);
    while let Some((rest, _)) = stem.rsplit_once('.').filter(|(rest, ending)| {
        !rest.is_empty() && ending.len() <= 4 && ending.starts_with(char::is_alphabetic)
    }) {
        stem = rest;
    }
    stem
}

fn find(table: &Table, stem: &str, name: &str) -> Result<Option<usize>, Error> {
    let unqualified = name
        .split_at_checked(stem.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(stem))
        .and_then(|(_, rest)| rest.strip_prefix('.'));
    match table
        .position(name)
        .or_else(|error| unqualified.map_or(Err(error), |name| table.position(name)))
    {
        Err(Error::UnknownColumn { .. }) => Ok(None),
        found => found.map(Some),
    }
}

/// Finds any fault while its rows are still the file's own.
fn check(table: &Table, roles: &Roles, first: &Roles) -> Result<(), Error> {
    roles
        .values
        .iter()
        .flat_map(|values| values.errors.into_iter().chain([values.column]))
        .try_for_each(|column| table.check(column))?;
    let kinds = |roles: &Roles| {
        let kind = |input: &Coordinates| {
            input.clock.map_or("numbers", |clock| {
                if clock.has_zone() { "times with a zone" } else { "times without a zone" }
            })
        };
        roles.inputs.iter().map(kind).collect::<Vec<_>>().join(" and ")
    };
    let (expected, found) = (kinds(first), kinds(roles));
    if expected == found { Ok(()) } else { Err(Error::UnlikeInputs { expected, found }) }
}

fn within(file: &str) -> impl Fn(Error) -> Error {
    move |cause| Error::In { file: file.into(), cause: cause.into() }
}

/// The rows of the join, and for each table its own row in each of them.
fn align<'a>(parts: &[Part<'a>]) -> (Vec<Key<'a>>, Vec<Vec<Option<usize>>>) {
    let order = |a: &Key<'_>, b: &Key<'_>| a.partial_cmp(b).expect("coordinates are finite");
    let keyed = |part: &Part<'a>| {
        let key = |row: usize| {
            (
                part.roles.inputs.iter().map(|input| input.values[row]).collect(),
                part.roles.by.map_or("", |by| part.table.cell(row, by)),
                0,
            )
        };
        let mut rows: Vec<(Key<'a>, usize)> =
            (0..part.table.rows()).map(|row| (key(row), row)).collect();
        rows.sort_by(|a, b| order(&a.0, &b.0));
        rows.chunk_by_mut(|a, b| a.0 == b.0).for_each(|repeats| {
            repeats.iter_mut().enumerate().for_each(|(repeat, row)| row.0.2 = repeat)
        });
        rows
    };
    let keyed: Vec<_> = parts.iter().map(keyed).collect();
    let mut keys: Vec<Key<'a>> = keyed.iter().flatten().map(|row| row.0.clone()).collect();
    keys.sort_by(order);
    keys.dedup();
    let placed = |own: Vec<(Key<'a>, usize)>| {
        let mut own = own.into_iter().peekable();
        keys.iter().map(|key| own.next_if(|row| row.0 == *key).map(|row| row.1)).collect()
    };
    let rows = keyed.into_iter().map(placed).collect();
    (keys, rows)
}
