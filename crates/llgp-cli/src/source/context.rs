//! What a table knows of its rows beside their values: covariates, groups and sites.

use std::path::Path;

use llgp::{Covariate, DatasetBuilder, Input, Sites, Unit};
use llgp_table::{Frame, Kind, ReadOptions, Series, Table};

use super::Source;
use crate::failure::{Failure, Result};
use crate::names::same;
use crate::text::listed;
use crate::{files, units};

#[derive(Default)]
pub struct Context {
    covariates: Vec<Covariate>,
    columns: Vec<Column>,
    pub sites: Option<Sites>,
}

/// The values of a covariate.
enum Column {
    /// With whether each series keeps to one value, which then holds for any row that is added.
    OfRows(Vec<f64>, bool),
    /// From the table of sites, for each output.
    OfOutputs(Vec<f64>),
}

/// A table whose first column names the stations.
pub struct SiteTable<'a> {
    path: &'a Path,
    pub table: Table,
}

impl<'a> SiteTable<'a> {
    pub fn read(path: &'a Path) -> Result<Self> {
        Ok(Self { path, table: files::read_table(path, &ReadOptions::default())? })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        (0..self.table.rows()).map(|row| self.table.cell(row, 0))
    }

    /// The row that has a name: as it is written, in another case, or as the same number.
    pub fn find(&self, name: &str) -> Option<usize> {
        let is_equal = |own: &str| own.parse::<f64>().is_ok_and(|own| name.parse() == Ok(own));
        let loosely = || self.names().position(|own| same(own, name) || is_equal(own));
        self.names().position(|own| own == name).or_else(loosely)
    }

    /// Those that are outputs have the outputs' names.
    fn sites(&self, outputs: &[Series]) -> Result<Sites> {
        let (table, bad) = (&self.table, |error| files::bad_table(self.path, error));
        let (columns, is_on_globe) = llgp_table::map_columns(table).ok_or_else(|| {
            let problem = "sites need columns of numbers called `x` and `y`, or `lat` and `lon`";
            files::unusable(
                self.path,
                format!("{problem}; the columns are {}", listed(&table.names())),
            )
        })?;
        let [east, north] = columns.map(|column| table.name(column));
        let mut sites =
            if is_on_globe { Sites::on_globe(east, north) } else { Sites::on_plane(east, north) };
        let (mut names, x, y) = (
            Vec::from_iter(self.names()),
            table.numbers(columns[0]).map_err(bad)?,
            table.numbers(columns[1]).map_err(bad)?,
        );
        if let Some(row) = (0..names.len())
            .find(|&row| !names[row].is_empty() && names[..row].contains(&names[row]))
        {
            let line = table.place(row, 0).line;
            return Err(files::unusable(
                self.path,
                format!("line {line}: `{}` is there twice", names[row]),
            ));
        }
        outputs
            .iter()
            .for_each(|of| self.find(&of.name).into_iter().for_each(|row| names[row] = &of.name));
        for row in
            (0..names.len()).filter(|&row| !names[row].is_empty() && !(x[row] + y[row]).is_nan())
        {
            sites = sites.at(names[row], x[row], y[row]);
        }
        Ok(sites)
    }
}

