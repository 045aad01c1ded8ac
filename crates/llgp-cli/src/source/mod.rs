//! From a table's file to a data set.

mod context;
mod locate;
mod notice;
mod stream;

use std::collections::HashMap;
use std::path::Path;

use llgp::{Dataset, DatasetBuilder, Limit, Scale, Sites};
use llgp_table::{Frame, Kind, Selection, Series, Side, Table};

use self::context::{Context, SiteTable};
pub use self::locate::Location;
pub use self::stream::summarise;
use crate::advice::remedy;
use crate::args::{OutputOptions, TableOptions};
use crate::failure::{Failure, Result};
use crate::names::{self, ALL, same};
use crate::text::{count, listed};
use crate::{files, terminal, units};

/// A table and its chosen columns, whose outputs are those of its data set, row for row.
pub struct Source {
    /// The name of its file, unless it has several, which its places then name.
    file: Option<String>,
    pub table: Table,
    pub frame: Frame,
    context: Context,
    /// What is added to each input to put it on a model's clock.
    pub shifts: [f64; 3],
}

impl Source {
    /// Reads and joins some tables, and says what was read.
    pub fn read(paths: &[&Path], options: &TableOptions) -> Result<Self> {
        let tables = read_tables(paths, options)?;
        check_markers(&options.na, &tables)?;
        let (mut selection, sites) = (
            selection(options, &tables),
            options.sites.as_deref().map(SiteTable::read).transpose()?,
        );
        let is_column = |name: &str| tables.iter().any(|table| table.position(name).is_ok());
        let covariates = names::rejoined(&options.covariates, is_column);
        selection.ignored.extend(covariates.iter().filter(|name| is_column(name)).cloned());
        if let Some(sites) =
            sites.as_ref().filter(|_| selection.outputs.is_empty() && selection.by.is_none())
        {
            // A station that has no values at all is filled from the others.
            let empty = tables.iter().flat_map(|table| {
                (0..table.width())
                    .filter(|&at| table.kind(at) == Kind::Empty)
                    .map(|at| table.name(at))
            });
            let empty = empty.filter(|name| {
                sites.find(name).is_some() && !selection.ignored.iter().any(|of| same(of, name))
            });
            selection.outputs = empty.chain([ALL]).map(String::from).collect();
        }
        let mut source = Self::select(paths, tables, &selection)?;
        source.read_context(
            &Vec::from_iter(covariates.into_iter().map(|name| (name, None))),
            options,
            (sites.as_ref(), None),
        )?;
        notice::say_what_was_read(&source);
        notice::warn_of_doubt(&source);
        Ok(source)
    }

    /// Reads further values of some of the outputs of `like`. Other columns are left out.
    pub fn read_more(paths: &[&Path], options: &TableOptions, like: &Dataset) -> Result<Self> {
        let (tables, sites) = (
            read_tables(paths, options)?,
            options.sites.as_deref().map(SiteTable::read).transpose()?,
        );
        let (mut selection, inputs) = (selection(options, &tables), units::read_inputs(like));
        let mut names = match like.sites() {
            Some(own) => Vec::from_iter(own.places().iter().map(|place| place.0.clone())),
            None => like.outputs().iter().map(|output| output.name().to_owned()).collect(),
        };
        let new = sites
            .iter()
            .flat_map(SiteTable::names)
            .filter(|name| like.sites().is_some() && !names.iter().any(|own| own == name));
        names.extend(Vec::from_iter(new.map(String::from)));
        (selection.is_lenient, selection.grains) = (true, units::grains(like));
        if selection.inputs.is_empty() {
            selection.inputs = inputs.iter().map(|input| input.name.clone()).collect();
        }
        if like.groups().is_some() && selection.subjects.is_none() {
            selection.subjects = like.inputs().last().map(|input| input.name.clone());
        }
        let covariates = Vec::from_iter(
            like.covariates().iter().map(|of| (of.name.clone(), Some(of.labels.is_some()))),
        );
        selection.ignored.extend(covariates.iter().map(|of| of.0.clone()));
        if selection.outputs.is_empty() && selection.by.is_none() {
            // One of the files that were joined has the bare names.
            let bare = names
                .iter()
                .filter_map(|name| {
                    name.strip_prefix(&*format!("{}.", llgp_table::stem(paths[0].to_str()?)))
                })
                .filter(|_| paths.len() == 1);
            selection.outputs = names.iter().cloned().chain(bare.map(String::from)).collect();
        }

        let mut source = Self::select(paths, tables, &selection)?;
        let stem = source.file.as_deref().map(llgp_table::stem).unwrap_or_default().to_owned();
        let mut others = Vec::new();
        source.frame.outputs.retain_mut(|series| {
            let readings = [series.name.clone(), format!("{stem}.{}", series.name)];
            let known = readings.iter().find_map(|read| {
                names
                    .iter()
                    .find(|name| *name == read)
                    .or_else(|| names.iter().find(|name| same(name, read)))
            });
            match known {
                Some(name) => series.name.clone_from(name),
                None => others.push(series.name.clone()),
            }
            known.is_some()
        });
        if source.frame.outputs.is_empty() {
            return Err(source.unusable(format!("it has none of the outputs {}", listed(&names))));
        } else if source.frame.inputs.len() != inputs.len() {
            return Err(Failure::Usage(format!("--x must name {}", count(inputs.len(), "input"))));
        }
        for (axis, input) in inputs.iter().enumerate() {
            source.shifts[axis] = units::shift(input, source.frame.inputs[axis].clock)
                .map_err(|problem| source.unusable(problem))?;
        }
        source.read_context(&covariates, options, (sites.as_ref(), like.sites()))?;
        notice::say_what_was_read(&source);
        if !others.is_empty() {
            terminal::warn(format_args!(
                "warning: left out what the model does not have: {}",
                listed(&others)
            ));
        }
        Ok(source)
    }

