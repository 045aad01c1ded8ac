//! Which column of values each column of remarks qualifies.
//!
//! Names decide first, and places only where they leave one reading. A wrong guess would take the limits
//! of one column for values, and the values of another for limits.

use std::collections::HashSet;

use super::roles::Roles;
use super::{Group, outputs, remarks};
use crate::table::ONLY_OUTPUTS;
use crate::{Error, Kind, Reason, Table, purpose};

/// Gives each column of values its remarks, if it has any with a sign.
pub(super) fn pair(table: &Table, groups: &[Group], roles: &mut Roles) -> Result<(), Error> {
    let signs = |&(at, _): &(usize, Reason)| Some((at, remarks::first_sign(&table.columns[at])?));
    let signed: Vec<_> = roles.left_out.iter().filter_map(signs).collect();
    if signed.is_empty() {
        return Ok(());
    }
    let pairing = Pairing::new(table, groups, roles, &signed);
    for (remark, row) in signed {
        let owners = pairing.owners(remark);
        let is_exact = |at: &usize| {
            roles.inputs.iter().any(|input| input.columns.contains(at))
                || roles.values.iter().any(|values| values.errors == Some(*at))
        };
        if owners.iter().any(is_exact) {
            return Err(table.bad_cell(row, remark, ONLY_OUTPUTS));
        }
        // Remarks on what is not modelled need not be understood.
        let Some(values) = roles.values.iter_mut().find(|of| owners.contains(&of.column)) else {
            continue;
        };
        if owners.len() > 1 {
            let (place, sign) = (table.place(row, remark), table.cell(row, remark).into());
            let candidates = owners.iter().map(|&at| table.name(at).into()).collect();
            return Err(Error::UnownedRemarks { place, sign, candidates });
        } else if let Some(other) = values.remark.replace(remark) {
            let remarks = [other, remark].map(|at| table.name(at).into());
            return Err(Error::RemarkedTwice { column: table.name(values.column).into(), remarks });
        }
        roles.left_out.iter_mut().filter(|of| of.0 == remark).for_each(|of| of.1 = Reason::Remarks);
    }
    Ok(())
}

struct Pairing<'a> {
    table: &'a Table,
    /// The columns of remarks, with or without signs.
    remarks: Vec<usize>,
    /// Those of them that are named after no other column.
    loose: Vec<usize>,
    /// The columns of measurements, modelled or not, that have no remarks by name.
    free: Vec<usize>,
    /// Those that are modelled, of which any is suspect if nothing else is.
    outputs: Vec<usize>,
}

impl<'a> Pairing<'a> {
    fn new(table: &'a Table, groups: &[Group], roles: &Roles, signed: &[(usize, usize)]) -> Self {
        let left_out = || roles.left_out.iter().map(|left| left.0);
        let has_signs = |at: usize| signed.iter().any(|signed| signed.0 == at);
        let mut remarks: Vec<_> = left_out()
            .filter(|&at| has_signs(at) || remarks::could_be_in(&table.columns[at]))
            .collect();
        remarks.sort_unstable();
        let outputs = roles.values.iter().map(|values| values.column).collect();
        let mut pairing = Self { table, remarks, loose: Vec::new(), free: Vec::new(), outputs };

        let mut taken = pairing.remarks.clone();
        for &remark in &pairing.remarks {
            match pairing.namesakes(remark)[..] {
                [] => pairing.loose.push(remark),
                // A flag without signs leaves room for a column that has them.
                [owner] if has_signs(remark) => taken.push(owner),
                _ => {}
            }
        }
        let is_measured = |&at: &usize| {
            matches!(outputs::reason(table, at, &roles.inputs, groups), None | Some(Reason::Empty))
        };
        let measured = pairing.outputs.iter().copied().chain(left_out().filter(is_measured));
        pairing.free = measured
            .filter(|&at| !taken.contains(&at) && !table.columns[at].words().name_a_threshold())
            .collect();
        pairing.free.sort_unstable();
        pairing
    }

