use std::sync::Arc;

use crate::Error;

/// Rows that are factored together, and the earlier rows that they are conditioned on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// The given rows, then the group's own.
    indices: Vec<usize>,
    given: usize,
}

impl Group {
    /// The group of the rows `own`, conditioned on the rows `given`.
    pub fn new(own: &[usize], given: &[usize]) -> Self {
        Self { indices: [given, own].concat(), given: given.len() }
    }

    /// The given rows, then the group's own.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    pub(crate) fn own(&self) -> &[usize] {
        &self.indices[self.given..]
    }

    pub(crate) fn given(&self) -> &[usize] {
        &self.indices[..self.given]
    }
}

/// The sparsity of an [`InverseCholesky`](crate::InverseCholesky) factor: an ordering of the rows
/// in groups, with the neighbours of each. Clones share their memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    groups: Arc<[Group]>,
    order: usize,
    widest: usize,
}

impl Pattern {
    /// The pattern of these groups. Each row must be in one group, and each group may be given
    /// only rows of earlier groups, once each.
    pub fn new(mut groups: Vec<Group>) -> Result<Self, Error> {
        groups.retain(|group| !group.own().is_empty());
        let order = groups.iter().map(|group| group.own().len()).sum();
        let mut last_seen = vec![None; order];
        for (number, group) in groups.iter().enumerate() {
            for (at, &row) in group.indices.iter().enumerate() {
                let problem = match (last_seen.get(row), at < group.given) {
                    (None, _) => "is beyond the number of rows in the groups",
                    (Some(&seen), _) if seen == Some(number) => "is listed twice for one group",
                    (Some(None), true) => "is given before its own group",
                    (Some(Some(_)), false) => "is in two groups",
                    _ => {
                        last_seen[row] = Some(number);
                        continue;
                    }
                };
                return Err(Error::Pattern { row, problem });
            }
        }
        Ok(Self::trusted(groups, order))
    }

    /// `order` rows as they come, in groups of `size`, each given the `neighbours` rows before it.
    pub fn banded(order: usize, size: usize, neighbours: usize) -> Self {
        let size = size.clamp(1, order.max(1));
        let group = |first: usize| {
            let given = first.min(neighbours);
            Group { indices: (first - given..order.min(first + size)).collect(), given }
        };
        Self::trusted((0..order).step_by(size).map(group).collect(), order)
    }

    fn trusted(groups: Vec<Group>, order: usize) -> Self {
        let widest = groups.iter().map(|group| group.indices.len()).max().unwrap_or(0);
        Self { groups: groups.into(), order, widest }
    }

    /// The groups, in order.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The number of rows.
    pub fn order(&self) -> usize {
        self.order
    }

    pub(crate) fn widest(&self) -> usize {
        self.widest
    }
}