    fn read_context(
        &mut self,
        covariates: &[(String, Option<bool>)],
        options: &TableOptions,
        sites: (Option<&SiteTable<'_>>, Option<&Sites>),
    ) -> Result<()> {
        self.context = Context::read(self, covariates, &options.keep, sites)?;
        let columns =
            Vec::from_iter(covariates.iter().filter_map(|of| self.table.position(&of.0).ok()));
        self.frame.left_out.retain(|left| !columns.contains(&left.0));
        Ok(())
    }

    fn select(paths: &[&Path], mut tables: Vec<Table>, selection: &Selection) -> Result<Self> {
        if let &[path] = paths {
            let frame = selection.apply(&tables[0]).map_err(|error| match error {
                llgp_table::Error::NoOutputs(_)
                    if selection.is_lenient && !selection.outputs.is_empty() =>
                {
                    files::unusable(
                        path,
                        format!("it has none of the outputs {}", listed(&selection.outputs)),
                    )
                }
                _ => files::bad_table(path, error),
            })?;
            let file = Some(files::name(path).into());
            return Ok(Self {
                file,
                table: tables.remove(0),
                frame,
                context: Context::default(),
                shifts: [0.0; 3],
            });
        } else if selection.subjects.is_some() {
            return Err(Failure::Usage(
                "--group takes a single table; put the tables together first".into(),
            ));
        }
        let names: Vec<_> = paths.iter().map(|path| files::name(path)).collect();
        let joined =
            selection.join(&names.iter().map(AsRef::as_ref).zip(&tables).collect::<Vec<_>>());
        let (table, frame) =
            joined.map_err(|error| Failure::Usage(format!("{error}{}", remedy(&error))))?;
        Ok(Self { file: None, table, frame, context: Context::default(), shifts: [0.0; 3] })
    }

    pub fn unusable(&self, problem: impl std::fmt::Display) -> Failure {
        Failure::Usage(
            self.file.iter().map(|file| format!("{file}: ")).chain([problem.to_string()]).collect(),
        )
    }

    pub fn dataset(&self, options: &OutputOptions) -> Result<Dataset> {
        let frame = &self.frame;
        let add = |builder: DatasetBuilder, (at, series): (usize, &Series)| {
            let errors = series.errors.as_ref().map_or(&[][..], |errors| &errors.1);
            let places =
                frame.groups[series.group].rows.iter().flat_map(|&row| self.place(at, row, None));
            builder
                .output(&series.name, &Vec::from_iter(places), &series.values)
                .errors(&series.name, errors)
                .limits(
                    &series.name,
                    &Vec::from_iter(series.limits.iter().map(|side| side.map(limit))),
                )
        };
        let mut builder = frame.outputs.iter().enumerate().fold(self.declared(), add);

        builder = self
            .scales(options)?
            .into_iter()
            .fold(builder, |builder, (name, scale)| builder.scale(name, scale));
        for (name, low, high) in options.bounds.iter().flatten() {
            let names = self.outputs_named("--bounds", std::slice::from_ref(name))?;
            builder =
                names.into_iter().fold(builder, |builder, name| builder.bounds(name, *low, *high));
        }
        builder.build().map_err(|error| self.explain(error))
    }

    /// The outputs that are given a scale. One that is named keeps its own, beside any for all.
    fn scales(&self, options: &OutputOptions) -> Result<Vec<(&str, Scale)>> {
        let mut given = HashMap::<&str, (&str, Scale, bool)>::new();
        for is_for_all in [false, true] {
            for (flag, scale, names) in options.scales() {
                let names = Vec::from_iter(
                    names.iter().filter(|name| (*name == ALL) == is_for_all).cloned(),
                );
                for name in self.outputs_named(flag, &names)? {
                    let &mut (first, _, was_for_all) =
                        given.entry(name).or_insert((flag, scale, is_for_all));
                    if first != flag && was_for_all == is_for_all {
                        return Err(Failure::Usage(format!(
                            "`{name}` cannot be both {first} and {flag}"
                        )));
                    }
                }
            }
        }
        Ok(given.into_iter().map(|(name, (_, scale, _))| (name, scale)).collect())
    }

    /// Each output's own name, and that of the column that it lies in.
    pub fn names(&self) -> Vec<[&str; 2]> {
        self.frame.outputs.iter().map(|of| [&*of.name, self.table.header(of.column)]).collect()
    }

    fn has_output(&self, name: &str) -> bool {
        !names::matching(name, &self.names()).is_empty()
    }

    fn outputs_named(&self, flag: &str, parts: &[String]) -> Result<Vec<&str>> {
        let (outputs, mut found) = (self.names(), Vec::new());
        for name in names::rejoined(parts, |name| self.has_output(name)) {
            match names::matching(&name, &outputs) {
                places if places.is_empty() => {
                    return Err(names::no_such_output(flag, &name, &outputs));
                }
                places => found.extend(places.into_iter().map(|at| outputs[at][0])),
            }
        }
        Ok(found)
    }
}

fn limit(side: Side) -> Limit {
    if side == Side::Below { Limit::Below } else { Limit::Above }
}

fn read_tables(paths: &[&Path], options: &TableOptions) -> Result<Vec<Table>> {
    paths.iter().map(|path| files::read_table(path, &options.into())).collect()
}

/// Refuses a `COL=VALUE` that names no column, unless it is itself a cell.
fn check_markers(markers: &[String], tables: &[Table]) -> Result<()> {
    let serves = |table: &Table, marker: &str, column: &str| {
        let has_cell = |at| (0..table.rows()).any(|row| table.cell(row, at) == marker);
        ["", "*"].contains(&column)
            || table.position(column.trim()).is_ok()
            || (0..table.width()).any(has_cell)
    };
    for (marker, (column, _)) in
        markers.iter().filter_map(|marker| Some((marker, marker.rsplit_once('=')?)))
    {
        if !tables.iter().any(|table| serves(table, marker, column)) {
            let known: Vec<_> = tables.iter().flat_map(Table::names).collect();
            return Err(Failure::Usage(format!(
                "--na: there is no column `{column}`; the columns are {}",
                listed(&known)
            )));
        }
    }
    Ok(())
}

fn selection(options: &TableOptions, tables: &[Table]) -> Selection {
    let is_column = |name: &str| {
        let first = name.split(',').next().unwrap_or(name);
        let qualified = first.match_indices('.').map(|(at, _)| &name[at + 1..]);
        qualified.chain([name]).any(|name| {
            name.contains(',') && tables.iter().any(|table| table.position(name).is_ok())
        })
    };
    let is_pair = |text: &str| {
        let is_whole = |name: &str| !name.contains(',') || is_column(name);
        is_column(text)
            || text
                .split_once('=')
                .is_some_and(|(owner, column)| is_whole(owner) && is_whole(column))
    };
    let (mut selection, err) = (Selection::default(), names::rejoined(&options.err, is_pair));
    [selection.inputs, selection.outputs, selection.ignored] =
        [&options.x, &options.y, &options.ignore].map(|parts| names::rejoined(parts, is_column));
    selection.subjects.clone_from(&options.group);
    (selection.by, selection.keep) = (options.by.clone(), options.keep.clone());
    let pair = |text: String| {
        text.split_once('=')
            .map_or((None, text.clone()), |(owner, column)| (Some(owner.into()), column.into()))
    };
    selection.errors = err.into_iter().map(pair).collect();
    selection
}
