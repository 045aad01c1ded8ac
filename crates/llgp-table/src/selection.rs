use std::collections::{BTreeSet, HashMap};

use crate::{Coordinates, Error, Kind, Table};

/// Names that mark a column as the time, when none holds dates.
const TIME_NAMES: [&str; 5] = ["time", "t", "timestamp", "mjd", "jd"];
/// Names that mark columns as coordinates. The first two of a set must both be there.
const COORDINATE_NAMES: [&[&str]; 6] = [
    &["x", "y", "z"],
    &["x1", "x2", "x3"],
    &["lat", "lon"],
    &["lat", "long"],
    &["latitude", "longitude"],
    &["easting", "northing"],
];
/// Endings that mark a column as the error bar of the one named without it.
const ERROR_ENDINGS: [&str; 6] = ["_sd", "_err", "_error", "_se", "_lo", "_hi"];

/// Which columns play which part. What is left empty is inferred.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The inputs. By default the first column of dates, else columns named as time or coordinates
    /// are, else the first column.
    pub inputs: Vec<String>,
    /// The outputs. By default every other column of numbers, but for error bars.
    pub outputs: Vec<String>,
    /// Columns that are never inferred to be either.
    pub ignored: Vec<String>,
    /// For a table in long form, the column that names the output of each row.
    pub by: Option<String>,
    /// Columns of known standard errors, each after the name of its column of values. That name may
    /// be left out if there is only one such column.
    pub errors: Vec<(Option<String>, String)>,
}

/// A table's inputs and outputs, as numbers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The inputs.
    pub inputs: Vec<Coordinates>,
    /// The column that names the groups, in long form.
    pub by: Option<usize>,
    /// The sets of rows that belong together: in wide form, one of them all.
    pub groups: Vec<Group>,
    /// A series for each group and each column of values.
    pub outputs: Vec<Series>,
}

/// Rows that have one name in the long form's column of names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// That name; empty in wide form.
    pub name: String,
    /// The rows, in order.
    pub rows: Vec<usize>,
}

/// One output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// The column's name; in long form the group's, or `group.column` if there are several columns.
    pub name: String,
    /// The column that holds it.
    pub column: usize,
    /// Its place among the groups.
    pub group: usize,
    /// Its value in each of the group's rows, with NaN for a gap.
    pub values: Vec<f64>,
    /// The column of its known standard errors, with their values in the same rows.
    pub errors: Option<(usize, Vec<f64>)>,
}

impl Selection {
    /// Reads the chosen columns of a table.
    pub fn apply(&self, table: &Table) -> Result<Frame, Error> {
        let find = |names: &[String]| {
            names.iter().map(|name| table.position(name)).collect::<Result<Vec<_>, _>>()
        };
        let (mut inputs, mut values, by) =
            (find(&self.inputs)?, find(&self.outputs)?, find(self.by.as_slice())?);
        let errors = find(&self.errors.iter().map(|pair| pair.1.clone()).collect::<Vec<_>>())?;
        // Several outputs may share one column of errors.
        let distinct = Vec::from_iter(BTreeSet::from_iter(errors.iter().copied()));
        let chosen = [&inputs[..], &values, &by, &distinct, &find(&self.ignored)?].concat();
        if let Some(at) = (0..chosen.len()).find(|&at| chosen[..at].contains(&chosen[at])) {
            return Err(Error::ChosenTwice(table.names()[chosen[at]].clone()));
        }

        let free = (0..table.names().len()).filter(|column| !chosen.contains(column));
        let mut free: Vec<_> = free.map(|column| (column, table.kind(column))).collect();
        if inputs.is_empty() {
            inputs = infer_inputs(table, &free, !values.is_empty());
            free.retain(|(column, _)| !inputs.contains(column));
        }
        if values.is_empty() {
            let numeric = free.iter().filter(|(_, kind)| *kind == Kind::Number).map(|free| free.0);
            values = numeric.filter(|&column| !is_error_bar(table, column)).collect();
        }
        if values.is_empty() || inputs.is_empty() {
            return Err(Error::NoOutputs(table.names().to_vec()));
        }

        let inputs =
            inputs.into_iter().map(|column| table.coordinates(column)).collect::<Result<_, _>>()?;
        let (by, groups) = (by.first().copied(), groups(table, by.first().copied())?);
        let (owners, mut outputs) = (self.owners(table, &values)?, Vec::new());
        for &column in &values {
            let known = owners.iter().position(|&owner| owner == column).map(|at| errors[at]);
            let known = known.map(|at| table.numbers(at).map(|all| (at, all))).transpose()?;
            let (numbers, header) = (table.numbers(column)?, &table.names()[column]);
            outputs.extend(groups.iter().enumerate().map(|(group, Group { name, rows })| {
                Series {
                    name: match (by, values.len()) {
                        (None, _) => header.clone(),
                        (Some(_), 1) => name.clone(),
                        (Some(_), _) => format!("{name}.{header}"),
                    },
                    column,
                    group,
                    values: rows.iter().map(|&row| numbers[row]).collect(),
                    errors: known
                        .as_ref()
                        .map(|(at, all)| (*at, rows.iter().map(|&row| all[row]).collect())),
                }
            }));
        }
        Ok(Frame { inputs, by, groups, outputs })
    }