impl Context {
    /// Reads some covariates, each with whether it is a category if that is known. The outputs must be
    /// among the `sites` or the `earlier` ones, if there are either.
    pub fn read(
        source: &Source,
        covariates: &[(String, Option<bool>)],
        keep: &[f64],
        (sites, earlier): (Option<&SiteTable<'_>>, Option<&Sites>),
    ) -> Result<Self> {
        let Source { table, frame, .. } = source;
        let mut context = Self {
            sites: sites.map(|of| of.sites(&frame.outputs)).transpose()?,
            ..Self::default()
        };
        for (name, [x, y]) in earlier.iter().flat_map(|of| of.places()) {
            let is_new = |sites: &Sites| sites.places().iter().all(|place| place.0 != *name);
            context.sites =
                context.sites.map(|of| if is_new(&of) { of.at(name, *x, *y) } else { of });
        }
        let places = || context.sites.iter().chain(earlier).flat_map(Sites::places);
        let is_placed = |name: &&String| places().any(|place| place.0 == **name);
        let missing = Vec::from_iter(
            frame.outputs.iter().map(|of| &of.name).filter(|name| !is_placed(name)).cloned(),
        );
        if let Some(sites) = sites.filter(|_| !missing.is_empty()) {
            let problem = format!(
                "it has no coordinates for {}; add them, or leave those out with --ignore",
                listed(&missing)
            );
            return Err(files::unusable(sites.path, problem));
        } else if sites.is_some() && frame.inputs.len() > 1 {
            return Err(source
                .unusable("--sites is for outputs that run along one input; name that with --x"));
        }

        for (name, is_category) in covariates {
            let of_sites =
                sites.filter(|of| table.position(name).is_err() && of.table.position(name).is_ok());
            let from = of_sites.map_or(table, |of| &of.table);
            let read = from
                .position(name)
                .and_then(|column| llgp_table::Covariate::read(from, column, *is_category, keep));
            let llgp_table::Covariate { column, labels, values, .. } =
                read.map_err(|error| match of_sites {
                    Some(sites) => files::bad_table(sites.path, error),
                    None => source.unusable(format!(
                        "for the covariate `{name}`: {error}{}",
                        crate::advice::remedy(&error)
                    )),
                })?;
            if from.kind(column) == Kind::Time {
                return Err(Failure::Usage(format!(
                    "--covariates: `{name}` is a time; --trend gives a slope along the input"
                )));
            }
            let name = if is_category.is_some() { name } else { from.name(column) };
            context.covariates.push(labels.map_or_else(
                || Covariate::number(name),
                |labels| Covariate::category(name, labels),
            ));
            context.columns.push(match of_sites {
                Some(sites) => Column::OfOutputs(
                    frame
                        .outputs
                        .iter()
                        .map(|of| sites.find(&of.name).map_or(f64::NAN, |row| values[row]))
                        .collect(),
                ),
                None => {
                    let is_steady = frame.strands().iter().all(|(_, of)| {
                        of.rows.iter().all(|&row| values[row] == values[of.rows[0]])
                    });
                    Column::OfRows(values, is_steady)
                }
            });
        }
        Ok(context)
    }

    pub fn covariates(&self) -> &[Covariate] {
        &self.covariates
    }
}

impl Source {
    /// A data set with its inputs, covariates, groups and sites, and no outputs yet.
    pub fn declared(&self) -> DatasetBuilder {
        let Frame { inputs, subjects, .. } = &self.frame;
        let inputs = inputs.iter().map(|input| Input::new(&input.name, units::of_column(input)));
        let group = subjects.iter().map(|of| Input::new(self.table.name(of.column), Unit::Number));
        let builder = llgp::Dataset::builder()
            .inputs(inputs.chain(group))
            .covariates(self.context.covariates.clone());
        let builder = subjects.iter().fold(builder, |builder, of| builder.groups(&of.names));
        self.context.sites.iter().cloned().fold(builder, DatasetBuilder::sites)
    }

    /// Where an output's value in a row of the table lies, as the library takes it: with its group
    /// and its covariates. A row that is `added` at some input is like that one, as far as that is known.
    pub fn place(
        &self,
        output: usize,
        row: usize,
        added: Option<f64>,
    ) -> impl Iterator<Item = f64> {
        let inputs = self.frame.inputs.iter().zip(self.shifts);
        let inputs = inputs.map(move |(input, shift)| added.unwrap_or(input.values[row]) + shift);
        let covariates = self.context.columns.iter().map(move |column| match column {
            Column::OfRows(_, false) if added.is_some() => f64::NAN,
            Column::OfRows(values, _) => values[row],
            Column::OfOutputs(values) => values[output],
        });
        inputs
            .chain(self.frame.subjects.iter().map(move |of| of.of_rows[row] as f64))
            .chain(covariates)
    }

    /// The output and the row that a model's are. A network has all its stations' rows in one output.
    pub fn own_row(&self, output: usize, mut row: usize) -> (usize, usize) {
        for (at, series) in
            self.frame.outputs.iter().enumerate().filter(|_| self.context.sites.is_some())
        {
            if row < series.values.len() {
                return (at, row);
            }
            row -= series.values.len();
        }
        (output, row)
    }
}