    /// The columns that some remarks may qualify: one, if that is clear.
    fn owners(&self, remark: usize) -> Vec<usize> {
        match (self.namesakes(remark), &self.free[..]) {
            (namesakes, _) if !namesakes.is_empty() => namesakes,
            (_, []) => self.outputs.clone(),
            (_, free) => {
                let owner = self.result().or_else(|| self.in_step(remark));
                owner.or_else(|| self.recurring(remark)).map_or(free.to_vec(), |at| vec![at])
            }
        }
    }

    /// The columns that it is named after; of several, those beside it. A neighbour may have only a
    /// part of its name in common, as `lead_ugl` has with `lead_flag`.
    fn namesakes(&self, remark: usize) -> Vec<usize> {
        let columns = &self.table.columns;
        let subject = |at: usize| columns[at].words().subject();
        let (own, is_beside) = (subject(remark), |at: &usize| at.abs_diff(remark) == 1);
        // `lab_qualifier` is not about `lab_code`.
        let could_be_owner = |&at: &usize| {
            columns[at].kind != Kind::Text
                && !self.remarks.contains(&at)
                && purpose::of_codes(&columns[at]).is_none()
        };
        let is_alike = |&at: &usize| {
            let other = subject(at);
            matches!(columns[at].kind, Kind::Number | Kind::Empty)
                && !other.is_empty()
                && (other.starts_with(&own) || own.starts_with(&other))
        };
        let all = (0..columns.len()).filter(|_| !own.is_empty());
        let same: Vec<_> =
            all.clone().filter(|&at| subject(at) == own).filter(could_be_owner).collect();
        match same.iter().any(is_beside) {
            true => same.into_iter().filter(is_beside).collect(),
            false if !same.is_empty() => same,
            false => all.filter(is_beside).filter(is_alike).filter(could_be_owner).collect(),
        }
    }

    /// The one column that is named as the result, as in long form.
    fn result(&self) -> Option<usize> {
        only(self.free.iter().copied().filter(|&at| self.table.columns[at].words().name_a_result()))
    }

    /// Its neighbour, where several columns of remarks all come before their values, or all after.
    fn in_step(&self, remark: usize) -> Option<usize> {
        let neighbour = |remark: usize, step: isize| {
            remark.checked_add_signed(step).filter(|at| self.free.contains(at))
        };
        // One without signs is a part of the pattern if it has the same name, but for a number.
        let columns = &self.table.columns;
        let stem = |at: usize| columns[at].header.trim_end_matches(|c: char| !c.is_alphabetic());
        let is_fellow =
            |&&at: &&usize| stem(at) == stem(remark) || remarks::first_sign(&columns[at]).is_some();
        let fellows: Vec<_> = self.loose.iter().filter(is_fellow).collect();
        let suits = |&step: &isize| fellows.iter().all(|&&at| neighbour(at, step).is_some());
        neighbour(remark, only([-1, 1].into_iter().filter(suits))?).filter(|_| fellows.len() > 1)
    }

    /// Its neighbour, if the numbers beside the signs recur there as limits do, and in no other column.
    fn recurring(&self, remark: usize) -> Option<usize> {
        let is_signed = |&row: &usize| remarks::side(&self.table.columns[remark], row).is_some();
        let rows: Vec<_> = (0..self.table.rows()).filter(is_signed).collect();
        let recurs = |&at: &usize| {
            let cells = rows.iter().filter_map(|&row| self.table.number(row, at).ok());
            let cells: Vec<_> = cells.map(f64::to_bits).collect();
            !cells.is_empty() && 2 * HashSet::<_>::from_iter(&cells).len() <= cells.len()
        };
        only(self.free.iter().copied().filter(recurs)).filter(|at| at.abs_diff(remark) == 1)
    }
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