    /// The column of values that each column of errors belongs to.
    fn owners(&self, table: &Table, values: &[usize]) -> Result<Vec<usize>, Error> {
        let mut owners = Vec::new();
        for (owner, errors) in &self.errors {
            let named = owner.as_ref().map(|name| table.position(name)).transpose()?;
            match named.or((values.len() == 1).then_some(values[0])) {
                Some(owner) if owners.contains(&owner) => {
                    return Err(Error::ChosenTwice(table.names()[owner].clone()));
                }
                Some(owner) if values.contains(&owner) => owners.push(owner),
                _ => {
                    let outputs = values.iter().map(|&at| table.names()[at].clone()).collect();
                    return Err(Error::UnownedErrors { column: errors.clone(), outputs });
                }
            }
        }
        Ok(owners)
    }
}

impl Frame {
    /// The coordinates of some rows, those of each side by side.
    pub fn points(&self, rows: impl IntoIterator<Item = usize>) -> Vec<f64> {
        rows.into_iter()
            .flat_map(|row| self.inputs.iter().map(move |input| input.values[row]))
            .collect()
    }
}

fn infer_inputs(table: &Table, free: &[(usize, Kind)], outputs_are_given: bool) -> Vec<usize> {
    let of_kind =
        |wanted: Kind| free.iter().filter(move |(_, kind)| *kind == wanted).map(|free| free.0);
    let named = |name: &&str| {
        of_kind(Kind::Number).find(|&column| table.names()[column].eq_ignore_ascii_case(name))
    };
    if let Some(time) = of_kind(Kind::Time).next().or_else(|| TIME_NAMES.iter().find_map(named)) {
        return vec![time];
    }
    // In a table of `x` and `y` alone, `y` is the output.
    let spare = of_kind(Kind::Number).count().saturating_sub(usize::from(!outputs_are_given));
    let sets = COORDINATE_NAMES
        .iter()
        .map(|set| set.iter().map_while(named).take(spare).collect::<Vec<_>>());
    let first = || free.iter().take(1).map(|free| free.0).collect();
    sets.into_iter().find(|set| set.len() > 1).unwrap_or_else(first)
}

fn is_error_bar(table: &Table, column: usize) -> bool {
    let mut stems =
        ERROR_ENDINGS.iter().filter_map(|ending| table.names()[column].strip_suffix(ending));
    stems.any(|stem| table.names().iter().any(|name| name == stem))
}

fn groups(table: &Table, by: Option<usize>) -> Result<Vec<Group>, Error> {
    let Some(by) = by else {
        return Ok(vec![Group { name: String::new(), rows: (0..table.rows()).collect() }]);
    };
    let (mut groups, mut places) = (Vec::new(), HashMap::new());
    for row in 0..table.rows() {
        // `NA` may well be the name of a place or of sodium, so only a blank is no name.
        let name = Some(table.cell(row, by).trim()).filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| table.bad_cell(row, by, "the name of an output"))?;
        let place = *places.entry(name).or_insert_with(|| {
            groups.push(Group { name: name.into(), rows: Vec::new() });
            groups.len() - 1
        });
        groups[place].rows.push(row);
    }
    Ok(groups)
}
