use super::inputs::Grain;
use super::roles::Roles;
use super::values::Values;
use super::{Frame, Subjects, groups, inputs, outputs, pairing};
use crate::{Coordinates, Error, Reason, Table};

/// In place of a name, it means every output.
pub(super) const ALL: &str = "*";

/// Which columns play which part. What is left empty is inferred. The name `*` means every output that would be.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The inputs. By default the first column of dates, else columns named as time or coordinates
    /// are, else the first column of numbers. One that does not tell the rows apart gives way to one
    /// that does, or is an [error](Error::Doubtful).
    pub inputs: Vec<String>,
    /// The outputs. By default every other column of numbers, but for those that hold no
    /// measurements: see [`Reason`].
    pub outputs: Vec<String>,
    /// Columns that are never inferred to be either.
    pub ignored: Vec<String>,
    /// For a table in long form, the column that names the output of each row.
    pub by: Option<String>,
    /// The column that names independent subjects, each of which runs along the inputs by itself. Tables
    /// that are [joined](Self::join) have none.
    pub subjects: Option<String>,
    /// Columns of known standard errors, each after the name of its column of values. That name may
    /// be left out if there is only one such column.
    pub errors: Vec<(Option<String>, String)>,
    /// Values that are data, although they look like markers of gaps.
    pub keep: Vec<f64>,
    /// Whether outputs and ignored columns that no table has are passed over.
    pub is_lenient: bool,
    /// What each input is known to be, from other rows of the same data.
    #[doc(hidden)]
    pub grains: Vec<Grain>,
}

impl Selection {
    /// Reads the chosen columns of a table.
    pub fn apply(&self, table: &Table) -> Result<Frame, Error> {
        let find = |name: &str| match table.position(name) {
            Err(Error::UnknownColumn { .. }) if self.is_lenient => Ok(None),
            found => found.map(Some),
        };
        let frame = Frame::new(table, self.roles(table, find)?, &self.keep)?;
        Ok(Frame { subjects: self.subjects(table)?, ..frame })
    }

    /// Reads the inputs that it names, and nothing else. Its outputs need not be there.
    #[doc(hidden)]
    pub fn coordinates(&self, table: &Table) -> Result<Vec<Coordinates>, Error> {
        let named =
            self.inputs.iter().map(|name| table.position(name)).collect::<Result<Vec<_>, _>>()?;
        let taken: Vec<_> =
            self.outputs.iter().filter_map(|name| table.position(name).ok()).collect();
        inputs::Reader { table, groups: &groups(table, None)?, taken: &taken, grains: &self.grains }
            .named(&named)
    }

    fn subjects(&self, table: &Table) -> Result<Option<Subjects>, Error> {
        self.subjects.as_ref().map(|name| Subjects::read(table, table.position(name)?)).transpose()
    }

    /// `find` looks for a column that a table may lack.
    pub(super) fn roles(
        &self,
        table: &Table,
        find: impl Fn(&str) -> Result<Option<usize>, Error>,
    ) -> Result<Roles, Error> {
        let is_all = |name: &str| name == ALL && table.position(name).is_err();
        let has_all = |names: &[String]| names.iter().any(|name| is_all(name));
        let present = |names: &[String]| {
            names
                .iter()
                .filter(|name| !is_all(name))
                .filter_map(|name| find(name).transpose())
                .collect::<Result<Vec<_>, _>>()
        };
        let (mut values, ignored) = (present(&self.outputs)?, present(&self.ignored)?);
        let by = self.by.as_ref().map(|name| table.position(name)).transpose()?;
        let (mut errors, mut of_all) = (Vec::new(), None);
        for (owner, name) in &self.errors {
            if owner.as_deref().is_some_and(is_all) {
                of_all = find(name)?;
                continue;
            }
            match owner.as_ref().map(|owner| find(owner)).transpose()? {
                Some(None) => {}
                owner => errors
                    .push((owner.flatten(), find(name)?.map_or_else(|| table.position(name), Ok)?)),
            }
        }

        let named =
            self.inputs.iter().map(|name| table.position(name)).collect::<Result<Vec<_>, _>>()?;
        let subjects = self.subjects(table)?;
        let mut taken = [
            &values[..],
            by.as_slice(),
            &ignored,
            subjects.as_ref().map(|of| of.column).as_slice(),
        ]
        .concat();
        taken.extend(std::collections::BTreeSet::from_iter(
            errors.iter().map(|pair| pair.1).chain(of_all),
        ));
        let chosen = [&named[..], &taken].concat();
        if let Some(at) = (0..chosen.len()).find(|&at| chosen[..at].contains(&chosen[at])) {
            return Err(Error::ChosenTwice(table.name(chosen[at]).into()));
        }
        let mut free: Vec<usize> =
            (0..table.columns.len()).filter(|column| !chosen.contains(column)).collect();
        let groups = groups(table, by)?;
        let strands = subjects
            .map(|of| Vec::from_iter(of.within(&groups).into_iter().map(|strand| strand.1)));
        let reader = inputs::Reader {
            table,
            groups: strands.as_ref().unwrap_or(&groups),
            taken: &taken,
            grains: &self.grains,
        };
        let inputs = match named.is_empty() {
            true => reader.infer(&free, !values.is_empty(), by.is_none())?,
            false => reader.named(&named)?,
        };
        free.retain(|column| !inputs.iter().any(|input| input.columns.contains(column)));

        let infers = (self.outputs.is_empty() || has_all(&self.outputs)) && !has_all(&self.ignored);
        let reason = |column: usize| match infers {
            true => outputs::reason(table, column, &inputs, &groups),
            false => Some(Reason::NotChosen),
        };
        let mut left_out: Vec<_> =
            ignored.into_iter().map(|column| (column, Reason::NotChosen)).collect();
        free.into_iter().for_each(|column| {
            reason(column)
                .map_or_else(|| values.push(column), |reason| left_out.push((column, reason)))
        });
        if values.is_empty() {
            // Codes are not what was meant if the measurements are there, but empty.
            let has_empty = left_out.iter().any(|left| left.1 == Reason::Empty);
            let will_do = |&mut (_, reason): &mut (usize, Reason)| match reason {
                Reason::Identifier | Reason::QualityCode | Reason::Station => !has_empty,
                _ => reason == Reason::RestatesInput,
            };
            values.extend(left_out.extract_if(.., will_do).map(|left| left.0));
        }
        let others = values.iter().filter(|&&at| errors.iter().all(|pair| pair.0 != Some(at)));
        errors.extend(Vec::from_iter(others.filter_map(|&at| Some((Some(at), of_all?)))));
        let mut roles =
            Roles { inputs, by, values: with_errors(table, &values, errors)?, left_out };
        pairing::pair(table, &groups, &mut roles)?;
        Ok(roles)
    }
}

fn with_errors(
    table: &Table,
    values: &[usize],
    errors: Vec<(Option<usize>, usize)>,
) -> Result<Vec<Values>, Error> {
    let mut paired: Vec<_> = values.iter().copied().map(Values::alone).collect();
    for (owner, errors) in errors {
        let Some(pair) = paired
            .iter_mut()
            .find(|pair| owner.map_or(values.len() == 1, |owner| owner == pair.column))
        else {
            return Err(Error::UnownedErrors {
                column: table.name(errors).into(),
                outputs: values.iter().map(|&at| table.name(at).into()).collect(),
            });
        };
        if pair.errors.replace(errors).is_some() {
            return Err(Error::ChosenTwice(table.name(pair.column).into()));
        }
    }
    Ok(paired)
}
